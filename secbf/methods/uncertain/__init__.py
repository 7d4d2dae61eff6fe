"""Designing for the expected leakage at an eavesdropper whose channel is known with an error.

The engines solve only known channels. So `sampling` makes known ones that stand in for the error,
and `search` and `rounds` hold what is found on those to the evaluator's expectation.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from secbf.methods.design import Design
from secbf.methods.engines.interface import Limits
from secbf.methods.method import Answer, Starts, equally_long
from secbf.methods.noise_rival import Initialise, Optimise
from secbf.methods.starts.feasibility import Draws
from secbf.methods.uncertain import contest, search
from secbf.methods.uncertain.known import KnownSolver
from secbf.model.checks import ComplexArray
from secbf.model.links import Links
from secbf.model.problem import Problem


@dataclass(frozen=True)
class AllowingForError:
    """A design's two `stages` for known channels, extended to all. A draw without an error
    goes to them as it is, whatever the others in its batch have.
    """

    design: Design
    stages: tuple[Initialise, Optimise]

    def initialise(
        self, links: Links, problem: Problem, engine: str, starts: int, given: ComplexArray | None
    ) -> Starts:
        if links.error is None:
            return self.stages[0](links, problem, engine, starts, given)
        solver, parts = self._solver(links, problem, engine), []
        for draws, some in _by_knowledge(links):
            stage = KnownSolver.initialise if some.error is None else search.feasible_starts
            parts.append(
                (draws, stage(solver, some, starts, None if given is None else given[draws]))
            )
        return Starts(*_joined(parts))

    def optimise(
        self, links: Links, problem: Problem, engine: str, starts: ComplexArray, limits: Limits
    ) -> Answer:
        if links.error is None:
            return self.stages[1](links, problem, engine, starts, limits)
        solver, parts = self._solver(links, problem, engine), []
        for draws, some in _by_knowledge(links):
            stage = KnownSolver.optimise if some.error is None else contest.optimise
            parts.append((draws, stage(solver, some, starts[draws], limits)._replace(values=None)))
        return Answer(*_joined(parts))

    def _solver(self, links: Links, problem: Problem, engine: str) -> KnownSolver:
        return KnownSolver(self.stages, problem, engine, self.design.program(problem, links))


def _by_knowledge(links: Links) -> list[tuple[Draws, Links]]:
    """The draws without an error and those with one, where there are any."""
    assert links.error is not None
    uncertain = links.error.any(axis=(1, 2))
    kinds = (~uncertain, links._replace(error=None)), (uncertain, links)
    return [(np.flatnonzero(mask), kind.select(mask)) for mask, kind in kinds if mask.any()]


def _joined(parts: list[tuple[Draws, Any]]) -> list[Any]:
    """The fields of the parts' results, in the order of the draws. Histories are padded."""
    order, fields = np.argsort(np.concatenate([draws for draws, _ in parts])), []
    for values in zip(*(result for _, result in parts), strict=True):
        if isinstance(values[0], np.ndarray):
            alike = equally_long(values) if values[0].ndim == 2 else values
            fields.append(np.concatenate(alike)[order])
        else:
            fields.append(values[0])
    return fields
