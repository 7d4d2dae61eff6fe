"""The objective step by step on a point's first draws, with and without acceleration.

The traces are a table of their own, so that redrawing the convergence figure solves nothing.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from secbf.campaign.jobs.stages import method_of
from secbf.campaign.plan.plan import Point
from secbf.campaign.plan.schedule import Schedule
from secbf.campaign.store import arrays, layout
from secbf.campaign.store.batches import to_array
from secbf.campaign.store.files import write_table
from secbf.methods.solve import solve

# The reference engine takes a thousand times longer for a step.
DRAWS = {"native": 20, "cvxpy": 1}
STEPS = {"native": 1000, "cvxpy": 30}


def trace_convergence(schedule: Schedule, name: str, threads: int) -> None:
    plan = schedule.plan
    draws = plan.draws[: DRAWS[plan.config["engine"]]]
    parts = [part for point in plan.traced for part in _traces(point, draws)]
    table = pa.concat_tables(parts) if parts else pa.table({"draw": to_array(np.arange(0))})
    write_table(layout.CONVERGENCE, table, **plan.about, identity=plan.identity["traces"])


def _traces(point: Point, draws: range) -> Iterator[pa.Table]:
    """For each mode, a row for each draw and step until its run has ended."""
    task = point.task
    assert task is not None
    task.known.code.check_unchanged()
    with task.known.open() as read:
        channels = arrays.as_channels(arrays.channel_columns(read(draws)), task.described())
    method, engine = method_of(task), task.options["engine"]
    for accelerate in (True, False):
        options: dict[str, Any] = {"accelerate": accelerate, "history": True}
        solution = solve(channels, task.problem, method, engine, 1, STEPS[engine], **options)
        assert solution.history is not None
        taken = np.isfinite(solution.history)
        taken[:, 0] = True  # so that a draw with no solution is counted
        draw, step = np.nonzero(taken)
        columns = {key: np.full(len(draw), cell) for key, cell in point.columns.items()} | {
            "draw": draw,
            "accelerated": np.full(len(draw), int(accelerate)),
            "step": step,
            "status": solution.status[draw],
            "objective": solution.history[draw, step],
            "per_watt": np.full(len(draw), method.design.per_watt),
        }
        yield pa.table({name: to_array(values) for name, values in columns.items()})
