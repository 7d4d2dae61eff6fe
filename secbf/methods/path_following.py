"""A design as a method: find feasible starts, climb from each by Algorithm 1, and keep the best."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from secbf.methods.design import Design
from secbf.methods.engines.interface import Draws, Limits, Paths
from secbf.methods.known_channels import KnownSolver
from secbf.methods.method import Answer, Starts
from secbf.methods.starts.feasibility import is_missing, silence
from secbf.methods.surfaces.stages import DarkSurface, OnLevels, Unheard, is_dark
from secbf.methods.uncertain import UncertainSolver
from secbf.model.checks import ComplexArray
from secbf.model.dimensions import Dimensions
from secbf.model.links import Links
from secbf.model.problem import Problem

DOUBT = 2e-8  # an engine's value may be this much above the evaluator's, so noise must gain more

Solver = KnownSolver | UncertainSolver | DarkSurface | Unheard | OnLevels


@dataclass(frozen=True)
class PathFollowing:
    """Artificial noise leads to other local optima, and some are poorer. So that allowing it never
    lowers a result, the same design without it supplies starts and candidates too.
    """

    label: str
    design: Design

    def depends_on(self, problem: Problem) -> frozenset[str]:
        return self.design.depends_on(problem) | {"engine", "starts", "max_iterations"}

    def applies(self, dimensions: Dimensions, streams: int) -> str | None:
        if streams > dimensions.tx_antennas:
            return f"{streams} streams need as many transmit antennas, not {dimensions.tx_antennas}"
        return None

    def initialise(
        self, links: Links, problem: Problem, engine: str, starts: int, given: ComplexArray | None
    ) -> Starts:
        found = self._start(links, problem, engine, starts, given)
        if not problem.noise_streams:
            return found
        if (lost := np.flatnonzero(is_missing(found.beams).all(axis=1) & ~found.broken)).size:
            quiet = self._start(links.select(lost), _quiet(problem), engine, starts, None)
            found.beams[lost] = _padded(quiet.beams, links, found.beams)
        return found

    def optimise(
        self, links: Links, problem: Problem, engine: str, starts: ComplexArray, limits: Limits
    ) -> Answer:
        program = self.design.program(problem, links)
        if program.needs_no_power:
            count, history = (
                len(starts),
                np.full((len(starts), 1), np.inf) if limits.history else None,
            )
            return Answer(
                silence(links, program),
                np.zeros(count, np.int64),
                np.zeros(count),
                np.ones(count, bool),
                history,
            )
        candidates = self._climb(links, problem, engine, starts, limits)
        if problem.noise_streams:
            quiet = self._start(links, _quiet(problem), engine, starts.shape[1], None).beams
            for rival in self._climb(links, _quiet(problem), engine, quiet, limits):
                candidates.append(
                    rival._replace(beams=_padded(rival.beams, links, starts)).raised(DOUBT)
                )
        best = Paths.joined(candidates).best()
        # The engines meet the power limits to a relative tolerance; users are promised an absolute.
        beams = program.within_limits(best.beams)
        history = best.padded_history() if limits.history else None
        return Answer(beams, best.iterations, best.residuals, best.stationary, history)

    def _start(
        self, links: Links, problem: Problem, engine: str, count: int, given: ComplexArray | None
    ) -> Starts:
        parts = [
            (draws, solver.start(some, count, None if given is None else given[draws]))
            for draws, some, solver in self._pose(links, problem, engine)
        ]
        if len(parts) == 1:
            return parts[0][1]
        order = np.argsort(np.concatenate([draws for draws, _ in parts]))
        fields = zip(*(found for _, found in parts), strict=True)
        return Starts(*(np.concatenate(field)[order] for field in fields))

    def _climb(
        self, links: Links, problem: Problem, engine: str, starts: ComplexArray, limits: Limits
    ) -> list[Paths]:
        found = []
        for draws, some, solver in self._pose(links, problem, engine):
            own = starts if some is links else starts[draws]
            if not is_missing(own).all():
                paths = solver.climb(some, own, limits)
                found.append(paths._replace(draws=draws[paths.draws]))
        return found

    def _pose(
        self, links: Links, problem: Problem, engine: str
    ) -> list[tuple[Draws, Links, Solver]]:
        """Each draw gets the plainest solver that it can, whatever the others in its batch need."""
        known = KnownSolver(self.design, problem, engine, self.design.program(problem, links))
        kinds: list[tuple[NDArray[np.bool_], Links, Solver]]
        if links.error is not None:
            unsure = np.asarray(links.error.any(axis=(1, 2)))
            kinds = [
                (~unsure, links._replace(error=None), known),
                (unsure, links, UncertainSolver(known)),
            ]
        elif links.surface:
            unheard = links.groups and self.design.forbids_leakage(problem)
            moving = Unheard(known) if unheard else known
            lit = OnLevels(known, moving) if problem.phase_bits else moving
            kinds = [(dark := is_dark(links), links, DarkSurface(known)), (~dark, links, lit)]
        else:
            return [(np.arange(len(links.users)), links, known)]
        return [(np.flatnonzero(m), kind.select(m), solver) for m, kind, solver in kinds if m.any()]


def _quiet(problem: Problem) -> Problem:
    return replace(problem, noise_streams=0)


def _padded(beams: ComplexArray, links: Links, like: ComplexArray) -> ComplexArray:
    """`beams` with silent signals after the users', up to as many as `like` has."""
    return np.insert(beams, [len(links.serving)] * (like.shape[-3] - beams.shape[-3]), 0, axis=-3)
