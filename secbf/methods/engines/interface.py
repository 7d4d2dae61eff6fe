"""What an engine is asked, and what it answers."""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from secbf.methods.engines import stopping
from secbf.methods.program import Program
from secbf.model.checks import ComplexArray, FloatArray
from secbf.model.links import Links

Draws = NDArray[np.int64]  # indices into a batch

UNSOLVED = -np.inf  # the value of a search that ended because a convex program could not be solved


class Limits(NamedTuple):
    max_iterations: int = stopping.MAX_ITERATIONS
    tolerance: float = stopping.KKT_TOLERANCE
    accelerate: bool = True
    history: bool = False
    explore: bool = False  # whether a method may add starts of its own choice
    allowance: float = 1e-9  # nats by which an iterate may miss a floor


class Recipe(NamedTuple):
    """How to make a start; `starts.recipes` has the numbered ones."""

    seeds: ComplexArray  # (S, N, d): the directions before any sweep
    sweeps: int  # of orthogonal iteration toward the eigenvectors
    interference_weight: float
    leakage_weight: float
    heeded: FloatArray  # (draw or 1, D): how much the interference at each user counts
    shares: FloatArray  # (draw or 1, S·d): each stream's, of its transmitter's power
    power: FloatArray  # (draw or 1, 1): for each transmitter, before the line search
    number: int  # which seeds the surface's phases


class Paths(NamedTuple):
    """Where each path ended. Values are in nats: the objective, or in a search the least slack.

    A draw may have several paths. They are its candidates, of which `best` keeps one.
    """

    draws: Draws
    beams: ComplexArray
    values: FloatArray
    iterations: NDArray[np.int64]
    residuals: FloatArray
    stationary: NDArray[np.bool_]
    history: FloatArray  # row t is valid up to column iterations[t]

    @classmethod
    def blank(cls, draws: Draws, starts: ComplexArray, limits: Limits) -> "Paths":
        count = len(starts)
        return cls(
            np.array(draws),
            np.array(starts, dtype=np.complex128, order="C"),
            np.full(count, np.nan),
            np.zeros(count, np.int64),
            np.full(count, np.nan),
            np.zeros(count, bool),
            np.empty((count, limits.max_iterations + 1 if limits.history else 0)),
        )

    @classmethod
    def joined(cls, parts: list["Paths"]) -> "Paths":
        return cls(*map(np.concatenate, zip(*parts, strict=True))) if parts[1:] else parts[0]

    def select(self, which: NDArray[Any]) -> "Paths":
        return Paths._make(field[which] for field in self)

    def raised(self, share: float) -> "Paths":
        """With a head start against other candidates, or a handicap if `share` is negative."""
        return self._replace(values=self.values * (1 + share * np.sign(self.values)))

    def best(self, count: int = 1) -> "Paths":
        """That many of each draw, draw by draw and the best first. A tie goes to the earlier."""
        if (self.draws[1:] > self.draws[:-1]).all():
            return self
        ranked = np.lexsort((-self.values, self.draws))
        draws = self.draws[ranked]
        return self.select(ranked[np.arange(len(draws)) - np.searchsorted(draws, draws) < count])

    def padded_history(self) -> FloatArray:
        """NaN after each path's last step."""
        steps = np.arange(self.iterations.max() + 1)
        return np.where(steps <= self.iterations[:, None], self.history[:, : len(steps)], np.nan)


# Follows one path from each start, on the draw of the same index in the second argument. For a
# `Program.search` it stops at the first feasible point; otherwise the starts must be feasible.
Engine = Callable[[Links, Draws, ComplexArray, Program, Limits], Paths]

ENGINES = {
    "native": "secbf.methods.engines.native.engine",
    "cvxpy": "secbf.methods.engines.reference.engine",
}


@cache
def load_engine(name: str) -> Engine:
    """Engines are imported on first use: Numba and CVXPY are slow to load."""
    engine: Engine = import_module(ENGINES[name]).follow
    return engine
