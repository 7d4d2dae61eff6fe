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
        beams = space.enter(starts)
        beams = beams.reshape(-1, *beams.shape[2:]) if usable.all() else beams[usable]
        if program.constant and (program.floors <= 0).all():
            return _at_rest(Paths.blank(draws, starts[usable], limits), program).best()
        paths = follow(space.links, draws, beams, program, limits)
        if limits.explore and starts.shape[1] == 1:
            from secbf.methods.starts.further import finalists  # Numba is slow to import

            # Optima can be compared only where the limit has left room to reach one.
            ended = np.isfinite(paths.values) & (paths.iterations < limits.max_iterations)
            values = np.full(len(starts), np.nan)
            values[draws[ended]] = paths.values[ended]
            if found := finalists(space.links, program, links.dimensions, values):
                if self.engine != "native":  # which picks the one that is worth a slow path
                    ends = load_engine("native")(space.links, *found, program, Limits())
                    ends = ends._replace(beams=found[1]).best()
                    found = ends.select(ends.raised(-LEAST_GAIN).values > values[ends.draws])[:2]
                more = follow(space.links, *found, program, limits)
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


def _at_rest(paths: Paths, program: Program) -> Paths:
    """Least power with no floor to meet: nothing is sent."""
    paths.beams[:, : len(program.senders)] = paths.residuals[:] = 0
    paths.values[:] = paths.history[:] = np.inf
    return paths._replace(stationary=~paths.stationary)
