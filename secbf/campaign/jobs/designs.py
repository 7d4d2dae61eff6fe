"""The channels and beamformers behind a row of draws.parquet, of any format."""

import math
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from secbf.campaign.config.study import Study
from secbf.campaign.errors import CampaignError
from secbf.campaign.store import layout
from secbf.campaign.store.arrays import as_channels
from secbf.campaign.store.draw_folder import DrawFolder
from secbf.campaign.store.files import PathLike, read_metadata
from secbf.methods.registry import resolve
from secbf.methods.solve import solve
from secbf.model.channels import Channels
from secbf.model.problem import Problem


class Design(NamedTuple):
    """One draw, in the order that `secbf.evaluate(*design)` takes."""

    channels: Channels
    problem: Problem
    beamformers: np.ndarray

    @property
    def noise_beamformers(self) -> np.ndarray:
        size = self.channels.dimensions.merged
        return np.empty((size.transmitters, size.tx_antennas, 0), complex)

    @property
    def phases(self) -> np.ndarray:
        return np.empty(0)


class NoisyDesign(NamedTuple):
    """A `Design` with artificial noise."""

    channels: Channels
    problem: Problem
    beamformers: np.ndarray
    noise_beamformers: np.ndarray

    @property
    def phases(self) -> np.ndarray:
        return np.empty(0)


class SurfaceDesign(NamedTuple):
    """A `Design` with a surface. Its artificial noise may have no streams."""

    channels: Channels
    problem: Problem
    beamformers: np.ndarray
    noise_beamformers: np.ndarray
    phases: np.ndarray


def read_design(
    row: Mapping[str, Any], results: PathLike = layout.RESULTS, *, estimate: bool = False
) -> Design | NoisyDesign | SurfaceDesign:
    """Read back the channels, problem and beamformers behind a row of draws.parquet.

    If the campaign kept no beamformers, that one draw is solved again.

    Args:
        row: a row of the table, or a dict with `method`, `draw` and every key swept for it.
        results: the campaign's results folder.
        estimate: with `eve_error`, give the channels that the design knew, not the true ones.

    Returns:
        A named tuple of `channels`, `problem` and `beamformers`, as `secbf.evaluate` takes them.
        The beamformers have the shape (D, N, d), and are NaN for a draw with no solution. With
        `noise_streams`, `noise_beamformers` follow them, with the shape (B, N, noise_streams). With
        a surface they always do, and then come `phases`, shape (M,), in radians. Both are
        attributes of every design. Under `joint`, B is 1 and N counts all antennas.

    Raises:
        ValueError: if the row is `not_applicable` or not in the grid, or its files are missing.
    """
    about = read_metadata(Path(results, Path(layout.DRAWS).name))
    folder, rescored = _find(row, about)
    draw, draws = int(row["draw"]), about["config"]["draws"]
    if not 0 <= draw < draws:
        raise CampaignError(f"draw is {draw}, but the campaign has draws 0 to {draws - 1}")
    one, solutions = range(draw, draw + 1), DrawFolder(Path(results, "jobs/solutions", folder))
    stored = solutions.read(one)
    task = read_metadata(solutions.path(solutions.files()[0]))["task"]
    known, truth = (
        as_channels(DrawFolder(Path(results, "jobs/channels", name)).read(one), task)[0]
        for name in (task["channels"], task.get("truth", task["channels"]))
    )
    problem = Problem(**task["problem"] | rescored)

    if "beamformers" not in stored:
        options = task.get("options") or {
            key: task[key] for key in ("engine", "starts", "max_iterations") if key in task
        }
        method = resolve(task["method"], Path(results).resolve().parent)
        options = options | {"settings": task.get("settings"), "draw_indices": [draw]}
        options["timeout_s"] = options.get("timeout_s") or math.inf  # it may crash again
        again = solve(known, problem, method, **options)
        if not np.allclose(again.objective, stored["objective"], 1e-6, 0, equal_nan=True):
            raise CampaignError(
                "these beamformers were not kept, and the solver has changed since. "
                "Run the campaign again, or install the version in the table's metadata."
            )
        stored = {name: [values] for name, values in vars(again).items()}  # type: ignore[misc]
    plain = Design(known if estimate else truth, problem, stored["beamformers"][0].copy())
    noise = plain.noise_beamformers
    if problem.noise_streams:
        noise = stored["noise_beamformers"][0].copy()
    if known.surface:
        return SurfaceDesign(*plain, noise, stored["phases"][0].copy())
    return NoisyDesign(*plain, noise) if problem.noise_streams else plain


def _find(row: Mapping[str, Any], about: Mapping[str, Any]) -> tuple[str, dict[str, float]]:
    """The folder of the row's task, and the fields in which its own problem may differ."""
    keys = about["folders"]["keys"]
    study = Study.stored(about)
    swept = entry.swept if (entry := study.methods.get(row.get("method", ""))) else {}
    needed = [key for key in keys if key in swept or key not in study.settings]
    if missing := [key for key in (*needed, "draw") if key not in row]:
        raise CampaignError(f"the row lacks {', '.join(missing)}: pass one row of draws.parquet")
    _check_unswept(row, study)
    cells = [_cell(row.get(key)) for key in keys]
    limit = row.get("max_leakage_bits", about["config"]["max_leakage_bits"][0])
    for indexed in about["folders"]["rows"]:
        if indexed[: len(keys)] == cells:
            folder, *rescored = indexed[len(keys) :]
            return folder, rescored[0] if rescored else {"max_leakage": limit}  # format 1
    point = ", ".join(f"{key}={row[key]}" for key in needed)
    raise CampaignError(f"nothing was solved at {point}: it is not_applicable or not in the grid")


def _check_unswept(row: Mapping[str, Any], study: Study) -> None:
    """They play no part in finding a row's files, but they tell a row of another study."""
    for key, (held, *others) in study.scenario.items():
        found = _cell(row.get(key))
        numbers = isinstance(found, Real) and isinstance(held, Real)
        if numbers and not others and not math.isclose(found, held, rel_tol=1e-6):
            raise CampaignError(
                f"the row has {key}={found}, but these results have {held}: name the results "
                "folder that it came from. A row of secbf.sweep has no stored design"
            )


def _cell(value: Any) -> Any:
    """None for a null, however the user's library of tables spells it."""
    known = isinstance(value, str | np.bool_) or (isinstance(value, Real) and not math.isnan(value))
    return value if known else None
