"""The objective step by step on a point's first draws.

The traces are a table of their own, so that redrawing the convergence figure solves nothing.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from secbf.campaign.jobs.solving import Solver
from secbf.campaign.plan.plan import Point
from secbf.campaign.plan.schedule import Schedule
from secbf.campaign.plan.tasks import TRACED_DRAWS, Task
from secbf.campaign.store import arrays, layout
from secbf.campaign.store.arrays import HISTORIES, Columns
from secbf.campaign.store.batches import from_batch, keyed, to_array
from secbf.campaign.store.draw_folder import Draws
from secbf.campaign.store.files import write_table

# The reference engine takes a thousand times longer for a step.
DRAWS = {"native": TRACED_DRAWS, "cvxpy": 1}
STEPS = {"native": 1000, "cvxpy": 30}


def trace_convergence(schedule: Schedule, name: str, threads: int) -> None:
    plan = schedule.plan
    table = traces(Solver(plan, threads), lambda task: task.solutions)
    write_table(layout.CONVERGENCE, table, **plan.about, identity=plan.identity["traces"])


def traces(solver: Solver, solutions: Callable[[Task], Draws]) -> pa.Table:
    """A row for each traced point, mode, draw and step, until that run has ended."""
    parts = [
        _rows(solver, point, accelerated, runs)
        for point in solver.plan.traced
        if point.task
        for accelerated, runs in _runs(solver, point.task, solutions(point.task))
    ]
    return pa.concat_tables(parts) if parts else pa.table({"draw": to_array(np.arange(0))})


def _runs(solver: Solver, task: Task, stored: Draws) -> Iterator[tuple[bool, Columns]]:
    """A design's with and without acceleration. A function has the one mode that it was given."""
    engine = task.options.get("engine", "native")
    draws = solver.plan.draws[: DRAWS[engine]]
    if task.own and not stored.missing(draws):
        for batch in stored.batches(draws, ["draw", "status", *HISTORIES.values()]):
            yield True, {name: from_batch(batch, name) for name in batch.schema.names}
        return

    task.known.code.check_unchanged()
    with task.known.open() as read, task.known.code.watching():
        channels = task.channels(arrays.channel_columns(read(draws)))
    # One start shows the steps best, but a method that sets these for itself is traced with them.
    options: dict[str, Any] = {"starts": 1, "max_iterations": STEPS[engine]}
    options |= {key: value for key, value in task.tuned.items() if isinstance(value, int)}
    for accelerate in (True,) if task.own else (True, False):
        with task.code.watching():
            options |= {"accelerate": accelerate, "history": True}
            solution = solver.solve(task, channels, draws, **options)
        runs = {"draw": np.array(draws), "status": solution.status}
        yield accelerate, runs | arrays.history_columns(solution)


def _rows(solver: Solver, point: Point, accelerated: bool, runs: Columns) -> pa.Table:
    assert point.task
    taken = np.isfinite(runs[HISTORIES["objective"]])
    taken[:, 0] = True  # so that a draw with no solution is counted
    row, step = np.nonzero(taken)
    columns = {
        "draw": runs["draw"][row],
        "accelerated": np.full(len(row), int(accelerated)),
        "step": step,
        "status": runs["status"][row],
        **{
            name: runs[history][row, step] if history in runs else np.full(len(row), np.nan)
            for name, history in HISTORIES.items()
        },
        "per_watt": np.full(len(row), solver.method(point.task).design.per_watt),
    }
    if "W" in (units := solver.plan.objective_units).values():  # which `per_watt` cannot say
        columns["unit"] = np.full(len(row), units[point.columns["method"]])
    return keyed(point.columns, solver.plan.axes, columns)
