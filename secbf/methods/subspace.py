"""Restricting each transmitter to a subspace that is known to hold its best beamformer."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from secbf.methods.design import Design
from secbf.model.checks import ComplexArray
from secbf.model.links import Links
from secbf.model.problem import Problem
from secbf.model.rates import adjoint

RANK_TOLERANCE = 1e-12  # relative to the largest singular value
LEAST_ANTENNAS_TO_REDUCE = 48  # below, the factorisation costs more than it saves


class Subspace(NamedTuple):
    """The channels of W, where V = basis·W. Without a basis, W is V."""

    links: Links
    basis: ComplexArray | None  # (draw, S, N, N'): that of each signal's transmitter

    def enter(self, beams: ComplexArray) -> ComplexArray:
        """W for V of shape (draw, starts, S, N, d)."""
        return beams if self.basis is None else adjoint(self.basis)[:, None] @ beams

    def leave(self, beams: ComplexArray) -> ComplexArray:
        return beams if self.basis is None else self.basis[:, None] @ beams


def restrict(links: Links, design: Design, problem: Problem) -> Subspace:
    users, rx_antennas, tx_antennas = links.users.shape[2:]
    overheard, senders = links.eavesdropper, design.program(problem, links).senders
    if overheard.size and design.forbids_leakage(problem):
        # No jamming brings a leakage rate to exactly 0, and such a limit leaves no interior for
        # a convex program. So project onto the eavesdropper's null space and forget about it.
        _, strengths, rows = np.linalg.svd(overheard, full_matrices=False)
        heard = rows * (strengths > RANK_TOLERANCE * strengths[..., :1])[..., None]
        basis = np.eye(tx_antennas) - adjoint(heard) @ heard
        basis[heard.any(axis=-1).sum(axis=-1) == tx_antennas] = 0
        unheard = links.unheard()._replace(users=links.users @ basis[:, :, None])
        return Subspace(unheard, basis[:, senders])
    receivers = users * rx_antennas + overheard.shape[2]
    streams = max(problem.streams, problem.noise_streams)
    if tx_antennas < max(LEAST_ANTENNAS_TO_REDUCE, 2 * receivers) or receivers < streams:
        return Subspace(links, None)
    # Power outside the span of all receive antennas reaches nobody.
    return spanned(links, [links.users, overheard], senders)


def spanned(links: Links, parts: list[ComplexArray], senders: NDArray[np.int64]) -> Subspace:
    """The span of the rows in `parts`, each of shape (draw, B, ..., N)."""
    shape = (*links.users.shape[:2], -1, links.users.shape[-1])
    rows = np.concatenate([part.reshape(shape) for part in parts if part.size], axis=2)
    if rows.shape[2] >= rows.shape[3]:
        return Subspace(links, None)
    basis = np.linalg.qr(adjoint(rows)).Q
    reduced = links._replace(
        users=links.users @ basis[:, :, None], eavesdroppers=links.eavesdroppers @ basis[:, None]
    )
    return Subspace(reduced, basis[:, senders])
