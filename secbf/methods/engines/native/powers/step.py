"""One step of a primal–dual interior-point method on the powers p of fixed directions.

With t_j a lower bound on user j's secrecy rate, and λ the present efficiency, it seeks to

    maximise    Σ weights[j]·t_j − λ·costs·p
    subject to  secrecy[g·D + j] ≥ t_j,   t_j ≥ floors[j],   usage @ p ≤ allowed.

The unknowns are t and the shares δ by which the powers grow, so that no scale matters. Each
constraint c ≥ 0 has a slack w and a multiplier y, and the step is Newton's on c = w and y·w = μ.
Powers need no barrier: the curvature gains |∂L/∂δ|, which makes δ = −1 for a power that only
harms (Coleman and Li's affine scaling).
"""

from typing import NamedTuple

from secbf.methods.engines.native.lanes.arrays import reals
from secbf.methods.engines.native.lanes.compilation import allocating_kernel, inlined_kernel, kernel
from secbf.methods.engines.native.lanes.numbers import (
    Mask,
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
from secbf.methods.engines.native.powers.rates import Rates
from secbf.model.checks import FloatArray

TOLERANCE = 1e-5  # of the optimality conditions, as a share of the sum rate
MOST_GROWTH = 4.0  # of a power in one step, as δ
LEAST_KEPT = 0.1  # the share of a power that one step leaves
FADED = 1e-4  # a falling power that is less audible, as a share of a user's rate, is switched off
TO_BOUNDARY = 0.99
SHIFTS = 12  # tries at making the Newton matrix definite


class Terms(NamedTuple):
    usage: FloatArray  # [draw, limit, power]: the share of the limit that a power of 1 takes
    allowed: FloatArray  # [limit]: 1 for a ceiling; −1 for a floor, whose usage is negative
    costs: FloatArray  # [power]: ζ times its transmitter's limit
    circuit_power: float
    floors: FloatArray  # in nats
    weights: FloatArray  # of the users, about 1


class Iterate(NamedTuple):
    powers: Reals  # as shares of their transmitter's limit
    usage: Reals  # [limit, power]
    bounds: Reals  # t
    secrecy: Reals  # [j]: the least of its rows
    slacks: Reals
    multipliers: Reals
    constraints: Reals  # c: the rows, the floors, then the limits
    jacobian: Reals  # [constraint, unknown]
    ascent: Reals  # [unknown]: the objective's gradient
    gradient: Reals  # [unknown]: the Lagrangian's
    matrix: Reals
    root: Reals
    step: Reals  # [unknown]
    slack_step: Reals
    multiplier_step: Reals


@allocating_kernel
def new_iterate(terms: Terms, rows: int) -> Iterate:
    count, users, limits = len(terms.costs), len(terms.floors), len(terms.allowed)
    m, n = rows + users + limits, count + users
    jacobian = reals(m * n).reshape(m, n)
    for row in range(rows + users):
        jacobian[row, count + row % users] = splat(-1.0 if row < rows else 1.0)
    return Iterate(
        reals(count),
        reals(limits * count).reshape(limits, count),
        reals(users),
        reals(users),
        reals(m),
        reals(m),
        reals(m),
        jacobian,
        reals(n),
        reals(n),
        reals(n * n).reshape(n, n),
        reals(n * n).reshape(n, n),
        reals(n),
        reals(m),
        reals(m),
    )


@kernel
def linearise(
    terms: Terms, rates: Rates, fresh: Mask, scale: Real, price: Real, at: Iterate
) -> Real:
    """Set c and the gradients, and in `fresh` lanes t, w and y. Returns the KKT residual.

    `scale` is a user's typical rate, and `price` is λ.
    """
    count, users, rows = len(at.powers), len(at.bounds), len(rates.secrecy)
    for j in range(users):
        at.bounds[j] = where(fresh, larger(at.secrecy[j], terms.floors[j]), at.bounds[j])
        sent = splat(terms.floors[j])
        for k in range(count):
            if rates.owners[k] == j:
                sent += at.powers[k]
        # Silence meets a floor of 0 exactly, which would leave no interior.
        at.constraints[rows + j] = at.bounds[j] - where(sent > 0.0, terms.floors[j], -scale)
        at.ascent[count + j] = splat(terms.weights[j])
    for row in range(rows):
        at.constraints[row] = rates.secrecy[row] - at.bounds[row % users]
        for k in range(count):
            at.jacobian[row, k] = rates.gradients[row, k]
    for limit, allowed in enumerate(terms.allowed):
        i = rows + users + limit
        at.constraints[i] = splat(allowed)
        for k in range(count):
            at.jacobian[i, k] = -at.usage[limit, k] * at.powers[k]
            at.constraints[i] += at.jacobian[i, k]
            if allowed < 0:  # a power that only a probe hears must not fade
                rates.audibility[k] = larger(scale * at.jacobian[i, k], rates.audibility[k])
    for k in range(count):
        at.ascent[k] = -price * terms.costs[k] * at.powers[k]

    residual = splat(0.0)
    for i in range(len(at.constraints) - 1, -1, -1):
        slack = larger(at.constraints[i], 0.1 * scale if i < rows + users else splat(0.1))
        multiplier = 0.02 * scale / slack
        if i < rows:  # a user's rows share the weight that its t has
            weight = terms.weights[i % users] + at.multipliers[rows + i % users]
            multiplier = weight * (users / rows)
        at.slacks[i] = where(fresh, slack, at.slacks[i])
        at.multipliers[i] = where(fresh, multiplier, at.multipliers[i])
        residual += at.multipliers[i] * (at.slacks[i] + abs(at.constraints[i] - at.slacks[i]))
    _add_rows(at.ascent, at.multipliers, at.jacobian, at.gradient)
    for k in range(count):
        residual += abs(at.gradient[k])
    return residual / (users * scale)


@kernel
def advance(terms: Terms, rates: Rates, scale: Real, residual: Real, at: Iterate) -> None:
    constraints, count = len(at.slacks), len(at.powers)
    gap = dot(at.multipliers, at.slacks) / constraints
    # μ falls faster near a solution, and waits while the residual is far above it.
    target = 0.2 * gap * smaller(sqrt(10.0 * residual), 1.0)
    target = larger(target, smaller(gap, 0.02 * residual * residual * scale))
    target = larger(target, 0.01 * TOLERANCE / constraints * scale)

    _factorise(rates, scale, at)
    for i in range(constraints):
        excess = at.constraints[i] - at.slacks[i]
        at.multiplier_step[i] = (target - at.multipliers[i] * excess) / at.slacks[i]
    _add_rows(at.ascent, at.multiplier_step, at.jacobian, at.step)
    _solve(at.root, at.step)

    primal = dual = splat(1.0)  # the reciprocals of the step lengths
    for i in range(constraints):
        slack, multiplier = at.slacks[i], at.multipliers[i]
        at.slack_step[i] = dot(at.jacobian[i], at.step) + at.constraints[i] - slack
        at.multiplier_step[i] = (target - multiplier * at.slack_step[i]) / slack - multiplier
        primal = larger(at.slack_step[i] / (-TO_BOUNDARY * slack), primal)
        dual = larger(at.multiplier_step[i] / (-TO_BOUNDARY * multiplier), dual)
    for k in range(count):
        primal = larger(abs(at.step[k]) * (1 / MOST_GROWTH), primal)
    primal, dual = 1.0 / primal, 1.0 / dual

    for i in range(constraints):
        at.slacks[i] += primal * at.slack_step[i]
        at.multipliers[i] += dual * at.multiplier_step[i]
    for j in range(len(at.bounds)):
        at.bounds[j] += primal * at.step[count + j]
    for k, j in enumerate(rates.owners):
        floor = terms.floors[j] if j < len(terms.floors) else 0.0
        faint = FADED * (smaller(scale, floor) if floor else scale)
        faded = (at.step[k] < -0.5) & (rates.audibility[k] < faint)
        at.powers[k] *= where(faded, 0.0, larger(1.0 + primal * at.step[k], LEAST_KEPT))


@kernel
def _factorise(rates: Rates, scale: Real, at: Iterate) -> None:
    """The Cholesky factor of the Newton matrix, shifted until the step leads to a maximum."""
    count, unknowns = len(at.powers), len(at.step)
    for k in range(unknowns):
        for other in range(k + 1):
            at.matrix[k, other] = rates.curvature[k, other] if k < count else splat(0.0)
    for i in range(len(at.slacks)):
        weight = at.multipliers[i] / at.slacks[i]
        for k in range(unknowns):
            left = weight * at.jacobian[i, k]
            for other in range(k + 1):
                at.matrix[k, other] = fma(left, at.jacobian[i, other], at.matrix[k, other])
    for k in range(count):
        at.matrix[k, k] += larger(-at.gradient[k], 0.25 * at.gradient[k]) + 1e-14 * scale

    shift = splat(0.0)
    for _ in range(SHIFTS):
        for k in range(unknowns):
            for other in range(k):
                entry = at.matrix[k, other] - dot(at.root[k, :other], at.root[other, :other])
                at.root[k, other] = entry * at.root[other, other]
            pivot = at.matrix[k, k] - dot(at.root[k, :k], at.root[k, :k])
            if k < count:
                pivot += shift * (rates.stiffness[k] + abs(at.gradient[k]))
            at.root[k, k] = 1.0 / sqrt(pivot)
        last = at.root[unknowns - 1, unknowns - 1]  # a failure leaves NaN in all that follows
        failed = ~(last > 0.0) & (at.matrix[unknowns - 1, unknowns - 1] > 0.0)
        if not any_lane(failed):
            break
        shift = where(failed, larger(4.0 * shift, 0.02), shift)


@kernel
def _solve(root: Reals, b: Reals) -> None:
    """b ← (L Lᵀ)⁻¹ b. The diagonal of `root` holds reciprocals."""
    for k in range(len(b)):
        b[k] = (b[k] - dot(root[k, :k], b[:k])) * root[k, k]
    for k in range(len(b) - 1, -1, -1):
        b[k] *= root[k, k]
        for other in range(k):
            b[other] = fma(-b[k], root[k, other], b[other])


@kernel
def _add_rows(base: Reals, weights: Reals, rows: Reals, out: Reals) -> None:
    for k in range(len(out)):
        total = base[k]
        for i in range(len(weights)):
            total = fma(weights[i], rows[i, k], total)
        out[k] = total


@inlined_kernel
def dot(a: Reals, b: Reals) -> Real:
    total = splat(0.0)
    for i in range(len(a)):
        total = fma(a[i], b[i], total)
    return total
