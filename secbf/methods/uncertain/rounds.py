"""From a feasible start to an optimum of the expected objective, in rounds.

A round calibrates samples at the last point, and follows Algorithm 1's path on them. The evaluator
then scores its end. While that score still moves, the design was fitted to its samples, and the
next round takes more. The result is the best point that the evaluator found feasible.
"""

import numpy as np

from secbf.methods.engines.interface import Draws, Limits, Paths
from secbf.methods.known_channels import KnownSolver
from secbf.methods.starts.feasibility import is_missing
from secbf.methods.uncertain import sampling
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


class Rounds:
    """One path from each start, on the draw of the same index."""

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

    def finish(self, paths: Draws) -> None:
        """Take the rounds after the first."""
        for _ in range(1, MOST_ROUNDS):
            if (paths := paths[self.going[paths]]).size:
                self.take_one(paths)

    def take_one(self, paths: Draws, explore: bool = False) -> None:
        """A quarter of the steps at most, so that a slow first round leaves some for the others."""
        most = self.limits.max_iterations
        kinds = np.c_[self.rungs[paths], np.minimum(most - self.iterations[paths], -(-most // 4))]
        for rung, steps in np.unique(kinds, axis=0).tolist():
            limits = self.limits._replace(max_iterations=steps, explore=explore)
            alike = paths[(kinds == (rung, steps)).all(axis=1)]
            for some in sampling.in_blocks(alike, self.links, SAMPLES[rung]):
                self._solve(some, SAMPLES[rung], limits)

    def _solve(self, paths: Draws, count: int, limits: Limits) -> None:
        points, overstated = self.points[paths], (1 + self.margins[paths]) * self.leakage[paths]
        samples = sampling.stand_in(self.links.select(paths), count, points, overstated)
        starts = self.solver.restore(samples, points).beams
        starts[~points.any(axis=(1, 2, 3))] = 0  # the search does not count silence as a find
        found = ~is_missing(starts[:, 0])
        self._return_to_best(paths[~found])
        self.rungs[paths[~found]] = np.minimum(self.rungs[paths[~found]] + 1, len(SAMPLES) - 1)
        if found.any():
            paths, samples = paths[found], samples.select(found)
            ends = self.solver.climb(samples, starts[found], limits)
            ends = ends._replace(beams=self.solver.program.within_limits(ends.beams))
            self._review(paths, ends, group_leakage(samples, ends.beams))

    def _review(self, paths: Draws, ends: Paths, sampled: FloatArray) -> None:
        """Score the round's ends, keep those that gain, and decide how each path goes on."""
        rates, leakage = sampling.expectation(self.links.select(paths), ends.beams)
        scores, feasible = self._objective(rates, ends.beams), self.solver.meets_floors(rates)
        gains = feasible & (scores > self.values[paths])
        self.beams[paths[gains]], self.values[paths[gains]] = ends.beams[gains], scores[gains]
        if self.limits.history:
            for path, steps, history in zip(paths, ends.iterations, ends.history, strict=True):
                self._extend_history(path, history[: steps + 1])

        rungs, last_rung = self.rungs[paths], len(SAMPLES) - 1
        change, size = np.abs(scores - self.scores[paths]), np.abs(scores)
        misled = scores < self.values[paths] - OVERFITTED * size
        fell = feasible & (scores < self.values[paths] - SETTLED * size)  # as in a cycle
        overfitted = (rungs == 0) | misled | fell | (change > OVERFITTED * size)
        steady = feasible & (rungs > 0) & (change <= SETTLED * size) & ~misled
        # The best point beats what any samples lead to.
        steady |= (misled | fell) & (rungs == last_rung)
        self.rungs[paths] = np.minimum(rungs + overfitted, last_rung)

        # The next round moves less, so its calibration will drift by less than this one's did.
        drift = np.abs(1 - sampled / (1 + self.margins[paths]) / (leakage + sampling.NEGLIGIBLE))
        self.misses[paths] = np.where(feasible | overfitted, 0, self.misses[paths] + 1)
        caution = 2.0 ** self.misses[paths, None, None]
        self.margins[paths] = np.minimum(caution * (LEAST_MARGIN + drift / 8), MOST_MARGIN)
        self.points[paths], self.leakage[paths], self.scores[paths] = ends.beams, leakage, scores
        self._return_to_best(paths[misled])

        self.iterations[paths] += ends.iterations
        self.residuals[paths], self.converged[paths] = ends.residuals, steady & ends.stationary
        steps_left = self.iterations[paths] < self.limits.max_iterations
        self.going[paths] = ~self.converged[paths] & steps_left & np.isfinite(scores)

    def _return_to_best(self, paths: Draws) -> None:
        if not paths.size:
            return
        self.points[paths], self.scores[paths] = self.beams[paths], self.values[paths]
        self.leakage[paths] = group_leakage(self.links.select(paths), self.beams[paths])
        self.margins[paths] = 0

    def _extend_history(self, path: int, sampled: FloatArray) -> None:
        """Within a round only the samples' objective is known: shift it to end at the true one."""
        history, value = self.histories[path], self.values[path]
        history += np.maximum(sampled[1:] - sampled[-1] + value, history[-1]).tolist()
        history[-1] = value

    def _objective(self, rates: FloatArray, beams: ComplexArray) -> FloatArray:
        return self.solver.program.value(rates, powers(beams).sum(axis=-1))

    def paths(self, draws: Draws) -> Paths:
        history = Paths.blank(draws, self.beams, self.limits).history
        for row, values in zip(
            history if self.limits.history else [], self.histories, strict=False
        ):
            row[: len(values)] = values
        ends = self.iterations, self.residuals, self.converged
        return Paths(draws, self.beams, self.values, *ends, history)
