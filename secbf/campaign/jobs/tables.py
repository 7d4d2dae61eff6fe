"""From solved draws to the tables of draws, users and times, and the summary, in a stream.

Rows are read in blocks of a fixed size before anything is summed or written, so that not even the
last bit of a mean depends on how the draws were cut into files.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from secbf.campaign.jobs.beampatterns import beampatterns
from secbf.campaign.jobs.summary import Summary
from secbf.campaign.plan import staleness
from secbf.campaign.plan.plan import Plan, Point
from secbf.campaign.plan.schedule import Schedule
from secbf.campaign.plan.tasks import Task
from secbf.campaign.store.batches import from_batch, from_cells, keyed, repeated, to_array
from secbf.campaign.store.columns import (
    RECORDED,
    SCORES,
    STORED_SCORES,
    USER_SCORES,
    check_recorded,
    probe_columns,
)
from secbf.campaign.store.draw_folder import Draws, split
from secbf.campaign.store.files import table_writer, write_table
from secbf.model.rates import ratio
from secbf.model.scores import given_way, is_probe_column
from secbf.model.solution import NOT_APPLICABLE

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
    if plan.probes:
        _write(f"{folder}/beampatterns.parquet", rows.beampatterns(), about)
    else:  # it would belong to other tables
        Path(folder, "beampatterns.parquet").unlink(missing_ok=True)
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
        keys = {
            given_way(key) if key in rows[0] else key: from_cells(
                [point.columns[key] for point in self.plan.points], axes[key]
            )
            for key in axes
        }
        return pa.table(keys | {name: from_cells([row[name] for row in rows]) for name in rows[0]})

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

    def beampatterns(self) -> Iterator[pa.Table]:
        return beampatterns(self.plan, self.solutions)

    def _scores(self, point: Point, draws: range) -> dict[str, Any]:
        """A block of the columns that follow the keys in draws.parquet."""
        recorded = [RECORDED + name for name in self.recorded]
        probes = probe_columns(self.plan.probes)
        rows = self._read(point, draws, *TEXTS, *SCORES, *STORED_SCORES, *probes, *recorded)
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
        shown |= {name: rows[name] for name in probes}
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
    optional = name.startswith(RECORDED) or is_probe_column(name)
    return np.concatenate(
        [
            np.full(len(batch), np.nan)
            if optional and name not in batch.schema.names
            else from_batch(batch, name)
            for batch in batches
        ]
    )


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
