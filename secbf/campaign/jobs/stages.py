"""What the channel, compilation, initialization and optimization jobs do.

Each makes whatever its shelves still lack, a batch of draws at a time. So its memory does not grow
with the draws, and a second attempt goes on where the first was killed.
"""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

from secbf.campaign.errors import as_campaign_error
from secbf.campaign.jobs.scores import scores
from secbf.campaign.plan import resources
from secbf.campaign.plan.code import Code
from secbf.campaign.plan.packing import Pack
from secbf.campaign.plan.schedule import Schedule
from secbf.campaign.plan.tasks import Source, Task
from secbf.campaign.store import arrays
from secbf.campaign.store.draw_folder import DrawFolder, overlap, split
from secbf.methods.method import Method
from secbf.methods.own.function import OwnFunction
from secbf.methods.registry import resolve
from secbf.methods.solve import find_feasible, solve
from secbf.model.channels import Channels

SECONDS_PER_FILE = 20  # about what a kill may lose
FIRST_STEP_SECONDS = 1  # by the plan's guess, which can be far too low


def generate_channels(schedule: Schedule, name: str, threads: int) -> None:
    job = schedule.channels[name]
    for source in job.items:
        source.code.check_unchanged()
        pace, about = Pace(16), {"source": source.inputs}
        with source.open() as read:
            for part in source.shelf.missing(job.draws):
                for draws in pace.steps(part, resources.batch_size(source.dimensions)):
                    source.shelf.write(draws, arrays.channel_columns(read(draws)), about)


def compile_kernels(schedule: Schedule, entry_point: str, threads: int) -> None:
    from secbf.methods.engines.native import engine as native

    native.compile_kernels([entry_point])


def initialize(schedule: Schedule, name: str, threads: int) -> None:
    def unstarted(task: Task, batch: range) -> list[range]:
        return [
            part for each in task.solutions.missing(batch) for part in task.starts.missing(each)
        ]

    for task, draws, batch in _work_through(schedule.starts[name], unstarted):
        options = {key: value for key, value in task.options.items() if key != "max_iterations"}
        options |= {"starts": task.first_starts, "threads": threads, "draw_indices": draws}
        points = find_feasible(batch.known(task, draws), task.problem, method_of(task), **options)
        task.starts.write(draws, arrays.start_columns(points), {"task": task.described()})


def optimize(schedule: Schedule, name: str, threads: int) -> None:
    job, keep = schedule.solves[name], schedule.plan.config["keep_beamformers"]
    for task, draws, batch in _work_through(job, lambda task, each: task.solutions.missing(each)):
        options: dict[str, Any] = task.options | {"threads": threads, "draw_indices": draws}
        options["start"] = arrays.as_starts(task.starts.read(draws))
        solution = solve(batch.known(task, draws), task.problem, method_of(task), **options)
        columns = scores(solution, task.problem, batch.truth(task, draws))
        if keep:
            columns["beamformers"] = solution.beamformers
        if keep and task.problem.noise_streams:
            columns["noise_beamformers"] = solution.noise_beamformers
        task.solutions.write(draws, columns, {"task": task.described()})
        if not keep:
            for held in task.starts.files():
                if overlap(held, draws) and not task.solutions.missing(held):
                    task.starts.path(held).unlink(missing_ok=True)


class Pace:
    """Cuts work into steps that take about `SECONDS_PER_FILE`, judging by the step before."""

    def __init__(self, first: float) -> None:
        self.size = first

    def steps(self, draws: range, most: int = resources.MAX_BATCH) -> Iterator[range]:
        while draws:
            step, began = draws[: max(1, int(min(self.size, most)))], time.monotonic()
            yield step
            affordable = SECONDS_PER_FILE * len(step) / (time.monotonic() - began + 1e-9)
            self.size, draws = min(affordable, 32 * max(self.size, 1)), draws[len(step) :]


class Batch:
    """Some draws' channels, read once for all the tasks of a job."""

    def __init__(self, draws: range) -> None:
        self.draws = draws
        self._columns: dict[Source, arrays.Columns] = {}
        self._latest: dict[Source, tuple[Any, Channels]] = {}

    def known(self, task: Task, draws: range) -> Channels:
        return self._channels(task.known, task, draws)

    def truth(self, task: Task, draws: range) -> Channels | None:
        return None if task.truth is task.known else self._channels(task.truth, task, draws)

    def _channels(self, source: Source, task: Task, draws: range) -> Channels:
        if source not in self._columns:
            self._columns[source] = source.shelf.read(self.draws)
        # Making `Channels` checks every coefficient, and most neighbouring tasks need the same.
        wanted = (draws, task.noise, task.trusting)
        if source not in self._latest or self._latest[source][0] != wanted:
            rows = slice(draws.start - self.draws.start, draws.stop - self.draws.start)
            columns = {name: values[rows] for name, values in self._columns[source].items()}
            self._latest[source] = wanted, arrays.as_channels(columns, task.described())
        return self._latest[source][1]


def _work_through(
    job: Pack[Task], lacking: Callable[[Task, range], list[range]]
) -> Iterator[tuple[Task, range, Batch]]:
    """Each step that the job's tasks still lack, in the order that reads their channels once."""
    by_source, paces = defaultdict(list), {}
    for task in job.items:
        by_source[task.known].append(task)
        # There is no telling how long the user's own function takes.
        own = isinstance(method_of(task), OwnFunction)
        paces[task] = Pace(1 if own else FIRST_STEP_SECONDS / task.seconds)
    for source, tasks in by_source.items():
        size = resources.batch_size(source.dimensions, max(task.first_starts for task in tasks))
        for batch in map(Batch, _batches(source.shelf, job.draws, size)):
            for task in tasks:
                for part in lacking(task, batch.draws):
                    yield from ((task, draws, batch) for draws in paces[task].steps(part))


def _batches(channels: DrawFolder, draws: range, size: int) -> Iterator[range]:
    """Up to `size` draws at a time, cut where the channels' files end, so each is read once."""
    batch = draws[:0]
    for whole, _ in channels.parts(draws):
        for part in split(whole, size):
            if len(batch) + len(part) > size:
                yield batch
                batch = part[:0]
            batch = range(batch.start, part.stop)
    yield batch


def method_of(task: Task) -> Method:
    return _checked_method(task.method, task.code)


@cache
def _checked_method(name: str, code: Code) -> Method:
    """One object for each method, which then logs each kind of error once."""
    code.check_unchanged()
    with as_campaign_error("in the config, methods"):
        return resolve(name)
