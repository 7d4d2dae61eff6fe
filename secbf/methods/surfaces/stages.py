"""The stages of `KnownSolver` for the surfaces whose phases it should not simply move."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from secbf.methods.design import MINUS_LEAKAGE
from secbf.methods.engines.interface import Limits, Paths
from secbf.methods.known_channels import KnownSolver
from secbf.methods.method import Starts
from secbf.methods.starts.feasibility import is_missing
from secbf.methods.surfaces.levels import on_levels
from secbf.model.checks import ComplexArray, FloatArray
from secbf.model.links import Links

SLIGHT_LEAKAGES = (1e-2, 1e-4)  # bits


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


class Unheard(NamedTuple):
    """A leakage limit of 0 is met in a null space, which moves with the phases.

    So they are found under a slight limit, and V is then solved exactly at those phases.
    """

    known: KnownSolver

    def start(self, links: Links, count: int, given: ComplexArray | None) -> Starts:
        found = self._allowing(links, SLIGHT_LEAKAGES[0]).start(links, count, given)
        draws, numbers = np.nonzero(~is_missing(found.beams))
        _, starts, phases = self._exact_starts(links.select(draws), found.beams[draws, numbers])
        found.beams[draws, numbers] = links.attach(starts[:, 0], phases)
        return found

    def climb(self, links: Links, starts: ComplexArray, limits: Limits) -> Paths:
        draws, numbers = np.nonzero(~is_missing(starts))
        reached, exploring = starts.copy(), limits._replace(history=False)
        for bits in SLIGHT_LEAKAGES:
            solver = self._allowing(links, bits)
            if bits != SLIGHT_LEAKAGES[0]:
                reached = solver.restore(links, reached[:, 0]).beams
            ends = solver.climb(links, reached, exploring)
            reached, exploring = reached[:, :1], exploring._replace(explore=False)
            reached[ends.draws, 0] = ends.beams
        candidates = np.concatenate([ends.beams, starts[draws, numbers]])
        draws = np.concatenate([ends.draws, draws])
        plain, exact, phases = self._exact_starts(links.select(draws), candidates)
        paths = self.known.climb(plain, exact, limits._replace(explore=False))
        beams = links.attach(paths.beams, phases[paths.draws])
        return paths._replace(draws=draws[paths.draws], beams=beams).best()

    def _allowing(self, links: Links, bits: float) -> KnownSolver:
        design, problem = self.known.design, self.known.problem
        easier = replace(design, floors=lambda posed: design.floors(posed) | {MINUS_LEAKAGE: -bits})
        return self.known._replace(design=easier, program=easier.program(problem, links))

    def _exact_starts(
        self, links: Links, beams: ComplexArray
    ) -> tuple[Links, ComplexArray, FloatArray]:
        signals, phases = links.detach(beams)
        plain = links.with_phases(phases)
        return plain, self.known.start(plain, 1, signals).beams, phases


class OnLevels(NamedTuple):
    """With `phase_bits`, the search on the levels begins at the continuous optimum."""

    known: KnownSolver
    continuous: KnownSolver | Unheard

    def start(self, links: Links, count: int, given: ComplexArray | None) -> Starts:
        return self.continuous.start(links, count, given)

    def climb(self, links: Links, starts: ComplexArray, limits: Limits) -> Paths:
        return on_levels(self.known, links, self.continuous.climb(links, starts, limits), limits)
