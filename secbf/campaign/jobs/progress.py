"""How far a campaign has come, judged by the files that its jobs have finished."""

import math
import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import timedelta
from functools import lru_cache
from pathlib import Path
from statistics import fmean
from threading import Event
from typing import Any, NamedTuple, TextIO

from secbf.campaign.errors import CampaignError
from secbf.campaign.plan import resources
from secbf.campaign.plan.plan import Plan
from secbf.campaign.plan.tasks import Task
from secbf.campaign.store import layout
from secbf.campaign.store.files import open_table, read_metadata
from secbf.model.solution import FAILED, NOT_APPLICABLE, STATUSES

FIRST_LINE_SECONDS = 10
LAST_LINE_SECONDS = 300
TIMED_FILES = 16  # of each task


class Remaining(NamedTuple):
    """
    Attributes:
        solves, starts: the solves not yet stored, and those of them without a start.
        work: what each task has left, in solves, with a share of one for each missing start.
        seconds: what a solve of each task takes. NaN for a function that has yet to be timed.
    """

    solves: int
    starts: int
    work: dict[str, float]
    seconds: dict[str, float]

    @classmethod
    def of(cls, tasks: Sequence[Task], draws: range) -> "Remaining":
        solves, starts, work = 0, 0, {}
        for task in tasks:
            if unsolved := len(draws) - task.solutions.count(draws):
                unstarted = min(unsolved, len(draws) - task.starts.count(draws))
                solves, starts = solves + unsolved, starts + unstarted
                share = resources.start_seconds(task) / task.seconds
                work[task.solutions.folder.name] = unsolved + share * unstarted
        return cls(solves, starts, work, _seconds(tasks))

    def time_left(self, work_before: Any, elapsed: float) -> str:
        """At the pace of the last `elapsed` seconds. `work_before` is `work` then, if known."""
        left, before = (
            sum(count * self.seconds.get(task, 0) for task, count in work.items())
            for work in (self.work, work_before if isinstance(work_before, dict) else {})
        )
        if not before - left > min(before / 100, 5):  # too little to go by
            return "unknown so far"
        return f"about {timedelta(seconds=round(elapsed * left / (before - left)))}"


def _seconds(tasks: Iterable[Task]) -> dict[str, float]:
    """The plan's guess, but for the user's functions, whose stored files say how long they took."""
    seconds, by_method = {}, defaultdict(list)
    for task in tasks:
        seconds[task.solutions.folder.name] = task.seconds
        if task.own:
            by_method[task.method].append(task.solutions)
    for folders in by_method.values():
        timed = {}
        for folder in folders:
            if files := folder.files()[-TIMED_FILES:]:
                spent = sum(_wall_seconds(folder.path(held).absolute()) for held in files)
                timed[folder] = spent / sum(map(len, files))
        usual = fmean(timed.values()) if timed else math.nan
        seconds |= {folder.folder.name: timed.get(folder, usual) for folder in folders}
    return seconds


@lru_cache(2**16)
def _wall_seconds(path: Path) -> float:
    try:
        return float(read_metadata(path).get("wall_seconds", math.nan))
    except CampaignError:  # whatever needs the file's numbers will say so
        return math.nan


def show(tasks: list[Task], draws: range, stop: Event, stream: TextIO, bar: bool) -> None:
    """Until all is solved or `stop` is set: a bar, or else a line at ever longer intervals."""
    from tqdm import tqdm

    first = left = Remaining.of(tasks, draws)
    began, due = time.monotonic(), FIRST_LINE_SECONDS
    look = "{percentage:3.0f}%|{bar}| {desc}"
    with tqdm(total=first.solves, bar_format=look, file=stream, disable=not bar) as shown:
        pause = waited = moved = 0.0
        while left.solves and not stop.is_set():
            stop.wait(pause)
            looked = time.thread_time()
            before, left, elapsed = left, Remaining.of(tasks, draws), time.monotonic() - began
            pause = max(1.0, 200 * (time.thread_time() - looked))  # looking costs processor time
            if left.work == first.work:  # waiting for the kernels or in a queue sets no pace
                waited = max(0, elapsed - FIRST_LINE_SECONDS)
            elif left.work != before.work:  # nor does work that has yet to be stored
                moved = elapsed
            shown.n = first.solves - left.solves
            line = f"{shown.n:,} of {first.solves:,} solves done"
            if left.starts and left.solves > left.starts:
                line += f", {left.solves - left.starts:,} more started"
            if left.solves:
                line += f"; time left: {left.time_left(first.work, moved - waited)}"
            shown.set_description_str(line)
            if not bar and (elapsed > due or not left.solves):
                print(line, file=stream, flush=True)
                due += min(due, LAST_LINE_SECONDS)


def count_statuses(plan: Plan, tables: str = layout.RESULTS) -> tuple[Counter[str], list[str]]:
    """The rows that have each status so far, and the faults met in reading them."""
    if plan.stored(summary := Path(tables, "summary.parquet")):
        return _summed(summary), []
    # Points that differ in nothing that their method uses share their solves.
    shares = Counter(point.task for point in plan.points)
    counts, faults = Counter({NOT_APPLICABLE: shares[None] * len(plan.draws)}), []
    for task in plan.tasks:
        try:
            for part, held in task.solutions.parts(plan.draws):
                for batch in task.solutions.batches(part, ["draw", "status"]) if held else ():
                    for each in batch["status"].value_counts().to_pylist():
                        counts[each["values"]] += shares[task] * each["counts"]
        except CampaignError as fault:
            faults.append(str(fault))
    return counts, faults


def _summed(summary: Path) -> Counter[str]:
    with open_table(summary) as file:
        columns = file.read(STATUSES, use_threads=False).to_pydict()
    return Counter({status: sum(counts) for status, counts in columns.items()})


def describe_outdated(plan: Plan) -> list[str]:
    """What the tables hold, if it is not this campaign."""
    if not Path(layout.SUMMARY).exists() or plan.stored(layout.SUMMARY):
        return []
    counts = +_summed(Path(layout.SUMMARY))
    return [
        f"The tables in {layout.RESULTS}/ are from other settings or code. They hold "
        f"{counts.total():,} rows: {', '.join(f'{n:,} {status}' for status, n in counts.items())}."
    ]


def describe(plan: Plan, tables: str = layout.RESULTS) -> list[str]:
    """How much is done, the counts by status, and whatever needs the user's attention."""
    counts, faults = count_statuses(plan, tables)
    done = counts.total()
    lines = [
        f"Done: {done:,} of {plan.rows:,} rows ({1000 * done // plan.rows / 10} %)",
        *(f"  {status:<16}{counts[status]:>14,}" for status in STATUSES),
        *(f"Error: {fault}" for fault in faults),
    ]
    if counts[FAILED]:
        lines.append(
            f"Warning: {counts[FAILED]:,} rows failed and count as outage. The `reason` column of "
            f"{tables}/draws.parquet says why, and {layout.LOGS}/optimize/ has any traceback."
        )
    return lines
