"""Some draws of one task, from their channels to their stored columns.

A campaign's jobs and `secbf.sweep` both solve through here.
"""

import math
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from typing import Any, TypeVar

import numpy as np

from secbf.campaign.errors import as_campaign_error
from secbf.campaign.jobs.scores import scores
from secbf.campaign.plan.plan import Plan
from secbf.campaign.plan.tasks import TRACED_DRAWS, Source, Task
from secbf.campaign.store import arrays
from secbf.campaign.store.arrays import Columns
from secbf.campaign.store.columns import check_recorded
from secbf.methods.method import Method
from secbf.methods.own.function import OwnFunction
from secbf.methods.own.guard import NOT_REACHED
from secbf.methods.registry import configure, resolve
from secbf.methods.solve import find_feasible, solve
from secbf.model.channels import Channels
from secbf.model.solution import Solution

Result = TypeVar("Result")

OWN_STEP_DRAWS = 32  # at most, so that a user's function shows steady progress


class Batch:
    """Some draws' channels, read once for all the tasks that use them."""

    def __init__(self, draws: range, read: Callable[[Source, range], Columns]) -> None:
        self.draws, self._read = draws, read
        self._columns: dict[Source, Columns] = {}
        self._latest: dict[Source, tuple[Any, Channels]] = {}

    def known(self, task: Task, draws: range) -> Channels:
        return self._channels(task.known, task, draws)

    def truth(self, task: Task, draws: range) -> Channels | None:
        return None if task.truth is task.known else self._channels(task.truth, task, draws)

    def _channels(self, source: Source, task: Task, draws: range) -> Channels:
        if source not in self._columns:
            self._columns[source] = self._read(source, self.draws)
        # Making `Channels` checks every coefficient, and most neighbouring tasks need the same.
        wanted = (draws, task.noise, task.trusting)
        if source not in self._latest or self._latest[source][0] != wanted:
            rows = slice(draws.start - self.draws.start, draws.stop - self.draws.start)
            columns = {name: values[rows] for name, values in self._columns[source].items()}
            self._latest[source] = wanted, task.channels(columns)
        return self._latest[source][1]


class Solver:
    """Keeps one object for each method, which has one child process and logs each error once.

    Args:
        given: for `secbf.sweep`, the objects that stand for `mine.py:name`.
        guarded: whether a function with no time limit runs in a child. By default it does unless
            it is one of those objects.
    """

    def __init__(
        self,
        plan: Plan,
        threads: int = 1,
        given: Mapping[str, Any] | None = None,
        guarded: bool | None = None,
    ) -> None:
        self.plan, self.threads, self.given, self.guarded = plan, threads, given, guarded
        self._bases: dict[str, Method] = {}
        self._methods: dict[Task, Method] = {}

    def method(self, task: Task) -> Method:
        if task.method not in self._bases:
            task.code.check_unchanged()
            with as_campaign_error("in the config, methods"):
                self._bases[task.method] = resolve((self.given or {}).get(task.method, task.method))
        if task not in self._methods:
            self._methods[task], _ = configure(self._bases[task.method], task.settings)
        return self._methods[task]

    def start(self, task: Task, batch: Batch, draws: range) -> Columns:
        channels, options = batch.known(task, draws), self._options(task, draws)
        options = {key: value for key, value in options.items() if key != "max_iterations"}
        options["starts"] = task.first_starts
        method = self.method(task)
        points, seconds = timed(lambda: find_feasible(channels, task.problem, method, **options))
        return arrays.start_columns(points) | {"seconds": np.full(len(draws), seconds / len(draws))}

    def solve(self, task: Task, channels: Channels, draws: range, **options: Any) -> Solution:
        """`options` replace the task's own."""
        options = self._options(task, draws) | options
        with as_campaign_error("in the config, methods"):  # it may record a name that is taken
            return solve(channels, task.problem, self.method(task), **options)

    def finish(
        self,
        task: Task,
        batch: Batch,
        draws: range,
        starts: Columns | None = None,
        patience_s: float = math.inf,
    ) -> Columns:
        """The draws' scores, times and beamformers, from stored starts if there are any.

        After `patience_s`, a user's function begins no further draw, and the columns are shorter.
        """
        channels = batch.known(task, draws)
        if isinstance(method := self.method(task), OwnFunction):
            method.guard.patience_s = patience_s
            # It times itself, and is too slow to be called again for its traces.
            traced = task.traceable and draws.start < TRACED_DRAWS
            solution = self.solve(task, channels, draws, history=traced)
            check_recorded(task.name, solution.recorded or (), self.plan.axes)
            columns: Columns = {"seconds": solution.seconds}
            columns |= arrays.history_columns(solution)
        else:
            start = arrays.as_starts(starts) if starts else None
            solution, seconds = timed(lambda: self.solve(task, channels, draws, start=start))
            before = starts["seconds"] if starts else np.zeros(len(draws))
            columns = {"seconds": before + seconds / len(draws)}
        columns |= scores(solution, channels.dimensions, task.problem, batch.truth(task, draws))
        if self.given is None and self.plan.config["keep_beamformers"]:
            columns |= arrays.design_columns(solution)
        if task.own:
            reached = sum(not reason.endswith(NOT_REACHED.reason) for reason in solution.reason)
            return {name: values[:reached] for name, values in columns.items()}
        return columns

    def _options(self, task: Task, draws: range) -> dict[str, Any]:
        options = task.options | {"threads": self.threads, "draw_indices": draws, "progress": False}
        guarded = task.method not in (self.given or ()) if self.guarded is None else self.guarded
        if task.own and guarded:  # any limit puts it in a child, whose crash is no harm
            options["timeout_s"] = options.get("timeout_s") or math.inf
        return options


def timed(work: Callable[[], Result]) -> tuple[Result, float]:
    """The result of `work`, and its processor time.

    Modules and kernels are loaded on first use, which can take far longer than the work. Where
    that may be most of the time, the work is timed again.
    """
    modules, loading = len(sys.modules), [0.0]
    events = sys.modules.get("numba.core.event")
    # Numba takes this lock to load a cached kernel too.
    with events.install_timer("numba:compiler_lock", loading.append) if events else nullcontext():
        began = time.process_time()
        result = work()
        seconds = time.process_time() - began
    if len(sys.modules) == modules and 2 * sum(loading) <= seconds:
        return result, seconds - sum(loading)
    began = time.process_time()
    work()
    return result, time.process_time() - began
