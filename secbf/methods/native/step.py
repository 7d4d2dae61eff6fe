"""One step of path-following: the convex program around Z, solved through its multipliers.

With λ the current objective and Δ = V − Z, the step is

    maximise    objective·Θ(V) − λ(ζ‖V‖² + P_c) − δ‖Δ‖²
    subject to  constraints·Θ(V) ≥ floors  and  ‖V_l‖² ≤ P_l,

where the tiny δ keeps it strictly concave. Its Lagrangian splits by transmitter and peaks at
Δ_l = (Q_l + (λζ + μ_l + δ)I)⁻¹ g_l. That peak value is convex in the multipliers, with the slacks
as its gradient, and projected Newton minimises it.
"""

from typing import NamedTuple

import numpy as np

from secbf.methods.design import Program
from secbf.methods.native import algebra
from secbf.methods.native.arrays import matrices, reals
from secbf.methods.native.compilation import allocating_kernel, kernel
from secbf.methods.native.lagrangian import (
    Lagrangian,
    dual_hessian,
    imposed,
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
    larger,
    smaller,
    splat,
    sqrt,
    where,
)
from secbf.methods.native.newton import descend
from secbf.methods.native.reception import Reception, rate_gradient
from secbf.methods.native.surrogate import (
    Surrogate,
    bound_gradient,
    curvature,
    evaluate_bounds,
    expand,
    new_surrogate,
)

FEASIBILITY_TOLERANCE = 1e-10  # relative to each row's unit
MAX_ROUNDS = 100


class Terms(NamedTuple):
    """The numbers that set one step's program apart from the next."""

    price: Real  # λζ
    proximity: Real  # δ
    goal: Real  # of the feasibility search, else 0
    cutoff: Real  # give up once the program's value is known to lie below this
    slackness: float  # the share of its gain that a step may give away to finish sooner


class Step(NamedTuple):
    surrogate: Surrogate
    curvatures: Matrix  # [l]: Q_l
    pull: Matrix  # the gradient of the rates' part of the Lagrangian, at Z
    point: Matrix  # Z + Δ
    units: Reals  # [row]: the size of its terms
    kept: Reals  # [row]: the last multipliers that lowered the dual function
    margins: Reals  # [row]: the slacks aimed at from there
    soft_weights: Reals  # scratch for `soften_metric`


@allocating_kernel
def new_step(reception: Reception, rows: int) -> Step:
    users, _, tx_antennas = reception.channels.shape
    streams = reception.filters.shape[1]
    return Step(
        new_surrogate(reception),
        matrices(users, tx_antennas, tx_antennas),
        matrices(users, tx_antennas, streams),
        matrices(users, tx_antennas, streams),
        reals(rows),
        reals(rows),
        reals(rows),
        reals(2 * users),
    )


@kernel
def solve_step(
    program: Program,
    terms: Terms,
    at: Reception,
    centre: Matrix,
    lanes: Mask,
    dual: Lagrangian,
    step: Step,
) -> Mask:
    """Solve the program around `centre`, where `at` is linearised. Returns the lanes solved."""
    floors, rows, magnitude = len(program.floors), len(dual.slacks), total(at.rates)
    expand(at, step.surrogate)
    for i in range(floors):
        step.units[i] = smaller(magnitude, 1.0)
        dual.multipliers[i] = where(imposed(program, i, at.powers), dual.multipliers[i], 0.0)
    for i in range(floors, rows):
        step.units[i] = splat(program.power_limits[i - floors])
    solved, lowest = splat(False), splat(np.inf)
    for round_ in range(MAX_ROUNDS):
        if update_weights(program, dual) or round_ == 0:
            curvature(step.surrogate, dual.weights, step.curvatures)
            rate_gradient(dual.weights, at, step.pull)
        value, gain = _maximise_lagrangian(program, terms, at, centre, dual, step)
        feasible, gap = splat(True), splat(0.0)
        for i in range(rows):
            feasible &= dual.slacks[i] >= -FEASIBILITY_TOLERANCE * step.units[i]
            gap += dual.multipliers[i] * abs(dual.slacks[i])
        leverage = weighted_sum(dual.multipliers, step.units)
        noise = 1e-13 * (leverage + magnitude + terms.goal)
        solved |= lanes & feasible & (gap <= terms.slackness * gain + 10.0 * noise)
        lanes &= ~solved & ~(value < terms.cutoff)
        if not any_lane(lanes):
            break
        lowered = _backtrack_unless_lowered(value - lowest - noise, round_, lanes, dual, step)
        lowest = where(lowered, value, lowest)
        # Aiming a little inside the constraints makes the next round feasible at once.
        # It is given up when it does not work, as there may be no room inside.
        margin = terms.slackness * smaller(0.5 * gain / leverage, 1e-3 if round_ < 6 else 0.0)
        _newton_step(program, terms.goal, margin, at, lowered, dual, step)
    return solved


@kernel
def _maximise_lagrangian(
    program: Program, terms: Terms, at: Reception, centre: Matrix, dual: Lagrangian, step: Step
) -> tuple[Real, Real]:
    """Find Δ and the slacks. Returns the maximum, leaving out λP_c, and its gain over Δ = 0."""
    floors = len(program.floors)
    value = weighted_sum(dual.weights, at.rates) - weighted_sum(program.floors, dual.multipliers)
    for tx in range(len(centre)):
        limit, power_price = program.power_limits[tx], dual.multipliers[floors + tx]
        shift = terms.price + power_price
        algebra.add_scaled(step.pull[tx], -shift, centre[tx], dual.gradient[tx])
        algebra.cholesky(step.curvatures[tx], shift + terms.proximity, dual.factors[tx])
        algebra.solve_lower(dual.factors[tx], dual.gradient[tx], dual.move[tx])
        algebra.solve_adjoint(dual.factors[tx], dual.move[tx])
        algebra.add_scaled(centre[tx], splat(1.0), dual.move[tx], step.point[tx])
        dual.slacks[floors + tx] = limit - algebra.inner(step.point[tx], step.point[tx])
        value += power_price * limit - shift * at.powers[tx]
    shortfall = 1.0 - total(dual.multipliers[:floors])
    if floors:
        evaluate_bounds(dual.move, at, step.surrogate)
    for i in range(floors):
        spare = slack(program, i, step.surrogate.bounds) - terms.goal * shortfall
        dual.slacks[i] = where(imposed(program, i, at.powers), spare, 0.0)
    gain = algebra.inner(dual.gradient, dual.move)
    return value + gain + 0.5 * terms.goal * shortfall * shortfall, gain


@kernel
def _backtrack_unless_lowered(
    rise: Real, round_: int, lanes: Mask, dual: Lagrangian, step: Step
) -> Mask:
    """Keep the multipliers where the dual function fell, and return those lanes."""
    slope = splat(0.0)
    for i in range(len(dual.slacks) if round_ else 0):
        change = dual.multipliers[i] - step.kept[i]
        rise -= change * step.margins[i]
        slope += change * (dual.slacks[i] - step.margins[i])
    lowered = lanes & ((rise <= 0.0) | (slope <= 0.0))
    for i in range(len(dual.slacks)):
        tried, kept = dual.multipliers[i], step.kept[i]
        step.kept[i] = where(lowered, tried, kept)
        dual.multipliers[i] = where(lanes & ~lowered, kept + 0.5 * (tried - kept), tried)
    return lowered


@kernel
def _newton_step(
    program: Program,
    goal: Real,
    margin: Real,
    at: Reception,
    lanes: Mask,
    dual: Lagrangian,
    step: Step,
) -> None:
    users, floors, newton = len(step.point), len(program.floors), dual.newton
    for i in range(floors + users):
        step.margins[i] = where(lanes, margin * step.units[i], step.margins[i])
        newton.slope[i] = dual.slacks[i] - step.margins[i]
        free = lanes & ((dual.multipliers[i] > 0.0) | (dual.slacks[i] < 0.0))
        newton.free[i] = where(free, 1.0, 0.0)
        if not any_lane(free):
            continue
        normal, block = dual.normals[i * users : (i + 1) * users], touched(i, floors, users)
        if i < floors:
            bound_gradient(dual.row_weights[i], step.surrogate, at, normal)
            cap = where(goal > 0.0, 0.0, -program.floors[i])
        else:
            algebra.scale(splat(-1.0), step.point[block], normal[block])
            cap = step.units[i]
        # For a capped row, let Newton work on 1/√usage, which is nearly linear in its multiplier.
        usage = where(cap > 0.0, larger(1.0 - dual.slacks[i] / cap, 0.01), 1.0)
        algebra.scale(sqrt((1.0 + sqrt(usage)) / (2.0 * usage)), normal[block], normal[block])
        for tx in range(block.start, block.stop):
            algebra.solve_lower(dual.factors[tx], normal[tx], normal[tx])
    dual_hessian(dual, goal)
    descend(newton, lanes, dual.multipliers)
