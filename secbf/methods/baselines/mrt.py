"""Maximum-ratio transmission: each beam is matched to its user, and heeds nobody else."""

import numpy as np
from numpy.typing import NDArray

from secbf.methods.baselines.fixed_directions import FixedDirections
from secbf.methods.baselines.spans import link_ranks
from secbf.model.checks import ComplexArray
from secbf.model.links import Links
from secbf.model.problem import Problem
from secbf.model.rates import adjoint


def matched(links: Links, problem: Problem) -> ComplexArray:
    """The strongest right singular vectors of each user's own channel."""
    direct = links.direct
    return unit_columns(strongest(direct, problem.streams), problem.streams, link_ranks(direct))


def strongest(channels: ComplexArray, count: int) -> ComplexArray:
    """The leading right singular vectors, not normalised. This is faster than an SVD."""
    left: ComplexArray = np.linalg.eigh(-channels @ adjoint(channels)).eigenvectors
    return adjoint(channels) @ left[..., :count]


def unit_columns(vectors: ComplexArray, count: int, ranks: NDArray[np.int64]) -> ComplexArray:
    """`count` columns, of which those beyond the rank of the user's channel are zero."""
    norms = np.linalg.norm(vectors, axis=-2, keepdims=True)
    found = np.zeros((*vectors.shape[:-1], count), complex)
    found[..., : vectors.shape[-1]] = vectors / np.where(norms > 0, norms, 1)
    return found * (np.arange(count) < ranks[..., None])[..., None, :]


MRT = FixedDirections("MRT", matched)
