"""The true rates (fd3) and (fd4) and their gradients, on lanes.

Rate k is user j's at its own receiver for k = j, and at eavesdropper e for k = (1 + e)·D + j. Each
is ln|I + X^H (Ψ + I)⁻¹ X|, where X is user j's signal at that receiver and Ψ the covariance of all
other signals there. Rates add up to the terms that `posing` defines.

With L L^H = Ψ + I and R R^H = I + X^H (Ψ + I)⁻¹ X, the paper's B = (Ψ + I)⁻¹ − (M + I)⁻¹ is U U^H
for the rank-d filter U = L⁻ᴴ L⁻¹ X R⁻ᴴ. The gradient ∂f_k/∂V_l* is H_lk^H U S_l, with the slope
S_l = R⁻¹ for l = j and −U^H H_lk V_l for the others.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from secbf.methods.engines.native.lanes import algebra
from secbf.methods.engines.native.lanes.arrays import load, load_reals, matrices, reals
from secbf.methods.engines.native.lanes.compilation import allocating_kernel, inlined_kernel, kernel
from secbf.methods.engines.native.lanes.numbers import (
    Matrix,
    Real,
    Reals,
    any_lane,
    fma,
    from_parts,
    larger,
    splat,
)
from secbf.model.checks import ComplexArray, FloatArray

Indices = NDArray[np.int64]
FEW_USERS = 3
Rows = tuple[tuple[int, int], tuple[int, int]]  # two ranges of the rows of `channels`
FIRST_ROW, LAST_ROW, USER, TERM = range(4)


class Draws(NamedTuple):
    users: ComplexArray  # as in `Links`
    eavesdroppers: ComplexArray
    shares: FloatArray  # (draw, groups·D): the weight of each of its rates in f_jg


class Reception(NamedTuple):
    users: int
    senders: Indices  # [l]: the transmitter of signal l
    places: Indices  # [k]: its receiver's FIRST_ROW and LAST_ROW in `channels`, its USER and TERM
    shares: Reals  # [term]: the weight of each of its rates
    channels: Matrix  # [b]: to every user and every eavesdropper, one above the other
    signals: Matrix  # those channels times V_l, side by side for all l
    interferers: Matrix  # scratch: the other signals at one receiver, adjoint
    noise_roots: Matrix  # [k]: L
    whitened: Matrix  # [k]: L⁻¹ X
    gain_roots: Matrix  # [k]: R
    filters: Matrix  # [k]: U^H
    slopes: Matrix  # [k]: S_l, side by side
    pressure: Matrix  # a gradient with respect to `signals`
    terms: Reals  # in nats, with τ = 0
    powers: Reals  # [l]: ‖V_l‖²
    loads: Reals  # [b]: the transmitter's total


@allocating_kernel
def new_reception(draws: Draws, senders: Indices, streams: int) -> Reception:
    _, transmitters, users, rx_antennas, tx_antennas = draws.users.shape
    _, listeners, _, eve_antennas, _ = draws.eavesdroppers.shape
    antennas, most = users * rx_antennas + listeners * eve_antennas, max(rx_antennas, eve_antennas)
    rates, columns, means = (1 + listeners) * users, len(senders) * streams, draws.shares.shape[1]
    places, shares = np.zeros((rates, 4), np.int64), reals(2 * users + 1 + means)
    for k in range(rates):
        e, j = k // users - 1, k % users
        first, height, term = j * rx_antennas, rx_antennas, j
        if e >= 0:
            first, height = users * rx_antennas + e * eve_antennas, eve_antennas
            term = 2 * users + 1 + e * (means // users) // listeners * users + j
        places[k, FIRST_ROW], places[k, LAST_ROW] = first, first + height
        places[k, USER], places[k, TERM], shares[term] = j, term, splat(1.0)
    return Reception(
        users,
        senders,
        places,
        shares,
        matrices(transmitters, antennas, tx_antennas),
        matrices(1, antennas, columns)[0],
        matrices(1, columns - streams, most)[0],
        matrices(rates, most, most),
        matrices(rates, most, streams),
        matrices(rates, streams, streams),
        matrices(rates, streams, most),
        matrices(rates, streams, columns),
        matrices(1, antennas, columns)[0],
        reals(len(shares)),
        reals(len(senders)),
        reals(transmitters),
    )


@kernel
def load_draw(draws: Draws, draw: int, lane: int, out: Reception) -> None:
    for b in range(len(out.channels)):
        for j in range(out.users):
            load(draws.users[draw, b, j], lane, out.channels[b, out.places[j, FIRST_ROW] :])
        for e in range(draws.eavesdroppers.shape[1]):
            first = out.places[(1 + e) * out.users, FIRST_ROW]
            load(draws.eavesdroppers[draw, e, b], lane, out.channels[b, first:])
    load_reals(draws.shares[draw], lane, out.shares[first_group(out) :])


@inlined_kernel
def first_group(at: Reception) -> int:
    """The index of the first f_jg among the terms."""
    return 2 * at.users + 1


@inlined_kernel
def receiver_rows(k: int, at: Reception) -> tuple[int, int]:
    """The rows of `channels` that belong to the receiver of rate k."""
    return at.places[k, FIRST_ROW], at.places[k, LAST_ROW]


@inlined_kernel
def rate_weight(k: int, weights: Reals, at: Reception) -> Real:
    """The weight of rate k in Σ weights·terms."""
    return weights[at.places[k, TERM]] * at.shares[at.places[k, TERM]]


@inlined_kernel
def add_rate(k: int, rate: Real, at: Reception, terms: Reals) -> None:
    term = at.places[k, TERM]
    terms[term] = fma(rate, at.shares[term], terms[term])


@inlined_kernel
def total(values: Reals) -> Real:
    result = splat(0.0)
    for k in range(len(values)):
        result += values[k]
    return result


@inlined_kernel
def magnitude(at: Reception) -> Real:
    """All rates and leakage rates together: the size that tolerances refer to."""
    return total(at.terms[: 2 * at.users])


@kernel
def transmit(beams: Matrix, at: Reception, signals: Matrix) -> None:
    streams = beams.shape[2]
    for s in range(len(beams)):
        out = signals[:, s * streams : (s + 1) * streams]
        algebra.multiply(at.channels[at.senders[s]], beams[s], out)


@kernel
def transmitter_power(beams: Matrix, senders: Indices, b: int) -> Real:
    power = splat(0.0)
    for s in range(len(beams)):
        if senders[s] == b:
            power += algebra.inner(beams[s], beams[s])
    return power


@kernel
def measure(beams: Matrix, out: Reception) -> None:
    """The terms and powers of `beams`."""
    transmit(beams, out, out.signals)
    for b in range(len(out.loads)):
        out.loads[b] = splat(0.0)
    for s in range(len(beams)):
        out.powers[s] = algebra.inner(beams[s], beams[s])
        out.loads[out.senders[s]] += out.powers[s]
    measure_signals(out)


@kernel
def measure_signals(out: Reception) -> None:
    """The terms, from `signals`."""
    users, streams, one = out.users, out.filters.shape[1], splat(1.0)
    for term in range(len(out.terms)):
        out.terms[term] = splat(0.0)
    for k in range(len(out.places)):
        first, last = receiver_rows(k, out)
        antennas, own = last - first, out.places[k, USER] * streams
        received = out.signals[first:last]
        interferers = out.interferers[:, :antennas]
        algebra.adjoint(received[:, :own], interferers)
        algebra.adjoint(received[:, own + streams :], interferers[own:])
        noise_root = out.noise_roots[k, :antennas, :antennas]
        algebra.gram(interferers, noise_root)
        algebra.cholesky(noise_root, one, noise_root)
        whitened, gain_root = out.whitened[k, :antennas], out.gain_roots[k]
        algebra.solve_lower(noise_root, received[:, own : own + streams], whitened)
        algebra.gram(whitened, gain_root)
        algebra.cholesky(gain_root, one, gain_root)
        add_rate(k, algebra.log_determinant(gain_root), out, out.terms)
    for group in range(first_group(out), len(out.terms), users):
        for j in range(users):
            out.terms[users + j] = larger(out.terms[users + j], out.terms[group + j])


@kernel
def linearise(out: Reception) -> None:
    """The filters and slopes at the point last measured. This uses up `whitened`."""
    streams = out.whitened.shape[2]
    for k in range(len(out.places)):
        first, last = receiver_rows(k, out)
        antennas, own = last - first, out.places[k, USER] * streams
        whitened, receive_filter = out.whitened[k, :antennas], out.filters[k, :, :antennas]
        algebra.solve_adjoint(out.noise_roots[k], whitened)
        algebra.adjoint(whitened, receive_filter)
        algebra.solve_lower(out.gain_roots[k], receive_filter, receive_filter)
        received, slopes = out.signals[first:last], out.slopes[k]
        algebra.multiply(receive_filter, received[:, :own], slopes[:, :own])
        algebra.multiply(receive_filter, received[:, own + streams :], slopes[:, own + streams :])
        algebra.scale(splat(-1.0), slopes, slopes)
        own_slope = slopes[:, own : own + streams]
        for i in range(streams):
            for j in range(streams):
                own_slope[i, j] = from_parts(1.0 if i == j else 0.0, 0.0)
        algebra.solve_lower(out.gain_roots[k], own_slope, own_slope)


@kernel
def press(slopes: Matrix, weights: Reals, at: Reception) -> Rows:
    """pressure = Σ_k (weight of rate k)·U_k·slopes[k]. Returns the rows that it has written.

    A constraint concerns one user and the eavesdroppers, so many users' rows are left out.
    """
    earlier_top = earlier_bottom = top = bottom = 0
    apart = at.users > FEW_USERS
    for k in range(len(slopes)):
        weight = rate_weight(k, weights, at)
        if any_lane(~(weight == 0.0)):
            first, last = receiver_rows(k, at)
            if apart and k >= at.users:
                earlier_top, earlier_bottom, bottom, apart = top, bottom, 0, False
            if not bottom:
                top = bottom = first
            algebra.clear(at.pressure[bottom:last])
            bottom, receive_filter = last, at.filters[k, :, : last - first]
            algebra.add_adjoint_product(receive_filter, slopes[k], weight, at.pressure[first:last])
    return (earlier_top, earlier_bottom), (top, bottom)


@kernel
def pull_back(rows: Rows, at: Reception, out: Matrix) -> None:
    """Carry those rows of `pressure` back through the channels."""
    streams = out.shape[2]
    algebra.clear(out)
    for top, bottom in rows:
        for s in range(len(out) if bottom else 0):
            pressure = at.pressure[top:bottom, s * streams : (s + 1) * streams]
            channel = at.channels[at.senders[s], top:bottom]
            algebra.add_adjoint_product(channel, pressure, splat(1.0), out[s])


@kernel
def rate_gradient(weights: Reals, at: Reception, out: Matrix) -> None:
    """∂/∂V* of Σ weights·terms, at the point last linearised."""
    pull_back(press(at.slopes, weights, at), at, out)
