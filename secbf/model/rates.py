"""The one evaluator: true rates (fd3, fd4), power and SEE of any beamformers."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from secbf.model import checks
from secbf.model.channels import Channels, Links
from secbf.model.checks import ComplexArray, FloatArray
from secbf.model.problem import Problem

NATS_PER_BIT = float(np.log(2))


@dataclass(frozen=True, eq=False)
class Performance:
    """What beamformers achieve. Every array leads with the draw axis, if the channels have one.

    Attributes:
        see: the sum of secrecy rates over ζ·transmit_power + P_c, in bits/s/Hz per unit power.
        rates: f_j, shape (draw, D), in bits/s/Hz.
        leakage_rates: f_je, likewise.
        transmit_power: Σ‖V_j‖², over all transmitters.
    """

    see: FloatArray
    rates: FloatArray
    leakage_rates: FloatArray
    transmit_power: FloatArray

    @property
    def secrecy_rates(self) -> FloatArray:
        """f_j − f_je (d2), shape (draw, D); not clipped at zero."""
        return self.rates - self.leakage_rates


def evaluate(channels: Channels, problem: Problem, beamformers: ArrayLike) -> Performance:
    """Score `beamformers`, shape ([draw,] D, N, d), whether or not they meet the constraints.

    A draw whose beamformers are NaN, as unsolved ones are, scores NaN.
    """
    beams = np.asarray(checks.numeric_array("beamformers", beamformers), dtype=np.complex128)
    size = channels.dimensions
    leading = (*channels.users.shape[:-3], size.tx_antennas)
    if beams.shape[:-1] != leading:
        raise ValueError(
            f"beamformers has shape {beams.shape}, but these channels need "
            f"({', '.join(map(str, leading))}, streams)"
        )
    if channels.batched:
        return performance(channels.links(), problem, beams)
    scores = performance(channels.links(), problem, beams[np.newaxis])
    return Performance(**{name: values[0] for name, values in vars(scores).items()})


def performance(links: Links, problem: Problem, beams: ComplexArray) -> Performance:
    with np.errstate(all="ignore"):  # NaN in, NaN out
        rates, leakage_rates = (nats / NATS_PER_BIT for nats in rates_in_nats(links, beams))
        transmit_power = powers(beams).sum(axis=-1)
        consumed = problem.inefficiency * transmit_power + problem.circuit_power
        see = ratio((rates - leakage_rates).sum(axis=-1), consumed)
    return Performance(see, rates, leakage_rates, transmit_power)


def rates_in_nats(links: Links, beams: ComplexArray) -> tuple[FloatArray, FloatArray]:
    """f_j (fd3) and f_je (fd4), each of shape (..., D)."""
    *draws, users, _, rx_antennas, tx_antennas = links.users.shape
    stacked = links.users.reshape(*draws, users, users * rx_antennas, tx_antennas)
    at_users = (stacked @ beams).reshape(*draws, users, users, rx_antennas, beams.shape[-1])
    at_eavesdropper = (links.eavesdropper @ beams)[..., np.newaxis, :, :]
    return _own_stream_rates(at_users), _own_stream_rates(at_eavesdropper)


def _own_stream_rates(received: ComplexArray) -> FloatArray:
    """ln|I + X_j^H (Ψ_j + I)⁻¹ X_j| for each j, from signals [..., l, receiver, antenna, stream].

    With X holding all streams, user j's last, this is the part of ln|I + X^H X| that the last d
    pivots of its Cholesky factor carry. That factor is the R of [X; I] = QR, which is found
    without squaring X, so a weak signal keeps its digits beside strong interference.
    """
    *draws, users, receivers, antennas, streams = received.shape
    if antennas == 0:
        return np.zeros((*draws, users))
    own_last, receiver, identity = _arrangement(users, receivers, streams)
    signals = received[..., own_last, receiver, :, :].swapaxes(-3, -2)
    columns = users * streams
    stack = np.empty((*draws, users, antennas + columns, columns), complex)
    stack[..., :antennas, :] = signals.reshape(*draws, users, antennas, columns)
    stack[..., antennas:, :] = identity
    pivots = np.diagonal(np.linalg.qr(stack, mode="raw")[0], axis1=-2, axis2=-1)[..., -streams:]
    rates: FloatArray = 2 * np.log(np.maximum(np.abs(pivots.real), 1)).sum(axis=-1)
    return rates


@lru_cache(maxsize=8)
def _arrangement(users: int, receivers: int, streams: int) -> tuple[Any, Any, FloatArray]:
    own = np.arange(users)[:, np.newaxis]
    return (own + 1 + np.arange(users)) % users, own % receivers, np.eye(users * streams)


def powers(beams: ComplexArray) -> FloatArray:
    """‖V_j‖², shape (..., D)."""
    squares = np.ascontiguousarray(beams).view(np.float64) ** 2
    total: FloatArray = squares.sum(axis=(-2, -1))
    return total


def ratio(rate: FloatArray, consumed_power: FloatArray) -> FloatArray:
    """Rate per unit power; silence without circuit power, 0/0, counts as 0."""
    return rate / np.where(consumed_power == 0, 1.0, consumed_power)


def adjoint(matrices: ComplexArray) -> ComplexArray:
    return matrices.conj().swapaxes(-2, -1)
