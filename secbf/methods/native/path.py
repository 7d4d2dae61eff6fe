"""Algorithm 1 on lanes. Each lane follows one path, and takes the next task when it is done."""

from typing import Any, NamedTuple

import numpy as np

from secbf.methods.design import Program
from secbf.methods.native import algebra
from secbf.methods.native.arrays import matrices
from secbf.methods.native.compilation import entry_point, kernel
from secbf.methods.native.glide import Glide, glide_from, linearised_step, new_glide
from secbf.methods.native.lagrangian import (
    Lagrangian,
    least_slack,
    new_lagrangian,
    objective,
    reset_multipliers,
    total,
    update_weights,
)
from secbf.methods.native.lanes import (
    WIDTH,
    Mask,
    Matrix,
    Real,
    any_lane,
    larger,
    smaller,
    splat,
    where,
)
from secbf.methods.native.metric import soften_metric
from secbf.methods.native.momentum import forget
from secbf.methods.native.reception import Reception, linearise, measure, new_reception
from secbf.methods.native.step import Step, Terms, new_step, solve_step
from secbf.methods.native.surrogate import expand
from secbf.methods.native.tasks import Tasks, hand_in, record, take_tasks
from secbf.methods.stopping import (
    FADED,
    FADING,
    FLAT_NATS_PER_STREAM,
    MAX_IDLE_STEPS,
    SLACK_TOLERANCE,
)


class Settings(NamedTuple):
    searching: bool
    max_iterations: int
    tolerance: float
    accelerate: bool
    open_with_glide: bool


@entry_point
def follow_paths(program_fields: Any, setting_fields: Any, task_fields: Any) -> None:
    """Takes plain tuples, whose types Numba recognises much faster than named ones."""
    program, settings = Program(*program_fields), Settings(*setting_fields)
    tasks, searching = Tasks(*task_fields), settings.searching
    _, users, tx_antennas, streams = tasks.beams.shape
    rows = len(program.floors) + users
    at = new_reception(tasks.users, tasks.eavesdropper, streams)
    dual, step = new_lagrangian(program, tx_antennas, streams), new_step(at, rows)
    glide = new_glide(rows, users, tx_antennas, streams)
    best, centre = matrices(users, tx_antennas, streams), matrices(users, tx_antennas, streams)
    task_in = np.zeros(WIDTH, np.int64)
    taken: Any = np.int64(0)  # a literal 0 would have `take_tasks` compiled twice
    busy = gliding = splat(False)
    value = steps = idle_steps = goal = splat(0.0)

    while any_lane(busy) or taken < len(tasks.draws):
        fresh, taken = take_tasks(tasks, busy, taken, task_in, at, best)
        busy |= fresh
        if any_lane(fresh):
            measure(best, at)
            value = where(fresh, _merit(program, searching, at), value)
            steps, idle_steps = where(fresh, 0.0, steps), where(fresh, 0.0, idle_steps)
            if searching:
                goal = where(fresh, 100.0 * (total(at.rates) + abs(value)), goal)
            reset_multipliers(searching, fresh, dual)
            forget(fresh, glide.memory)
            record(tasks, task_in, fresh, steps, value)
            if settings.open_with_glide:
                terms = _terms(program, settings, at, value, goal)
                _prepare_first_glide(program, terms, best, at, fresh, dual, step, glide)
                gliding |= fresh

        algebra.copy_where(busy, best, centre)
        tolerance = _tolerance(settings.tolerance, at)
        glide_from(program, goal, centre, at, gliding, 0.8 * tolerance, dual, glide)
        measure(centre, at)
        if _silence_faded_users(program, at, busy, best, centre):
            measure(centre, at)

        # The convex program around `centre`. Its solution is the next iterate if it gains.
        linearise(at)
        terms = _terms(program, settings, at, value, goal)
        solved = solve_step(program, terms, at, centre, busy, dual, step)
        soften_metric(terms, at, busy, dual, step)
        measure(step.point, at)
        reached = _merit(program, searching, at)
        better = solved & (reached > value) & splat(settings.max_iterations > 0)
        idle_steps = where(better & (reached > value + 1e-12 * abs(value)), 0.0, idle_steps + 1.0)
        value, steps = where(better, reached, value), smaller(steps + 1.0, settings.max_iterations)
        algebra.copy_where(better, step.point, best)
        record(tasks, task_in, busy, steps, value)
        if any_lane(busy & ~better):
            measure(best, at)
            reset_multipliers(searching, ~solved, dual)
            forget(~better, glide.memory)

        linearise(at)
        residual = linearised_step(program, goal, best, at, busy, dual, glide)
        stationary = residual <= _tolerance(settings.tolerance, at)
        done = stationary | (steps >= settings.max_iterations) | (idle_steps >= MAX_IDLE_STEPS)
        done = busy & (done | (splat(searching) & (value >= -SLACK_TOLERANCE)))
        hand_in(tasks, task_in, done, best, value, steps, residual, stationary)
        busy &= ~done
        # A glide that led nowhere is followed by a plain step, which cannot lose.
        gliding = busy & (better | (solved & ~gliding)) & splat(settings.accelerate)


@kernel
def _prepare_first_glide(
    program: Program,
    terms: Terms,
    best: Matrix,
    at: Reception,
    fresh: Mask,
    dual: Lagrangian,
    step: Step,
    glide: Glide,
) -> None:
    """Give the `fresh` lanes a metric and a linearised step, and leave the others theirs."""
    linearise(at)
    expand(at, step.surrogate)
    update_weights(program, dual)
    soften_metric(terms, at, fresh, dual, step)
    algebra.copy_where(~fresh, dual.gradient, step.pull)
    algebra.copy_where(~fresh, dual.move, step.point)
    linearised_step(program, terms.goal, best, at, fresh, dual, glide)
    algebra.copy_where(~fresh, step.pull, dual.gradient)
    algebra.copy_where(~fresh, step.point, dual.move)


@kernel
def _merit(program: Program, searching: bool, at: Reception) -> Real:
    return least_slack(program, at) if searching else objective(program, at)


@kernel
def _terms(program: Program, settings: Settings, at: Reception, value: Real, goal: Real) -> Terms:
    magnitude, power = total(at.rates), total(at.powers)
    proximity = where(magnitude > 0.0, magnitude / power, 1.0)
    slackness = 0.2 if settings.accelerate else 0.0
    if settings.searching:
        return Terms(splat(0.0), 1e-4 * proximity, goal, 2.0 * value - 1e-3 * goal, slackness)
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
def _silence_faded_users(
    program: Program, at: Reception, lanes: Mask, best: Matrix, centre: Matrix
) -> bool:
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
