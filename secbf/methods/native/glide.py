"""The search for the next expansion point, between two steps.

A glide is a run of quasi-Newton moves on the true Lagrangian. All moves share one factorisation
as their metric and only linearise the constraints, so each costs a fraction of a step.
Its points need not be feasible: they are never iterates, and only tell the next convex
program where to expand.
"""

from typing import NamedTuple

from secbf.methods.design import Program
from secbf.methods.native import algebra
from secbf.methods.native.arrays import matrices, reals
from secbf.methods.native.compilation import allocating_kernel, kernel
from secbf.methods.native.lagrangian import (
    TINY,
    Lagrangian,
    consumed_power,
    dual_hessian,
    imposed,
    least_slack,
    slack,
    total,
    touched,
    update_weights,
    weighted_sum,
)
from secbf.methods.native.lanes import (
    Mask,
    Matrix,
    Real,
    Reals,
    any_lane,
    fma,
    larger,
    smaller,
    splat,
    sqrt,
    where,
)
from secbf.methods.native.momentum import SLOTS, Memory, extrapolate, new_memory, remember
from secbf.methods.native.newton import descend
from secbf.methods.native.reception import Reception, linearise, measure, rate_gradient
from secbf.methods.stopping import SLACK_WEIGHT

MOVES = 4 * SLOTS  # a multiple, so that every glide begins at the same slot of the ring
# At high SNR the bounds can repair only the slightest violation of a floor. So a glide that has
# strayed ends with plain moves, which lead back.
RESTORING_MOVES = 2
BACKTRACK = 0.3


class Glide(NamedTuple):
    memory: Memory
    trial: Matrix
    row_gradients: Matrix  # [row·D + l]
    previous: Reals  # [row]: the multipliers before the last linearised step
    rates: Reals  # at the last point accepted
    powers: Reals  # likewise


@allocating_kernel
def new_glide(rows: int, users: int, tx_antennas: int, streams: int) -> Glide:
    return Glide(
        new_memory(users * tx_antennas * streams),
        matrices(users, tx_antennas, streams),
        matrices(rows * users, tx_antennas, streams),
        reals(rows),
        reals(2 * users),
        reals(users),
    )


@kernel
def glide_from(
    program: Program,
    goal: Real,
    centre: Matrix,
    at: Reception,
    lanes: Mask,
    tolerance: Real,
    dual: Lagrangian,
    glide: Glide,
) -> None:
    """Move `centre`, where the linearised step was last taken, to a better expansion point."""
    trial, accepted = glide.trial, lanes
    algebra.scale(splat(1.0), centre, trial)
    for move in range(MOVES):
        if not any_lane(lanes):  # leave the ring as it would be beside a lane that goes on
            glide.memory.inverse_curvatures[move % SLOTS] = splat(0.0)
            continue
        for k in range(len(at.rates)):
            glide.rates[k] = where(accepted, at.rates[k], glide.rates[k])
        for tx in range(len(at.powers)):
            glide.powers[tx] = where(accepted, at.powers[tx], glide.powers[tx])
        remember(centre, dual.gradient, dual.move, accepted, move % SLOTS, glide.memory)
        extrapolate(move % SLOTS, glide.memory)
        direction = glide.memory.work[1]
        if move >= MOVES - RESTORING_MOVES:
            astray = (goal == 0.0) & (least_slack(program, at) < 0.0)
            algebra.copy_where(astray, glide.memory.last[2], direction)
        _advance(program, centre, direction, accepted, trial)
        measure(trial, at)
        linearise(at)
        residual = linearised_step(program, goal, trial, at, lanes, dual, glide)
        before = _lagrangian_ratio(program, dual.multipliers, glide.rates, glide.powers)
        after = _lagrangian_ratio(program, dual.multipliers, at.rates, at.powers)
        accepted = lanes & (after >= before - 1e-12 * abs(before))
        algebra.copy_where(accepted, trial, centre)
        for i in range(len(dual.multipliers)):
            dual.multipliers[i] = where(accepted, dual.multipliers[i], glide.previous[i])
        lanes &= ~(accepted & (residual <= tolerance))
        accepted &= lanes


@kernel
def _advance(
    program: Program, centre: Matrix, direction: Matrix, accepted: Mask, trial: Matrix
) -> None:
    """The next trial: along `direction` if the last was accepted, else nearer to `centre`."""
    for i in range(trial.size):
        retreat = splat(BACKTRACK) * (trial.flat[i] - centre.flat[i])
        trial.flat[i] = centre.flat[i] + where(accepted, direction[i], retreat)
    for tx in range(len(trial)):
        used = algebra.inner(trial[tx], trial[tx]) / program.power_limits[tx]
        if any_lane(used > 1.0):
            algebra.scale(1.0 / sqrt(larger(used, 1.0)), trial[tx], trial[tx])


@kernel
def _lagrangian_ratio(program: Program, multipliers: Reals, rates: Reals, powers: Reals) -> Real:
    """The objective with the priced slacks added to its numerator."""
    floors, value = len(program.floors), weighted_sum(program.objective, rates)
    for i in range(floors):
        value += multipliers[i] * slack(program, i, rates)
    for tx in range(len(powers)):
        value += multipliers[floors + tx] * (program.power_limits[tx] - powers[tx])
    return value / consumed_power(program, powers)


@kernel
def linearised_step(
    program: Program,
    goal: Real,
    point: Matrix,
    at: Reception,
    lanes: Mask,
    dual: Lagrangian,
    glide: Glide,
) -> Real:
    """The multipliers, g and Δ of a step with linear constraints from `point`.

    `at` must be linearised there. Returns the KKT residual, as `stationarity` defines it.
    """
    users, floors = len(point), len(program.floors)
    update_weights(program, dual)
    rate_gradient(dual.weights, at, dual.gradient)
    level = larger(_lagrangian_ratio(program, dual.multipliers, at.rates, at.powers), 0.0)
    for tx in range(users):
        price = level * program.inefficiency + dual.multipliers[floors + tx]
        algebra.add_scaled(dual.gradient[tx], -price, point[tx], dual.gradient[tx])
        algebra.solve_lower(dual.factors[tx], dual.gradient[tx], dual.move[tx])
    _set_slacks(program, goal, at, dual)
    _reprice(program, goal, point, at, lanes, dual, glide)
    for tx in range(users):
        algebra.solve_adjoint(dual.factors[tx], dual.move[tx])

    least = _set_slacks(program, goal, at, dual)
    violation = 2.0 * sqrt(algebra.inner(dual.gradient, dual.gradient) * total(at.powers))
    weight = where(goal > 0.0, 1.0, SLACK_WEIGHT)
    for i in range(floors + users):
        violation = fma(weight * dual.multipliers[i], abs(dual.slacks[i]), violation)
    # A search may end once the gain left, about the gradient squared, is far below its shortfall.
    size = sqrt(abs(least) * smaller(total(at.rates), 1.0))
    size += weighted_sum(program.objective, at.rates)
    return violation / larger(size, 1e-6 * total(at.rates) + TINY)


@kernel
def _set_slacks(program: Program, goal: Real, at: Reception, dual: Lagrangian) -> Real:
    """The true slacks, beyond the τ that the multipliers imply. Returns that τ."""
    floors = len(program.floors)
    least = goal * (1.0 - total(dual.multipliers[:floors]))
    for i in range(floors):
        spare = slack(program, i, at.rates) - least
        dual.slacks[i] = where(imposed(program, i, at.powers), spare, 0.0)
    for tx in range(len(at.powers)):
        dual.slacks[floors + tx] = program.power_limits[tx] - at.powers[tx]
    return least


@kernel
def _reprice(
    program: Program,
    goal: Real,
    point: Matrix,
    at: Reception,
    lanes: Mask,
    dual: Lagrangian,
    glide: Glide,
) -> None:
    """Change the multipliers, g and the half-solved Δ so that Δ meets the linear constraints."""
    users, floors, newton = len(point), len(program.floors), dual.newton
    needed = False
    for i in range(floors + users):
        glide.previous[i] = dual.multipliers[i]
        rounding = 0.0 if i < floors else 1e-9 * program.power_limits[i - floors]
        free = lanes & ((dual.multipliers[i] > 0.0) | (dual.slacks[i] < rounding))
        newton.free[i] = where(free, 1.0, 0.0)
        if not any_lane(free):
            continue
        needed, block = True, touched(i, floors, users)
        raw, normal = glide.row_gradients[i * users : (i + 1) * users], dual.normals[i * users :]
        if i < floors:
            rate_gradient(dual.row_weights[i], at, raw)
        else:
            algebra.scale(splat(-1.0), point[block], raw[block])
        for tx in range(block.start, block.stop):
            algebra.solve_lower(dual.factors[tx], raw[tx], normal[tx])
        newton.slope[i] = dual.slacks[i] + 2.0 * algebra.inner(normal[block], dual.move[block])
    if not needed:
        return
    dual_hessian(dual, goal)
    descend(newton, lanes, dual.multipliers)
    for i in range(floors + users):
        change, block = dual.multipliers[i] - glide.previous[i], touched(i, floors, users)
        if any_lane(~(change == 0.0)):
            raw, normal = glide.row_gradients[i * users :][block], dual.normals[i * users :][block]
            algebra.add_scaled(dual.gradient[block], change, raw, dual.gradient[block])
            algebra.add_scaled(dual.move[block], change, normal, dual.move[block])
