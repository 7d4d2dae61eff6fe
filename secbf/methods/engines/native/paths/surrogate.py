"""The bounds Θ_j (thetajk) and Θ_je around an expansion point Z, in factored form.

In the notation of `reception`, and with Δ = V − Z, both bounds share the quadratic

    φ_k = f_k(Z) + Σ_l 2 Re⟨S_l, U^H H_lk Δ_l⟩ − ‖U^H H_lk Δ_l‖²,

and Θ_j = φ_j, Θ_je = φ_je + ‖L⁻¹ G_j Δ_j‖² + Σ_{l≠j} ‖G_l Δ_l‖². These equal the functions of
`reference.bounds`, but need no inverse, and no large constants cancel in them. A probe's power
is its own bound under a ceiling, and its tangent is the bound above a floor.
"""

from typing import NamedTuple

from secbf.methods.engines.native.lanes import algebra
from secbf.methods.engines.native.lanes.arrays import matrices, reals
from secbf.methods.engines.native.lanes.compilation import allocating_kernel, kernel
from secbf.methods.engines.native.lanes.numbers import Matrix, Real, Reals, any_lane, fma, splat
from secbf.methods.engines.native.lanes.references import by_reference
from secbf.methods.engines.native.paths.reception import (
    TERM,
    USER,
    Reception,
    add_rate,
    first_group,
    press,
    probe_rows,
    probe_terms,
    pull_back,
    rate_weight,
    receiver_rows,
    transmit,
)


class Surrogate(NamedTuple):
    filtered: Matrix  # [b]: U^H H_bk for every k, one above the other
    whitened_channel: Matrix  # scratch: L⁻¹ G_b
    own_grams: Matrix  # [g·D + j]: the Gram matrices of L⁻¹ G_j, summed over the group
    plain_grams: Matrix  # [g·B + b]: those of G_b
    shared: Matrix  # the sum of the Gram matrices in `filtered`, for one transmitter
    shared_weights: Reals  # [k]: their weights in it
    responses: Matrix  # the channels times Δ_l, side by side
    own_responses: Matrix  # [k − D]: (Ψ + I)⁻¹ G_j Δ_j
    moved_slopes: Matrix  # [k]: S_l − U^H H_lk Δ_l, side by side
    bounds: Reals  # the terms at Z + Δ, with Θ in place of each rate


@allocating_kernel
def new_surrogate(at: Reception) -> Surrogate:
    transmitters, antennas, tx_antennas = at.channels.shape
    rates, streams, columns = at.slopes.shape
    first, last = receiver_rows(rates - 1, at)
    means = len(at.terms) - first_group(at) if rates > at.users else 0
    return by_reference(
        Surrogate(
            matrices(transmitters, rates * streams, tx_antennas),
            matrices(1, last - first, tx_antennas)[0],
            matrices(means, tx_antennas, tx_antennas),
            matrices(means // at.users * transmitters, tx_antennas, tx_antennas),
            matrices(1, tx_antennas, tx_antennas)[0],
            reals(rates),
            matrices(1, antennas, columns)[0],
            matrices(rates - at.users, last - first, streams),
            matrices(rates, streams, columns),
            reals(len(at.terms)),
        )
    )


@kernel
def expand(at: Reception, out: Surrogate) -> None:
    """Build the bounds at the point last linearised."""
    transmitters, streams, one = len(at.channels), at.filters.shape[1], splat(1.0)
    algebra.clear(out.own_grams)
    algebra.clear(out.plain_grams)
    for b in range(transmitters):
        for k in range(len(at.filters)):
            first, last = receiver_rows(k, at)
            channel, j = at.channels[b, first:last], at.places[k, USER]
            algebra.multiply(at.filters[k], channel, out.filtered[b, k * streams :])
            mean = at.places[k, TERM] - first_group(at)
            if mean >= 0 and at.senders[j] == b:
                algebra.solve_lower(at.noise_roots[k], channel, out.whitened_channel)
                algebra.add_gram(out.whitened_channel, one, out.own_grams[mean])
            if mean >= 0 and j == 0:
                algebra.add_gram(channel, one, out.plain_grams[mean // at.users * transmitters + b])


@kernel
def curvature(surrogate: Surrogate, weights: Reals, at: Reception, s: int, out: Matrix) -> None:
    """Q_s, such that −Σ⟨Δ_s, Q_s Δ_s⟩ is the quadratic part of Σ weights·bounds.

    Call it for each s in turn: the signals of one transmitter share most of the work.
    """
    transmitters, b, streams = len(at.channels), at.senders[s], at.filters.shape[1]
    shared, afresh = surrogate.shared, s == 0 or at.senders[s - 1] != b
    if afresh:
        algebra.clear(shared)
    for k in range(len(at.filters)):
        weight = rate_weight(k, weights, at)
        change = weight if afresh else weight - surrogate.shared_weights[k]
        surrogate.shared_weights[k] = weight
        if any_lane(~(change == 0.0)):
            algebra.add_gram(surrogate.filtered[b, k * streams : (k + 1) * streams], change, shared)
    for k in range(at.probes if afresh else 0):
        first, last = probe_rows(k, at)
        weight = weights[probe_terms(k, at)[1]]
        if any_lane(~(weight == 0.0)):
            algebra.add_gram(at.channels[b, first:last], -weight, shared)
    if not len(surrogate.plain_grams):
        algebra.scale(splat(1.0), shared, out)
    for group in range(len(surrogate.plain_grams) // transmitters):
        own, others = _leakage_weights(weights, at, first_group(at) + group * at.users, s)
        plain = surrogate.plain_grams[group * transmitters + b]
        algebra.add_scaled(out if group else shared, others, plain, out)
        if s < at.users:
            algebra.add_scaled(out, own, surrogate.own_grams[group * at.users + s], out)


@kernel
def _leakage_weights(weights: Reals, at: Reception, first: int, s: int) -> tuple[Real, Real]:
    """The weights of −‖L⁻¹ G Δ_s‖² and −‖G Δ_s‖² in the group whose terms begin at `first`."""
    own = others = splat(0.0)
    for j in range(at.users):
        weight = weights[first + j] * at.shares[first + j]
        own, others = (own - weight, others) if j == s else (own, others - weight)
    return own, others


@kernel
def evaluate_bounds(move: Matrix, at: Reception, out: Surrogate) -> None:
    """The bounds at Z + `move`, and what their gradients there need."""
    streams = move.shape[2]
    transmit(move, at, out.responses)
    for term in range(len(at.terms)):
        out.bounds[term] = at.terms[term]
    for k in range(len(at.slopes)):
        first, last = receiver_rows(k, at)
        responses, change = out.responses[first:last], out.moved_slopes[k]
        algebra.multiply(at.filters[k], responses, change)
        rise = 2.0 * algebra.inner(at.slopes[k], change) - algebra.inner(change, change)
        algebra.add_scaled(at.slopes[k], splat(-1.0), change, change)
        if k >= at.users:
            own, whitened = at.places[k, USER] * streams, out.own_responses[k - at.users]
            algebra.solve_lower(at.noise_roots[k], responses[:, own : own + streams], whitened)
            rise += algebra.inner(whitened, whitened)
            algebra.solve_adjoint(at.noise_roots[k], whitened)
            for i in range(last - first):
                for column in range(responses.shape[1]):
                    if not own <= column < own + streams:
                        rise += algebra.squared_magnitude(responses[i, column])
        add_rate(k, rise, at, out.bounds)
    for k in range(at.probes):
        (first, last), (floor, ceiling) = probe_rows(k, at), probe_terms(k, at)
        responses = out.responses[first:last]
        out.bounds[floor] += 2.0 * algebra.inner(at.signals[first:last], responses)
        out.bounds[ceiling] = out.bounds[floor] + algebra.inner(responses, responses)


@kernel
def bound_gradient(weights: Reals, surrogate: Surrogate, at: Reception, out: Matrix) -> None:
    """∂/∂V* of Σ weights·bounds, where the bounds were last evaluated."""
    streams = out.shape[2]
    rows = press(surrogate.moved_slopes, weights, at)
    for k in range(at.users, len(at.slopes)):
        weight, own = rate_weight(k, weights, at), at.places[k, USER] * streams
        first, last = receiver_rows(k, at)
        for i in range(first, last if any_lane(~(weight == 0.0)) else first):
            for column in range(at.pressure.shape[1]):
                response = surrogate.responses[i, column]
                if own <= column < own + streams:
                    response = surrogate.own_responses[k - at.users, i - first, column - own]
                at.pressure[i, column] = fma(weight, response, at.pressure[i, column])
    for k in range(at.probes):
        (first, last), ceiling = probe_rows(k, at), probe_terms(k, at)[1]
        pressure = at.pressure[first:last]
        algebra.add_scaled(pressure, weights[ceiling], surrogate.responses[first:last], pressure)
    pull_back(rows, at, out)
