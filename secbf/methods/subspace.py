"""Restricting each transmitter to a subspace that is known to hold its best beamformer."""

from typing import NamedTuple

import numpy as np

from secbf.methods.design import Design
from secbf.methods.engines.interface import Draws
from secbf.model.checks import ComplexArray
from secbf.model.links import Links, adjoint
from secbf.model.problem import Problem

RANK_TOLERANCE = 1e-12  # relative to the largest singular value
LEAST_ANTENNAS_TO_REDUCE = 16  # below, the factorisation costs more than it saves


class Subspace(NamedTuple):
    """The channels of W, where V = basis·W. Without a basis, W is V."""

    links: Links
    basis: ComplexArray | None  # (draw, B, N, N')

    def enter(self, beams: ComplexArray) -> ComplexArray:
        """W for V of shape (draw, [starts,] S, N, d)."""
        return beams if self.basis is None else self.links.carry(adjoint(self.basis), beams)

    def leave(self, beams: ComplexArray, draws: Draws | None = None) -> ComplexArray:
        """V for W, which holds all draws, or those named, in order."""
        if self.basis is None:
            return beams
        every = len(beams) == len(self.basis)
        return self.links.carry(self.basis if every else self.basis[draws], beams)


def restrict(links: Links, design: Design, problem: Problem) -> Subspace:
    users, rx_antennas, tx_antennas = links.users.shape[2:]
    overheard = links.eavesdropper
    if links.probes is not None and not problem.limits_probes:
        links = links._replace(probes=None)
    program = design.program(problem, links)
    if program.limits_antennas or links.surface or program.has_dual_uplink(links):
        return Subspace(links, None)  # the first two leave any span, and the last needs none
    if overheard.size and design.forbids_leakage(problem):
        # No jamming brings a leakage rate to exactly 0, and such a limit leaves no interior for
        # a convex program. So project onto the eavesdropper's null space and forget about it.
        _, strengths, rows = np.linalg.svd(overheard, full_matrices=False)
        heard = rows * (strengths > RANK_TOLERANCE * strengths[..., :1])[..., None]
        basis = np.eye(tx_antennas) - adjoint(heard) @ heard
        basis[heard.any(axis=-1).sum(axis=-1) == tx_antennas] = 0
        return within(links.unheard(), basis)
    size = links.dimensions
    receivers = users * rx_antennas + overheard.shape[2] + size.probes * size.probe_antennas
    streams = max(problem.streams, problem.noise_streams)
    if tx_antennas < max(LEAST_ANTENNAS_TO_REDUCE, 1.25 * receivers) or receivers < streams:
        return Subspace(links, None)
    return within(links, links.span)  # power outside it reaches nobody


def within(links: Links, basis: ComplexArray | None) -> Subspace:
    if basis is None:
        return Subspace(links, None)
    users = (links.stacked @ basis).reshape(*links.users.shape[:-1], basis.shape[-1])
    return Subspace(
        links._replace(
            users=users,
            eavesdroppers=links.eavesdroppers @ basis[:, None],
            probes=None if links.probes is None else links.probes @ basis[:, None],
        ),
        basis,
    )
