"""What an engine is asked, and what it answers."""

from collections.abc import Callable
from importlib import import_module
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from secbf.methods.design import Program
from secbf.methods.engines import stopping
from secbf.model.checks import ComplexArray, FloatArray
from secbf.model.links import Links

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
    heeded: FloatArray  # (D,): how much the interference at each user counts
    shares: FloatArray  # (S, d): of its transmitter's power
    power: float  # for each transmitter, before the line search


class Paths(NamedTuple):
    """Where each path ended. Values are in nats: the objective, or in a search the least slack."""

    beams: ComplexArray
    values: FloatArray
    iterations: NDArray[np.int64]
    residuals: FloatArray
    stationary: NDArray[np.bool_]
    history: FloatArray  # row t is valid up to column iterations[t]

    @classmethod
    def blank(cls, starts: ComplexArray, limits: Limits) -> "Paths":
        count = len(starts)
        return cls(
            np.array(starts, dtype=np.complex128, order="C"),
            np.full(count, np.nan),
            np.zeros(count, np.int64),
            np.full(count, np.nan),
            np.zeros(count, bool),
            np.empty((count, limits.max_iterations + 1 if limits.history else 0)),
        )


# Follows one path from each start, on the draw of the same index in the second argument. For a
# `Program.search` it stops at the first feasible point; otherwise the starts must be feasible.
Engine = Callable[[Links, NDArray[np.int64], ComplexArray, Program, Limits], Paths]

ENGINES = {
    "native": "secbf.methods.engines.native.engine",
    "cvxpy": "secbf.methods.engines.reference.engine",
}


def load_engine(name: str) -> Engine:
    """Engines are imported on first use: Numba and CVXPY are slow to load."""
    engine: Engine = import_module(ENGINES[name]).follow
    return engine
