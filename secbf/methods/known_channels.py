"""A design's two stages on channels that are known exactly, which is all that the engines solve."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from secbf.methods.design import Design
from secbf.methods.engines.interface import UNSOLVED, Limits, Paths, load_engine
from secbf.methods.method import Starts
from secbf.methods.program import Program
from secbf.methods.starts.feasibility import feasible_starts, is_missing, restore
from secbf.methods.starts.search import ACCEPTED_SLACK
from secbf.methods.subspace import Subspace, restrict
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
        space, program = self._pose(links)
        given = None if given is None else space.enter(given)
        found = feasible_starts(space.links, program, load_engine(self.engine), count, given)
        return found._replace(beams=space.leave(found.beams))

    def climb(self, links: Links, starts: ComplexArray, limits: Limits) -> Paths:
        """The best path of each draw that has a start: from `starts`, or from a further one."""
        from secbf.methods.starts import further  # Numba is slow to import

        (space, program), follow = self._pose(links), load_engine(self.engine)
        usable = ~is_missing(starts)
        draws, beams = np.nonzero(usable)[0], space.enter(starts)
        beams = beams.reshape(-1, *beams.shape[2:]) if usable.all() else beams[usable]
        paths = follow(space.links, draws, beams, program, limits)
        if limits.explore and starts.shape[1] == 1 and further.may_pay(links, program):
            # Optima can be compared only where the limit has left room to reach one.
            ended = np.isfinite(paths.values) & (paths.iterations < limits.max_iterations)
            values = np.full(len(starts), np.nan)
            values[draws[ended]] = paths.values[ended]
            found = further.finalists(space.links, program, links.dimensions, values)
            if found and self.engine != "native":
                found = further.winners(space.links, program, *found, (1 + LEAST_GAIN) * values)
            if found:
                more = follow(space.links, *found, program, limits)
                paths = Paths.joined([paths, more.raised(-LEAST_GAIN)])
        best = paths.best()
        # A path that rounding error stopped is held to the tolerance before it was tightened.
        stalled = (best.iterations < limits.max_iterations) & (best.residuals <= limits.tolerance)
        beams = space.leave(best.beams, best.draws)
        return best._replace(beams=beams, stationary=best.stationary | stalled)

    def _pose(self, links: Links) -> tuple[Subspace, Program]:
        space = restrict(links, self.design, self.problem)
        return space, self.design.program(self.problem, space.links)

    def restore(self, links: Links, beams: ComplexArray) -> Starts:
        """The search from `beams` alone, where they miss a floor."""
        beams, slacks = restore(links, self.program, load_engine(self.engine), beams)
        return Starts(beams[:, None], np.isnan(slacks), slacks == UNSOLVED)

    def meets_floors(self, rates: FloatArray) -> NDArray[np.bool_]:
        return np.asarray((self.program.slacks(rates) >= ACCEPTED_SLACK).all(axis=-1))
