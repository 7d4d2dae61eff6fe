"""Subspaces of channels that may lack rank, as under line of sight.

A factorisation fills the missing dimensions with directions that depend on rounding and on the
antennas' basis. Here a direction that does not exist is a column of zeros instead.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from secbf.model.checks import ComplexArray, FloatArray
from secbf.model.rates import adjoint, powers

# An amplitude, as a share of its link's. It lies above the rounding of single precision.
ABSENT = 1e-6
SUSPECT = 1e-4  # the same, for a cheap sign of lost rank


def strengths(matrices: ComplexArray) -> FloatArray:
    """Each matrix's norm, or 1 if it is zero, so that it can divide."""
    norms = np.sqrt(powers(matrices))
    return np.where(norms > 0, norms, 1.0)


def unit_rows(channels: ComplexArray) -> ComplexArray:
    """[..., receiver, antenna, N] as one matrix, each receiver's link scaled to a norm of 1."""
    *lead, receivers, antennas, tx_antennas = channels.shape
    scaled = channels / strengths(channels)[..., None, None]
    return scaled.reshape(*lead, receivers * antennas, tx_antennas)


def span(columns: ComplexArray) -> ComplexArray:
    """An orthonormal basis of columns whose links have a norm of about 1, the strongest first."""
    left, amplitudes, _ = np.linalg.svd(columns, full_matrices=False)
    basis: ComplexArray = left * (amplitudes > ABSENT)[..., None, :]
    return basis


def width(columns: ComplexArray) -> NDArray[np.int64]:
    """How many columns are not zero."""
    count: NDArray[np.int64] = columns.any(axis=-2).sum(axis=-1)
    return count


def adapted_basis(rows: ComplexArray) -> tuple[ComplexArray, NDArray[np.int64]]:
    """A unitary matrix and the rank of `unit_rows`. The columns after that many are unheard."""
    basis, triangle = np.linalg.qr(adjoint(rows), mode="complete")
    ranks = np.full(rows.shape[:-2], min(rows.shape[-2:]))
    suspect = (abs(np.diagonal(triangle, axis1=-2, axis2=-1)) < SUSPECT).any(axis=-1)
    if suspect.any():
        basis[suspect], amplitudes, _ = np.linalg.svd(adjoint(rows[suspect]))
        ranks[suspect] = (amplitudes > ABSENT).sum(axis=-1)
    return basis, ranks


def link_ranks(channels: ComplexArray) -> NDArray[np.int64]:
    unit = channels / strengths(channels)[..., None, None]
    gram = unit @ adjoint(unit)
    ranks = np.full(channels.shape[:-2], channels.shape[-2])
    suspect = abs(np.linalg.det(gram)) < SUSPECT**2  # no eigenvalue is above 1
    ranks[suspect] = (np.linalg.eigvalsh(gram[suspect]) > ABSENT**2).sum(axis=-1)
    return ranks


def alike(*keys: NDArray[Any]) -> Iterator[tuple[Any, ...]]:
    """Each group of draws with equal keys, and those keys.

    Ranks decide shapes, and a draw's result must not depend on which others come with it.
    """
    for values in sorted(set(zip(*(key.tolist() for key in keys), strict=True))):
        yield np.flatnonzero((np.transpose(keys) == values).all(axis=1)), *values
