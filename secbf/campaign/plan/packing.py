"""Cut the work that is still to do into jobs of about equal length.

Starting a job costs a second or two, and far more in a queue. So a job takes many tasks, and reads
their channels and loads the kernels once. Packing changes no result.
"""

import bisect
import heapq
import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from secbf.campaign.store.draw_folder import overlap, split

Item = TypeVar("Item")

USUAL_SECONDS = 120  # short enough for the last jobs to end together
MOST_JOBS = 400  # Snakemake needs some milliseconds to plan each
SLOW_SECONDS = 4  # what a draw is taken to cost when there is no telling
FULL_BATCH = 2048  # fewer draws in a job would mean more and smaller files


class Machine(NamedTuple):
    """How many jobs can run at once, and whether they wait in a queue."""

    slots: int = 1
    queued: bool = False

    def job_count(self, seconds: float) -> int:
        worthwhile = seconds // (60 if self.queued else 4)
        rounds = math.ceil(min(seconds / USUAL_SECONDS, MOST_JOBS / 2) / self.slots)
        return int(max(1, min(worthwhile, rounds * self.slots, MOST_JOBS)))


class Work(NamedTuple):
    """The draws that an item lacks, and the seconds that each of them takes."""

    missing: list[range]
    seconds: float

    def count(self, draws: range) -> int:
        return sum(len(overlap(part, draws)) for part in self.missing)


@dataclass(frozen=True)
class Pack(Generic[Item]):
    """One job's share: whatever these items lack of these draws."""

    draws: range
    items: tuple[Item, ...]
    seconds: float


def pack(
    work: Mapping[Item, Work], machine: Machine, chunk_size: int | None = None
) -> list[Pack[Item]]:
    """Cut the draws into chunks, and deal each chunk's items out to as many jobs as it needs."""
    work = {item: each for item, each in work.items() if each.missing}
    if not work:
        return []
    first = min(each.missing[0].start for each in work.values())
    span = range(first, max(each.missing[-1].stop for each in work.values()))
    costs = [each.seconds * each.count(span) for each in work.values()]
    jobs = machine.job_count(sum(costs))
    length = sum(costs) / jobs
    if chunk_size:
        span = range(first - first % chunk_size, span.stop)
    else:
        deals = math.ceil(jobs / max(1, len(span) // FULL_BATCH))
        chunks = max(math.ceil(jobs / deals), round(max(costs) / length))
        chunk_size = math.ceil(len(span) / chunks)
    return [each for draws in split(span, chunk_size) for each in _deal(work, draws, length)]


def spread(
    work: Mapping[Item, Work], machine: Machine, chunk_size: int | None = None
) -> list[Pack[Item]]:
    """For work that may be far slower than its guess, and unevenly so.

    There is a job for each slot, and each takes an equal share of the draws of every item.
    """
    work = {item: each for item, each in work.items() if each.missing}
    if not work:
        return []
    first = min(each.missing[0].start for each in work.values())
    stops = range(first, max(each.missing[-1].stop for each in work.values()) + 1)

    def count(stop: int) -> int:
        return sum(each.count(range(first, stop)) for each in work.values())

    total = count(stops[-1])
    seconds = sum(each.seconds * each.count(stops) for each in work.values())
    jobs = max(
        machine.job_count(seconds), min(machine.slots, machine.job_count(SLOW_SECONDS * total))
    )
    shares = (total * index / jobs for index in range(jobs + 1))
    ends = [stops[bisect.bisect_left(stops, share, key=count)] for share in shares]
    spans = itertools.starmap(range, itertools.pairwise(ends))
    chunks = (draws for span in spans for draws in split(span, chunk_size or len(stops)))
    # With fewer draws than jobs, the items are dealt out too.
    length = seconds / jobs if len(set(ends)) <= jobs else math.inf
    return [each for draws in chunks for each in _deal(work, draws, length)]


def _deal(work: Mapping[Item, Work], draws: range, length: float) -> list[Pack[Item]]:
    """The longest item goes first, each to the job that has least so far."""
    costs = {item: each.seconds * n for item, each in work.items() if (n := each.count(draws))}
    count = min(len(costs), max(1, round(sum(costs.values()) / length)))
    loads, dealt = [(0.0, index) for index in range(count)], {}
    for item in sorted(costs, key=costs.__getitem__, reverse=True):
        load, dealt[item] = loads[0]
        heapq.heapreplace(loads, (load + costs[item], dealt[item]))
    hands: list[list[Item]] = [[] for _ in loads]
    for item in costs:
        hands[dealt[item]].append(item)
    return [Pack(draws, tuple(hand), sum(map(costs.__getitem__, hand))) for hand in hands]
