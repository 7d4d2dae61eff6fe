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
    if links.probes is not None and not problem.limits_probes:
        links = links._replace(probes=None)
    size = links.dimensions
    unheard = size.eavesdroppers and design.forbids_leakage(problem)
    receivers = size.users * size.rx_antennas + size.eavesdroppers * size.eve_antennas
    receivers += size.probes * size.probe_antennas
    spare = size.tx_antennas >= max(LEAST_ANTENNAS_TO_REDUCE, 1.25 * receivers)
    if not unheard and not (spare and receivers >= max(problem.streams, problem.noise_streams)):
        return Subspace(links, None)
    program = design.program(problem, links)
    if program.limits_antennas or links.surface or program.has_dual_uplink(links):
        return Subspace(links, None)  # the first two leave any span, and the last needs none
    if not unheard:
        return within(links, links.span)  # power outside it reaches nobody
    # No jamming brings a leakage rate to exactly 0, and such a limit leaves no interior for a
    # convex program. So project onto the eavesdropper's null space and forget about it.
    _, strengths, rows = np.linalg.svd(links.eavesdropper, full_matrices=False)
    heard = rows * (strengths > RANK_TOLERANCE * strengths[..., :1])[..., None]
    basis = np.eye(size.tx_antennas) - adjoint(heard) @ heard
    basis[heard.any(axis=-1).sum(axis=-1) == size.tx_antennas] = 0
    return within(links.unheard(), basis)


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
