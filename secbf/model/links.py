"""Channels and beamformers in the form that the maths works on.

Every *signal* is an N × d matrix that leaves one transmitter. The first D are the users'
beamformers. Artificial noise has no rate of its own, so its columns can be grouped at will: each
transmitter's follow as further signals of d columns, the last one padded with zeros. A column of
zeros stays zero in every method. `beams` always means all signals, shape (..., S, N, d).
"""

from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from secbf.model.checks import ComplexArray, FloatArray
from secbf.model.dimensions import Dimensions
from secbf.model.remembering import Remembering

_dimensions = lru_cache(maxsize=64)(Dimensions)  # checking them anew would show in a single solve


class _Arrays(NamedTuple):
    users: ComplexArray  # (draw, B, D, N_r, N)
    eavesdroppers: ComplexArray  # (draw, E, B, N_e, N); E = N_e = 0 when nobody listens
    serving: tuple[int, ...]
    groups: int
    error: FloatArray | None = None  # (draw, E, B): the variance of each coefficient
    calibration: FloatArray | None = None  # (draw, groups, D): a factor on each group's mean
    probes: ComplexArray | None = None  # (draw, K, B, N_p, N), not divided by any noise
    sites: int = 1  # joint transmitters that stand as one; `error` still has an entry for each
    incoming: ComplexArray | None = None  # as in `Surface`; these three come together
    to_users: ComplexArray | None = None
    to_eavesdroppers: ComplexArray | None = None


class Links(_Arrays, Remembering):
    """Channels divided by their receiver's noise amplitude, so that every σ is 1.

    The eavesdroppers form equal consecutive `groups`. A user's leakage rate is the worst, over
    the groups, of the mean in a group: so E groups give the worst case and one gives the mean.
    What is derived from the arrays is kept, so do not write to them.
    """

    def select(self, draws: Any) -> "Links":
        if isinstance(draws, slice) and draws == slice(None):
            return self
        parts: list[Any] = [part[draws] if isinstance(part, np.ndarray) else part for part in self]
        return Links(*parts)

    def repeated(self, times: int) -> "Links":
        """All draws, and then all of them again."""
        return self if times == 1 else self.select(np.tile(np.arange(len(self.users)), times))

    def unheard(self) -> "Links":
        """The same users, with nobody listening."""
        return self._unheard if self.groups else self

    @cached_property
    def _unheard(self) -> "Links":
        nobody = self.eavesdroppers[..., :0, :, :0, :]
        reflected = None if self.to_eavesdroppers is None else self.to_eavesdroppers[..., :0, :0, :]
        return self._replace(
            eavesdroppers=nobody, groups=0, error=None, calibration=None, to_eavesdroppers=reflected
        )

    def merged(self) -> "Links":
        """All transmitters as one, with their antennas side by side."""

        def side_by_side(channels: Any, axis: int) -> Any:
            if channels is None:
                return None
            *lead, transmitters, antennas = (moved := np.moveaxis(channels, axis, -2)).shape
            return np.expand_dims(
                np.array(moved, order="C").reshape(*lead, transmitters * antennas), axis
            )

        return self._replace(
            users=side_by_side(self.users, -4),
            eavesdroppers=side_by_side(self.eavesdroppers, -3),
            probes=side_by_side(self.probes, -3),
            incoming=side_by_side(self.incoming, -3),
            serving=(0,) * len(self.serving),
            sites=self.users.shape[-4],
        )

    @property
    def surface(self) -> bool:
        return self.incoming is not None

    @cached_property
    def reflected(self) -> ComplexArray:
        """From the surface to all users' and then all eavesdroppers' antennas, (draw, rows, M)."""
        parts: Any = self.to_users, self.to_eavesdroppers
        rows = [
            part.reshape(len(part), part.shape[1] * part.shape[2], part.shape[3]) for part in parts
        ]
        return np.concatenate(rows, axis=1)

    def without_surface(self) -> "Links":
        return self._replace(incoming=None, to_users=None, to_eavesdroppers=None)

    def with_phases(self, phases: FloatArray) -> "Links":
        """The effective channels, H + R diag(e^{iθ}) T, for θ of shape (draw, M)."""
        if self.incoming is None or self.to_users is None or self.to_eavesdroppers is None:
            return self
        turned = np.exp(1j * phases)[..., None, :, None] * self.incoming
        return self.without_surface()._replace(
            users=self.users + self.to_users[..., None, :, :, :] @ turned[..., None, :, :],
            eavesdroppers=self.eavesdroppers
            + self.to_eavesdroppers[..., None, :, :] @ turned[..., None, :, :, :],
        )

    def attach(self, beams: ComplexArray, phases: FloatArray) -> ComplexArray:
        """`beams`, followed by as many matrices as hold each element's e^{iθ}, and then zeros.

        So the phases go wherever the beamformers go, and an engine moves both as one vector.
        """
        *lead, _, antennas, streams = beams.shape
        slots = self._phase_slots(beams)
        turns = np.zeros((*lead, slots * antennas * streams), complex)
        turns[..., : self.dimensions.elements] = np.exp(1j * phases)
        return np.concatenate([beams, turns.reshape(*lead, slots, antennas, streams)], axis=-3)

    def detach(self, beams: ComplexArray) -> tuple[ComplexArray, FloatArray]:
        """The inverse of `attach`, with phases from 0 to 2π."""
        *lead, count, antennas, streams = beams.shape
        slots = self._phase_slots(beams)
        turns = beams[..., count - slots :, :, :].reshape(*lead, slots * antennas * streams)
        phases = np.angle(turns[..., : self.dimensions.elements]) % (2 * np.pi)
        return beams[..., : count - slots, :, :], phases

    def settled(self, beams: ComplexArray) -> tuple["Links", ComplexArray]:
        """The effective channels at the phases attached to `beams`, and the signals alone."""
        if not self.surface:
            return self, beams
        signals, phases = self.detach(beams)
        return self.with_phases(phases), signals

    def _phase_slots(self, beams: ComplexArray) -> int:
        return -(-self.dimensions.elements // (beams.shape[-2] * beams.shape[-1]))

    def reflected_strengths(self) -> tuple[FloatArray, FloatArray]:
        """Σ_m ‖r_m‖·‖t_m‖, which no phases can exceed: (draw, D), and (draw, E, B)."""
        assert self.incoming is not None
        assert self.to_users is not None
        assert self.to_eavesdroppers is not None
        lit = np.linalg.norm(self.incoming, axis=-1)
        users, listeners = (
            np.linalg.norm(each, axis=-2) for each in (self.to_users, self.to_eavesdroppers)
        )
        return np.vecdot(users, lit[..., self.serving, :]), np.vecdot(
            listeners[..., None, :], lit[..., None, :, :]
        )

    @cached_property
    def dimensions(self) -> Dimensions:
        *_, transmitters, users, rx_antennas, tx_antennas = self.users.shape
        *_, count, _, antennas, _ = self.eavesdroppers.shape
        probes, _, probe_antennas = (0, 0, 0) if self.probes is None else self.probes.shape[-4:-1]
        network = users, tx_antennas, rx_antennas, antennas, transmitters, count, self.serving
        elements = 0 if self.incoming is None else self.incoming.shape[-2]
        return _dimensions(*network, probes, probe_antennas, False, elements)

    @property
    def direct(self) -> ComplexArray:
        """Each user's channel from its own transmitter, (draw, D, N_r, N)."""
        return self.users[..., *direct_links(self.serving), :, :]

    @property
    def eavesdropper(self) -> ComplexArray:
        """All eavesdroppers' antennas as one array, (draw, B, E·N_e, N)."""
        *draws, count, transmitters, antennas, tx_antennas = self.eavesdroppers.shape
        by_transmitter = self.eavesdroppers.swapaxes(-4, -3)
        return by_transmitter.reshape(*draws, transmitters, count * antennas, tx_antennas)

    @property
    def stacked(self) -> ComplexArray:
        """All users' antennas as one array, (draw, B, D·N_r, N)."""
        *lead, users, rx_antennas, tx_antennas = self.users.shape
        return self.users.reshape(*lead, users * rx_antennas, tx_antennas)

    @property
    def receivers(self) -> list[ComplexArray]:
        """The channels of all that receives, each (draw, B, ..., N)."""
        probes = [] if self.probes is None else [self.probes.swapaxes(1, 2)]
        return [self.users, self.eavesdropper, *probes]

    @cached_property
    def span(self) -> ComplexArray | None:
        """`span_of` all that receives."""
        return span_of(self.receivers)

    @cached_property
    def conjugate(self) -> ComplexArray:
        return self.stacked.conj()

    @cached_property
    def gram(self) -> ComplexArray:
        """H H^H over all users' antennas, (draw, B, D·N_r, D·N_r)."""
        return self.stacked @ self.conjugate.swapaxes(-1, -2)

    def modes(self, streams: int) -> ComplexArray:
        """Each user's strongest receive directions, (draw, D, N_r, streams), and zeros past N_r."""
        draws, _, users, antennas, _ = self.users.shape
        modes = np.zeros((draws, users, antennas, streams), complex)
        modes[..., :antennas] = self._modes[..., :streams]
        return modes

    @cached_property
    def _modes(self) -> ComplexArray:
        if self.users.shape[-2] == 1:
            return np.ones((1, 1), complex)
        direct = self.direct
        return np.linalg.eigh(np.nan_to_num(direct @ adjoint(direct), posinf=0, neginf=0))[1][
            ..., ::-1
        ]

    def carry(self, matrices: ComplexArray, beams: ComplexArray) -> ComplexArray:
        """Each signal times the matrix of its transmitter.

        `matrices` is (..., B, rows, N). `beams` has the same leading axes, and perhaps more.
        """
        *lead, signals, antennas, streams = beams.shape
        transmitters, rows = matrices.shape[-3:-1]
        matrices = matrices[(..., *[None] * (beams.ndim - matrices.ndim), *[slice(None)] * 3)]
        if transmitters == 1:  # one large product is much faster than many thin ones
            columns = beams.swapaxes(-1, -2).reshape(*lead, signals * streams, antennas)
            product = columns @ matrices[..., 0, :, :].swapaxes(-1, -2)
            return product.reshape(*product.shape[:-2], signals, streams, rows).swapaxes(-1, -2)
        sent_by = self.senders(signals)
        if sent_by.tolist() == list(range(transmitters)):
            return matrices @ beams
        return np.stack(
            [matrices[..., b, :, :] @ beams[..., s, :, :] for s, b in enumerate(sent_by)], -3
        )

    def senders(self, signals: int) -> NDArray[np.int64]:
        """The transmitter of each of that many signals."""
        return senders(self.serving, self.users.shape[-4], signals)


def adjoint(matrices: ComplexArray) -> ComplexArray:
    return matrices.conj().swapaxes(-2, -1)


def span_of(parts: list[ComplexArray]) -> ComplexArray | None:
    """An orthonormal basis, (draw, B, N, N'), for the rows in `parts`, each (draw, B, ..., N).

    None if they are too many to leave anything out.
    """
    shape = (*parts[0].shape[:2], -1, parts[0].shape[-1])
    rows = np.concatenate([part.reshape(shape) for part in parts if part.size], axis=2)
    return np.linalg.qr(adjoint(rows)).Q if rows.shape[2] < rows.shape[3] else None


@lru_cache(maxsize=64)
def senders(serving: tuple[int, ...], transmitters: int, signals: int) -> NDArray[np.int64]:
    """Shared between callers: do not write to it."""
    jamming = np.repeat(np.arange(transmitters), (signals - len(serving)) // transmitters)
    return np.concatenate([serving, jamming])


@lru_cache(maxsize=64)
def direct_links(serving: tuple[int, ...]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The index, along (B, D), of each user's link from its own transmitter."""
    return np.array(serving), np.arange(len(serving))


def signal_count(size: Dimensions, streams: int, noise_streams: int) -> int:
    return size.users + size.transmitters * -(-noise_streams // streams)


def join_signals(beamformers: ComplexArray, noise: ComplexArray) -> ComplexArray:
    """`beams` from V, (..., D, N, d), and the noise beamformers, (..., B, N, noise_streams)."""
    *lead, transmitters, antennas, noise_streams = noise.shape
    if not noise_streams:
        return beamformers
    streams = beamformers.shape[-1]
    each = -(-noise_streams // streams)
    padded = np.zeros((*lead, transmitters, antennas, each * streams), complex)
    padded[..., :noise_streams] = noise
    jamming = padded.reshape(*lead, transmitters, antennas, each, streams).swapaxes(-3, -2)
    jamming = jamming.reshape(*lead, transmitters * each, antennas, streams)
    return np.concatenate([beamformers, jamming], axis=-3)


def split_signals(
    beams: ComplexArray, size: Dimensions, noise_streams: int
) -> tuple[ComplexArray, ComplexArray]:
    """The inverse of `join_signals`. Noise that `beams` lacks is zero, or NaN where V is."""
    *lead, signals, antennas, streams = beams.shape
    beamformers, each = beams[..., : size.users, :, :], (signals - size.users) // size.transmitters
    jamming = beams[..., size.users :, :, :].reshape(
        *lead, size.transmitters, each, antennas, streams
    )
    sent = jamming.swapaxes(-3, -2).reshape(*lead, size.transmitters, antennas, each * streams)
    noise = np.zeros((*lead, size.transmitters, antennas, noise_streams), complex)
    noise[..., : each * streams] = sent[..., :noise_streams]
    noise[np.isnan(beams[..., 0, 0, 0])] = np.nan
    return beamformers, noise
