"""One batch of paths, which `follow_paths` and `newton_paths` carry on in turns."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from secbf.methods.engines.interface import Limits, Paths
from secbf.methods.engines.native.newton.path import newton_paths
from secbf.methods.engines.native.paths.draws import draw_fields
from secbf.methods.engines.native.paths.path import follow_paths
from secbf.methods.engines.native.paths.posing import pose
from secbf.methods.engines.native.uplink import turn as uplink
from secbf.methods.engines.snr import is_high
from secbf.methods.engines.stopping import SLACK_TOLERANCE
from secbf.methods.program import Program
from secbf.model.checks import ComplexArray
from secbf.model.links import Links

Indices = NDArray[np.int64]

GLIDING_STEPS = 40  # in one turn; nearly every path at low SNR ends within its first
STEEP_GLIDING_STEPS = 4  # the same at high SNR, where gliding only settles into the valley
NEWTON_STEPS = 60
LEAST_GAIN = 1e-5  # of the tolerance: a turn of each kind that gains less ends the path
USUAL_UNKNOWNS = 108  # complex ones: those of the paper's system
MOST_UNKNOWNS = 768  # for Newton's method, whose matrix then takes 150 MB


class TakingTurns:
    def __init__(
        self, links: Links, draws: Indices, starts: ComplexArray, program: Program, limits: Limits
    ) -> None:
        self.links, self.draws, self.program, self.limits = links, draws, program, limits
        self.paths, self.posed = Paths.blank(draws, starts, limits), pose(program, links)
        rows = len(self.posed.floors) + len(self.posed.caps)
        self.multipliers = np.zeros((len(draws), rows))

    def run(self) -> Paths:
        paths, limits, program = self.paths, self.limits, self.program
        unknowns, tasks = math.prod(paths.beams.shape[1:]), np.arange(len(paths.draws))
        if (
            tasks.size
            and limits.accelerate
            and limits.max_iterations
            and program.has_dual_uplink(self.links)
        ):
            uplink.follow(self.links, paths, self.posed, limits)
            spent = (paths.iterations == limits.max_iterations) & np.isfinite(paths.residuals)
            tasks = tasks[~paths.stationary & ~spent]
        if not tasks.size:
            return paths
        # Gliding first saves a step, but only a step can first price rows that are sure to bind.
        priced = program.searching or program.constant or program.has_ceilings
        opening = limits.accelerate and not priced
        if not limits.accelerate or unknowns > MOST_UNKNOWNS or self.links.surface:
            self.glide(tasks, limits.max_iterations, opening)
            return paths

        # Newton's steps grow dear faster than the others, so large systems glide for longer.
        high = is_high(self.links, program)[self.draws]
        gentle = limits.max_iterations if program.searching else GLIDING_STEPS
        longer = max(round((unknowns / USUAL_UNKNOWNS) ** 3), 1)
        steps = np.where(high, longer * STEEP_GLIDING_STEPS, longer * gentle)
        self.glide(tasks, steps[tasks], opening)
        tasks = self._unfinished(tasks[high[tasks]] if program.searching else tasks)
        while tasks.size:
            before = paths.values.copy()
            self.newton(tasks)
            if (tasks := self._unfinished(tasks)).size:
                self.glide(tasks, steps[tasks], False)
            gaining = paths.values > before + (LEAST_GAIN * limits.tolerance + 1e-12) * abs(before)
            tasks = self._unfinished(tasks[gaining[tasks]])
        return paths

    def glide(self, tasks: Indices, steps: Indices | int, opening: bool) -> None:
        settings = self.limits.tolerance, self.limits.accelerate, opening
        self._advance(follow_paths, settings, tasks, steps)

    def newton(self, tasks: Indices) -> None:
        settings = self.limits.tolerance, self.limits.allowance
        self._advance(newton_paths, settings, tasks, NEWTON_STEPS)

    def _advance(
        self, kernel: Callable[..., None], settings: Any, tasks: Indices, steps: Any
    ) -> None:
        wholes, some = [*self.paths, self.multipliers], len(tasks) < len(self.draws)
        parts = [whole[tasks] for whole in wholes] if some else wholes
        last = np.minimum(self.paths.iterations[tasks] + steps, self.limits.max_iterations)
        kernel(tuple(self.posed), settings, draw_fields(self.links), (*parts, last))
        for whole, part in zip(wholes[1:], parts[1:], strict=True) if some else ():
            whole[tasks] = part

    def _unfinished(self, tasks: Indices) -> Indices:
        paths = self.paths
        if paths.stationary.all():
            return tasks[:0]
        going = ~paths.stationary & (paths.iterations < self.limits.max_iterations)
        if self.program.searching:
            going &= paths.values < -SLACK_TOLERANCE
        return tasks[(going & np.isfinite(paths.values))[tasks]]
