"""The baseline that maximises the plain sum rate, as WMMSE does, and ignores the eavesdropper."""

from dataclasses import replace

import numpy as np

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
        given = None if given is None else _without_noise(links, given)
        quiet = replace(problem, noise_streams=0)
        return super().initialise(links.unheard(), quiet, engine, starts, given)

    def optimise(
        self, links: Links, problem: Problem, engine: str, starts: ComplexArray, limits: Limits
    ) -> Answer:
        if problem.noise_streams:
            problem, starts = replace(problem, noise_streams=0), _without_noise(links, starts)
        return super().optimise(links.unheard(), problem, engine, starts, limits)


def _without_noise(links: Links, beams: ComplexArray) -> ComplexArray:
    signals = (links.detach(beams)[0] if links.surface else beams).shape[-3]
    return np.delete(beams, slice(len(links.serving), signals), axis=-3)
