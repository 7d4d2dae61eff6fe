"""The true rates (fd3) and (fd4) and their gradients, on lanes.

Rate k is f_j for k = j and f_je for k = D + j. Both are ln|I + X^H (Ψ + I)⁻¹ X|, where X is user
j's signal at that receiver and Ψ the covariance of the other users' signals there.

With L L^H = Ψ + I and R R^H = I + X^H (Ψ + I)⁻¹ X, the paper's B = (Ψ + I)⁻¹ − (M + I)⁻¹ is U U^H
for the rank-d filter U = L⁻ᴴ L⁻¹ X R⁻ᴴ. The gradient ∂f_k/∂V_l* is H_lk^H U S_l, with the slope
S_l = R⁻¹ for l = j and −U^H H_lk V_l for the others.
"""

from typing import NamedTuple

from secbf.methods.native import algebra
from secbf.methods.native.arrays import load, matrices, reals
from secbf.methods.native.compilation import allocating_kernel, inlined_kernel, kernel
from secbf.methods.native.lanes import Matrix, Reals, any_lane, from_parts, splat
from secbf.model.checks import ComplexArray


class Reception(NamedTuple):
    rx_antennas: int
    channels: Matrix  # [l]: H_l1, …, H_lD and G_l, one above the other
    signals: Matrix  # those channels times V_l, side by side for all l
    interferers: Matrix  # scratch: the other users' signals at one receiver, adjoint
    noise_roots: Matrix  # [k]: L
    whitened: Matrix  # [k]: L⁻¹ X
    gain_roots: Matrix  # [k]: R
    filters: Matrix  # [k]: U^H
    slopes: Matrix  # [k]: S_l, side by side
    pressure: Matrix  # a gradient with respect to `signals`
    rates: Reals  # [k], in nats
    powers: Reals  # [l]: ‖V_l‖²


@allocating_kernel
def new_reception(users: ComplexArray, eavesdropper: ComplexArray, streams: int) -> Reception:
    _, _, count, rx_antennas, tx_antennas = users.shape
    eve_antennas = eavesdropper.shape[2]
    antennas, most = count * rx_antennas + eve_antennas, max(rx_antennas, eve_antennas)
    heard = 2 * count if eve_antennas else count
    return Reception(
        rx_antennas,
        matrices(count, antennas, tx_antennas),
        matrices(1, antennas, count * streams)[0],
        matrices(1, (count - 1) * streams, most)[0],
        matrices(heard, most, most),
        matrices(heard, most, streams),
        matrices(heard, streams, streams),
        matrices(heard, streams, most),
        matrices(heard, streams, count * streams),
        matrices(1, antennas, count * streams)[0],
        reals(2 * count),
        reals(count),
    )


@kernel
def load_draw(users: ComplexArray, eavesdropper: ComplexArray, lane: int, out: Reception) -> None:
    count = len(users)
    for tx in range(count):
        for j in range(count):
            load(users[tx, j], lane, out.channels[tx, j * out.rx_antennas :])
        load(eavesdropper[tx], lane, out.channels[tx, count * out.rx_antennas :])


@inlined_kernel
def receiver_rows(k: int, rx_antennas: int, channels: Matrix) -> tuple[int, int]:
    """The rows of `channels` that belong to the receiver of rate k."""
    users, antennas, _ = channels.shape
    if k < users:
        return k * rx_antennas, (k + 1) * rx_antennas
    return users * rx_antennas, antennas


@kernel
def transmit(channels: Matrix, beams: Matrix, signals: Matrix) -> None:
    streams = beams.shape[2]
    for tx in range(len(beams)):
        algebra.multiply(channels[tx], beams[tx], signals[:, tx * streams : (tx + 1) * streams])


@kernel
def measure(beams: Matrix, out: Reception) -> None:
    """The rates and powers of `beams`."""
    users, _, streams = beams.shape
    one = splat(1.0)
    transmit(out.channels, beams, out.signals)
    for tx in range(users):
        out.powers[tx] = algebra.inner(beams[tx], beams[tx])
    for k in range(len(out.noise_roots)):
        first, last = receiver_rows(k, out.rx_antennas, out.channels)
        antennas, own = last - first, k % users * streams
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
        out.rates[k] = algebra.log_determinant(gain_root)


@kernel
def linearise(out: Reception) -> None:
    """The filters and slopes at the point last measured. This uses up `whitened`."""
    users, streams = len(out.channels), out.whitened.shape[2]
    for k in range(len(out.noise_roots)):
        first, last = receiver_rows(k, out.rx_antennas, out.channels)
        antennas, own = last - first, k % users * streams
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
def press(slopes: Matrix, weights: Reals, at: Reception) -> None:
    """pressure = Σ_k weights[k]·U_k·slopes[k], in the rows of each rate's receiver."""
    algebra.clear(at.pressure)
    for k in range(len(slopes)):
        if any_lane(~(weights[k] == 0.0)):
            first, last = receiver_rows(k, at.rx_antennas, at.channels)
            receive_filter = at.filters[k, :, : last - first]
            algebra.add_adjoint_product(
                receive_filter, slopes[k], weights[k], at.pressure[first:last]
            )


@kernel
def pull_back(weights: Reals, at: Reception, out: Matrix) -> None:
    """Carry `pressure` back through the channels, skipping receivers without weight."""
    users, _, streams = out.shape
    top, bottom = len(at.pressure), 0
    for k in range(len(at.slopes)):
        if any_lane(~(weights[k] == 0.0)):
            first, last = receiver_rows(k, at.rx_antennas, at.channels)
            top, bottom = min(top, first), max(bottom, last)
    algebra.clear(out)
    for tx in range(users):
        pressure = at.pressure[top:bottom, tx * streams : (tx + 1) * streams]
        algebra.add_adjoint_product(at.channels[tx, top:bottom], pressure, splat(1.0), out[tx])


@kernel
def rate_gradient(weights: Reals, at: Reception, out: Matrix) -> None:
    """∂/∂V* of Σ_k weights[k]·f_k, at the point last linearised."""
    press(at.slopes, weights, at)
    pull_back(weights, at, out)
