"""Algorithm 1 on lanes. Each lane follows one path, and takes the next task when it is done."""

from typing import Any, NamedTuple

import numpy as np

from secbf.methods.engines.native.lanes import algebra
from secbf.methods.engines.native.lanes.arrays import matrices
from secbf.methods.engines.native.lanes.compilation import entry_point, kernel
from secbf.methods.engines.native.lanes.numbers import (
    WIDTH,
    Mask,
    Matrix,
    Real,
    Reals,
    any_lane,
    larger,
    smaller,
    splat,
    where,
)
from secbf.methods.engines.native.paths.ending import meets_floors, silence_faded_users, tolerance
from secbf.methods.engines.native.paths.glide import Glide, glide_from, new_glide
from secbf.methods.engines.native.paths.lagrangian import (
    Lagrangian,
    begin_path,
    consumed_power,
    merit,
    new_lagrangian,
    reset_multipliers,
    update_weights,
)
from secbf.methods.engines.native.paths.linearised import linearised_step
from secbf.methods.engines.native.paths.metric import soften_metric
from secbf.methods.engines.native.paths.momentum import forget
from secbf.methods.engines.native.paths.posing import Posed
from secbf.methods.engines.native.paths.reception import (
    Reception,
    elements,
    linearise,
    magnitude,
    measure,
    new_reception,
    sent,
)
from secbf.methods.engines.native.paths.step import Prices, Step, new_step, solve_step
from secbf.methods.engines.native.paths.surrogate import expand
from secbf.methods.engines.native.paths.tasks import (
    hand_in,
    named,
    per_lane,
    record,
    take_tasks,
)
from secbf.methods.engines.stopping import MAX_IDLE_STEPS

CAUTION = 2.0  # on the curvature of a surface's phases
STRAYS = 4.0


class Settings(NamedTuple):
    tolerance: float
    accelerate: bool
    open_with_glide: bool


@entry_point
def follow_paths(
    program_fields: Any, setting_fields: Any, draw_fields: Any, task_fields: Any
) -> None:
    """Carry each task on from its `beams`, until it is stationary or has had its steps."""
    program, draws, tasks = named(program_fields, draw_fields, task_fields)
    settings, (_, signals, tx_antennas, streams) = Settings(*setting_fields), tasks.beams.shape
    at = new_reception(draws, program, streams)
    best, centre = matrices(signals, tx_antennas, streams), matrices(signals, tx_antennas, streams)
    dual = new_lagrangian(program, at, best, False)
    step, glide = new_step(at, dual), new_glide(program, at, dual)
    caution, patience = (
        glide.step.following.caution,
        STRAYS if elements(at) else 0.0,
    )
    task_in, taken = np.zeros(WIDTH, np.int64), 0
    busy = gliding = splat(False)
    value = steps = last_step = idle_steps = strays = splat(0.0)

    while any_lane(busy) or taken < len(tasks.draws):
        fresh, taken = take_tasks(draws, tasks, busy, taken, task_in, at, best)
        busy |= fresh
        if any_lane(fresh):
            algebra.copy_where(fresh, best, centre)
            measure(program, centre, at)
            # A path that is taken up again keeps its value, which rounding might lower.
            value = where(fresh, larger(per_lane(tasks.values, task_in), merit(program, at)), value)
            steps = where(fresh, per_lane(tasks.iterations, task_in), steps)
            last_step = per_lane(tasks.last_iterations, task_in)
            idle_steps = where(fresh, 0.0, idle_steps)
            begin_path(program, at, fresh, dual)
            forget(fresh, glide.memory)
            caution[0] = where(fresh, CAUTION, caution[0])
            record(tasks, task_in, fresh & (steps == 0.0), steps, value)
            if settings.open_with_glide:
                prices = _prices(program, settings, at, value, dual)
                _prepare_first_glide(program, prices, centre, at, fresh, dual, step, glide)
                gliding |= fresh

        enough = 0.8 * tolerance(settings.tolerance, at)
        if any_lane(busy & ~glide_from(program, centre, at, gliding, enough, dual, glide)):
            _look_from(program, centre, at)
        if silence_faded_users(program, at, busy, best, centre):
            _look_from(program, centre, at)

        # The convex program around `centre`. Its solution is the next iterate if it gains.
        prices = _prices(program, settings, at, value, dual)
        _copy_reals(splat(True), dual.multipliers, glide.step.previous)
        solved = solve_step(program, prices, at, centre, busy, dual, step)
        if elements(at):  # the step's multipliers know nothing of what the phases can trade
            _copy_reals(gliding, glide.step.previous, dual.multipliers)
            update_weights(program, dual)
        soften_metric(program, prices, at, busy, dual, step, glide.step)
        measure(program, step.point, at)
        reached = merit(program, at)
        better = solved & (reached > value) & (steps < last_step)
        algebra.copy_where(better, step.point, best)
        # Only a glide turns a surface's phases, and one step cannot always mend what it has
        # spoilt. So it may stray from the iterate a few times, and then turns the phases less.
        straying = (
            busy & gliding & solved & ~better & (strays < patience) & (steps + 1.0 < last_step)
        )
        strays, lost = where(straying, strays + 1.0, 0.0), ~better & ~straying
        caution[0] *= where(gliding & lost, 4.0, where(better & (caution[0] > CAUTION), 0.5, 1.0))
        gained = better & (reached > value + 1e-12 * abs(value))
        idle_steps = where(gained, 0.0, where(straying, idle_steps, idle_steps + 1.0))
        value, steps = where(better, reached, value), smaller(steps + 1.0, last_step)
        record(tasks, task_in, busy, steps, value)
        algebra.scale(splat(1.0), step.point, centre)
        if any_lane(busy & lost):
            algebra.copy_where(lost, best, centre)
            measure(program, centre, at)
            reset_multipliers(program, at, ~solved, dual)
            forget(lost, glide.memory)

        linearise(at)
        residual = linearised_step(program, centre, at, busy, dual, glide.step)
        stationary = ~straying & (residual <= tolerance(settings.tolerance, at))
        done = stationary | (steps >= last_step) | (idle_steps >= MAX_IDLE_STEPS)
        done = busy & (done | (splat(program.searching) & meets_floors(value, at)))
        hand_in(tasks, task_in, done, best, value, steps, residual, stationary, dual.multipliers)
        busy &= ~done
        # A glide that led nowhere is followed by a plain step, which cannot lose.
        gliding = busy & (~lost | (solved & ~gliding)) & splat(settings.accelerate)


@kernel
def _look_from(program: Posed, point: Matrix, at: Reception) -> None:
    measure(program, point, at)
    linearise(at)


@kernel
def _prepare_first_glide(
    program: Posed,
    prices: Prices,
    centre: Matrix,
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
    soften_metric(program, prices, at, fresh, dual, step, glide.step)
    algebra.copy_where(~fresh, dual.gradient, step.pull)
    algebra.copy_where(~fresh, dual.move, step.point)
    linearised_step(program, centre, at, fresh, dual, glide.step)
    algebra.copy_where(~fresh, step.pull, dual.gradient)
    algebra.copy_where(~fresh, step.point, dual.move)


@kernel
def _copy_reals(lanes: Mask, values: Reals, out: Reals) -> None:
    for i in range(len(values)):
        out[i] = where(lanes, values[i], out[i])


@kernel
def _prices(
    program: Posed, settings: Settings, at: Reception, value: Real, dual: Lagrangian
) -> Prices:
    size = magnitude(at)
    proximity = where(size > 0.0, size / sent(at.loads), 1.0)
    slackness = 0.2 if settings.accelerate else 0.0
    if program.searching:
        cutoff = 2.0 * value - 1e-3 * dual.softness[2 * at.users]
        return Prices(splat(0.0), 1e-4 * proximity, cutoff, slackness)
    level = larger(value, 0.0)
    cutoff = 0.9 * level * program.circuit_power - 1e-3 * size
    cutoff += 2.0 * smaller(value, 0.0) * consumed_power(program, at.loads)
    # A user whose level has no price could be sent anything, and so could an antenna without one.
    proximity *= (
        1e-4 if program.limits_antennas or program.first_level < program.first_tie else 1e-9
    )
    return Prices(level * program.inefficiency, proximity, cutoff, slackness)
