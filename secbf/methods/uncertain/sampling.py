"""Known eavesdroppers that stand in for one whose channel is known with an error.

The engines see samples of the true channel, as a group whose mean leakage counts. These are not
the evaluator's samples, so whatever a design gains by steering around them is never reported.
"""

from functools import lru_cache

import numpy as np

from secbf.methods import blocks
from secbf.methods.engines.interface import Draws
from secbf.methods.program import Program
from secbf.methods.subspace import Subspace, within
from secbf.model.checks import ComplexArray, FloatArray
from secbf.model.dimensions import MAX_EAVESDROPPERS, MAX_ENTRIES_PER_DRAW
from secbf.model.links import Links, adjoint, span_of
from secbf.model.rates import group_leakage, probe_powers, rates_in_nats

SEED = 1006
ROWS_PER_ANTENNA = 4  # the least; with fewer than 1, a design could null all samples
UNNOTICED = 0.02  # a change in the leakage, as a share of it, that calibration makes up for
MOST_DIMMINGS = 30  # of 10 dB each
NEGLIGIBLE = 1e-12  # nats


def expectation(links: Links, beams: ComplexArray) -> tuple[FloatArray, FloatArray]:
    """By the evaluator: the vector f of `Program`, and each group's leakage rates."""
    leakage = group_leakage(links, beams)
    rates = rates_in_nats(links.unheard(), beams)[0]
    received = probe_powers(links, beams)
    return np.concatenate([rates, leakage.max(axis=-2), received, received], axis=-1), leakage


def stand_in(links: Links, count: int, beams: ComplexArray, leakage: FloatArray) -> Links:
    """About `count` samples in each group, whose `group_leakage` at `beams` is `leakage`."""
    samples = samples_of(links, count)
    gains, sampled = _unnoticed_dimming(samples, beams)
    calibration = (leakage + NEGLIGIBLE) / (sampled + NEGLIGIBLE)
    return dimmed(samples, gains)._replace(calibration=calibration)


def in_blocks(draws: Draws, links: Links, count: int) -> list[Draws]:
    """`draws` in pieces whose samples take little memory."""
    size = blocks.block_size(len(draws), links.dimensions.entries * samples_each(links, count), 1)
    return [draws[first : first + size] for first in range(0, len(draws), size)]


def samples_of(links: Links, count: int) -> Links:
    """`links` without an error, and with about `count` samples in each group."""
    assert links.error is not None
    draws, listeners, *shape = links.eavesdroppers.shape
    errors = _matched_normals(listeners, samples_each(links, count), *shape)
    deviation = np.sqrt(links.error).repeat(shape[2] // links.sites, axis=-1)
    deviation = deviation.reshape(draws, listeners, 1, shape[0], 1, shape[2])
    samples = links.eavesdroppers[:, :, None] + deviation * errors
    return links._replace(eavesdroppers=samples.reshape(draws, -1, *shape), error=None)


def samples_each(links: Links, count: int) -> int:
    """How many samples of each eavesdropper `samples_of` makes."""
    size = links.dimensions
    count = max(count, ROWS_PER_ANTENNA * size.tx_antennas // size.eve_antennas)
    one_each = size.eavesdroppers * size.transmitters * size.eve_antennas * size.tx_antennas
    room = 1 + (MAX_ENTRIES_PER_DRAW - size.entries) // one_each
    wanted = -(-count * links.groups // size.eavesdroppers)
    return min(wanted, room, MAX_EAVESDROPPERS // size.eavesdroppers)


@lru_cache(maxsize=8)
def _matched_normals(
    listeners: int, count: int, transmitters: int, antennas: int, tx_antennas: int
) -> ComplexArray:
    """CN(0, 1) errors, [listener, sample, B, N_e, N], whose rows have exactly the right mean and,
    if there are enough of them, covariance. Shared between callers: do not write to it.
    """
    shape = (listeners, count, antennas, transmitters, tx_antennas)
    normals = np.random.default_rng([SEED, count]).standard_normal((*shape, 2)).view(complex)
    if count > 1:
        normals -= normals.mean(axis=1, keepdims=True)
    rows = normals.reshape(listeners, count * antennas, -1)
    left, strengths, right = np.linalg.svd(rows, full_matrices=False)
    white = left * (strengths > 1e-9)[:, None] @ right
    matched: ComplexArray = white / np.sqrt((np.abs(white) ** 2).mean())
    return matched.reshape(shape).swapaxes(2, 3).copy()


def dimmed(samples: Links, gains: FloatArray) -> Links:
    """With each draw's eavesdroppers receiving that share of the power."""
    amplitudes = np.sqrt(gains)[:, None, None, None, None]
    return samples._replace(eavesdroppers=samples.eavesdroppers * amplitudes)


def _unnoticed_dimming(samples: Links, beams: ComplexArray) -> tuple[FloatArray, FloatArray]:
    """The least gains that leave the leakage at `beams` nearly as it is, and the leakage then.

    A jammed eavesdropper's own noise hardly matters, yet the less it has, the shorter the steps
    that Θ_je allows: hundreds of times as many are needed at 100 dB as at 20.
    """
    leakage, gains, draws = (
        group_leakage(samples, beams),
        np.ones(len(beams)),
        np.arange(len(beams)),
    )
    least = (1 - UNNOTICED) * leakage.sum(axis=(1, 2))
    for _ in range(MOST_DIMMINGS):
        tried = group_leakage(dimmed(samples.select(draws), gains[draws] / 10), beams[draws])
        unnoticed = tried.sum(axis=(1, 2)) > least[draws]
        draws = draws[unnoticed]
        if not draws.size:
            break
        gains[draws], leakage[draws] = gains[draws] / 10, tried[unnoticed]
    return gains, leakage


def essential_space(links: Links, program: Program, beams: ComplexArray) -> Subspace:
    """The span of the known channels and of `beams`, completed where these are dependent.

    The error is alike in all directions. So any signals can be turned into this space with no
    change to an expected rate, and the samples needed do not grow with the transmit antennas.
    Keep one space while calibrating: in each new one, a design would fit the samples anew.
    """
    if program.limits_antennas:  # turning the signals would change what each antenna sends
        return Subspace(links, None)
    draws, signals = beams.shape[:2]
    transmitters, senders = links.users.shape[1], links.senders(signals)
    own = np.zeros((draws, transmitters, np.bincount(senders).max(), *beams.shape[2:]), complex)
    for b in range(transmitters):
        own[:, b, : (senders == b).sum()] = beams[:, senders == b]
    return within(links, span_of([*links.receivers, adjoint(own)]))
