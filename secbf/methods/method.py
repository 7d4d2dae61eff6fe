"""What `solve` needs from a method. Every array here has a draw axis and unit noise.

`secbf.model.links` defines the S signals. A method that sends no artificial noise may return the
users' D alone. Joint transmitters come as one. Only a method that chooses a surface's phases gets
links with a surface, and its beams then have the phases attached.
"""

from collections.abc import Sequence
from dataclasses import fields
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from secbf.methods.design import Design
from secbf.methods.engines.interface import Limits
from secbf.model.checks import ComplexArray, FloatArray
from secbf.model.dimensions import Dimensions
from secbf.model.links import Links
from secbf.model.problem import Problem
from secbf.model.rates import powers

PROBLEM_FIELDS = frozenset(field.name for field in fields(Problem))


class Starts(NamedTuple):
    beams: ComplexArray  # (draw, starts, S, N, d); NaN where no feasible point was found
    broken: NDArray[np.bool_]  # the draws on which the arithmetic failed
    unsolved: NDArray[np.bool_] | bool = False  # those on which a search's convex solver did


class Answer(NamedTuple):
    """Beamformers only: the evaluator scores them, and checks them against the design."""

    beams: ComplexArray  # (draw, S, N, d); NaN where the method finds that it has no solution
    iterations: NDArray[np.int64]
    residuals: FloatArray
    converged: NDArray[np.bool_] | None  # None if the method claims no stationarity
    history: FloatArray | None = None  # nats; NaN after a draw's last step
    residual_interference: FloatArray | float = np.nan
    values: FloatArray | None = None  # the objective in nats, where a method knows it

    @classmethod
    def as_it_is(cls, beams: ComplexArray) -> "Answer":
        """An answer that claims nothing: the evaluator finds it feasible or not."""
        return cls(beams, np.zeros(len(beams), np.int64), np.full(len(beams), np.nan), None)


class Method(Protocol):
    """A method may also have these, which the functions below and `registry` ask for:

    depends_on(problem): the fields of `problem`, and the options of `solve`, that can change
        its beamformers.
    refuses(problem): why it does not exist for that problem, or None if it does.
    settings: a mapping from the name of each of its settings to its value.
    with_settings(settings): a copy with some of them changed. Raises ValueError for a bad one.
    """

    @property
    def label(self) -> str: ...

    @property
    def design(self) -> Design:
        """The objective that the method is scored by, and the constraints that it must meet."""

    def applies(self, dimensions: Dimensions, streams: int) -> str | None:
        """Why the method does not exist at these dimensions, or None if it does."""

    def initialise(
        self, links: Links, problem: Problem, engine: str, starts: int, given: ComplexArray | None
    ) -> Starts:
        """Feasible points. `given`, shape (draw, S, N, d), replaces the first where not NaN."""

    def optimise(
        self, links: Links, problem: Problem, engine: str, starts: ComplexArray, limits: Limits
    ) -> Answer:
        """The best result from `starts`. Each draw has at least one that is not NaN."""


def equally_long(histories: Sequence[FloatArray]) -> list[FloatArray]:
    """Copies of these, padded with NaN to the longest."""
    steps = max(each.shape[1] for each in histories)
    widths = ([(0, 0), (0, steps - each.shape[1])] for each in histories)
    return [np.pad(*each, constant_values=np.nan) for each in zip(histories, widths, strict=True)]


def overflows(links: Links) -> NDArray[np.bool_]:
    """The draws whose channels are too large to factorise."""
    gain = powers(links.users).sum(axis=(1, 2)) + powers(links.eavesdropper).sum(axis=1)
    if links.probes is not None:
        gain += powers(links.probes).sum(axis=(1, 2))
    return ~np.isfinite(gain**2)


def obstacle(method: Method, dimensions: Dimensions, problem: Problem) -> str | None:
    """Why the method does not apply, if it does not."""
    reason = method.applies(dimensions.merged, problem.streams)
    return reason or (method.refuses(problem) if hasattr(method, "refuses") else None)


def depends_on(method: Method, problem: Problem) -> frozenset[str]:
    """What can change the method's beamformers. One that does not say may depend on anything."""
    if hasattr(method, "depends_on"):
        return frozenset(method.depends_on(problem))
    return PROBLEM_FIELDS | {"engine", "starts", "max_iterations"}
