"""A step that maximises a quadratic model of the Lagrangian under linearised constraints.

The glide and Newton's method both take it, and differ in the model's curvature, the *metric* K.
"""

from typing import NamedTuple

from secbf.methods.engines.native.lanes import algebra, dense
from secbf.methods.engines.native.lanes.arrays import matrices, reals
from secbf.methods.engines.native.lanes.compilation import allocating_kernel, kernel
from secbf.methods.engines.native.lanes.numbers import (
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
from secbf.methods.engines.native.lanes.references import by_reference
from secbf.methods.engines.native.paths.caps import cap_normal, charge, set_prices
from secbf.methods.engines.native.paths.following import (
    Following,
    finish_turns,
    new_following,
    whiten_turns,
)
from secbf.methods.engines.native.paths.lagrangian import (
    TINY,
    Lagrangian,
    dual_hessian,
    imposed,
    lagrangian_ratio,
    set_springs,
    slack,
    sprung_slack,
    update_weights,
    weighted_sum,
    whiten_row,
)
from secbf.methods.engines.native.paths.multipliers import descend, put_in_play, solve_free_rows
from secbf.methods.engines.native.paths.posing import Posed
from secbf.methods.engines.native.paths.reception import (
    Reception,
    elements,
    magnitude,
    rate_gradient,
    sent,
)
from secbf.methods.engines.stopping import SLACK_WEIGHT


class Linearised(NamedTuple):
    blocks: Matrix  # [s]: the Cholesky factor of K for one signal, unless K couples them
    following: Following
    coupled: Matrix  # the factor of the whole of K, as in `dense`, if it does
    row_gradients: Matrix  # [row·S + s]
    bias: Matrix  # if K couples the signals: added to g for the step alone
    previous: Reals  # [row]: the multipliers before the step
    reach: Reals  # [row]: a row with less slack than this takes part
    margins: Reals  # [row]: the slack that the step aims at, if the row is active
    row: Reals  # scratch: a weight for each term


@allocating_kernel
def new_linearised(at: Reception, dual: Lagrangian, coupled: bool) -> Linearised:
    rows, (signals, tx_antennas, streams) = len(dual.slacks), dual.move.shape
    return by_reference(
        Linearised(
            matrices(0 if coupled else len(at.senders), tx_antennas, tx_antennas),
            new_following(at),
            dense.new_dense(dual.move.size if coupled else 0),
            matrices(rows * signals, tx_antennas, streams),
            matrices(signals if coupled else 0, tx_antennas, streams),
            reals(rows),
            reals(rows),
            reals(rows),
            reals(len(dual.weights)),
        )
    )


@kernel
def linearised_step(
    program: Posed, point: Matrix, at: Reception, lanes: Mask, dual: Lagrangian, step: Linearised
) -> Real:
    """The multipliers, g and Δ of the step from `point`, where `at` must be linearised.

    Returns the KKT residual there, as `stationarity` defines it.
    """
    set_springs(program, at, dual)
    update_weights(program, dual)
    lagrangian_gradient(program, point, at, dual)
    pull = dual.gradient
    if step.coupled.size:
        pull = dual.move
        algebra.add_scaled(dual.gradient, splat(1.0), step.bias, pull)
    for s in range(len(step.blocks)):
        algebra.solve_lower(step.blocks[s], pull[s], dual.move[s])
    _whiten_rest(step, at, pull, dual.move)
    _reprice(program, point, at, lanes, dual, step)
    _finish_solve(step, at, dual.move)
    return _residual(program, at, dual)


@kernel
def keep_to_rows(
    lanes: Mask,
    at: Reception,
    dual: Lagrangian,
    step: Linearised,
    scratch: Matrix,
    direction: Matrix,
) -> None:
    """Correct `direction` so that it does to each active row just what the last step Δ does."""
    (rows, signals), model, count = dual.support.shape, dual.model, 0
    for n in range(scratch.size):
        scratch.flat[n] = direction[n] - dual.move.flat[n]
    for i in range(rows):
        active = lanes & (dual.multipliers[i] > 0.0)
        model.free[i] = where(active, 1.0, 0.0)
        if any_lane(active):
            model.rows[count], count = i, count + 1
            model.slope[i] = 2.0 * algebra.inner(
                step.row_gradients[i * signals : (i + 1) * signals], scratch
            )
    if not count:
        return
    solve_free_rows(model, model.rows[:count])
    algebra.clear(scratch)
    for i in model.rows[:count]:
        algebra.add_scaled(
            scratch, model.direction[i], dual.normals[i * signals : (i + 1) * signals], scratch
        )
    _finish_solve(step, at, scratch)
    for n in range(scratch.size):
        direction[n] += scratch.flat[n]


@kernel
def _finish_solve(step: Linearised, at: Reception, move: Matrix) -> None:
    for s in range(len(step.blocks)):
        algebra.solve_adjoint(step.blocks[s], move[s])
    if elements(at):
        finish_turns(at, step.following, move)
    if step.coupled.size:
        dense.solve_transposed(step.coupled, move)


@kernel
def lagrangian_gradient(program: Posed, point: Matrix, at: Reception, dual: Lagrangian) -> None:
    """g, at the present multipliers."""
    rate_gradient(dual.weights, at, dual.gradient)
    set_prices(program, consumption_price(program, at, dual), dual.multipliers, dual.prices)
    for s in range(len(at.senders)):
        charge(dual.prices[at.senders[s]], point[s], dual.gradient[s], dual.gradient[s])


@kernel
def consumption_price(program: Posed, at: Reception, dual: Lagrangian) -> Real:
    """λζ: what a unit of power costs, whatever the limits."""
    if not program.inefficiency:
        return splat(0.0)
    level = lagrangian_ratio(program, dual.multipliers, at.terms, at.loads)
    return program.inefficiency * larger(level, 0.0)


@kernel
def _whiten_rest(step: Linearised, at: Reception, raw: Matrix, out: Matrix) -> None:
    """Half a solve with whatever K has beside its blocks."""
    if elements(at):
        whiten_turns(raw, at, step.following, out)
    if step.coupled.size:
        dense.solve_lower(step.coupled, raw, out)


@kernel
def _reprice(
    program: Posed, point: Matrix, at: Reception, lanes: Mask, dual: Lagrangian, step: Linearised
) -> None:
    """Change the multipliers, g and the half-solved Δ so that Δ meets the linear constraints."""
    (rows, signals), floors, model = dual.support.shape, len(program.floors), dual.model
    needed = False
    for i in range(rows):
        step.previous[i] = dual.multipliers[i]
        if i < floors:
            spare = sprung_slack(program, i, at.terms, at, dual) - step.margins[i]
            near = imposed(program, i, at.powers) & (spare < step.reach[i])
        else:
            spare = program.caps[i - floors] - at.loads[i - floors]
            near = spare < step.reach[i]
        dual.slacks[i] = spare
        if not put_in_play(model, i, lanes & ((dual.multipliers[i] > 0.0) | near)):
            continue
        needed, block = True, slice(i * signals, (i + 1) * signals)
        raw, normal = step.row_gradients[block], dual.normals[block]
        if i < floors:
            rate_gradient(dual.row_weights[i], at, raw)
        else:
            cap_normal(program, i - floors, point, raw)
        whiten_row(program, i, step.blocks, dual.support[i], raw, normal)
        _whiten_rest(step, at, raw, normal)
        for s in range(signals):
            if dual.support[i, s]:
                spare += 2.0 * algebra.inner(normal[s], dual.move[s])
        model.slope[i] = spare
    if not needed:
        return
    dual_hessian(program, dual)
    descend(model, lanes, dual.multipliers)
    update_weights(program, dual)
    for i in range(rows):
        change = dual.multipliers[i] - step.previous[i]
        for s in range(signals if any_lane(~(change == 0.0)) else 0):
            if dual.support[i, s]:
                raw, normal = step.row_gradients[i * signals + s], dual.normals[i * signals + s]
                algebra.add_scaled(dual.gradient[s], change, raw, dual.gradient[s])
                algebra.add_scaled(dual.move[s], change, normal, dual.move[s])


@kernel
def _residual(program: Posed, at: Reception, dual: Lagrangian) -> Real:
    floors, tau, size = len(program.floors), 2 * at.users, magnitude(at)
    least = dual.softness[tau] * dual.weights[tau] if program.searching else splat(0.0)
    priced, signals = splat(0.0), len(at.senders)
    for i in range(floors):
        spare = slack(program, i, at.terms) + program.constraints[i, tau] * least
        spare = where(imposed(program, i, at.powers), spare, 0.0)
        priced = fma(dual.multipliers[i], abs(spare), priced)
    for i in range(floors, len(dual.slacks)):
        priced = fma(dual.multipliers[i], abs(dual.slacks[i]), priced)
    for term in range(at.users, tau + (program.first_level < program.first_tie)):
        priced = fma(abs(dual.weights[term]), abs(at.terms[term]), priced)
    beams, turns = dual.gradient[:signals], dual.gradient[signals:]
    violation = 2.0 * sqrt(algebra.inner(beams, beams) * sent(at.loads))
    violation += 2.0 * sqrt(algebra.inner(turns, turns) * elements(at))
    violation += (1.0 if program.searching else SLACK_WEIGHT) * priced
    # A search may end once the gain left, about the gradient squared, is far below its shortfall.
    scale = sqrt(abs(least) * smaller(size, 1.0)) + weighted_sum(program.objective, at.terms)
    return violation / larger(scale, 1e-6 * size + TINY)
