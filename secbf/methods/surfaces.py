"""The stages of `KnownSolver` for the surfaces whose phases it should not simply move."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from secbf.methods.engines.interface import Limits, Paths
from secbf.methods.known_channels import KnownSolver
from secbf.methods.method import Starts
from secbf.methods.phase_levels import on_levels
from secbf.model.checks import ComplexArray
from secbf.model.links import Links


def is_dark(links: Links) -> NDArray[np.bool_]:
    """The draws in which no element passes anything on."""
    assert links.incoming is not None
    passing = np.asarray(links.incoming.any(axis=(1, 3)) & links.reflected.any(axis=1))
    return np.asarray(~passing.any(axis=1))


class DarkSurface(NamedTuple):
    """It changes nothing, so the result is that without it."""

    known: KnownSolver

    def start(self, links: Links, count: int, given: ComplexArray | None) -> Starts:
        signals = None if given is None else links.detach(given)[0]
        found = self.known.start(links.without_surface(), count, signals)
        return found._replace(beams=links.attach(found.beams, np.zeros(1)))

    def climb(self, links: Links, starts: ComplexArray, limits: Limits) -> Paths:
        paths = self.known.climb(links.without_surface(), links.detach(starts)[0], limits)
        return paths._replace(beams=links.attach(paths.beams, np.zeros(1)))


class OnLevels(NamedTuple):
    """With `phase_bits`, the search on the levels begins at the continuous optimum."""

    known: KnownSolver

    def start(self, links: Links, count: int, given: ComplexArray | None) -> Starts:
        return self.known.start(links, count, given)

    def climb(self, links: Links, starts: ComplexArray, limits: Limits) -> Paths:
        return on_levels(self.known, links, self.known.climb(links, starts, limits), limits)
