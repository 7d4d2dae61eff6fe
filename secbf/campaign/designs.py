"""The channels and beamformers behind a row of draws.parquet."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

import secbf
from secbf.campaign import layout
from secbf.campaign.batches import from_batch
from secbf.campaign.digests import code_digest
from secbf.campaign.errors import CampaignError
from secbf.campaign.jobs import stored_channels
from secbf.campaign.storage import PathLike, open_table, read_metadata


class Design(NamedTuple):
    """One draw, in the order that `secbf.evaluate(*design)` takes."""

    channels: secbf.Channels
    problem: secbf.Problem
    beamformers: np.ndarray


def read_design(row: Mapping[str, Any], results: PathLike = layout.RESULTS) -> Design:
    """Read back the channels, problem and beamformers behind a row of draws.parquet.

    Args:
        row: a row of the table, or a dict with `method`, `draw` and every swept key.
        results: the campaign's results folder.

    The beamformers, shape (D, N, d), are NaN for a draw with no solution. If the campaign did not
    keep them, that one draw is solved again, which gives the same ones.
    """
    about = read_metadata(Path(results, Path(layout.DRAWS).name))
    folder = _find_folder(row, about["folders"])
    draw, draws, size = int(row["draw"]), about["config"]["draws"], about["config"]["chunk_size"]
    if not 0 <= draw < draws:
        raise CampaignError(f"draw is {draw}, but the campaign has draws 0 to {draws - 1}")
    chunk = range(draws)[draw - draw % size :][:size]

    solutions = layout.job_file("solutions", folder, chunk, str(results))
    task = read_metadata(solutions)["task"]
    channels_file = layout.job_file("channels", task["channels"], chunk, str(results))
    channels = stored_channels(_read_row(channels_file, chunk.index(draw)), task)[0]
    # A method that ignores the leakage limit has none in its task.
    max_leakage = row.get("max_leakage_bits", about["config"]["max_leakage_bits"][0])
    problem = secbf.Problem(**task["problem"] | {"max_leakage": max_leakage})
    if task["keep_beamformers"]:
        stored = _read_row(solutions, chunk.index(draw))
        return Design(channels, problem, from_batch(stored, "beamformers")[0].copy())
    if task["code"] != code_digest("solver"):
        raise CampaignError(
            "these beamformers were not kept, and the solver has changed since. "
            "Run the campaign again, or install the version in the table's metadata."
        )
    options = {key: task[key] for key in ("method", "engine", "starts", "max_iterations")}
    return Design(channels, problem, secbf.solve(channels, problem, **options).beamformers)


def _find_folder(row: Mapping[str, Any], index: Mapping[str, Any]) -> str:
    if missing := [key for key in (*index["keys"], "draw") if key not in row]:
        raise CampaignError(f"the row lacks {', '.join(missing)}: pass one row of draws.parquet")
    wanted = {key: row[key] for key in index["keys"]}
    for *cells, folder in index["rows"]:
        if cells == list(wanted.values()):
            return str(folder)
    point = ", ".join(f"{key}={cell}" for key, cell in wanted.items())
    raise CampaignError(f"nothing was solved at {point}: it is not_applicable or not in the grid")


def _read_row(path: str, index: int) -> pa.RecordBatch:
    with open_table(path) as file:
        for group in range(file.num_row_groups):
            rows = file.metadata.row_group(group).num_rows
            if index < rows:
                return file.read_row_group(group).take([index]).to_batches()[0]
            index -= rows
        raise OSError("it has too few rows")
