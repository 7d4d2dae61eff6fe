"""Expected leakage rates at an eavesdropper whose channel is known with an error.

With the channel Ĝ + Δ, it receives ĜV + ΔV. The rows of ΔV are independent Gaussians with the
covariance error·VᴴV, and so are those of √error·Z·M, where MᴴM = VᴴV and Z has standard entries.
The expectation is a weighted mean over one fixed lattice of such Z. Unlike samples of Δ, these turn
with V, so no design can steer around them, and their number need not grow with the antennas.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from secbf.model.checks import ComplexArray, FloatArray

# Primes, as the lattice needs. Its error is much the same at any size, so it matters more beside
# the rates of few streams; and there samples cost little.
SAMPLES, SAMPLES_OF_FEW_STREAMS = 1021, 4093
FEW_STREAMS = 4  # of all users together
LATTICE_AXES = 64  # further axes gain nothing from it, and are only stratified
NEARLY_SQUARE = 3  # columns more or fewer than the antennas
MOST_ENTRIES = 2**17  # in the samples that are worked on at once


def expected_rates(
    estimate: ComplexArray,
    error: FloatArray,
    beams: ComplexArray,
    senders: NDArray[np.int64],
    users: int,
) -> FloatArray:
    """The users' expected f_je in nats, for one draw and one eavesdropper.

    `estimate` is Ĝ, shape (B, N_e, N), and `error` has an entry for each transmitter's site.
    """
    if not np.isfinite(beams).all():
        return np.full(users, np.nan)
    antennas, streams = estimate.shape[1], beams.shape[2]
    vectors, own = np.concatenate(list(beams), axis=1), users * streams
    sent = vectors.any(axis=0) | (np.arange(vectors.shape[1]) < own)  # silent noise is left out
    known = np.concatenate(list(estimate[senders] @ beams), axis=1).T[sent, :, None]
    senders, columns = senders.repeat(streams)[sent], len(known)
    deviations = np.sqrt(error).repeat(estimate[:, 0].size // len(error)).reshape(len(estimate), -1)
    spread = _factor(vectors[:, sent] * deviations[senders].T, senders, own)
    samples = SAMPLES_OF_FEW_STREAMS if own <= FEW_STREAMS else SAMPLES
    normals = standard_normals(columns * antennas, samples).reshape(columns, antennas, samples)
    pieces = -(-samples * columns * (antennas + columns) // MOST_ENTRIES)
    rates = [
        sampled_rates(known + np.tensordot(spread.T, some, 1), users, streams)
        for some in np.array_split(normals, min(pieces, samples), axis=-1)
    ]
    return np.hstack(rates) @ _weights(users, streams, columns, antennas, samples)


def _factor(vectors: ComplexArray, senders: NDArray[np.int64], own: int) -> ComplexArray:
    """M for all columns, where those of different transmitters count as orthogonal.

    It is (SVᴴVS)^½·S⁻¹, with scales S that make it nearly triangular. The noise, which follows the
    users' `own` columns, then meets only its first columns of Z, as many as its rank: `_weights`
    counts on that. A Cholesky factor would too, but would jump wherever that rank changes.
    """
    scales = np.append(np.ones(own), np.geomspace(1e5, 10, len(senders) - own))
    modulus = np.zeros((len(senders),) * 2, complex)
    for transmitter in set(senders.tolist()):
        its = np.flatnonzero(senders == transmitter)
        _, strengths, rows = np.linalg.svd(vectors[:, its] * scales[its], full_matrices=False)
        modulus[its[:, None], its] = rows.conj().T * strengths @ rows
    modulus /= scales
    return modulus


@lru_cache(maxsize=32)
def _weights(users: int, streams: int, columns: int, antennas: int, samples: int) -> FloatArray:
    """The most even weights that give the exact means of ln|YYᴴ|, for some sets Y of Z's columns.

    A jammed eavesdropper hears most in the rare samples where what jams it is nearly singular, and
    a lattice meets too many or too few of those. These determinants share that error.
    """
    normals = standard_normals(columns * antennas, samples).reshape(columns, antennas, samples)
    own = users * streams
    sets = {tuple(range(first, k)) for first in (0, own) for k in range(own, columns + 1)}
    sets |= {tuple(k for k in range(columns) if k // streams != j) for j in range(users)}
    functions, means = [np.ones(samples)], [1.0]
    for chosen in sorted(sets):
        if chosen and abs(len(chosen) - antennas) <= NEARLY_SQUARE:
            y = normals[list(chosen)].T
            wide = y if antennas <= len(chosen) else y.mT
            functions.append(np.linalg.slogdet(wide @ wide.conj().mT).logabsdet)
            # Its pivots are gamma variables, and the mean of the logarithm of one is ψ(shape).
            rows, length = wide.shape[1:]
            harmonic = np.cumsum([0, *1 / np.arange(1, length)])
            means.append((harmonic[-rows:] - np.euler_gamma).sum())
    return np.asarray(np.linalg.lstsq(functions, means)[0], float)


def sampled_rates(received: ComplexArray, users: int, streams: int) -> FloatArray:
    """f_je, [user, sample], from X, [column, antenna, sample].

    It is −ln|M_j| for user j's diagonal block M_j of (I + XᴴX)⁻¹ = R⁻¹R⁻ᴴ. With [X; I] = QR, the
    lower part of Q is R⁻¹. So X is never squared, and a nearly noiseless eavesdropper does no harm.
    """
    columns, antennas, samples = received.shape
    stack = np.zeros((columns, antennas + columns, samples), complex)
    stack[:, :antennas] = received
    stack[range(columns), range(antennas, antennas + columns)] = 1
    for k in range(columns):
        _eliminate_first(stack[k:, : antennas + k + 1])
    rows = stack[:, antennas:].swapaxes(0, 1)
    rates = np.zeros((users, samples))
    for j in range(users):
        first, last = j * streams, (j + 1) * streams
        for k in range(first, last):
            rates[j] -= np.log(_eliminate_first(rows[k:last, first:]))
    return np.maximum(rates, 0)


def _eliminate_first(vectors: ComplexArray) -> FloatArray:
    """A Gram–Schmidt step in place, on [vector, entry, sample]. Returns the squared pivot."""
    first, rest = vectors[0], vectors[1:]
    squared_norm: FloatArray = (first.real**2 + first.imag**2).sum(axis=0)
    first *= 1 / np.sqrt(squared_norm)
    rest -= (rest * first.conj()).sum(axis=1, keepdims=True) * first
    return squared_norm


@lru_cache(maxsize=4)
def standard_normals(count: int, samples: int) -> ComplexArray:
    """An even spread of a prime number of samples of `count` independent CN(0, 1) variables.

    Row k is the same whatever `count` is. The array is shared between callers: do not write to it.
    """
    steps, random, points = _lattice_steps(samples), np.random.default_rng(0), np.arange(samples)

    def axis(k: int) -> FloatArray:
        if k >= len(steps):
            return (random.permutation(samples) + 0.25) / samples
        shifted: FloatArray = (steps[k] * points + random.integers(samples)) % samples
        return (shifted + 0.25) / samples

    normals = np.empty((count, samples), complex)
    for k in range(count):
        # A lattice is most accurate on periodic functions, so the power rises and falls again.
        power = -np.log(np.abs(2 * axis(2 * k) - 1))
        normals[k] = np.sqrt(power / power.mean()) * np.exp(2j * np.pi * axis(2 * k + 1))
    return normals


@lru_cache(maxsize=8)
def _lattice_steps(samples: int) -> list[int]:
    """A rank-1 lattice, chosen axis by axis for the least worst-case error on smooth functions."""
    points = np.arange(samples)
    candidates = np.arange(1, samples // 2 + 1, -(-samples // 1024))  # 512 at most, to be quick
    bernoulli = (points / samples - 0.5) ** 2 - 1 / 12
    factors = 1 + bernoulli[np.outer(candidates, points) % samples]
    product, taken = np.ones(samples), list[int]()
    for _ in range(min(LATTICE_AXES, len(candidates))):
        errors = factors @ product
        errors[taken] = np.inf
        taken.append(int(np.argmax(errors <= errors.min() * (1 + 1e-12))))  # the first of a tie
        product *= factors[taken[-1]]
    return [int(candidates[index]) for index in taken]
