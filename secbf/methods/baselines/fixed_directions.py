"""What the baselines share that fix their directions first, and then choose the powers."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from secbf.methods.baselines.power_rule import EQUAL, WithPowerRule, equal_powers
from secbf.methods.baselines.power_search import best_powers
from secbf.methods.engines.interface import Limits
from secbf.methods.method import Answer, Starts, overflows
from secbf.methods.program import Program
from secbf.model.checks import ComplexArray
from secbf.model.dimensions import Dimensions
from secbf.model.links import Links, join_signals
from secbf.model.problem import Problem


@dataclass(frozen=True)
class FixedDirections(WithPowerRule):
    """Directions by a formula, with powers by the rule `power`. Its answers are its starts."""

    label: str
    point: Callable[[Links, Problem], ComplexArray]  # unit columns, (draw, D, N, d), the best first

    def depends_on(self, problem: Problem) -> frozenset[str]:
        return self.design.depends_on(problem) - {"noise_streams"}

    def applies(self, dimensions: Dimensions, streams: int) -> str | None:
        if streams > dimensions.tx_antennas:
            return f"{streams} streams need as many transmit antennas, not {dimensions.tx_antennas}"
        return None

    def directions(self, links: Links, problem: Problem) -> ComplexArray:
        return self.point(links, problem)

    def noise(self, links: Links, problem: Problem) -> ComplexArray:
        """The directions of the artificial noise."""
        return np.zeros((*links.users.shape[:2], links.users.shape[-1], 0), complex)

    def initialise(
        self, links: Links, problem: Problem, engine: str, starts: int, given: ComplexArray | None
    ) -> Starts:
        if given is not None:
            raise ValueError(f"{self.label} takes no starting point: leave `start` out")
        sound = ~overflows(links)
        links = links.select(sound)
        columns = self.directions(links, problem), self.noise(links, problem)
        if self.power == EQUAL:
            found = _split_evenly(
                links, self.design.program(problem, links), join_signals(*columns)
            )
        else:
            found = best_powers(links, problem, *columns, self.design)
        beams, broken = np.full((len(sound), *found.beams.shape[1:]), np.nan, complex), ~sound
        beams[sound], broken[sound] = found.beams, found.broken
        return Starts(beams, broken)

    def optimise(
        self, links: Links, problem: Problem, engine: str, starts: ComplexArray, limits: Limits
    ) -> Answer:
        return Answer.as_it_is(starts[:, 0])


def _split_evenly(links: Links, program: Program, columns: ComplexArray) -> Starts:
    powers = equal_powers(links, program, columns, columns.any(axis=-2))
    return Starts((columns * np.sqrt(powers)[:, :, None])[:, None], np.zeros(len(columns), bool))
