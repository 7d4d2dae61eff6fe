"""The objective step by step on a point's first draws, with and without acceleration.

The traces are stored like any solution, so that redrawing the convergence figure solves nothing.
"""

import json
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

import secbf
from secbf.campaign import layout
from secbf.campaign.batches import to_batch
from secbf.campaign.digests import digest, file_digest
from secbf.campaign.errors import exit_on_error
from secbf.campaign.sources import open_source
from secbf.campaign.storage import write_batches

if TYPE_CHECKING:
    from secbf.campaign.grid import Point
    from secbf.campaign.plan import Plan

# The reference engine takes a thousand times longer for a step.
DRAWS = {"native": 20, "cvxpy": 1}
STEPS = {"native": 1000, "cvxpy": 30}


def trace_file(plan: "Plan", point: "Point") -> str:
    folder = f"{point.method}-{digest([plan.folders[point].starts, file_digest(__file__)])}"
    return layout.job_file("traces", folder, range(plan.config.draws)[: DRAWS[plan.config.engine]])


def trace_task(plan: "Plan", point: "Point") -> dict[str, Any]:
    return plan.start_task(point) | {"source": plan.channel_task(point)}


def write_traces(task: Mapping[str, Any], output: str) -> None:
    """Write a row for each mode, draw and step, with NaN once a run has ended."""
    draws, steps = layout.chunk_draws(Path(output).stem), STEPS[task["engine"]]
    with open_source(task["source"]) as read:
        links = read(draws)
    channels = secbf.Channels(links.users, links.eavesdropper, **task["noise"])
    problem = secbf.Problem(**task["problem"])
    options = {key: task[key] for key in ("method", "engine")}
    batches = []
    for accelerate in (True, False):
        solution = secbf.solve(
            channels, problem, **options, accelerate=accelerate, history=True, max_iterations=steps
        )
        assert solution.history is not None
        draw, step = np.indices(solution.history.shape).reshape(2, -1)
        columns = {
            "draw": draw,
            "accelerated": np.full(len(draw), int(accelerate)),
            "step": step,
            "status": solution.status[draw],
            "objective": solution.history[draw, step],
        }
        batches.append(to_batch(range(len(draw)), columns))
    write_batches(output, batches, {"task": task}, {})


if __name__ == "__main__":
    from secbf.campaign.worker import check_unchanged

    task = json.loads(sys.argv[1])
    with exit_on_error():
        check_unchanged("optimize", task)
        check_unchanged("generate_channels", task["source"])
        write_traces(task, sys.argv[2])
