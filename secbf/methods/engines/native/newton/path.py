"""Damped Newton steps on the true Lagrangian, for high SNR.

There the good beamformers lie in a curved valley about 1/√SNR wide, which only the exact curvature
resolves. A *walker* takes linearised steps with that curvature as the metric, plus a damping that
grows whenever the model proves wrong (Levenberg and Marquardt). It may cross a floor on the way.
The path's iterate is the best feasible point that it has visited.
"""

from typing import Any, NamedTuple

import numpy as np

from secbf.methods.engines.native.lanes import algebra, dense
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
    sqrt,
    where,
)
from secbf.methods.engines.native.newton.damping import add_damping, stiffen_active_rows
from secbf.methods.engines.native.newton.hessian import new_parts, set_curvature
from secbf.methods.engines.native.paths.caps import turn_down_to_caps
from secbf.methods.engines.native.paths.ending import meets_floors, silence_faded_users, tolerance
from secbf.methods.engines.native.paths.lagrangian import (
    Lagrangian,
    begin_path,
    consumed_power,
    lagrangian_ratio,
    least_slack,
    merit,
    new_lagrangian,
    sprung_slack,
    update_weights,
)
from secbf.methods.engines.native.paths.linearised import (
    linearised_step,
    new_linearised,
)
from secbf.methods.engines.native.paths.posing import Posed
from secbf.methods.engines.native.paths.reception import (
    Reception,
    linearise,
    magnitude,
    measure,
    new_reception,
    rate_gradient,
    sent,
    total,
)
from secbf.methods.engines.native.paths.tasks import (
    hand_in,
    named,
    per_lane,
    record,
    take_tasks,
)

DAMPING_FACTOR = 3.5
LEAST_DAMPING, MOST_DAMPING = 1e-7, 1e12
GOOD_TRUST = 0.6
MARGIN = 0.01
PROBE = 1e-4  # the length of a finite difference, against that of V


class Settings(NamedTuple):
    tolerance: float
    allowance: float  # as in `Limits`


@entry_point
def newton_paths(
    program_fields: Any, setting_fields: Any, draw_fields: Any, task_fields: Any
) -> None:
    """Take up paths where `follow_paths` has left them, with their multipliers."""
    program, draws, tasks = named(program_fields, draw_fields, task_fields)
    settings, (_, signals, tx_antennas, streams) = Settings(*setting_fields), tasks.beams.shape
    at = new_reception(draws, program, streams)
    best, walker = matrices(signals, tx_antennas, streams), matrices(signals, tx_antennas, streams)
    trial, bend = matrices(signals, tx_antennas, streams), matrices(signals, tx_antennas, streams)
    dual = new_lagrangian(program, at, best, True)
    step, parts = new_linearised(at, dual, True), new_parts(at)
    task_in, taken = np.zeros(WIDTH, np.int64), 0
    busy = splat(False)
    value = steps = damping = best_residual = splat(0.0)

    while any_lane(busy) or taken < len(tasks.draws):
        fresh, taken = take_tasks(draws, tasks, busy, taken, task_in, at, walker)
        busy |= fresh
        measure(program, walker, at)
        if any_lane(fresh):
            begin_path(program, at, fresh, dual)
            algebra.copy_where(fresh, walker, best)
            for i in range(len(dual.multipliers)):
                found = per_lane(tasks.multipliers[:, i], task_in)
                dual.multipliers[i] = where(fresh, found, dual.multipliers[i])
            value = where(fresh, per_lane(tasks.values, task_in), value)
            best_residual = where(fresh, per_lane(tasks.residuals, task_in), best_residual)
            steps = where(fresh, per_lane(tasks.iterations, task_in), steps)
            damping = where(fresh, 1.0, damping)

        _aim_inside(program, fresh, dual, step.margins)
        linearise(at)
        update_weights(program, dual)
        set_curvature(dual.weights, at, parts, step.coupled)
        stiffen_active_rows(program, walker, at, dual, step)
        settling = add_damping(program, walker, at, damping, dual, step.coupled)
        definite = dense.cholesky(walker.size, step.coupled)
        residual = linearised_step(program, walker, at, busy & definite, dual, step)

        reached = merit(program, at)
        feasible = least_slack(program, at) >= -settings.allowance * smaller(magnitude(at), 1.0)
        feasible |= splat(program.searching)
        stationary = definite & feasible & (residual <= tolerance(settings.tolerance, at))
        # A point that used up the allowance must not outrank the stationary one.
        handicap = where(stationary, 10.0 * settings.allowance * abs(value), 0.0)
        better = feasible & (reached >= value - handicap)
        value = where(better, larger(reached, value), value)
        best_residual = where(better & definite, residual, best_residual)
        algebra.copy_where(better, walker, best)
        record(tasks, task_in, busy, steps, value)
        stationary &= better
        done = stationary | (steps >= per_lane(tasks.last_iterations, task_in))
        done |= (damping > MOST_DAMPING) | (splat(program.searching) & meets_floors(value, at))
        done &= busy
        hand_in(
            tasks, task_in, done, best, value, steps, best_residual, stationary, dual.multipliers
        )
        busy &= ~done

        trust = _try_step(program, walker, at, dual, step.coupled, bend, trial)
        accepted = busy & definite & (trust > 0.0)
        silence_faded_users(program, at, accepted, walker, trial)
        algebra.copy_where(accepted, trial, walker)
        damping, steps = _next_damping(damping, settling, definite, trust), steps + 1.0


@kernel
def _aim_inside(program: Posed, fresh: Mask, dual: Lagrangian, margins: Reals) -> None:
    """Give up a little of the last step's gain, so that a walker along a floor becomes feasible."""
    gain = algebra.inner(dual.gradient, dual.move)
    margin = MARGIN * gain / (1.0 + total(dual.multipliers[: program.first_tie]))
    for i in range(0 if program.searching else program.first_level):
        room = -program.floors[i] if program.floors[i] < 0 else 1.0
        margins[i] = where(~fresh & (gain > 0.0), smaller(margin, MARGIN * room), 0.0)


@kernel
def _try_step(
    program: Posed,
    walker: Matrix,
    at: Reception,
    dual: Lagrangian,
    factor: Matrix,
    bend: Matrix,
    trial: Matrix,
) -> Real:
    """Measure the step's end, `trial`. Returns the share of the predicted progress that came true.

    Progress is a gain of the Lagrangian, or a priced slack brought to 0.
    """
    predicted, consumed = algebra.inner(dual.gradient, dual.move), consumed_power(program, at.loads)
    progress = abs(predicted) + 1e-11 * magnitude(at)  # which is rounding error
    for i in range(len(program.floors)):
        progress += dual.multipliers[i] * abs(dual.slacks[i])
    before = lagrangian_ratio(program, dual.multipliers, at.terms, at.loads)
    _bend_step(program, walker, at, dual, factor, trial, bend)
    algebra.add_scaled(walker, splat(1.0), dual.move, trial)
    algebra.add_scaled(trial, splat(1.0), bend, trial)
    turn_down_to_caps(program, trial)
    measure(program, trial, at)
    gain = consumed * (lagrangian_ratio(program, dual.multipliers, at.terms, at.loads) - before)
    for i in range(program.first_tie):  # the Lagrangian is blind to a floor that has no price
        broken = larger(-sprung_slack(program, i, at.terms, at, dual), 0.0)
        gain -= where(dual.multipliers[i] == 0.0, broken, 0.0)
    return 1.0 + (gain - predicted) / progress


@kernel
def _bend_step(
    program: Posed,
    walker: Matrix,
    at: Reception,
    dual: Lagrangian,
    factor: Matrix,
    probe: Matrix,
    out: Matrix,
) -> None:
    """Chebyshev's correction, which keeps a long step Δ on the floor of a curved valley.

    It is K⁻¹ times the gradient's quadratic term along Δ, found by a second difference.
    """
    length = algebra.inner(dual.move, dual.move)
    h = PROBE * sqrt(sent(at.loads) / length)
    algebra.clear(out)
    for side in (0.0, 1.0, -1.0):
        if side:
            algebra.add_scaled(walker, side * h, dual.move, probe)
            measure(program, probe, at)
            linearise(at)
        rate_gradient(dual.weights, at, probe)
        algebra.add_scaled(out, (0.5 if side else -1.0) / (h * h), probe, out)
    dense.solve_lower(factor, out, out)
    dense.solve_transposed(factor, out)
    algebra.clear_where(~(algebra.inner(out, out) <= 0.25 * length), out)  # no correction, that


@kernel
def _next_damping(damping: Real, settling: Real, definite: Mask, trust: Real) -> Real:
    # A step that only settled on the valley's floor says nothing of how far one can go along it.
    lower = (trust > GOOD_TRUST) & (settling <= DAMPING_FACTOR * damping)
    kept = where(lower, larger(damping / DAMPING_FACTOR, LEAST_DAMPING), damping)
    after_step = where(trust > 0.0, kept, DAMPING_FACTOR * damping)
    return where(definite, after_step, larger(DAMPING_FACTOR * damping, settling))
