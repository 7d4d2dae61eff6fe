"""What is added to the rates' exact curvature, so that Newton's metric is positive definite."""

from secbf.methods.engines.native.lanes import algebra, dense
from secbf.methods.engines.native.lanes.compilation import kernel
from secbf.methods.engines.native.lanes.numbers import (
    Matrix,
    Real,
    Reals,
    any_lane,
    smaller,
    splat,
    sqrt,
)
from secbf.methods.engines.native.paths.caps import cap_normal
from secbf.methods.engines.native.paths.lagrangian import (
    TINY,
    Lagrangian,
    holders,
    weighted_sum,
)
from secbf.methods.engines.native.paths.linearised import (
    Linearised,
    lagrangian_gradient,
)
from secbf.methods.engines.native.paths.posing import Posed
from secbf.methods.engines.native.paths.reception import (
    Reception,
    first_group,
    magnitude,
    rate_gradient,
    sent,
    total,
)
from secbf.methods.program import NOBODY

STIFFNESS = 100.0  # across an active row, against its multiplier over the size of its terms
SETTLING = 5.0  # damping for each unit of ‖g‖·‖V‖
FAINTEST = 0.05  # of the mean power: a fainter signal is damped as if it had this much


@kernel
def stiffen_active_rows(
    program: Posed, point: Matrix, at: Reception, dual: Lagrangian, step: Linearised
) -> None:
    """Penalise the square of each active row's linearised slack, and set every row's reach.

    The step keeps that slack at 0, so it stays the same. But an optimum need only be a maximum
    along its active rows, and without this the metric could stay indefinite there.
    """
    floors, size, normal = len(program.floors), smaller(magnitude(at), 1.0), dual.move
    algebra.clear(step.bias)
    for i in range(len(dual.multipliers)):
        step.reach[i] = size if i < floors else splat(0.5 * program.caps[i - floors])
        if not any_lane(dual.multipliers[i] > 0.0):
            continue
        if i < floors:
            spare = _eliminate_variables(program, i, at, dual, step.row) - step.margins[i]
            rate_gradient(step.row, at, normal)
            unit = size
            if i >= program.first_tie:
                unit = smaller(at.terms[at.users + program.owners[i]] + 1e-9 * size, size)
            elif i < program.first_level and program.owners[i] == NOBODY:
                unit = splat(abs(program.floors[i]))
            elif program.floors[i] < 0:
                unit = smaller(-program.floors[i], size)
        else:
            cap_normal(program, i - floors, point, normal)
            unit = splat(program.caps[i - floors])
            spare = unit - at.loads[i - floors]
        stiffness = STIFFNESS * dual.multipliers[i] / unit
        dense.add_outer_product(stiffness, normal, step.coupled)
        algebra.add_scaled(step.bias, -0.5 * stiffness * spare, normal, step.bias)


@kernel
def _eliminate_variables(
    program: Posed, i: int, at: Reception, dual: Lagrangian, out: Reals
) -> Real:
    """Row i's weights and slack, with τ and each t_j replaced by the mix of rows that holds it."""
    first, last = holders(program)
    floor, held = splat(program.floors[i]), total(dual.multipliers[first:last]) + TINY
    for term in range(len(out)):
        out[term] = dual.row_weights[i, term]
    for k in range(first, last if first <= i < last else 0):
        floor -= dual.multipliers[k] / held * program.floors[k]
        for term in range(len(out)):
            out[term] -= dual.multipliers[k] / held * program.constraints[k, term]
    for j in range(at.users):
        ties, held = range(program.first_tie + j, len(program.floors), at.users), splat(TINY)
        for tie in ties:
            held += dual.multipliers[tie]
        for tie in ties:
            share = dual.multipliers[tie] / held
            out[first_group(at) + tie - program.first_tie] += share * out[at.users + j]
        out[at.users + j] = splat(0.0)
    return weighted_sum(out, at.terms) - floor


@kernel
def add_damping(
    program: Posed, point: Matrix, at: Reception, damping: Real, dual: Lagrangian, out: Matrix
) -> Real:
    """Add the price of power, and the damping in each signal's own scale.

    On the valley's walls the curvature is as indefinite as the gradient is steep. Returns the
    further damping that this calls for, under which a step just settles on the floor.
    """
    signals, size = len(point), smaller(magnitude(at) / at.users, 1.0)
    faintest, steepness = FAINTEST * sent(at.loads) / signals, splat(0.0)
    lagrangian_gradient(program, point, at, dual)
    for s in range(signals):
        steepness += algebra.inner(dual.gradient[s], dual.gradient[s]) * (at.powers[s] + faintest)
    settling, each = SETTLING * sqrt(steepness) / size, point.size // signals
    for s in range(signals):
        shift = size * (damping + settling) / (at.powers[s] + faintest)
        for i in range(s * each, (s + 1) * each):
            price = dual.prices[at.senders[s], i % each // point.shape[2]]
            dense.add_to_diagonal(i, shift + price, out)
    return settling
