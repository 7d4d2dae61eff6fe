"""The one evaluator: true rates (fd3, fd4), power and SEE of any beamformers."""

from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from secbf.model import checks
from secbf.model.channels import Channels
from secbf.model.checks import ComplexArray, FloatArray
from secbf.model.links import Links, adjoint, join_signals
from secbf.model.problem import Problem
from secbf.model.uncertainty import expected_rates, sampled_rates

NATS_PER_BIT = float(np.log(2))


@dataclass(frozen=True, eq=False)
class Performance:
    """What beamformers achieve. Every array leads with the draw axis, if the channels have one.

    Attributes:
        see: the sum of secrecy rates over ζ·transmit_power + P_c, in bits/s/Hz per unit power.
        rates: f_j, shape (draw, D), in bits/s/Hz.
        leakage_rates: f_je, likewise: the worst or the mean over the eavesdroppers, of the
            expected value where a channel is known with an error.
        transmit_power: over all transmitters, artificial noise included.
        secrecy_rates: f_j − f_je (d2), shape (draw, D). With `min_rate=None` a negative one
            counts as 0, here and in `see`.
        probe_powers: what each probe receives of all signals and artificial noise, shape (draw, K).
    """

    see: FloatArray
    rates: FloatArray
    leakage_rates: FloatArray
    transmit_power: FloatArray
    secrecy_rates: FloatArray = field(default=None, kw_only=True)  # type: ignore[arg-type]
    probe_powers: FloatArray = field(default_factory=lambda: np.empty(0), kw_only=True)

    def __post_init__(self) -> None:
        if self.secrecy_rates is None:
            vars(self)["secrecy_rates"] = self.rates - self.leakage_rates


def evaluate(
    channels: Channels,
    problem: Problem,
    beamformers: ArrayLike,
    noise_beamformers: ArrayLike | None = None,
    phases: ArrayLike | None = None,
) -> Performance:
    """Score beamformers with the true rates, whether or not they meet the constraints.

    Args:
        channels: one draw or a batch.
        problem: its power model, `leakage` and `min_rate=None` matter here; its limits do not.
        beamformers: V, shape ([draw,] D, N, d), with B·N rows under joint transmission. A draw
            whose beamformers are NaN, as unsolved ones are, scores NaN.
        noise_beamformers: the artificial noise's, shape ([draw,] B, N, noise streams).
        phases: the surface's, shape ([draw,] M), in radians. Needed if there is one. An empty
            array, as `phases="off"` gives, leaves the surface out.

    Returns:
        The rates, leakage rates, powers and SEE of each draw.
    """
    size, draws = channels.dimensions.merged, channels.users.shape[:-4]
    beams = _checked("beamformers", beamformers, (*draws, size.users, size.tx_antennas))
    if noise_beamformers is not None:
        leading = (*draws, size.transmitters, size.tx_antennas)
        beams = join_signals(beams, _checked("noise_beamformers", noise_beamformers, leading))
    links = channels.links(leakage=problem.leakage)
    if phases is not None and not np.size(phases):
        links = links.without_surface()
    else:
        angles = _phases(phases, draws, size.elements)
        links = links.with_phases(angles.reshape(len(links.users), size.elements))
    if channels.batched:
        return performance(links, problem, beams)
    scores = performance(links, problem, beams[np.newaxis])
    return Performance(**{name: values[0] for name, values in vars(scores).items()})


def _checked(name: str, value: ArrayLike, leading: tuple[int, ...]) -> ComplexArray:
    array = np.asarray(checks.numeric_array(name, value), dtype=np.complex128)
    if array.shape[:-1] != leading:
        raise ValueError(
            f"{name} has shape {array.shape}, but these channels need "
            f"({', '.join(map(str, leading))}, streams)"
        )
    return array


def _phases(given: ArrayLike | None, draws: tuple[int, ...], elements: int) -> FloatArray:
    if given is None and elements:
        raise ValueError(
            "these channels have a surface: pass its phases, such as phases=solution.phases"
        )
    phases = np.zeros(0) if given is None else checks.numeric_array("phases", given)
    if phases.dtype.kind == "c":
        raise ValueError("phases must be real angles in radians: take np.angle of the reflections")
    if phases.shape not in [(elements,), (*draws, elements)]:
        raise ValueError(
            f"phases has shape {phases.shape}, but these channels, whose surface has {elements} "
            f"elements, need {(*draws, elements)}"
        )
    return np.broadcast_to(phases.astype(float), (*draws, elements))


def performance(links: Links, problem: Problem, beams: ComplexArray) -> Performance:
    with np.errstate(all="ignore"):  # NaN in, NaN out
        links, beams = links.settled(beams)
        received = probe_powers(links, beams)
        rates, leakage_rates = (nats / NATS_PER_BIT for nats in rates_in_nats(links, beams))
        transmit_power = powers(beams).sum(axis=-1)
        consumed = problem.inefficiency * transmit_power + problem.circuit_power
        secrecy_rates = rates - leakage_rates
        if problem.min_rate is None:
            secrecy_rates = np.maximum(secrecy_rates, 0)
        see = ratio(secrecy_rates.sum(axis=-1), consumed)
    return Performance(
        see,
        rates,
        leakage_rates,
        transmit_power,
        secrecy_rates=secrecy_rates,
        probe_powers=received,
    )


def rates_in_nats(links: Links, beams: ComplexArray) -> tuple[FloatArray, FloatArray]:
    """f_j (fd3) and f_je (fd4), each of shape (..., D)."""
    *draws, _, users, rx_antennas, _ = links.users.shape
    signals, _, streams = beams.shape[-3:]
    received = links.carry(links.stacked, beams)
    at_users = received.reshape(*draws, signals, users, rx_antennas, streams).swapaxes(-4, -3)
    leakage_rates = group_leakage(links, beams).max(axis=-2, initial=0)
    # Sums round by their strides, which indexing leaves different for one draw and for many.
    rates = np.ascontiguousarray(_own_stream_rates(at_users, users))
    return rates, np.ascontiguousarray(leakage_rates)


def probe_powers(links: Links, beams: ComplexArray) -> FloatArray:
    """Σ_s ‖C_k V_s‖² for each probe, shape (..., K)."""
    if links.probes is None:
        return np.zeros((*beams.shape[:-3], 0))
    received: FloatArray = powers(links.carry(links.probes, beams[..., np.newaxis, :, :, :])).sum(
        axis=-1
    )
    return received


def group_leakage(links: Links, beams: ComplexArray) -> FloatArray:
    """The mean leakage rates in each group of eavesdroppers, shape (..., groups, D)."""
    *draws, count, _, _, _ = links.eavesdroppers.shape
    users = len(links.serving)
    if not count:
        return np.zeros((*draws, 0, users))
    received = links.carry(links.eavesdroppers, beams[..., np.newaxis, :, :, :])
    if count == 1:
        each = _own_stream_rates(received[..., np.newaxis, :, :, :], users)
    else:  # many small factorisations are quicker side by side
        signals, antennas, streams = received.shape[-3:]
        stack = received.reshape(-1, signals, antennas, streams).transpose(1, 3, 2, 0)
        columns = stack.reshape(signals * streams, antennas, -1)
        each = sampled_rates(columns, users, streams).T.reshape(*received.shape[:-3], users)
    if links.error is not None:
        senders = links.senders(beams.shape[-3])
        for *draw, listener in np.argwhere(links.error.any(axis=-1)).tolist():
            at = (*draw, listener)
            known = links.eavesdroppers[at], links.error[at]
            each[at] = expected_rates(*known, beams[tuple(draw)], senders, users)
    means: FloatArray = each
    if links.groups < count:
        means = each.reshape(*draws, links.groups, count // links.groups, users).mean(-2)
    return means if links.calibration is None else means * links.calibration


def _own_stream_rates(received: ComplexArray, users: int) -> FloatArray:
    """ln|I + X_j^H (Ψ_j + I)⁻¹ X_j| for each user j, from [..., receiver, signal, antenna, stream].

    There is a receiver for each user, or one that listens to them all.
    With X holding all streams, user j's last, this is the part of ln|I + X^H X| that the last d
    pivots of its Cholesky factor carry. That factor is the R of [X; I] = QR, which is found
    without squaring X, so a weak signal keeps its digits beside strong interference.
    """
    *draws, receivers, count, antennas, streams = received.shape
    own_last, receiver = _arrangement(users, count, receivers)
    if antennas == 1:
        heard = powers(received)[..., receiver, own_last].copy()
        scalar: FloatArray = np.log1p(heard[..., -1] / (1 + heard[..., :-1].sum(axis=-1)))
        return scalar
    signals = received[..., receiver, own_last, :, :].swapaxes(-3, -2)
    signals = np.ascontiguousarray(signals).reshape(*draws, users, antennas, count * streams)
    if antennas == 2:
        return _rates_at_two_antennas(signals[..., :-streams], signals[..., -streams:])
    if (count - 1) * streams > 2 * antennas:  # a square root of Ψ serves as well as the others do
        root: Any = np.linalg.qr(adjoint(signals[..., :-streams]), mode="r")
        signals = np.concatenate([adjoint(root), signals[..., -streams:]], axis=-1)
    columns = signals.shape[-1]
    stack = np.empty((*draws, users, antennas + columns, columns), complex)
    stack[..., :antennas, :], stack[..., antennas:, :] = signals, _identity(columns)
    pivots = np.linalg.qr(stack, mode="raw")[0].diagonal(0, -2, -1)[..., -streams:]
    rates: FloatArray = 2 * np.log(np.maximum(np.abs(pivots.real), 1.0)).sum(axis=-1)
    return rates


def _rates_at_two_antennas(others: ComplexArray, own: ComplexArray) -> FloatArray:
    """The same by Gram–Schmidt: LAPACK takes far longer to set up so small a factorisation."""
    first, factor, second = _orthogonalised(others)
    rest = own[..., 1, :] - factor * own[..., 0, :]
    whitened = np.stack([own[..., 0, :] / np.sqrt(1 + first), rest / np.sqrt(1 + second)], axis=-2)
    first, _, second = _orthogonalised(whitened)
    rates: FloatArray = (np.log1p(first) + np.log1p(second))[..., 0]
    return rates


def _orthogonalised(rows: ComplexArray) -> tuple[FloatArray, ComplexArray, FloatArray]:
    """For the two rows of [rows, I]: the pivots less 1, and between them the factor taken off."""
    top, bottom = rows[..., 0, :], rows[..., 1, :]
    first = np.vecdot(top, top).real[..., None]
    factor = np.vecdot(top, bottom)[..., None] / (1 + first)
    rest = bottom - factor * top
    return first, factor, np.vecdot(rest, rest).real[..., None] + factor.real**2 + factor.imag**2


_identity = lru_cache(maxsize=8)(partial(np.eye, dtype=complex))


@lru_cache(maxsize=8)
def _arrangement(users: int, signals: int, receivers: int) -> tuple[Any, Any]:
    own = np.arange(users)[:, np.newaxis]
    return (own + 1 + np.arange(signals)) % signals, own % receivers


def powers(beams: ComplexArray) -> FloatArray:
    """The power of each signal, shape (..., S)."""
    *lead, antennas, streams = beams.shape
    parts = np.ascontiguousarray(beams).view(np.float64).reshape(*lead, 2 * antennas * streams)
    total: FloatArray = np.vecdot(parts, parts)
    return total


def ratio(rate: FloatArray, consumed_power: FloatArray) -> FloatArray:
    """Rate per unit power; silence without circuit power, 0/0, counts as 0."""
    return rate / np.where(consumed_power == 0, 1.0, consumed_power)
