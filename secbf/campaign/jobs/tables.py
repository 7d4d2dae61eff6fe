"""From solved draws to the tables of draws, users and times, and the summary, in a stream.

Rows are read in blocks of a fixed size before anything is summed or written, so that not even the
last bit of a mean depends on how the draws were cut into files.
"""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from secbf.campaign.errors import CampaignError
from secbf.campaign.plan import staleness
from secbf.campaign.plan.checks import check_recorded
from secbf.campaign.plan.plan import Plan, Point
from secbf.campaign.plan.schedule import Schedule
from secbf.campaign.plan.tasks import Task
from secbf.campaign.statistics import Moments
from secbf.campaign.store.batches import from_batch, from_cells, keyed, repeated, to_array
from secbf.campaign.store.columns import RECORDED, SCORES, STORED_SCORES, USER_SCORES
from secbf.campaign.store.draw_folder import Draws, split
from secbf.campaign.store.files import table_writer, write_table
from secbf.model.rates import ratio
from secbf.model.solution import NOT_APPLICABLE, SOLVED, STATUSES

BLOCK = 2**16
TEXTS = ("status", "reason")


def aggregate(schedule: Schedule, name: str, threads: int) -> None:
    staleness.check_unmixed(schedule.plan)
    schedule.plan.table_code.check_unchanged()
    write_tables(schedule.plan, schedule.tables)


def write_tables(plan: Plan, folder: str) -> None:
    rows = Rows(plan, lambda task: task.solutions)
    about = rows.about | {"identity": plan.identity["numbers"]}
    # What `read_design` needs to find a row's files.
    keys = [key for key, cells in plan.axes.items() if len(cells) > 1 or key == "method"]
    index = [
        [*(point.columns[key] for key in keys), point.task.solutions.folder.name, point.rescored]
        for point in plan.points
        if point.task
    ]
    _write(f"{folder}/users.parquet", rows.users(), about)
    _write(f"{folder}/times.parquet", rows.times(), about)
    indexed = about | {"folders": {"keys": keys, "rows": index}}
    _write(f"{folder}/draws.parquet", rows.draws(), indexed)
    write_table(f"{folder}/summary.parquet", rows.summary(), **about)


class Rows:
    """A plan's tables in blocks, from wherever `solutions` says that a task's draws are."""

    def __init__(self, plan: Plan, solutions: Callable[[Task], Draws]) -> None:
        self.plan, self.solutions = plan, solutions
        self._uncertain = any(plan.axes.get("eve_error", []))
        self._summaries: list[Summary] = []

    @cached_property
    def recorded(self) -> list[str]:
        """The names of the numbers that the user's functions recorded in any draw."""
        found: set[str] = set()
        for task in filter(lambda task: task.own, self.plan.tasks):
            solved, draws = self.solutions(task), self.plan.draws
            stored = [name for name in solved.names(draws) if name.startswith(RECORDED)]
            # A file may also hold draws that are no longer wanted.
            names = {
                name.removeprefix(RECORDED)
                for batch in (solved.batches(draws, ["draw", *stored]) if stored else ())
                for name in {*batch.schema.names} - {"draw"}
                if not np.isnan(from_batch(batch, name)).all()
            }
            check_recorded(task.name, names, self.plan.axes)
            found.update(names)
        return sorted(found)

    @property
    def about(self) -> dict[str, Any]:
        return self.plan.about | {"recorded": self.recorded}

    def draws(self) -> Iterator[pa.Table]:
        self._summaries = [Summary(point) for point in self.plan.points]
        for summary in self._summaries:
            for draws in split(self.plan.draws, BLOCK):
                rows = self._scores(summary.point, draws)
                summary.add(rows)
                yield keyed(summary.point.columns, self.plan.axes, rows)

    def summary(self) -> pa.Table:
        """Of what `draws` has yielded."""
        rows, axes = [summary.row() for summary in self._summaries], self.plan.axes
        cells = {name: [row[name] for row in rows] for name in rows[0]}
        return pa.table({name: from_cells(cells[name], axes.get(name, ())) for name in cells})

    def times(self) -> Iterator[pa.Table]:
        for point, draws in itertools.product(self.plan.points, split(self.plan.draws, BLOCK)):
            yield keyed(
                point.columns, self.plan.axes, self._read(point, draws, "status", "seconds")
            )

    def users(self) -> Iterator[pa.Table]:
        for point in self.plan.points:
            users = point.columns["users"]
            for draws in split(self.plan.draws, max(1, BLOCK // users)):
                stored, shape = self._read(point, draws, *USER_SCORES), (len(draws), users)
                rows = {
                    "draw": stored.pop("draw").repeat(users),
                    "user": np.tile(np.arange(users), len(draws)),
                }
                for name, values in stored.items():
                    rows[name] = np.broadcast_to(values.reshape(len(draws), -1), shape).ravel()
                yield keyed(point.columns, self.plan.axes, rows)

    def _scores(self, point: Point, draws: range) -> dict[str, Any]:
        """A block of the columns that follow the keys in draws.parquet."""
        recorded = [RECORDED + name for name in self.recorded]
        rows = self._read(point, draws, *TEXTS, *SCORES, *STORED_SCORES, *recorded)
        consumed = rows["transmit_power"]
        if power := point.rescored:
            consumed = power["inefficiency"] * consumed + power["circuit_power"]
        rows["see"] = ratio(rows["sum_secrecy_rate"], consumed)
        counted = rows["iterations_known"] == 1
        rows["iterations"] = to_array(np.where(counted, rows["iterations"], 0).astype(int), counted)
        shown = {
            name: rows[name] for name in ("draw", "status", "see", *SCORES, "iterations", "reason")
        }
        if bandwidth := point.columns.get("bandwidth_hz"):
            shown["bits_per_joule"] = rows["see"] * bandwidth
        shown["secrecy_outage"] = rows["secrecy_outage"] != 0
        if self._uncertain:
            shown["expected_see"] = ratio(rows["expected_sum_secrecy_rate"], consumed)
        return shown | {name: rows[RECORDED + name] for name in self.recorded}

    def _read(self, point: Point, draws: range, *names: str) -> dict[str, Any]:
        """`draw` and these stored columns: texts in Arrow, and numbers in NumPy."""
        if not point.task:
            texts = {"status": NOT_APPLICABLE, "reason": point.obstacle}
            blank = np.full(len(draws), np.nan)
            return {"draw": np.array(draws)} | {
                name: repeated(texts[name], len(draws)) if name in TEXTS else blank
                for name in names
            }
        batches = list(self.solutions(point.task).batches(draws, ["draw", *names]))
        return {name: _column(batches, name) for name in ("draw", *names)}


def _column(batches: list[pa.RecordBatch], name: str) -> Any:
    if name in TEXTS:
        return pa.concat_arrays([batch[name] for batch in batches])
    return np.concatenate(
        [
            np.full(len(batch), np.nan)
            if name.startswith(RECORDED) and name not in batch.schema.names
            else from_batch(batch, name)
            for batch in batches
        ]
    )


class Summary:
    """Counts and moments of one point's rows. A draw with no solution counts as an SEE of 0."""

    def __init__(self, point: Point) -> None:
        self.point = point
        self.counts: Counter[str] = Counter()
        self.moments: dict[str, Moments] = defaultdict(Moments)

    def add(self, rows: dict[str, Any]) -> None:
        status = rows["status"].dictionary_encode()
        names, codes = status.dictionary.to_pylist(), np.from_dlpack(status.indices).astype(int)
        self.counts.update(dict(zip(names, np.bincount(codes).tolist(), strict=True)))
        for name in rows.keys() & {"see", "expected_see"}:
            values = np.where(np.isin(names, SOLVED)[codes], rows[name], 0.0)
            if not np.isfinite(values).all():
                raise CampaignError(f"a solved draw has no finite {name} at {self.point.columns}")
            self.moments[name].add(values)
        self.counts["secrecy_outage"] += int(rows["secrecy_outage"].sum())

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
        row["secrecy_outage"] = self.counts["secrecy_outage"] / draws
        if "expected_see" in self.moments:
            row["expected_see_mean"] = known * self.moments["expected_see"].mean
        return row | {status: self.counts[status] for status in STATUSES}


def _write(path: str, blocks: Iterator[pa.Table], about: dict[str, Any]) -> None:
    first = next(blocks)
    with table_writer(path, first.schema, about) as writer:
        for block in _regroup(itertools.chain([first], blocks)):
            writer.write_table(block)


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
