"""The paper's three designs as methods: feasible starts, then Algorithm 1 from each."""

from dataclasses import dataclass

import numpy as np

from secbf.methods import noise_rival
from secbf.methods.design import Design, Program
from secbf.methods.engines.interface import Limits, Paths, load_engine
from secbf.methods.method import Answer, Starts
from secbf.methods.starts.feasibility import feasible_starts, is_missing
from secbf.methods.subspace import Subspace, restrict
from secbf.methods.uncertain import AllowingForError
from secbf.model.checks import ComplexArray
from secbf.model.dimensions import Dimensions
from secbf.model.links import Links
from secbf.model.problem import Problem


@dataclass(frozen=True)
class PathFollowing:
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
        method = AllowingForError(self.design, (self._initialise, self._optimise))
        found = method.initialise(links, problem, engine, starts, given)
        if problem.noise_streams:
            noise_rival.fill_in_starts(found, method.initialise, links, problem, engine)
        return found

    def optimise(
        self, links: Links, problem: Problem, engine: str, starts: ComplexArray, limits: Limits
    ) -> Answer:
        method = AllowingForError(self.design, (self._initialise, self._optimise))
        answer = method.optimise(links, problem, engine, starts, limits)
        if not problem.noise_streams:
            return answer
        program, stages = self.design.program(problem, links), (method.initialise, method.optimise)
        return noise_rival.better_of_both(
            answer, program, stages, links, problem, engine, starts.shape[1], limits
        )

    def _initialise(
        self, links: Links, problem: Problem, engine: str, starts: int, given: ComplexArray | None
    ) -> Starts:
        space, program = self._pose(links, problem)
        if given is not None:
            given = space.enter(given[:, None])[:, 0]
        found = feasible_starts(
            space.links, program, problem.streams, load_engine(engine), starts, given
        )
        return found._replace(beams=space.leave(found.beams))

    def _optimise(
        self, links: Links, problem: Problem, engine: str, starts: ComplexArray, limits: Limits
    ) -> Answer:
        space, program = self._pose(links, problem)
        usable = ~is_missing(starts)
        draws = np.nonzero(usable)[0].copy()
        follow = load_engine(engine)
        paths = follow(space.links, draws, space.enter(starts)[usable], program, limits)
        if limits.explore and starts.shape[1] == 1:
            from secbf.methods.starts.further import better_starts  # Numba is slow to import

            # Optima can be compared only where the limit has left room to reach one.
            ended = np.isfinite(paths.values) & (paths.iterations < limits.max_iterations)
            if found := better_starts(space.links, program, draws[ended], paths.values):
                more = follow(space.links, found.draws, found.starts, program, limits)
                paths = Paths._make(np.concatenate(both) for both in zip(paths, more, strict=True))
                draws = np.concatenate([draws, found.draws])

        ranked = np.lexsort((-paths.values, draws))
        best = ranked[np.searchsorted(draws[ranked], np.arange(len(starts)))]
        beams, iterations = space.leave(paths.beams[best, None])[:, 0], paths.iterations[best]
        # The engines meet the power limits to a relative tolerance; users are promised an absolute.
        beams = program.within_limits(beams)

        history = None
        if limits.history:
            steps = np.arange(iterations.max() + 1)
            history = np.where(
                steps <= iterations[:, None], paths.history[best, : len(steps)], np.nan
            )
        # A path that rounding error stopped is held to the tolerance before it was tightened.
        stalled = (iterations < limits.max_iterations) & (paths.residuals[best] <= limits.tolerance)
        converged = paths.stationary[best] | stalled
        return Answer(
            beams, iterations, paths.residuals[best], converged, history, values=paths.values[best]
        )

    def _pose(self, links: Links, problem: Problem) -> tuple[Subspace, Program]:
        space = restrict(links, self.design, problem)
        return space, self.design.program(problem, space.links)
