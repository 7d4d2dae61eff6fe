"""The walks that compete in each draw: one from each start, and with `auto` two rivals.

One rival lets the solver explore on samples. The other begins at the design that trusts the
estimate, which is cheap to explore, and often the best where the error is small.
"""

import numpy as np

from secbf.methods.engines.interface import Limits
from secbf.methods.method import Answer
from secbf.methods.starts.feasibility import Draws, is_missing
from secbf.methods.uncertain import sampling, search
from secbf.methods.uncertain.known import KnownSolver
from secbf.methods.uncertain.rounds import SETTLED, Walks
from secbf.model.checks import ComplexArray
from secbf.model.links import Links


def optimise(solver: KnownSolver, links: Links, starts: ComplexArray, limits: Limits) -> Answer:
    """As `Method.optimise`, where every draw has an error."""
    draws, numbers = np.nonzero(~is_missing(starts))
    beams, own, first = starts[draws, numbers], np.arange(len(draws)), _first_of_each(draws)
    if limits.explore:
        trusted, trusting = _trusting_design(solver, links, limits)
        draws = np.concatenate([draws, draws[first], trusted])
        beams = np.concatenate([beams, beams[first], trusting])
    space = sampling.essential_space(links.select(draws), beams)
    walks = Walks(solver, space.links, space.enter(beams[:, None])[:, 0], limits)
    walks.take_round(own)
    opening_scores = walks.scores[first]
    walks.finish(own)

    # Optima can be compared only where the limit has left room to reach one.
    rivals = np.arange(len(own), len(draws))
    rivals = rivals[walks.iterations[first[draws[rivals]]] < limits.max_iterations]
    exploring = rivals < len(own) + len(first)
    walks.take_round(rivals[exploring], explore=True)
    walks.take_round(rivals[~exploring])
    bar = (1 + SETTLED) * np.minimum(opening_scores, walks.values[first])
    ahead = np.maximum(walks.scores, walks.values)[rivals] > bar[draws[rivals]]
    walks.finish(rivals[ahead])

    field = np.concatenate([own, rivals])
    field = field[np.lexsort((-walks.values[field], draws[field]))]
    best = field[_first_of_each(draws[field])]
    beams = solver.program.within_limits(space.leave(walks.beams[:, None])[best, 0])
    # A rival that was dropped can win only narrowly, so the first walk's ending speaks for it.
    judged = np.where(np.isin(best, rivals[~ahead]), first, best)
    ends = walks.iterations[best], walks.residuals[judged], walks.converged[judged]
    return Answer(beams, *ends, walks.history(best) if limits.history else None)


def _first_of_each(draws: Draws) -> Draws:
    return np.unique(draws, return_index=True)[1]


def _trusting_design(
    solver: KnownSolver, links: Links, limits: Limits
) -> tuple[Draws, ComplexArray]:
    """The draws where it exists and can be made feasible, and its signals there."""
    trusted = links._replace(error=None)
    starts = solver.initialise(trusted, 1, None).beams
    draws = np.flatnonzero(~is_missing(starts[:, 0]))
    beams = starts[draws, 0]
    if draws.size:
        limits = limits._replace(history=False)
        beams = solver.optimise(trusted.select(draws), starts[draws], limits).beams
        beams = search.repair(solver, links.select(draws), beams)[0]
    return draws[~is_missing(beams)], beams[~is_missing(beams)]
