"""One step of path-following: the convex program around Z, solved through its multipliers.

With λ the current objective and Δ = V − Z, the step is

    maximise    objective·Θ(V) − λ(ζ‖V‖² + P_c) − δ‖Δ‖²
    subject to  constraints·Θ(V) ≥ floors  and  the caps on the power,

where the tiny δ keeps it strictly concave. Its Lagrangian splits by signal and peaks at
Δ_l = (Q_l + diag(λζ + μ + δ))⁻¹ g_l. That peak value is convex in the multipliers, with the slacks
as its gradient, and projected Newton minimises it. A surface's phases stay as they are at Z.
"""

from typing import NamedTuple

import numpy as np

from secbf.methods.engines.native.lanes import algebra
from secbf.methods.engines.native.lanes.arrays import matrices, reals
from secbf.methods.engines.native.lanes.compilation import allocating_kernel, kernel
from secbf.methods.engines.native.lanes.numbers import (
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
from secbf.methods.engines.native.lanes.references import by_reference
from secbf.methods.engines.native.paths.caps import cap_normal, charge, set_prices, span_power
from secbf.methods.engines.native.paths.lagrangian import (
    Lagrangian,
    dual_hessian,
    imposed,
    set_springs,
    sprung_slack,
    update_weights,
    weighted_sum,
    whiten_row,
)
from secbf.methods.engines.native.paths.multipliers import descend, put_in_play
from secbf.methods.engines.native.paths.posing import Posed
from secbf.methods.engines.native.paths.reception import (
    Reception,
    magnitude,
    rate_gradient,
    sent,
)
from secbf.methods.engines.native.paths.surrogate import (
    Surrogate,
    bound_gradient,
    curvature,
    evaluate_bounds,
    expand,
    new_surrogate,
)
from secbf.methods.program import NOBODY

FEASIBILITY_TOLERANCE = 1e-10  # relative to each row's unit
MAX_ROUNDS = 100


class Prices(NamedTuple):
    """The numbers that set one step's program apart from the next."""

    power: Real  # λζ
    proximity: Real  # δ
    cutoff: Real  # give up once the program's value is known to lie below this
    slackness: float  # the share of its gain that a step may give away to finish sooner


class Step(NamedTuple):
    surrogate: Surrogate
    curvatures: Matrix  # [l]: Q_l
    factors: Matrix  # [l]: the Cholesky factor of Q_l + diag(λζ + μ + δ)
    pull: Matrix  # the gradient of the rates' part of the Lagrangian, at Z
    point: Matrix  # Z + Δ
    units: Reals  # [row]: the size of its terms
    kept: Reals  # [row]: the last multipliers that lowered the dual function
    margins: Reals  # [row]: the slacks aimed at from there
    weights: Reals  # [term]: those behind `curvatures`


@allocating_kernel
def new_step(at: Reception, dual: Lagrangian) -> Step:
    rows, (slots, tx_antennas, streams) = len(dual.slacks), dual.move.shape
    return by_reference(
        Step(
            new_surrogate(at),
            matrices(len(at.senders), tx_antennas, tx_antennas),
            matrices(len(at.senders), tx_antennas, tx_antennas),
            matrices(slots, tx_antennas, streams),
            matrices(slots, tx_antennas, streams),
            reals(rows),
            reals(rows),
            reals(rows),
            reals(len(at.terms)),
        )
    )


@kernel
def solve_step(
    program: Posed,
    prices: Prices,
    at: Reception,
    centre: Matrix,
    lanes: Mask,
    dual: Lagrangian,
    step: Step,
) -> Mask:
    """Solve the program around `centre`, where `at` is linearised. Returns the lanes solved."""
    floors, rows, size = len(program.floors), len(dual.slacks), magnitude(at)
    set_springs(program, at, dual)
    expand(at, step.surrogate)
    for i in range(floors):
        of_a_probe = i < program.first_level and program.owners[i] == NOBODY
        step.units[i] = splat(1.0) if of_a_probe else smaller(size, 1.0)
        dual.multipliers[i] = where(imposed(program, i, at.powers), dual.multipliers[i], 0.0)
    for i in range(floors, rows):
        step.units[i] = splat(program.caps[i - floors])
    solved, lowest = splat(False), splat(np.inf)
    for round_ in range(MAX_ROUNDS):
        update_weights(program, dual)
        if _reweigh(dual.weights, step.weights) or round_ == 0:
            for s in range(len(at.senders)):
                curvature(step.surrogate, dual.weights, at, s, step.curvatures[s])
            rate_gradient(dual.weights, at, step.pull)
        value, gain = _maximise_lagrangian(program, prices, at, centre, dual, step)
        feasible, gap = splat(True), splat(0.0)
        for i in range(rows):
            feasible &= dual.slacks[i] >= -FEASIBILITY_TOLERANCE * step.units[i]
            gap += dual.multipliers[i] * abs(dual.slacks[i])
        leverage = weighted_sum(dual.multipliers, step.units)
        noise = 1e-13 * (leverage + size + dual.softness[2 * at.users])
        solved |= lanes & feasible & (gap <= prices.slackness * gain + 10.0 * noise)
        lanes &= ~solved & ~(value < prices.cutoff)
        if not any_lane(lanes):
            break
        lowered = _backtrack_unless_lowered(value - lowest - noise, round_, lanes, dual, step)
        lowest = where(lowered, value, lowest)
        # Aiming a little inside the constraints makes the next round feasible at once.
        # It is given up when it does not work, as there may be no room inside.
        margin = prices.slackness * smaller(0.5 * gain / leverage, 1e-3 if round_ < 6 else 0.0)
        _newton_step(program, margin, at, lowered, dual, step)
    return solved


@kernel
def _reweigh(weights: Reals, out: Reals) -> bool:
    """Copy `weights`, and tell whether any has changed."""
    changed = False
    for term in range(len(weights)):
        changed |= any_lane(~(weights[term] == out[term]))
        out[term] = weights[term]
    return changed


@kernel
def _maximise_lagrangian(
    program: Posed, prices: Prices, at: Reception, centre: Matrix, dual: Lagrangian, step: Step
) -> tuple[Real, Real]:
    """Find Δ and the slacks. Returns the maximum, leaving out λP_c, and its gain over Δ = 0."""
    floors = len(program.floors)
    value = weighted_sum(dual.weights, at.terms) - weighted_sum(program.floors, dual.multipliers)
    for term in range(at.users, 2 * at.users + 1):
        value += 0.5 * dual.softness[term] * dual.weights[term] * dual.weights[term]
    set_prices(program, prices.power + prices.proximity, dual.multipliers, dual.prices)
    algebra.clear(dual.move[len(at.senders) :])
    algebra.clear(dual.gradient[len(at.senders) :])
    for s in range(len(at.senders)):
        algebra.cholesky_with(
            step.curvatures[s], dual.prices[at.senders[s]], splat(0.0), step.factors[s]
        )
    set_prices(program, prices.power, dual.multipliers, dual.prices)
    for s in range(len(at.senders)):
        charge(dual.prices[at.senders[s]], centre[s], step.pull[s], dual.gradient[s])
        algebra.solve_lower(step.factors[s], dual.gradient[s], dual.move[s])
        algebra.solve_adjoint(step.factors[s], dual.move[s])
    algebra.add_scaled(centre, splat(1.0), dual.move, step.point)
    value -= prices.power * sent(at.loads)
    for i in range(len(program.caps)):
        power = span_power(step.point, program.senders, program.spans, i)
        dual.slacks[floors + i] = program.caps[i] - power
        value += dual.multipliers[floors + i] * (program.caps[i] - at.loads[i])
    if floors:
        evaluate_bounds(dual.move, at, step.surrogate)
    for i in range(floors):
        dual.slacks[i] = sprung_slack(program, i, step.surrogate.bounds, at, dual)
    gain = algebra.inner(dual.gradient, dual.move)
    return value + gain, gain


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
    program: Posed, margin: Real, at: Reception, lanes: Mask, dual: Lagrangian, step: Step
) -> None:
    (rows, signals), floors = dual.support.shape, len(program.floors)
    for i in range(rows):
        step.margins[i] = where(lanes, margin * step.units[i], step.margins[i])
        dual.model.slope[i] = dual.slacks[i] - step.margins[i]
        pressing = (dual.multipliers[i] > 0.0) | (dual.slacks[i] < 0.0)
        if not put_in_play(dual.model, i, lanes & pressing):
            continue
        normal = dual.normals[i * signals : (i + 1) * signals]
        if i < floors:
            bound_gradient(dual.row_weights[i], step.surrogate, at, normal)
            cap = splat(0.0 if program.searching else -program.floors[i])
        else:
            cap_normal(program, i - floors, step.point, normal)
            cap = step.units[i]
        # For a capped row, let Newton work on 1/√usage, which is nearly linear in its multiplier.
        usage = where(cap > 0.0, larger(1.0 - dual.slacks[i] / cap, 0.01), 1.0)
        algebra.scale(sqrt((1.0 + sqrt(usage)) / (2.0 * usage)), normal, normal)
        whiten_row(program, i, step.factors, dual.support[i], normal, normal)
    dual_hessian(program, dual)
    descend(dual.model, lanes, dual.multipliers)
