"""Matched beams, and even artificial noise that no user hears."""

import numpy as np

from secbf.methods.baselines.fixed_directions import FixedDirections
from secbf.methods.baselines.mrt import matched
from secbf.methods.baselines.spans import adapted_basis, unit_rows
from secbf.model.checks import ComplexArray
from secbf.model.dimensions import Dimensions
from secbf.model.links import Links
from secbf.model.problem import Problem
from secbf.model.rates import adjoint


class NullSpaceNoise(FixedDirections):
    def depends_on(self, problem: Problem) -> frozenset[str]:
        return self.design.depends_on(problem)

    def applies(self, dimensions: Dimensions, streams: int) -> str | None:
        if dimensions.tx_antennas <= (antennas := dimensions.users * dimensions.rx_antennas):
            return (
                f"the users' {antennas} antennas leave no null space among "
                f"{dimensions.tx_antennas} transmit antennas: that needs N > D·N_r"
            )
        return super().applies(dimensions, streams)

    def refuses(self, problem: Problem) -> str | None:
        if not problem.noise_streams:
            return "no artificial noise is allowed: set noise_streams, up to N − D·N_r"
        return None

    def noise(self, links: Links, problem: Problem) -> ComplexArray:
        return users_null_space(links, problem)


def users_null_space(links: Links, problem: Problem) -> ComplexArray:
    """Orthonormal columns that no user hears, (draw, B, N, at most `noise_streams`).

    If the null space has more dimensions, these are the ones that the eavesdroppers hear best.
    """
    size, overheard = links.dimensions, links.eavesdropper
    rows = size.users * size.rx_antennas
    to_users = links.users.reshape(*overheard.shape[:2], rows, size.tx_antennas)
    spare = np.zeros((*overheard.shape[:2], problem.noise_streams, size.tx_antennas), complex)
    stacked = np.concatenate([to_users, overheard, spare], axis=2)
    reached = np.linalg.qr(adjoint(stacked)).Q  # all that anybody hears, and room for the noise
    bases, ranks = adapted_basis(unit_rows(links.users) @ reached)
    count = min(problem.noise_streams, size.tx_antennas - rows)
    noise = np.empty((*ranks.shape, size.tx_antennas, count), complex)
    for rank in np.unique(ranks):
        these = ranks == rank
        null_space = reached[these] @ bases[these, :, rank:]
        if null_space.shape[-1] > count:
            heard = overheard[these] @ null_space
            null_space = null_space @ np.linalg.eigh(-adjoint(heard) @ heard).eigenvectors
        noise[these] = null_space[..., :count]
    return noise


NULL_SPACE_NOISE = NullSpaceNoise("Null-space noise", matched)
