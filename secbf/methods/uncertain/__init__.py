"""Designing for the expected leakage at an eavesdropper whose channel is known with an error.

The engines solve only known channels. So `sampling` makes known ones that stand in for the error,
and `search` and `rounds` hold what is found on those to the evaluator's expectation.
"""

from typing import NamedTuple

from secbf.methods.engines.interface import Limits, Paths
from secbf.methods.known_channels import KnownSolver
from secbf.methods.method import Starts
from secbf.methods.uncertain import rivals, search
from secbf.model.checks import ComplexArray
from secbf.model.links import Links


class UncertainSolver(NamedTuple):
    """The stages of `KnownSolver`, where every draw has an error."""

    known: KnownSolver

    def start(self, links: Links, count: int, given: ComplexArray | None) -> Starts:
        return search.feasible_starts(self.known, links, count, given)

    def climb(self, links: Links, starts: ComplexArray, limits: Limits) -> Paths:
        return rivals.climb(self.known, links, starts, limits)
