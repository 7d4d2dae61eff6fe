"""From the jobs' files to the two tables, in a stream.

Rows are regrouped into blocks of a fixed size before anything is summed or written, so that not
even the last bit of a mean depends on how the draws were chunked.
"""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from secbf.campaign import layout
from secbf.campaign.columns import SCORES
from secbf.campaign.errors import CampaignError
from secbf.campaign.grid import Point
from secbf.campaign.plan import Plan
from secbf.campaign.statistics import interval_from_moments
from secbf.campaign.storage import PathLike, read_batches, table_writer, write_table
from secbf.model.solution import NOT_APPLICABLE, SOLVED, STATUSES

BLOCK = 2**16
STORED = ["draw", "status", *SCORES, "iterations", "reason"]


def read_rows(plan: Plan, points: Sequence[Point]) -> Any:
    """The rows of draws.parquet for some points, as a DataFrame, from `plan.row_files(points)`."""
    return pa.concat_tables(block for p in points for block in _blocks(plan, p)).to_pandas()


def summarise(plan: Plan, points: Sequence[Point]) -> Any:
    """The rows of summary.parquet for some points, as a DataFrame, in flat memory."""
    summaries = [Summary(point) for point in points]
    for summary in summaries:
        for block in _blocks(plan, summary.point):
            summary.add(block)
    return pa.Table.from_pylist([summary.row() for summary in summaries]).to_pandas()


def write_tables(plan: Plan, draws_path: PathLike, summary_path: PathLike) -> None:
    summaries = [Summary(point) for point in plan.points]
    blocks = (s.add(block) for s in summaries for block in _blocks(plan, s.point))
    config = plan.config.written()
    keys = ["method", *plan.config.swept_keys]
    index = [[*(p.columns[k] for k in keys), f.solutions] for p, f in plan.folders.items()]
    first = next(blocks)
    about = {"config": config, "folders": {"keys": keys, "rows": index}}
    with table_writer(draws_path, first.schema, about) as writer:
        for block in _regroup(itertools.chain([first], blocks)):
            writer.write_table(block)
    write_table(summary_path, pa.Table.from_pylist([s.row() for s in summaries]), config=config)


class Summary:
    """Counts and moments of one point's rows. A draw with no solution counts as an SEE of 0."""

    def __init__(self, point: Point) -> None:
        self.point = point
        self.counts: Counter[str] = Counter()
        self.mean = self.squares = 0.0

    def add(self, block: pa.Table) -> pa.Table:
        """Merge in a block's mean and squared deviations (Chan's update), and pass the block on."""
        status = block["status"].combine_chunks().dictionary_encode()
        names, codes = status.dictionary.to_pylist(), status.indices.to_numpy()
        see = np.where(np.isin(names, SOLVED)[codes], block["see"].to_numpy(), 0.0)
        if not np.isfinite(see).all():
            raise CampaignError(f"a solved draw has no finite SEE at {self.point.columns}")
        before = self.counts.total()
        self.counts.update(dict(zip(names, np.bincount(codes).tolist(), strict=True)))
        share, shift = len(see) / self.counts.total(), see.mean() - self.mean
        self.mean += share * shift
        self.squares += len(see) * see.var() + before * share * shift**2
        return block

    def row(self) -> dict[str, Any]:
        draws, solved = self.counts.total(), sum(self.counts[status] for status in SOLVED)
        mean, low, high = interval_from_moments(draws, self.mean, self.squares / max(1, draws - 1))
        if self.counts[NOT_APPLICABLE] == draws:  # a zero would read as a measurement
            mean = low = high = math.nan
        row = self.point.columns | {
            "draws": draws,
            "outage": (draws - solved) / draws,
            "see_mean": mean,
            "see_ci_low": low,
            "see_ci_high": high,
            "see_mean_solved": mean * (draws / solved) if solved else math.nan,
        }
        if bandwidth := self.point.scenario.get("bandwidth_hz"):
            row["bits_per_joule_mean"] = mean * bandwidth
        return row | {status: self.counts[status] for status in STATUSES}


def _blocks(plan: Plan, point: Point) -> Iterator[pa.Table]:
    """A point's rows, with all their columns."""
    for block in _regroup(_stored(plan, point)):
        columns = {key: pa.repeat(cell, len(block)) for key, cell in point.columns.items()}
        columns |= {name: block[name] for name in STORED}
        if bandwidth := point.scenario.get("bandwidth_hz"):
            columns["bits_per_joule"] = block["see"].to_numpy() * bandwidth
        yield pa.table(columns)


def _stored(plan: Plan, point: Point) -> Iterator[pa.Table]:
    if point.obstacle is None:
        for chunk, path in zip(plan.chunks, plan.row_files([point]), strict=True):
            yield from map(pa.table, read_batches(path, chunk, BLOCK, STORED))
        return
    cells: dict[str, Any] = dict.fromkeys(SCORES, math.nan)
    cells |= {"status": NOT_APPLICABLE, "iterations": 0, "reason": point.obstacle}
    for draws in layout.split(range(plan.config.draws), BLOCK):
        columns = {name: pa.repeat(cell, len(draws)) for name, cell in cells.items()}
        yield pa.table({"draw": np.arange(draws.start, draws.stop), **columns})


def _regroup(tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
    """The same rows in tables of `BLOCK` rows, and a last one with the rest."""
    waiting, rows = [], 0
    for table in tables:
        waiting.append(table)
        rows += len(table)
        while rows >= BLOCK:
            joined = pa.concat_tables(waiting)
            yield joined.slice(0, BLOCK).combine_chunks()
            waiting, rows = [joined.slice(BLOCK)], rows - BLOCK
    if rows:
        yield pa.concat_tables(waiting).combine_chunks()
