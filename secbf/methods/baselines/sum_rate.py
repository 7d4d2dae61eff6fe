"""The baseline that maximises the plain sum rate, as WMMSE does, and ignores the eavesdropper."""

from dataclasses import replace

from secbf.methods.design import RATE, Design
from secbf.methods.engines.interface import Limits
from secbf.methods.method import Answer, Starts
from secbf.methods.path_following import PathFollowing
from secbf.model.checks import ComplexArray
from secbf.model.links import Links
from secbf.model.problem import Problem

SUM_RATE = Design(objective=RATE, per_watt=False, floors=lambda problem: {RATE: problem.min_rate})


class Oblivious(PathFollowing):
    """Path-following as if nobody listened, and so without artificial noise."""

    def depends_on(self, problem: Problem) -> frozenset[str]:
        return super().depends_on(problem) - {"noise_streams", "leakage"}

    def initialise(
        self, links: Links, problem: Problem, engine: str, starts: int, given: ComplexArray | None
    ) -> Starts:
        if given is not None:
            given = given[:, : len(links.serving)].copy()
        quiet = replace(problem, noise_streams=0)
        return super().initialise(links.unheard(), quiet, engine, starts, given)

    def optimise(
        self, links: Links, problem: Problem, engine: str, starts: ComplexArray, limits: Limits
    ) -> Answer:
        quiet, starts = replace(problem, noise_streams=0), starts[:, :, : len(links.serving)]
        return super().optimise(links.unheard(), quiet, engine, starts, limits)
