"""What the channel, compilation, initialization and optimization jobs do.

Each makes whatever its folders still lack, a batch of draws at a time. So its memory does not grow
with the draws, and a second attempt goes on where the first was killed.
"""

import time
from collections.abc import Callable, Iterable, Iterator

from secbf.campaign.jobs.solving import OWN_STEP_DRAWS, Batch, Solver
from secbf.campaign.plan import resources
from secbf.campaign.plan.schedule import Schedule
from secbf.campaign.plan.tasks import Source, Task, by_source
from secbf.campaign.store import arrays
from secbf.campaign.store.draw_folder import DrawFolder, overlap, split

SECONDS_PER_STEP = 20
SECONDS_PER_FILE = 5  # at least. A kill loses less than this and one step
FIRST_STEP_SECONDS = 1  # by the plan's guess, which can be far too low
OWN_STEP_SECONDS = 1


def generate_channels(schedule: Schedule, name: str, threads: int) -> None:
    job = schedule.channels[name]
    for source in job.items:
        source.code.check_unchanged()
        pace, about = Pace(16, resources.batch_size(source.dimensions)), {"source": source.inputs}
        with source.open() as read:
            for part in source.stored.missing(job.draws):
                for draws in pace.steps(part):
                    with source.code.watching():
                        channels = read(draws)
                    source.stored.write(draws, arrays.channel_columns(channels), about)


def compile_kernels(schedule: Schedule, entry_point: str, threads: int) -> None:
    from secbf.methods.engines.native import engine as native

    native.compile_kernels([entry_point])


def initialize(schedule: Schedule, name: str, threads: int) -> None:
    def unstarted(task: Task, batch: range) -> list[range]:
        return [
            part for each in task.solutions.missing(batch) for part in task.starts.missing(each)
        ]

    job, solver = schedule.starts[name], Solver(schedule.plan, threads)
    paces = {task: Pace.of(task) for task in job.items}
    for task, part, batch in _work_through(job.items, job.draws, unstarted):
        for draws in paces[task].steps(part):
            with task.code.watching():
                columns = solver.start(task, batch, draws)
            task.starts.write(draws, columns, {"task": task.described()})


def optimize(schedule: Schedule, name: str, threads: int) -> None:
    job, solver = schedule.solves[name], Solver(schedule.plan, threads)
    paces = {task: Pace.of(task) for task in job.items}

    def unsolved(task: Task, batch: range) -> list[range]:
        return task.solutions.missing(batch)

    # One file of each of the user's functions comes first, so that its pace is soon known.
    untimed = dict.fromkeys(task for task in job.items if task.own)
    for task, part, batch in _work_through(untimed, job.draws, unsolved):
        if task in untimed:
            _solve_a_file(solver, task, part, batch, paces[task])
            del untimed[task]
    for task, part, batch in _work_through(job.items, job.draws, unsolved):
        while part:
            part = part[_solve_a_file(solver, task, part, batch, paces[task]) :]


def _solve_a_file(solver: Solver, task: Task, draws: range, batch: Batch, pace: "Pace") -> int:
    """Solve the first of `draws`, for some seconds, and store them. Returns how many that were."""
    began, pieces = time.monotonic(), []
    with task.code.watching():
        for step in pace.steps(task.cut(draws)[0]):
            starts = None if task.own else task.starts.read(step)
            pieces.append(solver.finish(task, batch, step, starts, SECONDS_PER_FILE))
            done = range(draws.start, step.start + len(pieces[-1]["status"]))
            if (elapsed := time.monotonic() - began) >= SECONDS_PER_FILE or done.stop < step.stop:
                break
    about = {"task": task.described(), "wall_seconds": elapsed}
    task.solutions.write(done, arrays.joined(pieces), about)
    if not solver.plan.config["keep_beamformers"]:
        for held in task.starts.files():
            if overlap(held, done) and not task.solutions.missing(held):
                task.starts.path(held).unlink(missing_ok=True)
    return len(done)


class Pace:
    """Cuts work into steps of at most `most` draws and about `seconds`, by the step before."""

    def __init__(
        self,
        first: float,
        most: int = resources.MAX_BATCH,
        seconds: float = SECONDS_PER_STEP,
        growth: int = 32,
    ) -> None:
        self.size, self.most, self.seconds, self.growth = first, most, seconds, growth

    @classmethod
    def of(cls, task: Task) -> "Pace":
        if task.own:
            return cls(1, OWN_STEP_DRAWS, OWN_STEP_SECONDS, growth=2)
        return cls(FIRST_STEP_SECONDS / task.seconds)

    def steps(self, draws: range) -> Iterator[range]:
        while draws:
            step, began = draws[: max(1, int(min(self.size, self.most)))], time.monotonic()
            try:
                yield step
            finally:  # a caller that stops here has taught it something too
                affordable = self.seconds * len(step) / (time.monotonic() - began + 1e-9)
                self.size = min(affordable, self.growth * max(self.size, 1))
            draws = draws[len(step) :]


def _work_through(
    tasks: Iterable[Task], draws: range, lacking: Callable[[Task, range], list[range]]
) -> Iterator[tuple[Task, range, Batch]]:
    """Each part that the tasks still lack, in the order that reads their channels once."""
    for source, group in by_source(tasks).items():
        size = resources.batch_size(source.dimensions, max(task.first_starts for task in group))
        for batch in (Batch(each, _stored) for each in _batches(source.stored, draws, size)):
            for task in group:
                yield from ((task, part, batch) for part in lacking(task, batch.draws))


def _stored(source: Source, draws: range) -> arrays.Columns:
    return source.stored.read(draws)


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
