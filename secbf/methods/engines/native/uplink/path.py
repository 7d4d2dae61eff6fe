"""Starts and paths through the uplink.

A step is a glide of quasi-Newton moves in the uplink. Its end is carried over to the downlink,
whose true objective and KKT residual then decide, as they do on any path.
"""

from typing import Any, NamedTuple

import numpy as np

from secbf.methods.engines.native.lanes import algebra
from secbf.methods.engines.native.lanes.arrays import load, matrices, reals, unload
from secbf.methods.engines.native.lanes.compilation import entry_point, kernel
from secbf.methods.engines.native.lanes.numbers import (
    WIDTH,
    Mask,
    Matrix,
    Real,
    Reals,
    any_lane,
    larger,
    real,
    splat,
    sqrt,
    where,
)
from secbf.methods.engines.native.paths.ending import tolerance
from secbf.methods.engines.native.paths.glide import BACKTRACK, MOVES, SLOTS
from secbf.methods.engines.native.paths.lagrangian import TINY, objective, weighted_sum
from secbf.methods.engines.native.paths.momentum import (
    Memory,
    extrapolate,
    forget,
    new_memory,
    remember,
)
from secbf.methods.engines.native.paths.posing import Posed
from secbf.methods.engines.native.paths.reception import (
    Reception,
    linearise,
    measure_rates,
    new_reception,
    press,
)
from secbf.methods.engines.native.paths.tasks import (
    hand_in,
    named,
    per_lane,
    record,
    take_tasks,
)
from secbf.methods.engines.native.uplink.duality import (
    Uplink,
    downlink_coefficients,
    measure_uplink,
    new_uplink,
    padded,
    precondition,
    uplink_gradient,
)
from secbf.model.checks import ComplexArray, FloatArray

LEAST_STRETCH = 1e-3
MOST_IDLE_STEPS = 2  # then the general steps take over
MOST_CANCELLATION = 1e7  # in V = H^H A; beyond it, what G tells of V is too inexact


class Point(NamedTuple):
    """In the uplink, each [user, antenna, stream]."""

    sent: Matrix
    trial: Matrix
    gradient: Matrix
    move: Matrix


@entry_point
def uplink_starts(grams: ComplexArray, sent: ComplexArray, coefficients: ComplexArray) -> None:
    """A for each draw's U, which is (draw, D, N_r, d)."""
    count, antennas, columns = coefficients.shape
    streams = sent.shape[3]
    users = columns // streams
    at, weights = new_uplink(users, antennas // users, streams), np.ones(users)
    gram, point = matrices(1, antennas, antennas)[0], matrices(users, antennas // users, streams)
    found = padded(antennas, columns)
    for first in range(0, count, WIDTH):
        for lane in range(min(WIDTH, count - first)):
            load(grams[first + lane], lane, gram)
            for j in range(users):
                load(sent[first + lane, j], lane, point[j])
        measure_uplink(gram, point, weights, at)
        downlink_coefficients(point, at, found)
        for lane in range(min(WIDTH, count - first)):
            unload(found, lane, coefficients[first + lane])


@entry_point
def uplink_paths(
    program_fields: Any, base: float, draw_fields: Any, task_fields: Any, powers: FloatArray
) -> None:
    """The draws' channels are G. A task's `beams`, one matrix, come as H V and leave as A.

    `powers` holds each start's ‖V‖². A task that no step improves keeps a residual of NaN.
    """
    program, draws, tasks = named(program_fields, draw_fields, task_fields)
    (_, _, users, rx_antennas, antennas), columns = draws.users.shape, tasks.beams.shape[3]
    streams, limit = columns // users, program.caps[0]
    at, uplink = (
        new_reception(draws, program, streams),
        new_uplink(users, rx_antennas, streams),
    )
    point = Point(
        matrices(users, rx_antennas, streams),
        matrices(users, rx_antennas, streams),
        matrices(users, rx_antennas, streams),
        matrices(users, rx_antennas, streams),
    )
    memory, multipliers = new_memory(point.sent.size, SLOTS, LEAST_STRETCH), at.powers[:0]
    best, found = matrices(1, antennas, columns), matrices(1, antennas, columns)[0]
    weights = reals(len(at.terms))
    for term in range(len(weights)):
        weights[term] = splat(program.objective[term])
    task_in, taken = np.zeros(WIDTH, np.int64), 0
    busy = splat(False)
    value = highest = steps = idle_steps = enough = residual = splat(0.0)

    while any_lane(busy) or taken < len(tasks.draws):
        fresh, taken = take_tasks(draws, tasks, busy, taken, task_in, at, best)
        busy |= fresh
        if any_lane(fresh):
            algebra.copy_where(fresh, best[0], at.signals)
            at.loads[-1] = per_lane(powers, task_in)
            measure_rates(at)
            _enter_uplink(program, at, point.trial)
            _scale_to(at.loads[-1] if program.inefficiency else splat(limit), point.trial)
            algebra.copy_where(fresh, point.trial, point.sent)
            value, steps = where(fresh, objective(program, at), value), where(fresh, 0.0, steps)
            enough = where(fresh, 0.5 * tolerance(base, at), enough)
            idle_steps, residual = where(fresh, 0.0, idle_steps), where(fresh, np.nan, residual)
            highest = where(fresh, 0.0, highest)
            forget(fresh, memory)
            record(tasks, task_in, fresh, steps, value)

        level, estimate = _glide(program, at.channels[0], busy, enough, point, uplink, memory)
        downlink_coefficients(point.trial, uplink, found)
        trusted = _measure_downlink(algebra.inner(point.trial, point.trial), found, at)
        reached, violation = objective(program, at), _residual(program, weights, found, at)
        wanted = tolerance(base, at)
        stationary = trusted & (violation <= wanted) & (reached >= (1.0 - 1e-12) * value)
        better = busy & (stationary | (trusted & (reached > value)))
        algebra.copy_where(better, found, best[0])
        value, residual = (
            where(better, larger(reached, value), value),
            where(better, violation, residual),
        )
        steps, idle_steps = (
            steps + 1.0,
            where(level > (1.0 + 1e-12) * highest, 0.0, idle_steps + 1.0),
        )
        highest = level
        record(tasks, task_in, busy, steps, value)
        # At high SNR the downlink's residual is several times the uplink's.
        enough = where(estimate <= enough, 0.5 * estimate * wanted / violation, enough)
        done = stationary | (idle_steps >= MOST_IDLE_STEPS)
        done = busy & (done | (steps >= per_lane(tasks.last_iterations, task_in)))
        hand_in(tasks, task_in, done, best, value, steps, residual, stationary, multipliers)
        busy &= ~done


@kernel
def _enter_uplink(program: Posed, at: Reception, out: Matrix) -> None:
    """At a stationary point, U_j is √w_j times the user's receive filter, up to one factor."""
    linearise(at)
    for j in range(at.users):
        algebra.adjoint(at.filters[j], out[j])
        algebra.scale(splat(program.objective[j] ** 0.5), out[j], out[j])


@kernel
def _scale_to(power: Real, sent: Matrix) -> None:
    algebra.scale(sqrt(power / algebra.inner(sent, sent)), sent, sent)


@kernel
def _price(program: Posed, level: Real, slope: Real, power: Real) -> tuple[Real, Mask]:
    """λζ + μ, and whether the limit binds. `slope` is the rates' gain for a unit of power."""
    consumption = program.inefficiency * level
    binding = (power > (1.0 - 1e-9) * program.caps[0]) & (slope > consumption)
    return where(binding, slope, consumption), binding


@kernel
def _glide(
    program: Posed,
    gram: Matrix,
    lanes: Mask,
    enough: Real,
    point: Point,
    uplink: Uplink,
    memory: Memory,
) -> tuple[Real, Real]:
    """Move `sent` until its residual is `enough`. Returns its objective and that residual.

    `uplink` is left at `trial`, which is `sent` unless the last move was refused.
    """
    sent, trial, gradient, limit = point.sent, point.trial, point.gradient, program.caps[0]
    value, residual, full = splat(-np.inf), splat(np.inf), splat(False)
    algebra.scale(splat(1.0), sent, trial)
    for move in range(MOVES + 1):
        slot = move % SLOTS
        if not any_lane(lanes):  # leave the ring as it would be beside a lane that goes on
            if move < MOVES:
                memory.inverse_curvatures[slot] = splat(0.0)
            continue
        rates, power = (
            measure_uplink(gram, trial, program.objective, uplink),
            algebra.inner(trial, trial),
        )
        level = rates / (program.inefficiency * power + program.circuit_power)
        uplink_gradient(uplink, gradient)
        slope = algebra.inner(trial, gradient) / power
        price, binding = _price(program, level, slope, power)
        algebra.add_scaled(gradient, -price, trial, gradient)
        accepted = lanes & (level >= value - 1e-13 * abs(value))
        algebra.copy_where(accepted, trial, sent)
        value, full = where(accepted, level, value), (accepted & binding) | (~accepted & full)
        length = 2.0 * sqrt(algebra.inner(gradient, gradient) * power)
        residual = where(accepted, length / rates, residual)
        lanes &= ~(residual <= enough)
        accepted &= lanes
        if move == MOVES:
            break
        precondition(trial, larger(price, slope), gradient, uplink, point.move)
        remember(sent, gradient, point.move, accepted, slot, memory)
        extrapolate(slot, memory)
        for i in range(trial.size):  # ahead if the last was accepted, else retreat
            retreat = splat(BACKTRACK) * (trial.flat[i] - sent.flat[i])
            trial.flat[i] = sent.flat[i] + where(accepted, memory.work[1, i], retreat)
        share = algebra.inner(trial, trial) / limit
        algebra.scale(where(lanes & (full | (share > 1.0)), 1.0 / sqrt(share), 1.0), trial, trial)
    return value, residual


@kernel
def _measure_downlink(power: Real, coefficients: Matrix, at: Reception) -> Mask:
    """Scale A so that V has that power, and measure V. Returns where that is exact enough."""
    gram, apart = at.channels[0], splat(0.0)
    algebra.multiply(gram, coefficients, at.signals)
    for i in range(len(gram)):
        apart += real(gram[i, i]) * algebra.inner(coefficients[i], coefficients[i])
    together = algebra.inner(coefficients, at.signals)
    algebra.scale(sqrt(power / together), coefficients, coefficients)
    algebra.scale(sqrt(power / together), at.signals, at.signals)
    at.loads[-1] = power
    measure_rates(at)
    return apart < MOST_CANCELLATION * together


@kernel
def _residual(program: Posed, weights: Reals, coefficients: Matrix, at: Reception) -> Real:
    """The KKT residual of V, whose Lagrangian has the gradient H^H (pressure − price·A)."""
    linearise(at)
    press(at.slopes, weights, at)
    power = at.loads[-1]
    slope = algebra.inner(at.signals, at.pressure) / power
    price, _ = _price(program, objective(program, at), slope, power)
    algebra.add_scaled(at.pressure, -price, coefficients, at.pressure)
    algebra.multiply(at.channels[0], at.pressure, at.signals)
    length = 2.0 * sqrt(abs(algebra.inner(at.pressure, at.signals)) * power)
    return length / larger(weighted_sum(program.objective, at.terms), TINY)
