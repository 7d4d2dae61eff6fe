"""The paths that compete in each draw: one from each start, and with `auto` two rivals.

One rival lets the solver explore on samples. The other begins at the design that trusts the
estimate, which is cheap to explore, and often the best where the error is small.
"""

import numpy as np

from secbf.methods.engines.interface import Draws, Limits, Paths
from secbf.methods.known_channels import KnownSolver
from secbf.methods.starts.feasibility import is_missing
from secbf.methods.uncertain import sampling, search
from secbf.methods.uncertain.rounds import SETTLED, Rounds
from secbf.model.checks import ComplexArray
from secbf.model.links import Links


def climb(solver: KnownSolver, links: Links, starts: ComplexArray, limits: Limits) -> Paths:
    draws, numbers = np.nonzero(~is_missing(starts))
    beams, own = starts[draws, numbers], np.arange(len(draws))
    started, firsts = np.unique(draws, return_index=True)
    if limits.explore:
        trusted, trusting = _trusting_design(solver, links.select(started), limits)
        draws = np.concatenate([draws, started, started[trusted]])
        beams = np.concatenate([beams, beams[firsts], trusting])
    first = firsts[np.searchsorted(started, draws)]  # for each path, that of its draw's first start
    space = sampling.essential_space(links.select(draws), solver.program, beams)
    rounds = Rounds(solver, space.links, space.enter(beams), limits)
    rounds.take_one(own)
    opening_scores = rounds.scores[first]
    rounds.finish(own)

    # Optima can be compared only where the limit has left room to reach one.
    rivals = np.arange(len(own), len(draws))
    rivals = rivals[rounds.iterations[first[rivals]] < limits.max_iterations]
    exploring = rivals < len(own) + len(started)
    rounds.take_one(rivals[exploring], explore=True)
    rounds.take_one(rivals[~exploring])
    bar = (1 + SETTLED) * np.minimum(opening_scores, rounds.values[first])
    ahead = (np.maximum(rounds.scores, rounds.values) > bar)[rivals]
    rounds.finish(rivals[ahead])

    paths, dropped = rounds.paths(draws), rivals[~ahead]
    # A rival that was dropped can win only narrowly, so the first path's ending speaks for it.
    for ending in (paths.residuals, paths.stationary):
        ending[dropped] = ending[first[dropped]]
    return paths._replace(beams=space.leave(paths.beams)).select(np.concatenate([own, rivals]))


def _trusting_design(
    solver: KnownSolver, links: Links, limits: Limits
) -> tuple[Draws, ComplexArray]:
    """The draws where it exists and can be made feasible, and its signals there."""
    trusted = links._replace(error=None)
    starts = solver.start(trusted, 1, None).beams
    if is_missing(starts).all():
        return np.arange(0), starts[:0, 0]
    paths = solver.climb(trusted, starts, limits._replace(history=False))
    beams = solver.program.within_limits(paths.beams)
    beams = search.repair(solver, links.select(paths.draws), beams)[0]
    return paths.draws[~is_missing(beams)], beams[~is_missing(beams)]
