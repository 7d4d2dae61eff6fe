"""The solver for known channels, from which the design for uncertain ones is built."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from secbf.methods.design import Program
from secbf.methods.engines.interface import UNSOLVED, Limits, load_engine
from secbf.methods.method import Answer, Starts
from secbf.methods.noise_rival import Initialise, Optimise
from secbf.methods.starts.feasibility import restore
from secbf.methods.starts.search import ACCEPTED_SLACK
from secbf.model.checks import ComplexArray, FloatArray
from secbf.model.links import Links
from secbf.model.problem import Problem


class KnownSolver(NamedTuple):
    """A method's two stages for channels without an error, on one problem and engine."""

    stages: tuple[Initialise, Optimise]
    problem: Problem
    engine: str
    program: Program

    def initialise(self, links: Links, count: int, given: ComplexArray | None) -> Starts:
        return self.stages[0](links, self.problem, self.engine, count, given)

    def restore(self, links: Links, beams: ComplexArray) -> Starts:
        """The search from `beams` alone, where they miss a floor."""
        beams, slacks = restore(links, self.program, load_engine(self.engine), beams)
        return Starts(beams[:, None], np.isnan(slacks), slacks == UNSOLVED)

    def optimise(self, links: Links, starts: ComplexArray, limits: Limits) -> Answer:
        return self.stages[1](links, self.problem, self.engine, starts, limits)

    def meets_floors(self, rates: FloatArray) -> NDArray[np.bool_]:
        return np.asarray((self.program.slacks(rates) >= ACCEPTED_SLACK).all(axis=-1))
