"""From the stored solutions to the two tables, in a stream.

Rows are read in blocks of a fixed size before anything is summed or written, so that not even the
last bit of a mean depends on how the draws were cut into files.
"""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from secbf.campaign.errors import CampaignError
from secbf.campaign.plan.plan import Plan, Point
from secbf.campaign.plan.schedule import Schedule
from secbf.campaign.statistics import Moments
from secbf.campaign.store.batches import from_batch, repeated, to_array
from secbf.campaign.store.columns import SCORES, UNCERTAIN_SCORES
from secbf.campaign.store.draw_folder import split
from secbf.campaign.store.files import table_writer, write_table
from secbf.model.rates import ratio
from secbf.model.solution import NOT_APPLICABLE, SOLVED, STATUSES

BLOCK = 2**16
TEXTS = ("status", "reason")
NUMBERS = ("draw", *SCORES, *UNCERTAIN_SCORES, "iterations")


def aggregate(schedule: Schedule, name: str, threads: int) -> None:
    schedule.plan.table_code.check_unchanged()
    write_tables(schedule.plan, schedule.tables)


def write_tables(plan: Plan, folder: str) -> None:
    uncertain = any(plan.axes.get("eve_error", []))
    summaries = [Summary(point) for point in plan.points]
    blocks = (
        summary.add(_rows(summary.point, draws, uncertain))
        for summary in summaries
        for draws in split(plan.draws, BLOCK)
    )
    # What `read_design` needs to find a row's files.
    keys = [key for key, cells in plan.axes.items() if len(cells) > 1 or key == "method"]
    index = [
        [*(point.columns[key] for key in keys), point.task.solutions.folder.name, point.rescored]
        for point in plan.points
        if point.task
    ]
    about = plan.about | {"identity": plan.identity["numbers"]}
    first, indexed = next(blocks), about | {"folders": {"keys": keys, "rows": index}}
    with table_writer(f"{folder}/draws.parquet", first.schema, indexed) as writer:
        for block in _regroup(itertools.chain([first], blocks)):
            writer.write_table(block)
    rows = [summary.row() for summary in summaries]
    columns = {name: to_array(np.array([row[name] for row in rows])) for name in rows[0]}
    write_table(f"{folder}/summary.parquet", pa.table(columns), **about)


def _rows(point: Point, draws: range, uncertain: bool) -> dict[str, Any]:
    """A block of the columns that follow the scenario's: texts in Arrow, and numbers in NumPy."""
    rows: dict[str, Any]
    if point.task:
        batches = list(point.task.solutions.batches(draws, [*NUMBERS, *TEXTS]))
        rows = {name: np.concatenate([from_batch(b, name) for b in batches]) for name in NUMBERS}
        rows |= {name: pa.concat_arrays([b[name] for b in batches]) for name in TEXTS}
        power = point.rescored
        consumed = power["inefficiency"] * rows["transmit_power"] + power["circuit_power"]
    else:
        rows = dict.fromkeys(NUMBERS, consumed := np.full(len(draws), np.nan))
        rows |= {"draw": np.array(draws), "iterations": np.zeros(len(draws), np.int64)}
        rows["status"] = repeated(NOT_APPLICABLE, len(draws))
        rows["reason"] = repeated(point.obstacle, len(draws))

    rows["see"] = ratio(rows["sum_secrecy_rate"], consumed)
    shown = {
        name: rows[name] for name in ("draw", "status", "see", *SCORES, "iterations", "reason")
    }
    if bandwidth := point.columns.get("bandwidth_hz"):
        shown["bits_per_joule"] = rows["see"] * bandwidth
    if uncertain:
        shown["secrecy_outage"] = rows["secrecy_outage"] != 0
        shown["expected_see"] = ratio(rows["expected_sum_secrecy_rate"], consumed)
    return shown


class Summary:
    """Counts and moments of one point's rows. A draw with no solution counts as an SEE of 0."""

    def __init__(self, point: Point) -> None:
        self.point = point
        self.counts: Counter[str] = Counter()
        self.moments: dict[str, Moments] = defaultdict(Moments)

    def add(self, rows: dict[str, Any]) -> pa.Table:
        """Merge in a block, and return it as rows of draws.parquet."""
        status = rows["status"].dictionary_encode()
        names, codes = status.dictionary.to_pylist(), np.from_dlpack(status.indices).astype(int)
        self.counts.update(dict(zip(names, np.bincount(codes).tolist(), strict=True)))
        for name in rows.keys() & {"see", "expected_see"}:
            values = np.where(np.isin(names, SOLVED)[codes], rows[name], 0.0)
            if not np.isfinite(values).all():
                raise CampaignError(f"a solved draw has no finite {name} at {self.point.columns}")
            self.moments[name].add(values)
        if "secrecy_outage" in rows:
            self.counts["secrecy_outage"] += int(rows["secrecy_outage"].sum())
        columns = {key: repeated(cell, len(codes)) for key, cell in self.point.columns.items()}
        columns |= {name: rows[name] if name in TEXTS else to_array(rows[name]) for name in rows}
        return pa.table(columns)

    def row(self) -> dict[str, Any]:
        draws, solved = self.moments["see"].count, sum(self.counts[status] for status in SOLVED)
        known = 1 if self.point.task else math.nan  # a zero would read as a measurement
        mean, low, high = (known * each for each in self.moments["see"].interval())
        row = self.point.columns | {
            "draws": draws,
            "outage": (draws - solved) / draws,
            "see_mean": mean,
            "see_ci_low": low,
            "see_ci_high": high,
            "see_mean_solved": mean * (draws / solved) if solved else math.nan,
        }
        if bandwidth := row.get("bandwidth_hz"):
            row["bits_per_joule_mean"] = mean * bandwidth
        if "expected_see" in self.moments:
            row["secrecy_outage"] = self.counts["secrecy_outage"] / draws
            row["expected_see_mean"] = known * self.moments["expected_see"].mean
        return row | {status: self.counts[status] for status in STATUSES}


def _regroup(tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
    """The same rows in tables of at least `BLOCK` rows, and a last one with the rest."""
    waiting, rows = [], 0
    for table in tables:
        waiting.append(table)
        if (rows := rows + len(table)) >= BLOCK:
            yield pa.concat_tables(waiting).combine_chunks()
            waiting, rows = [], 0
    if waiting:
        yield pa.concat_tables(waiting).combine_chunks()
