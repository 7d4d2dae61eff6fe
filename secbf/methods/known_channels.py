"""A design's two stages on channels that are known exactly, which is all that the engines solve."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from secbf.methods.design import Design, Program
from secbf.methods.engines.interface import UNSOLVED, Limits, Paths, load_engine
from secbf.methods.method import Starts
from secbf.methods.starts.feasibility import feasible_starts, is_missing, restore
from secbf.methods.starts.search import ACCEPTED_SLACK
from secbf.methods.subspace import restrict
from secbf.model.checks import ComplexArray, FloatArray
from secbf.model.links import Links
from secbf.model.problem import Problem

LEAST_GAIN = 1e-6  # for a further start to replace the first


class KnownSolver(NamedTuple):
    design: Design
    problem: Problem
    engine: str
    program: Program

    def start(self, links: Links, count: int, given: ComplexArray | None) -> Starts:
        """As `Method.initialise`."""
        space = restrict(links, self.design, self.problem)
        program = self.design.program(self.problem, space.links)
        given = None if given is None else space.enter(given)
        found = feasible_starts(space.links, program, load_engine(self.engine), count, given)
        return found._replace(beams=space.leave(found.beams))

    def climb(self, links: Links, starts: ComplexArray, limits: Limits) -> Paths:
        """The best path of each draw that has a start: from `starts`, or from a further one."""
        space = restrict(links, self.design, self.problem)
        program, follow = self.design.program(self.problem, space.links), load_engine(self.engine)
        usable = ~is_missing(starts)
        draws = np.nonzero(usable)[0].copy()
        paths = follow(space.links, draws, space.enter(starts)[usable], program, limits)
        if limits.explore and starts.shape[1] == 1:
            from secbf.methods.starts.further import better_starts  # Numba is slow to import

            # Optima can be compared only where the limit has left room to reach one.
            ended = np.isfinite(paths.values) & (paths.iterations < limits.max_iterations)
            if found := better_starts(space.links, program, paths.select(ended)):
                more = follow(space.links, found.draws, found.beams, program, limits)
                paths = Paths.joined([paths, more.raised(-LEAST_GAIN)])
        best = paths.best()
        # A path that rounding error stopped is held to the tolerance before it was tightened.
        stalled = (best.iterations < limits.max_iterations) & (best.residuals <= limits.tolerance)
        beams = space.leave(best.beams, best.draws)
        return best._replace(beams=beams, stationary=best.stationary | stalled)

    def restore(self, links: Links, beams: ComplexArray) -> Starts:
        """The search from `beams` alone, where they miss a floor."""
        beams, slacks = restore(links, self.program, load_engine(self.engine), beams)
        return Starts(beams[:, None], np.isnan(slacks), slacks == UNSOLVED)

    def meets_floors(self, rates: FloatArray) -> NDArray[np.bool_]:
        return np.asarray((self.program.slacks(rates) >= ACCEPTED_SLACK).all(axis=-1))
