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
    smaller,
    splat,
)
from secbf.methods.engines.native.lanes.references import by_reference
from secbf.methods.engines.native.paths.caps import span_power
from secbf.methods.engines.native.paths.posing import Posed
from secbf.methods.engines.native.paths.reflection import (
    Reflection,
    new_reflection,
    put_turns,
    reflect,
    turn_gradient,
)
from secbf.model.checks import ComplexArray, FloatArray

Indices = NDArray[np.int64]
FEW_USERS = 3
Rows = tuple[tuple[int, int], ...]  # ranges of the rows of `channels`
FIRST_ROW, LAST_ROW, USER, TERM = range(4)


class Draws(NamedTuple):
    users: ComplexArray  # as in `Links`
    eavesdroppers: ComplexArray
    shares: FloatArray  # (draw, groups·D): the weight of each of its rates in f_jg
    probes: ComplexArray
    incoming: ComplexArray
    reflected: ComplexArray  # (draw, the users' and then the eavesdroppers' antennas, M)


class Reception(NamedTuple):
    users: int
    probes: int
    senders: Indices  # [l]: the transmitter of signal l
    places: Indices  # [k]: its receiver's FIRST_ROW and LAST_ROW in `channels`, its USER and TERM
    shares: Reals  # [term]: the weight of each of its rates
    channels: Matrix  # [b]: to every user, eavesdropper and probe, one above the other
    signals: Matrix  # those channels times V_l, side by side for all l
    interferers: Matrix  # scratch: the other signals at one receiver, adjoint
    noise_roots: Matrix  # [k]: L
    whitened: Matrix  # [k]: L⁻¹ X
    gain_roots: Matrix  # [k]: R
    filters: Matrix  # [k]: U^H
    slopes: Matrix  # [k]: S_l, side by side
    pressure: Matrix  # a gradient with respect to `signals`
    terms: Reals  # in nats; τ is 0 in a search
    powers: Reals  # [l]: ‖V_l‖²
    loads: Reals  # [cap]: the power under it; and last, all that is sent
    surface: Reflection


@allocating_kernel
def new_reception(draws: Draws, program: Posed, streams: int) -> Reception:
    _, transmitters, users, rx_antennas, tx_antennas = draws.users.shape
    _, listeners, _, eve_antennas, _ = draws.eavesdroppers.shape
    probes, probe_antennas, senders = draws.probes.shape[1], draws.probes.shape[3], program.senders
    antennas, most = users * rx_antennas + listeners * eve_antennas, max(rx_antennas, eve_antennas)
    rates, columns, means = (1 + listeners) * users, len(senders) * streams, draws.shares.shape[1]
    groups_from, rows = 2 * (users + probes) + 1, antennas + probes * probe_antennas
    places, shares = np.zeros((rates, 4), np.int64), reals(groups_from + means)
    for k in range(rates):
        e, j = k // users - 1, k % users
        first, height, term = j * rx_antennas, rx_antennas, j
        if e >= 0:
            first, height = users * rx_antennas + e * eve_antennas, eve_antennas
            term = groups_from + e * (means // users) // listeners * users + j
        places[k, FIRST_ROW], places[k, LAST_ROW] = first, first + height
        places[k, USER], places[k, TERM], shares[term] = j, term, splat(1.0)
    return by_reference(
        Reception(
            users,
            probes,
            senders,
            places,
            shares,
            matrices(transmitters, rows, tx_antennas),
            matrices(1, rows, columns)[0],
            matrices(1, columns - streams, most)[0],
            matrices(rates, most, most),
            matrices(rates, most, streams),
            matrices(rates, streams, streams),
            matrices(rates, streams, most),
            matrices(rates, streams, columns),
            matrices(1, rows, columns)[0],
            reals(len(shares)),
            reals(len(senders)),
            reals(len(program.caps) + 1),
            new_reflection(transmitters, antennas, tx_antennas, draws.reflected.shape[2], columns),
        )
    )


@kernel
def load_draw(draws: Draws, draw: int, lane: int, out: Reception) -> None:
    direct, antennas = (
        out.surface.direct if elements(out) else out.channels,
        len(out.surface.reflected),
    )
    for b in range(len(out.channels)):
        for j in range(out.users):
            load(draws.users[draw, b, j], lane, direct[b, out.places[j, FIRST_ROW] :])
        for e in range(draws.eavesdroppers.shape[1]):
            first = out.places[(1 + e) * out.users, FIRST_ROW]
            load(draws.eavesdroppers[draw, e, b], lane, direct[b, first:])
        for k in range(out.probes):
            load(draws.probes[draw, k, b], lane, out.channels[b, probe_rows(k, out)[0] :])
        if elements(out):
            load(draws.incoming[draw, b], lane, direct[b, antennas:])
    if elements(out):
        load(draws.reflected[draw], lane, out.surface.reflected)
    load_reals(draws.shares[draw], lane, out.shares[first_group(out) :])


@inlined_kernel
def first_group(at: Reception) -> int:
    """The index of the first f_jg among the terms."""
    return 2 * (at.users + at.probes) + 1


@inlined_kernel
def probe_terms(k: int, at: Reception) -> tuple[int, int]:
    """The terms of probe k's floor and ceiling."""
    return 2 * at.users + 1 + k, 2 * at.users + 1 + at.probes + k


@inlined_kernel
def probe_rows(k: int, at: Reception) -> tuple[int, int]:
    first = len(at.surface.reflected)
    antennas = (len(at.signals) - first) // at.probes
    return first + k * antennas, first + (k + 1) * antennas


@inlined_kernel
def elements(at: Reception) -> int:
    return int(at.surface.reflected.shape[1])


@inlined_kernel
def sent(loads: Reals) -> Real:
    """‖V‖²."""
    return loads[len(loads) - 1]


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
    for s in range(len(at.senders)):
        out = signals[:, s * streams : (s + 1) * streams]
        algebra.multiply(at.channels[at.senders[s]], beams[s], out)


@kernel
def measure(program: Posed, beams: Matrix, out: Reception) -> None:
    """The terms and powers of `beams`."""
    users, caps = out.users, len(program.caps)
    if elements(out):
        reflect(beams, out.senders, out.surface, out.channels)
    transmit(beams, out, out.signals)
    for i in range(caps):
        out.loads[i] = (
            span_power(beams, out.senders, program.spans, i)
            if program.limits_antennas
            else splat(0.0)
        )
    for s in range(len(out.senders)):
        out.powers[s] = algebra.inner(beams[s], beams[s])
        if not program.limits_antennas:
            out.loads[out.senders[s]] += out.powers[s]
    out.loads[caps] = total(out.powers)
    measure_rates(out)
    for k in range(out.probes):
        (first, last), (floor, ceiling) = probe_rows(k, out), probe_terms(k, out)
        out.terms[floor] = out.terms[ceiling] = algebra.inner(
            out.signals[first:last], out.signals[first:last]
        )
    least = splat(np.inf if program.first_level < program.first_tie else program.constant)
    for j in range(program.first_tie - program.first_level):
        row = program.constraints[program.first_level + j]
        leakage = row[users + j] + row[first_group(out) + j]
        least = smaller(row[j] * out.terms[j] + leakage * out.terms[users + j], least)
    out.terms[2 * users] = least


@kernel
def measure_rates(out: Reception) -> None:
    """The rates among the terms, from `signals`."""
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
    for k in range(at.probes):
        (first, last), (floor, ceiling) = probe_rows(k, at), probe_terms(k, at)
        algebra.scale(
            weights[floor] + weights[ceiling], at.signals[first:last], at.pressure[first:last]
        )
    probed = (len(at.surface.reflected), len(at.signals) if at.probes else 0)
    return (earlier_top, earlier_bottom), (top, bottom), probed


@kernel
def pull_back(rows: Rows, at: Reception, out: Matrix) -> None:
    """Carry those rows of `pressure` back through the channels."""
    streams = out.shape[2]
    algebra.clear(out)
    for top, bottom in rows:
        for s in range(len(at.senders) if bottom else 0):
            pressure = at.pressure[top:bottom, s * streams : (s + 1) * streams]
            channel = at.channels[at.senders[s], top:bottom]
            algebra.add_adjoint_product(channel, pressure, splat(1.0), out[s])


@kernel
def rate_gradient(weights: Reals, at: Reception, out: Matrix) -> None:
    """∂/∂V* and ∂/∂z* of Σ weights·terms, at the point last linearised."""
    if elements(at):
        algebra.clear(at.pressure)
    pull_back(press(at.slopes, weights, at), at, out)
    if elements(at):
        turn_gradient(at.pressure, at.surface, at.surface.turns)
        put_turns(at.surface.turns, len(at.senders), out)
