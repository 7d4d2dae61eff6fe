"""A surface's phases on the levels of `phase_bits`, from the optimum with continuous phases.

That optimum is rounded after several common rotations. Then the best few candidates of each draw
try moving single elements to a neighbouring level, round after round. Every candidate is scored
with V solved anew, since at a fixed V any move would only spoil the nulls.

The number of candidates has a bound that does not depend on M, and each costs time linear in M.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from secbf.methods.blocks import BLOCK_ENTRIES
from secbf.methods.engines.interface import Draws, Limits, Paths, load_engine
from secbf.methods.known_channels import LEAST_GAIN, KnownSolver
from secbf.methods.starts import search
from secbf.methods.starts.feasibility import is_missing
from secbf.methods.subspace import restrict
from secbf.model.checks import ComplexArray, FloatArray
from secbf.model.links import Links

ROTATIONS = 8
MOST_MOVES = 64  # from one candidate: those that stray least from the continuous phases
MOST_KEPT = 32  # candidates of a draw. Few elements make a rugged landscape, and need that many
MOST_ROUNDS = 32
PATIENCE = 3  # rounds without a gain
CLEAR_GAIN = 1e-4  # as a share
RANKING_STEPS = 12  # from a neighbour's V, these rank a candidate well enough
INFEASIBLE = -1e100  # times 1 + its shortfall: the value of a candidate that misses a floor

Levels = NDArray[np.int64]  # [candidate, element]


def on_levels(solver: KnownSolver, links: Links, continuous: Paths, limits: Limits) -> Paths:
    """For each path, of which a draw has one, the best levels found and the best V for them.

    The beams have their phases attached, and are NaN where no levels meet the floors. The
    iterations and history are those of the last climb, at the phases that are returned.
    """
    found = Paths.blank(continuous.draws, continuous.beams, limits)
    found.beams[:] = found.history[:] = np.nan
    found.values[:], found.residuals[:] = -np.inf, 0
    sound = np.isfinite(continuous.beams).all(axis=(1, 2, 3))
    found.residuals[~sound] = np.nan
    each = _kept(links) * MOST_MOVES * links.dimensions.elements
    for rows in _pieces(np.flatnonzero(sound), BLOCK_ENTRIES // each):
        some = links.select(continuous.draws[rows])
        best = _Search(solver, some, continuous.beams[rows], limits).run(continuous.values[rows])
        paths = _finished(solver, some, best, limits)
        for whole, part in zip(found[1:], paths[1:], strict=True):
            whole[rows[paths.draws]] = part
    # Phases that the limit cut short have not converged, however well V suits them.
    for row in np.flatnonzero(
        ~continuous.stationary & (continuous.iterations >= limits.max_iterations)
    ):
        if limits.history:
            found.history[row, found.iterations[row] :] = found.history[row, found.iterations[row]]
        found.iterations[row], found.stationary[row] = limits.max_iterations, False
    return found


class _Search:
    """Its candidates are `Paths`, with phases attached."""

    def __init__(
        self, solver: KnownSolver, links: Links, continuous: ComplexArray, limits: Limits
    ) -> None:
        self.solver, self.links = solver, links
        self.signals, self.phases = links.detach(continuous)
        self.count = 2 ** (solver.problem.phase_bits or 0)
        self.step = 2 * np.pi / self.count
        self.limits = Limits(min(limits.max_iterations, RANKING_STEPS))
        self.seen = np.empty(0, np.int64)
        self.salt = np.random.default_rng(0).integers(2**62, size=1 + self.phases.shape[1])

    def run(self, ceilings: FloatArray) -> Paths:
        """Each draw's best candidate. One that is as good as its ceiling ends the search."""
        draws = np.arange(len(self.phases)).repeat(ROTATIONS)
        turns = (np.arange(ROTATIONS) / ROTATIONS + 0.5) % 1 - 0.5
        levels = np.rint(self.phases[:, None] / self.step + turns[:, None]).astype(np.int64)
        pool = self._with([], draws, levels.reshape(len(draws), -1), self.signals, draws)
        values, idle = pool.best().values, np.zeros(len(ceilings), int)
        for _ in range(MOST_ROUNDS):
            going = (idle < PATIENCE) & (values < ceilings - CLEAR_GAIN * abs(ceilings))
            parents = pool.select(going[pool.draws])
            if not parents.draws.size:
                break
            signals, phases = self.links.detach(parents.beams)
            # A user who fell silent at one candidate's phases may do well at the next.
            silent = ~signals.any(axis=(-1, -2), keepdims=True)
            signals = np.where(silent, self.signals[parents.draws], signals)
            levels = self._neighbours(parents.draws, phases)
            origins = np.arange(len(levels)).repeat(levels.shape[1])
            levels = levels.reshape(len(origins), -1)
            pool = self._with([pool], parents.draws[origins], levels, signals, origins)
            before, values = values, pool.best().values
            idle = np.where(going & (values > before + CLEAR_GAIN * abs(before)), 0, idle + 1)
        return pool.best()

    def _neighbours(self, draws: Draws, phases: FloatArray) -> Levels:
        """[candidate, move, element]: one element a level up or down, or all of them."""
        elements, ways = phases.shape[1], np.array([1, -1][: self.count - 1])
        errors = np.exp(1j * (phases - self.phases[draws]))
        errors *= errors.sum(axis=1, keepdims=True).conj()  # a common rotation is no error
        straying = (errors[:, None] * (1 - np.exp(1j * self.step * ways[:, None]))).real
        chosen = straying.reshape(len(draws), -1).argsort(axis=1, kind="stable")[:, :MOST_MOVES]
        way, element = np.divmod(chosen[..., None], elements)
        levels = np.rint(phases / self.step).astype(np.int64)[:, None]
        singly = levels + ways[way] * (element == np.arange(elements))
        return np.concatenate([singly, levels + ways[:, None]], axis=1)

    def _with(
        self, pool: list[Paths], draws: Draws, levels: Levels, starts: ComplexArray, origins: Draws
    ) -> Paths:
        """The best of `pool` and of those `levels` that are new, each from `starts[origins]`."""
        levels = levels % self.count
        keys, first = np.unique(levels @ self.salt[1:] + draws * self.salt[0], return_index=True)
        fresh = ~np.isin(keys, self.seen, assume_unique=True)
        self.seen = np.append(self.seen, keys[fresh])
        each = self.links.dimensions.entries + starts[0].size
        for some in _pieces(np.sort(first[fresh]), BLOCK_ENTRIES // each):
            scored = self._scored(draws[some], self.step * levels[some], starts[origins[some]])
            pool = [Paths.joined([*pool, scored]).best(_kept(self.links))]
        return pool[0]

    def _scored(self, draws: Draws, phases: FloatArray, starts: ComplexArray) -> Paths:
        """Those that miss a floor are ranked by how far, so that the search can still find it."""
        solver, plain = self.solver, self.links.select(draws).with_phases(phases)
        space = restrict(plain, solver.design, solver.problem)
        posed = space.links, solver.design.program(solver.problem, space.links)
        start = search.as_start(*posed, space.enter(starts.copy()))
        beams, slacks = search.raise_least_slack(*posed, load_engine(solver.engine), start)
        beams, values = space.leave(beams), INFEASIBLE * (1 - slacks.clip(max=0))
        if (feasible := slacks >= 0).any():
            usable = np.where(feasible[:, None, None, None], beams, np.nan)
            paths = solver.climb(plain, usable[:, None], self.limits)
            beams[paths.draws], values[paths.draws] = paths.beams, paths.values
        lost = np.isnan(values) | is_missing(beams)
        beams[lost], values[lost] = starts[lost], -np.inf
        return Paths.blank(draws, self.links.attach(beams, phases), self.limits)._replace(
            values=values
        )


def _finished(solver: KnownSolver, links: Links, best: Paths, limits: Limits) -> Paths:
    """The best V at the chosen phases: from the search's, or as any solve would find it."""
    signals, phases = links.detach(best.beams)
    plain, found = links.with_phases(phases), list[Paths]()
    signals = np.where(best.values[:, None, None, None] > INFEASIBLE, signals, np.nan)
    for starts, explore in [
        (signals[:, None], False),
        (solver.start(plain, 1, None).beams, limits.explore),
    ]:
        if not is_missing(starts).all():
            paths = solver.climb(plain, starts, limits._replace(explore=explore))
            found.append(paths.raised(-LEAST_GAIN) if found else paths)
    if not found:
        return Paths.blank(best.draws[:0], best.beams[:0], limits)
    paths = Paths.joined(found).best()
    return paths._replace(beams=links.attach(paths.beams, phases[paths.draws]))


def _kept(links: Links) -> int:
    return int(np.clip(MOST_KEPT * 8**2 // links.dimensions.elements**2, 2, MOST_KEPT))


def _pieces(indices: NDArray[np.int64], size: int) -> Iterator[NDArray[np.int64]]:
    size = max(size, 1)
    return (indices[first : first + size] for first in range(0, len(indices), size))
