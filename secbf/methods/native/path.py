"""Algorithm 1 on lanes. Each lane follows one path, and takes the next task when it is done."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from secbf.methods.design import Program
from secbf.methods.native import algebra
from secbf.methods.native.arrays import load, matrices, unload
from secbf.methods.native.compilation import entry_point, kernel
from secbf.methods.native.glide import glide_from, linearised_step, new_glide
from secbf.methods.native.lagrangian import (
    least_slack,
    new_lagrangian,
    objective,
    reset_multipliers,
    total,
)
from secbf.methods.native.lanes import (
    WIDTH,
    Mask,
    Matrix,
    Real,
    any_lane,
    in_lane,
    larger,
    only_lane,
    smaller,
    splat,
    where,
)
from secbf.methods.native.momentum import forget
from secbf.methods.native.reception import Reception, linearise, load_draw, measure, new_reception
from secbf.methods.native.step import Terms, new_step, soften_metric, solve_step
from secbf.methods.stopping import FADED, FADING, FLAT_NATS_PER_STREAM, MAX_IDLE_STEPS, SLACK_TOLERANCE
from secbf.model.checks import ComplexArray, FloatArray


class Settings(NamedTuple):
    searching: bool
    max_iterations: int
    tolerance: float
    accelerate: bool


class Tasks(NamedTuple):
    """Task t follows a path on draw `draws[t]`. All but the first three arrays are written."""

    users: ComplexArray
    eavesdropper: ComplexArray
    draws: NDArray[np.int64]
    beams: ComplexArray  # the start, and then the last iterate
    values: FloatArray
    iterations: NDArray[np.int64]
    residuals: FloatArray
    stationary: NDArray[np.bool_]
    history: FloatArray  # (tasks, max_iterations + 1), or (tasks, 0) for none


@entry_point
def follow_paths(program_fields: tuple, setting_fields: tuple, task_fields: tuple) -> None:
    """Takes plain tuples, whose types Numba recognises much faster than named ones."""
    program, settings = Program(*program_fields), Settings(*setting_fields)
    tasks, searching = Tasks(*task_fields), settings.searching
    _, users, tx_antennas, streams = tasks.beams.shape
    rows = len(program.floors) + users
    at = new_reception(tasks.users, tasks.eavesdropper, streams)
    dual, step = new_lagrangian(program, tx_antennas, streams), new_step(at, rows)
    glide = new_glide(rows, users, tx_antennas, streams)
    best, centre = matrices(users, tx_antennas, streams), matrices(users, tx_antennas, streams)
    task_in, taken = np.zeros(WIDTH, np.int64), np.int64(0)
    busy = gliding = splat(False)
    value = steps = idle_steps = goal = splat(0.0)

    while any_lane(busy) or taken < len(tasks.draws):
        fresh, taken = _take_tasks(tasks, busy, taken, task_in, at, best)
        busy, gliding = busy | fresh, gliding & ~fresh
        algebra.copy_where(fresh, best, centre)
        measure(centre, at)
        if any_lane(fresh):
            value = where(fresh, _merit(program, searching, at), value)
            steps, idle_steps = where(fresh, 0.0, steps), where(fresh, 0.0, idle_steps)
            if searching:
                goal = where(fresh, 100.0 * (total(at.rates) + abs(value)), goal)
            reset_multipliers(searching, fresh, dual)
            forget(fresh, glide.memory)
            _record(tasks.history, task_in, fresh, steps, value)

        # The convex program. Its solution is the next iterate unless that would be no gain.
        if _silence_faded_users(program, at, busy, best, centre):
            measure(centre, at)
        linearise(at)
        terms = _terms(program, settings, at, value, goal)
        solved = solve_step(program, terms, at, centre, busy, dual, step)
        soften_metric(terms, at, dual, step)
        measure(step.point, at)
        reached = _merit(program, searching, at)
        better = solved & (reached > value) & splat(settings.max_iterations > 0)
        idle_steps = where(better & (reached > value + 1e-12 * abs(value)), 0.0, idle_steps + 1.0)
        value, steps = where(better, reached, value), smaller(steps + 1.0, settings.max_iterations)
        algebra.copy_where(better, step.point, best)
        _record(tasks.history, task_in, busy, steps, value)
        if any_lane(busy & ~better):
            measure(best, at)
            reset_multipliers(searching, ~solved, dual)
            forget(~better, glide.memory)

        residual = linearised_step(program, goal, best, at, busy, dual, glide)
        tolerance = _tolerance(settings.tolerance, at)
        stationary = residual <= tolerance
        done = stationary | (steps >= settings.max_iterations) | (idle_steps >= MAX_IDLE_STEPS)
        done = busy & (done | (splat(searching) & (value >= -SLACK_TOLERANCE)))
        for lane in range(WIDTH):
            if in_lane(done, lane):
                task = task_in[lane]
                for tx in range(users):
                    unload(best[tx], lane, tasks.beams[task, tx])
                tasks.values[task] = in_lane(value, lane)
                tasks.iterations[task] = in_lane(steps, lane)
                tasks.residuals[task] = in_lane(residual, lane)
                tasks.stationary[task] = in_lane(stationary, lane)
        busy &= ~done

        # A glide that led nowhere is followed by a plain step, which cannot lose.
        gliding = busy & (better | (solved & ~gliding)) & splat(settings.accelerate)
        algebra.scale(splat(1.0), best, centre)
        glide_from(program, goal, centre, at, gliding, 0.8 * tolerance, dual, glide)


@kernel
def _take_tasks(
    tasks: Tasks, busy: Mask, taken: int, task_in: NDArray[np.int64], at: Reception, best: Matrix
) -> tuple[Mask, int]:
    """Load the next tasks into the idle lanes. Returns those lanes and the new count taken."""
    fresh = splat(False)
    for lane in range(WIDTH):
        if not in_lane(busy, lane) and taken < len(tasks.draws):
            draw = tasks.draws[taken]
            load_draw(tasks.users[draw], tasks.eavesdropper[draw], lane, at)
            for tx in range(len(best)):
                load(tasks.beams[taken, tx], lane, best[tx])
            task_in[lane], taken, fresh = taken, taken + 1, fresh | only_lane(lane)
    return fresh, taken


@kernel
def _record(
    history: FloatArray, task_in: NDArray[np.int64], lanes: Mask, steps: Real, value: Real
) -> None:
    for lane in range(WIDTH if history.size else 0):
        if in_lane(lanes, lane):
            history[task_in[lane], int(in_lane(steps, lane))] = in_lane(value, lane)


@kernel
def _merit(program: Program, searching: bool, at: Reception) -> Real:
    return least_slack(program, at) if searching else objective(program, at)


@kernel
def _terms(program: Program, settings: Settings, at: Reception, value: Real, goal: Real) -> Terms:
    magnitude, power = total(at.rates), total(at.powers)
    proximity = where(magnitude > 0.0, magnitude / power, 1.0)
    slackness = 0.2 if settings.accelerate else 0.0
    if settings.searching:
        cutoff = 2.0 * value - 1e-3 * goal
        return Terms(splat(0.0), 1e-4 * proximity, goal, cutoff, slackness)
    level = larger(value, 0.0)
    cutoff = 0.9 * level * program.circuit_power - 1e-3 * magnitude
    return Terms(level * program.inefficiency, 1e-9 * proximity, goal, cutoff, slackness)


@kernel
def _tolerance(base: float, at: Reception) -> Real:
    """As `stopping.tolerance`."""
    users, streams = len(at.powers), min(at.filters.shape[1], at.rx_antennas)
    flatness = FLAT_NATS_PER_STREAM * users * streams / total(at.rates[:users])
    return base * smaller(flatness * flatness, 1.0)


@kernel
def _silence_faded_users(program: Program, at: Reception, lanes: Mask, best: Matrix, centre: Matrix) -> bool:
    """As `stopping.silence_faded_users`. Returns whether anybody fell silent."""
    users, changed = len(centre), False
    for i in range(len(program.floors)):
        if program.floors[i] == 0:
            j = program.owners[i]
            share = where(at.powers[j] < algebra.inner(best[j], best[j]), FADING, FADED)
            faded = at.rates[j] + at.rates[users + j] < share * total(at.rates)
            faded &= lanes & (at.powers[j] > 0.0)
            if any_lane(faded):
                algebra.clear_where(faded, centre[j])
                changed = True
    return changed
