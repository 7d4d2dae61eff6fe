"""Secrecy rates as functions of the powers on fixed directions, with two derivatives.

Let X hold what a receiver hears of all columns at their present powers. A rate is ln|I + X^H X|
with its user's columns, less the same without them. If the power of column c grows by the share
δ_c, such a term has the gradient W_cc and the Hessian −|W_cc'|² in δ, where W = I − (I + X^H X)⁻¹.

Sweeping all columns turns I + X^H X into W − I. Sweeping a user's columns once more takes them out
again, and those pivots multiply to ±exp(−rate).

Row g·D + j is user j's secrecy rate against group g of the eavesdroppers. The last group is empty,
so its rows are the plain rates. They keep a user with a negative secrecy rate from falling silent
to approach its floor, where it needs the others to jam.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from secbf.methods.engines.native.lanes import algebra
from secbf.methods.engines.native.lanes.arrays import load, matrices, reals
from secbf.methods.engines.native.lanes.compilation import allocating_kernel, inlined_kernel, kernel
from secbf.methods.engines.native.lanes.numbers import (
    Matrix,
    Real,
    Reals,
    conj,
    fma,
    from_parts,
    larger,
    log,
    only_lane,
    real,
    splat,
    sqrt,
    where,
)
from secbf.model.checks import ComplexArray, FloatArray

Indices = NDArray[np.int64]


class Heard(NamedTuple):
    grams: ComplexArray  # (draw, D + E, columns, columns): X^H X at powers of 1
    shares: FloatArray  # (draw, groups·D): the weight of each of its leakage rates in a row
    power_of: Indices  # [column]: its power, ascending; a transmitter's noise columns share one
    owners: Indices  # [power]: its user, ascending, or D for noise
    users: int


class Rates(NamedTuple):
    power_of: Indices
    owners: Indices
    grams: Matrix
    shares: Reals
    amplitudes: Reals  # [column]
    everybody: Matrix  # scratch: W − I
    others: Matrix  # scratch: the same without one user
    column: Matrix  # scratch
    slope: Reals  # scratch: one rate's gradient
    plain: Reals  # [j]: f_j
    secrecy: Reals  # [row]
    gradients: Reals  # [row, power]
    curvature: Reals  # minus the Hessian of Σ weights·secrecy; the lower triangle
    stiffness: Reals  # [power]: its diagonal, if no term cancelled another
    audibility: Reals  # [power]: its largest slope in any rate


@allocating_kernel
def new_rates(heard: Heard) -> Rates:
    _, receivers, columns, _ = heard.grams.shape
    count, rows = len(heard.owners), heard.shares.shape[1] + heard.users
    return Rates(
        heard.power_of,
        heard.owners,
        matrices(receivers, columns, columns),
        reals(rows),
        reals(columns),
        matrices(1, columns, columns)[0],
        matrices(1, columns, columns)[0],
        matrices(1, 1, columns)[0, 0],
        reals(count),
        reals(heard.users),
        reals(rows),
        reals(rows * count).reshape(rows, count),
        reals(count * count).reshape(count, count),
        reals(count),
        reals(count),
    )


@kernel
def load_draw(heard: Heard, draw: int, lane: int, out: Rates) -> None:
    for receiver in range(len(out.grams)):
        load(heard.grams[draw, receiver], lane, out.grams[receiver])
    for row in range(heard.shares.shape[1]):
        out.shares[row] = where(only_lane(lane), heard.shares[draw, row], out.shares[row])


@kernel
def evaluate(powers: Reals, weights: Reals, at: Rates) -> None:
    users, rows = len(at.plain), len(at.secrecy)
    for c, k in enumerate(at.power_of):
        at.amplitudes[c] = sqrt(powers[k])
        at.stiffness[k] = at.audibility[k] = splat(0.0)
        for other in range(k + 1):
            at.curvature[k, other] = splat(0.0)

    for j in range(users):
        _listen(j, at)
        weight = splat(0.0)
        for row in range(j, rows, users):
            weight += weights[row]
        at.plain[j] = _rate(j, weight, at)
        for row in range(j, rows, users):
            at.secrecy[row] = at.plain[j]
            for k in range(len(powers)):
                at.gradients[row, k] = at.slope[k]

    listeners = len(at.grams) - users
    for e in range(listeners):
        _listen(users + e, at)
        for j in range(users):
            row = e * (rows // users - 1) // listeners * users + j
            share = -at.shares[row]
            at.secrecy[row] += share * _rate(j, share * weights[row], at)
            for k in range(len(powers)):
                at.gradients[row, k] = fma(share, at.slope[k], at.gradients[row, k])


@inlined_kernel
def _listen(receiver: int, at: Rates) -> None:
    for c in range(len(at.amplitudes)):
        for other in range(c + 1):
            gain = at.amplitudes[c] * at.amplitudes[other]
            at.everybody[c, other] = gain * at.grams[receiver, c, other]
        at.everybody[c, c] += from_parts(1.0, 0.0)
    for c in range(len(at.amplitudes)):
        _sweep(at.everybody, c, at.column, at.everybody)


@inlined_kernel
def _rate(user: int, weight: Real, at: Rates) -> Real:
    """The user's rate at the receiver last listened to. Sets `slope`, and adds to `curvature`."""
    rate, product, swept = splat(0.0), splat(1.0), 0
    for c, k in enumerate(at.power_of):
        at.slope[k] = splat(0.0)
        if at.owners[k] == user:
            product *= -_sweep(at.others if swept else at.everybody, c, at.column, at.others)
            swept += 1
            if swept % 8 == 0:  # few logarithms, yet no underflow
                rate, product = rate - log(product), splat(1.0)

    for c, k in enumerate(at.power_of):
        foreign = at.owners[k] != user
        for before in range(c):
            other, entry = at.power_of[before], algebra.squared_magnitude(at.everybody[c, before])
            if foreign and at.owners[other] != user:
                entry -= algebra.squared_magnitude(at.others[c, before])
            at.curvature[k, other] += weight * (2.0 * entry if other == k else entry)
        within = 1.0 + real(at.everybody[c, c])
        without = 1.0 + real(at.others[c, c]) if foreign else splat(0.0)
        at.slope[k] += within - without
        at.curvature[k, k] += weight * (within * within - without * without)
        at.stiffness[k] += abs(weight) * (within * within + without * without)
        at.audibility[k] = larger(abs(at.slope[k]), at.audibility[k])
    return rate - log(product)


@kernel
def _sweep(a: Matrix, c: int, column: Matrix, out: Matrix) -> Real:
    """A Gauss–Jordan step that keeps A Hermitian; `out` may be `a`. Returns the pivot."""
    pivot = real(a[c, c])
    reciprocal = 1.0 / pivot
    for i in range(len(a)):
        column[i] = conj(a[c, i]) if i < c else a[i, c]
    for i in range(len(a)):
        if i != c:
            left = -reciprocal * column[i]
            for j in range(i + 1):
                out[i, j] = fma(left, conj(column[j]), a[i, j])
            out[max(i, c), min(i, c)] = -conj(left) if i < c else -left
    out[c, c] = from_parts(-reciprocal, 0.0)
    return pivot
