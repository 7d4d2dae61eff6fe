"""A *walk*: from a feasible start to an optimum of the expected objective, in rounds.

A round calibrates samples at the last point, and follows Algorithm 1's path on them. The evaluator
then scores its end. While that score still moves, the design was fitted to its samples, and the
next round takes more. The result is the best point that the evaluator found feasible.
"""

import numpy as np

from secbf.methods.engines.interface import Limits
from secbf.methods.method import Answer
from secbf.methods.starts.feasibility import Draws, is_missing
from secbf.methods.uncertain import sampling
from secbf.methods.uncertain.known import KnownSolver
from secbf.model.checks import ComplexArray, FloatArray
from secbf.model.links import Links
from secbf.model.rates import group_leakage, powers

SAMPLES = (32, 128, 512, 2048)
MOST_ROUNDS = 16
# Changes in the objective from one round to the next, as shares of it. What is lost to the fit
# falls with the number of samples, so a third of the last change is left to gain.
OVERFITTED = 1e-2
SETTLED = 3e-3
LEAST_MARGIN, MOST_MARGIN = 1e-5, 5e-2


class Walks:
    """One walk from each start, on the draw of the same index."""

    def __init__(
        self, solver: KnownSolver, links: Links, starts: ComplexArray, limits: Limits
    ) -> None:
        self.solver, self.links, self.limits, count = solver, links, limits, len(starts)
        # Where the last round ended, which may miss a floor, and the evaluator's view of it.
        self.points = starts
        rates, self.leakage = sampling.expectation(links, starts)
        self.scores = self._objective(rates, starts)
        # The best feasible point, and how its objective rose.
        self.beams, self.values = starts.copy(), self.scores.copy()
        self.histories = [[score] for score in self.scores]

        self.rungs, self.iterations = np.zeros(count, np.int64), np.zeros(count, np.int64)
        self.margins = np.zeros_like(self.leakage)  # the share by which a round overstates leakage
        self.misses = np.zeros(count, np.int64)  # rounds in a row that ended below a floor
        # A start that misses a floor is to be reported as such, and not as a numerical failure.
        self.residuals = np.where(solver.meets_floors(rates), np.nan, 0)
        self.converged, self.going = np.zeros(count, bool), np.ones(count, bool)

    def finish(self, walks: Draws) -> None:
        """Take the rounds after the first."""
        for _ in range(1, MOST_ROUNDS):
            if (walks := walks[self.going[walks]]).size:
                self.take_round(walks)

    def take_round(self, walks: Draws, explore: bool = False) -> None:
        """A quarter of the steps at most, so that a slow first round leaves some for the others."""
        most = self.limits.max_iterations
        kinds = np.c_[self.rungs[walks], np.minimum(most - self.iterations[walks], -(-most // 4))]
        for rung, steps in np.unique(kinds, axis=0).tolist():
            limits = self.limits._replace(max_iterations=steps, explore=explore)
            alike = walks[(kinds == (rung, steps)).all(axis=1)]
            for some in sampling.in_blocks(alike, self.links, SAMPLES[rung]):
                self._solve(some, SAMPLES[rung], limits)

    def _solve(self, walks: Draws, count: int, limits: Limits) -> None:
        points, overstated = self.points[walks], (1 + self.margins[walks]) * self.leakage[walks]
        samples = sampling.stand_in(self.links.select(walks), count, points, overstated)
        starts = self.solver.restore(samples, points).beams
        starts[~points.any(axis=(1, 2, 3))] = 0  # the search does not count silence as a find
        found = ~is_missing(starts[:, 0])
        self._return_to_best(walks[~found])
        self.rungs[walks[~found]] = np.minimum(self.rungs[walks[~found]] + 1, len(SAMPLES) - 1)
        if found.any():
            walks, samples = walks[found], samples.select(found)
            answer = self.solver.optimise(samples, starts[found], limits)
            self._review(walks, answer, group_leakage(samples, answer.beams))

    def _review(self, walks: Draws, answer: Answer, sampled: FloatArray) -> None:
        """Score the round's ends, keep those that gain, and decide how each walk goes on."""
        rates, leakage = sampling.expectation(self.links.select(walks), answer.beams)
        scores, feasible = self._objective(rates, answer.beams), self.solver.meets_floors(rates)
        gains = feasible & (scores > self.values[walks])
        self.beams[walks[gains]], self.values[walks[gains]] = answer.beams[gains], scores[gains]
        if answer.history is not None:
            for walk, steps, history in zip(walks, answer.iterations, answer.history, strict=True):
                self._extend_history(walk, history[: steps + 1])

        rungs, last_rung = self.rungs[walks], len(SAMPLES) - 1
        change, size = np.abs(scores - self.scores[walks]), np.abs(scores)
        misled = scores < self.values[walks] - OVERFITTED * size
        fell = feasible & (scores < self.values[walks] - SETTLED * size)  # as in a cycle
        overfitted = (rungs == 0) | misled | fell | (change > OVERFITTED * size)
        steady = feasible & (rungs > 0) & (change <= SETTLED * size) & ~misled
        # The best point beats what any samples lead to.
        steady |= (misled | fell) & (rungs == last_rung)
        self.rungs[walks] = np.minimum(rungs + overfitted, last_rung)

        # The next round moves less, so its calibration will drift by less than this one's did.
        drift = np.abs(1 - sampled / (1 + self.margins[walks]) / (leakage + sampling.NEGLIGIBLE))
        self.misses[walks] = np.where(feasible | overfitted, 0, self.misses[walks] + 1)
        caution = 2.0 ** self.misses[walks, None, None]
        self.margins[walks] = np.minimum(caution * (LEAST_MARGIN + drift / 8), MOST_MARGIN)
        self.points[walks], self.leakage[walks], self.scores[walks] = answer.beams, leakage, scores
        self._return_to_best(walks[misled])

        assert answer.converged is not None
        self.iterations[walks] += answer.iterations
        self.residuals[walks], self.converged[walks] = answer.residuals, steady & answer.converged
        steps_left = self.iterations[walks] < self.limits.max_iterations
        self.going[walks] = ~self.converged[walks] & steps_left & np.isfinite(scores)

    def _return_to_best(self, walks: Draws) -> None:
        if not walks.size:
            return
        self.points[walks], self.scores[walks] = self.beams[walks], self.values[walks]
        self.leakage[walks] = group_leakage(self.links.select(walks), self.beams[walks])
        self.margins[walks] = 0

    def _extend_history(self, walk: int, sampled: FloatArray) -> None:
        """Within a round only the samples' objective is known: shift it to end at the true one."""
        history, value = self.histories[walk], self.values[walk]
        history += np.maximum(sampled[1:] - sampled[-1] + value, history[-1]).tolist()
        history[-1] = value

    def _objective(self, rates: FloatArray, beams: ComplexArray) -> FloatArray:
        return self.solver.program.value(rates, powers(beams).sum(axis=-1))

    def history(self, walks: Draws) -> FloatArray:
        history = np.full((len(walks), self.iterations[walks].max() + 1), np.nan)
        for row, walk in zip(history, walks, strict=True):
            row[: len(self.histories[walk])] = self.histories[walk]
        return history
