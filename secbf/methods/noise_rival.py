"""Why allowing artificial noise never lowers a result: the design without it competes too.

Noise that starts above zero leads to other local optima, and some of those are poorer.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from secbf.methods.design import Program, all_rates
from secbf.methods.engines.interface import Limits
from secbf.methods.method import Answer, Starts, equally_long
from secbf.methods.starts.feasibility import Draws, is_missing
from secbf.model.checks import ComplexArray, FloatArray
from secbf.model.links import Links
from secbf.model.problem import Problem
from secbf.model.rates import powers

DOUBT = 2e-8  # an engine's value may be this much above the evaluator's, so noise must gain more

Initialise = Callable[[Links, Problem, str, int, ComplexArray | None], Starts]
Optimise = Callable[[Links, Problem, str, ComplexArray, Limits], Answer]


def fill_in_starts(
    found: Starts, initialise: Initialise, links: Links, problem: Problem, engine: str
) -> None:
    """Give the draws that have no feasible start with noise their first without, if any."""
    draws = np.flatnonzero(is_missing(found.beams).all(axis=1) & ~found.broken)
    if draws.size:
        quiet = replace(problem, noise_streams=0)
        beams = initialise(links.select(draws), quiet, engine, found.beams.shape[1], None).beams
        found.beams[draws] = _padded(beams, found.beams.shape[2])


def better_of_both(
    noisy: Answer,
    program: Program,
    stages: tuple[Initialise, Optimise],
    links: Links,
    problem: Problem,
    engine: str,
    starts: int,
    limits: Limits,
) -> Answer:
    (initialise, optimise), quiet = stages, replace(problem, noise_streams=0)
    beams = initialise(links, quiet, engine, starts, None).beams
    draws = np.flatnonzero(~is_missing(beams).all(axis=1))
    if not draws.size:
        return noisy
    links = links.select(draws)
    rival = optimise(links, quiet, engine, beams[draws], limits)

    def value(answer: Answer, rows: Draws | slice) -> FloatArray:
        if answer.values is not None:
            return np.fmax(answer.values[rows], -np.inf)
        beams = answer.beams[rows]
        return np.fmax(program.value(all_rates(links, beams), powers(beams).sum(axis=-1)), -np.inf)

    quiet_values = value(rival, slice(None))
    wins = quiet_values + DOUBT * abs(quiet_values) > value(noisy, draws)
    noisy.beams[draws[wins]] = _padded(rival.beams[wins], noisy.beams.shape[1])
    for name in ("iterations", "residuals", "converged"):
        getattr(noisy, name)[draws[wins]] = getattr(rival, name)[wins]
    noisy = noisy._replace(values=None)
    if noisy.history is None or rival.history is None:
        return noisy
    history, theirs = equally_long([noisy.history, rival.history])
    history[draws[wins]] = theirs[wins]
    return noisy._replace(history=history[:, : noisy.iterations.max() + 1])


def _padded(beams: ComplexArray, signals: int) -> ComplexArray:
    silence = np.zeros((*beams.shape[:-3], signals - beams.shape[-3], *beams.shape[-2:]))
    return np.concatenate([beams, silence], axis=-3)
