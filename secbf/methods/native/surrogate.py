"""The bounds Θ_j (thetajk) and Θ_je around an expansion point Z, in factored form.

In the notation of `reception`, and with Δ = V − Z, both bounds share the quadratic

    φ_k = f_k(Z) + Σ_l 2 Re⟨S_l, U^H H_lk Δ_l⟩ − ‖U^H H_lk Δ_l‖²,

and Θ_j = φ_j, Θ_je = φ_je + ‖L⁻¹ G_j Δ_j‖² + Σ_{l≠j} ‖G_l Δ_l‖². These equal the functions of
`secbf.methods.bounds`, but need no inverse, and no large constants cancel in them.
"""

from typing import NamedTuple

from secbf.methods.native import algebra
from secbf.methods.native.arrays import matrices, reals
from secbf.methods.native.compilation import allocating_kernel, inlined_kernel, kernel
from secbf.methods.native.lanes import Matrix, Real, Reals, fma, splat
from secbf.methods.native.reception import Reception, press, pull_back, receiver_rows, transmit


class Surrogate(NamedTuple):
    filtered: Matrix  # [l]: U^H H_lk for every k, one above the other
    whitened_channel: Matrix  # scratch: L⁻¹ G_l
    leakage_grams: Matrix  # [2l], [2l + 1]: the Gram matrices of L⁻¹ G_l and of G_l
    responses: Matrix  # the channels times Δ_l, side by side
    own_responses: Matrix  # [l]: (Ψ_le + I)⁻¹ G_l Δ_l
    moved_slopes: Matrix  # [k]: S_l − U^H H_lk Δ_l, side by side
    bounds: Reals  # [k]: Θ_k(Z + Δ)


@allocating_kernel
def new_surrogate(reception: Reception) -> Surrogate:
    users, antennas, tx_antennas = reception.channels.shape
    heard, streams, columns = reception.slopes.shape
    eve_antennas = antennas - users * reception.rx_antennas
    return Surrogate(
        matrices(users, heard * streams, tx_antennas),
        matrices(1, eve_antennas, tx_antennas)[0],
        matrices(2 * users, tx_antennas, tx_antennas),
        matrices(1, antennas, columns)[0],
        matrices(users, eve_antennas, streams),
        matrices(heard, streams, columns),
        reals(2 * users),
    )


@kernel
def expand(at: Reception, out: Surrogate) -> None:
    """Build the bounds at the point last linearised."""
    users, streams = len(at.channels), at.filters.shape[1]
    for tx in range(users):
        for k in range(len(at.filters)):
            first, last = receiver_rows(k, at.rx_antennas, at.channels)
            channel = at.channels[tx, first:last]
            algebra.multiply(at.filters[k], channel, out.filtered[tx, k * streams :])
            if k == users + tx:
                algebra.solve_lower(at.noise_roots[k], channel, out.whitened_channel)
                algebra.gram(out.whitened_channel, out.leakage_grams[2 * tx])
                algebra.gram(channel, out.leakage_grams[2 * tx + 1])


@inlined_kernel
def leakage_weights(weights: Reals, tx: int) -> tuple[Real, Real]:
    """The weights of −‖L⁻¹ G_l Δ_l‖² and −‖G_l Δ_l‖² in Σ_k weights[k]·Θ_k."""
    users, others = len(weights) // 2, splat(0.0)
    for j in range(users):
        if j != tx:
            others -= weights[users + j]
    return -weights[users + tx], others


@kernel
def curvature(surrogate: Surrogate, weights: Reals, out: Matrix) -> None:
    """Each Q_l, such that −Σ⟨Δ_l, Q_l Δ_l⟩ is the quadratic part of Σ_k weights[k]·Θ_k."""
    for tx in range(len(out)):
        own, others = leakage_weights(weights, tx)
        sum_grams(surrogate, tx, weights, own, others, out[tx])


@kernel
def sum_grams(
    surrogate: Surrogate, tx: int, weights: Reals, own: Real, others: Real, out: Matrix
) -> None:
    """The weighted Gram matrices of U^H H_lk for each k, of L⁻¹ G_l and of G_l."""
    heard, streams, _ = surrogate.moved_slopes.shape
    algebra.scale(own, surrogate.leakage_grams[2 * tx], out)
    algebra.add_scaled(out, others, surrogate.leakage_grams[2 * tx + 1], out)
    for k in range(heard):
        algebra.add_gram(surrogate.filtered[tx, k * streams : (k + 1) * streams], weights[k], out)


@kernel
def evaluate_bounds(move: Matrix, at: Reception, out: Surrogate) -> None:
    """Θ_k at Z + `move`, and what their gradients there need."""
    users, _, streams = move.shape
    transmit(at.channels, move, out.responses)
    for k in range(len(at.slopes)):
        first, last = receiver_rows(k, at.rx_antennas, at.channels)
        change = out.moved_slopes[k]
        algebra.multiply(at.filters[k], out.responses[first:last], change)
        linear = algebra.inner(at.slopes[k], change)
        out.bounds[k] = at.rates[k] + (2.0 * linear - algebra.inner(change, change))
        algebra.add_scaled(at.slopes[k], splat(-1.0), change, change)
    for tx in range(len(at.slopes) - users):
        response = out.responses[users * at.rx_antennas :, tx * streams : (tx + 1) * streams]
        whitened = out.own_responses[tx]
        algebra.solve_lower(at.noise_roots[users + tx], response, whitened)
        own, others = algebra.inner(whitened, whitened), splat(0.0)
        for i in range(len(response)):
            for stream in range(streams):
                others += algebra.squared_magnitude(response[i, stream])
        algebra.solve_adjoint(at.noise_roots[users + tx], whitened)
        for j in range(users):
            out.bounds[users + j] += own if j == tx else others


@kernel
def bound_gradient(weights: Reals, surrogate: Surrogate, at: Reception, out: Matrix) -> None:
    """∂/∂V* of Σ_k weights[k]·Θ_k, where the bounds were last evaluated."""
    users, eve_antennas, streams = surrogate.own_responses.shape
    press(surrogate.moved_slopes, weights, at)
    pressure = at.pressure[users * at.rx_antennas :]
    responses = surrogate.responses[users * at.rx_antennas :]
    for tx in range(users):
        own, others = leakage_weights(weights, tx)
        for i in range(eve_antennas):
            for stream in range(streams):
                j = tx * streams + stream
                entry = fma(-own, surrogate.own_responses[tx, i, stream], pressure[i, j])
                pressure[i, j] = fma(-others, responses[i, j], entry)
    pull_back(weights, at, out)
