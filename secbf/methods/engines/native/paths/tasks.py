"""The queue of paths to follow, and the traffic between it and the lanes."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from secbf.methods.engines.native.lanes.arrays import load, unload
from secbf.methods.engines.native.lanes.compilation import allocating_kernel, kernel
from secbf.methods.engines.native.lanes.numbers import (
    WIDTH,
    Mask,
    Matrix,
    Real,
    Reals,
    in_lane,
    only_lane,
    splat,
    where,
)
from secbf.methods.engines.native.lanes.references import by_reference
from secbf.methods.engines.native.paths.posing import Posed
from secbf.methods.engines.native.paths.reception import Draws, Indices, Reception, load_draw
from secbf.model.checks import ComplexArray, FloatArray


class Tasks(NamedTuple):
    """Task t follows a path on draw `draws[t]`. Up to `history` it is `Paths`."""

    draws: Indices
    beams: ComplexArray  # the start, and then the last iterate
    values: FloatArray
    iterations: Indices  # a path that is taken up again counts on from here
    residuals: FloatArray
    stationary: NDArray[np.bool_]
    history: FloatArray  # (tasks, max_iterations + 1), or (tasks, 0) for none
    multipliers: FloatArray  # (tasks, rows): at the last iterate
    last_iterations: Indices  # where to stop at the latest


@allocating_kernel
def named(program: Any, draws: Any, tasks: Any) -> tuple[Posed, Draws, Tasks]:
    """Entry points take plain tuples, whose types Numba recognises much faster than named ones."""
    return by_reference(Posed(*program)), by_reference(Draws(*draws)), by_reference(Tasks(*tasks))


@kernel
def take_tasks(
    draws: Draws,
    tasks: Tasks,
    busy: Mask,
    taken: int,
    task_in: Indices,
    at: Reception,
    beams: Matrix,
) -> tuple[Mask, int]:
    """Load the next tasks into the idle lanes. Returns those lanes and the new count taken."""
    fresh = splat(False)
    for lane in range(WIDTH):
        if not in_lane(busy, lane) and taken < len(tasks.draws):
            load_draw(draws, tasks.draws[taken], lane, at)
            for s in range(len(beams)):
                load(tasks.beams[taken, s], lane, beams[s])
            task_in[lane], taken, fresh = taken, taken + 1, fresh | only_lane(lane)
    return fresh, taken


@kernel
def per_lane(values: NDArray[Any], task_in: Indices) -> Real:
    """Each lane's entry of an array over the tasks."""
    result = splat(0.0)
    for lane in range(WIDTH):
        result = where(only_lane(lane), values[task_in[lane]], result)
    return result


@kernel
def record(tasks: Tasks, task_in: Indices, lanes: Mask, steps: Real, value: Real) -> None:
    for lane in range(WIDTH if tasks.history.size else 0):
        if in_lane(lanes, lane):
            tasks.history[task_in[lane], int(in_lane(steps, lane))] = in_lane(value, lane)


@kernel
def hand_in(
    tasks: Tasks,
    task_in: Indices,
    lanes: Mask,
    beams: Matrix,
    value: Real,
    steps: Real,
    residual: Real,
    stationary: Mask,
    multipliers: Reals,
) -> None:
    for lane in range(WIDTH):
        if in_lane(lanes, lane):
            task = task_in[lane]
            for s in range(len(beams)):
                unload(beams[s], lane, tasks.beams[task, s])
            tasks.values[task] = in_lane(value, lane)
            tasks.iterations[task] = in_lane(steps, lane)
            tasks.residuals[task] = in_lane(residual, lane)
            tasks.stationary[task] = in_lane(stationary, lane)
            for i in range(len(multipliers)):
                tasks.multipliers[task, i] = in_lane(multipliers[i], lane)
