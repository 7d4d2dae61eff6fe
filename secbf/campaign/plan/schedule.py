"""One run: the jobs that a plan still needs, given what is stored and what was asked for."""

import bisect
import itertools
import pickle
import uuid
from collections.abc import Callable, Collection, Iterable
from pathlib import Path
from typing import Any

from secbf.campaign.errors import CampaignError
from secbf.campaign.plan import resources
from secbf.campaign.plan.digests import digest
from secbf.campaign.plan.packing import Item, Machine, Pack, Work, pack, spread
from secbf.campaign.plan.plan import Plan
from secbf.campaign.plan.tasks import TRACED_DRAWS, Source, Task
from secbf.campaign.store import layout
from secbf.campaign.store.draw_folder import DrawFolder, overlap
from secbf.campaign.store.files import atomic
from secbf.methods.engines.native.lanes import cache as kernel_cache

FILE = Path(layout.STATE, "schedule.pickle")
# What `--forcerun RULE` discards: that stage's files, and those of the stages after it.
REDONE = {
    "generate_channels": {"channels", "starts", "solutions"},
    "initialize": {"starts", "solutions"},
    "optimize": {"solutions"},
}


class Jobs(dict[str, Pack[Item]]):
    """A stage's jobs, named by their draws and items so that a log outlives the next run."""

    def __init__(self, packs: Iterable[Pack[Any]]) -> None:
        for job in sorted(packs, key=lambda job: job.draws.start):
            stores = (i.stored if isinstance(i, Source) else i.solutions for i in job.items)
            items = digest([store.folder.name for store in stores])[:8]
            self[f"{job.draws[0]}-{job.draws[-1]}-{items}"] = job
        self._names, self._firsts = list(self), [job.draws.start for job in self.values()]
        self._longest = max((len(job.draws) for job in self.values()), default=0)

    def making(self, draws: range, items: set[Item]) -> list[str]:
        """The jobs that work on any of these draws of any of these items."""
        ends = (
            bisect.bisect(self._firsts, end) for end in (draws.start - self._longest, draws[-1])
        )
        near = ((name, self[name]) for name in self._names[slice(*ends)])
        return [name for name, job in near if overlap(job.draws, draws) and items & {*job.items}]


class Schedule:
    """
    Args:
        forced: the rules to run again, whatever is stored.
        wanted: the columns of the points that are needed, if not all are.
        figures: the names of those to draw.

    Attributes:
        plan: restricted to the points that are needed.
        tables: the folder of their tables.
        outputs: the path of each table that `aggregate` answers for.
        optional_figures: those of `figures` that are skipped if they show nothing.
        channels, starts, solves: the jobs of the first three stages.
        kernels: the entry points that have yet to be compiled.
        due: which of "tables" and "traces" must be written.
        discarded: the stores whose draws are to be made again.
    """

    def __init__(
        self,
        plan: Plan,
        machine: Machine,
        forced: Collection[str] = (),
        wanted: Iterable[dict[str, Any]] | None = None,
        figures: Iterable[str] = (),
    ) -> None:
        self.id, self.figures = uuid.uuid4().hex[:8], list(figures)
        self.optional_figures: set[str] = set()
        self._redone = {stage for rule in forced for stage in REDONE.get(rule, ())}
        afresh = bool(self._redone) or "aggregate" in forced
        enough = not afresh and _tables_suffice(plan, for_figures=wanted is not None)
        self.plan, self.tables = plan, layout.RESULTS
        if not enough and wanted is not None and (part := plan.only(wanted)).rows < plan.rows:
            self.plan, self.tables = part, layout.PARTIAL
        names = ("draws", "summary", *_side_tables(self.plan))
        self.outputs = {name: f"{self.tables}/{name}.parquet" for name in names}
        for name in names[2:]:  # tables that were copied without these are still left alone
            if enough and not Path(self.outputs[name]).exists():
                del self.outputs[name]

        native = any(task.needs_kernels for task in plan.tasks)
        usual = kernel_cache.USUAL_ENTRY_POINTS if native else ()
        self.kernels = [name for name in usual if not kernel_cache.is_compiled(name)]
        self.discarded: list[DrawFolder] = []
        self._pack([] if enough else self.plan.tasks, machine)

        about = map(self.plan.stored, self.outputs.values())
        current = enough or all(self.plan.about.items() <= each.items() for each in about)
        self.due = set() if current and not (self.solves or self.channels) else {"tables"}
        if not plan.stored(layout.CONVERGENCE, "traces"):
            self.due.add("traces")

    def _pack(self, tasks: list[Task], machine: Machine) -> None:
        size = self.plan.config["chunk_size"]

        def packs(*groups: dict[Any, Work], cut: Callable[..., Any] = pack) -> list[Pack[Any]]:
            most = size if isinstance(size, int) else None
            return [job for group in groups for job in cut(group, machine, most)]

        def by_kernels(work: dict[Task, Work]) -> list[dict[Task, Work]]:
            """While the kernels compile, the tasks that do not use them can go ahead."""
            early = {task: work[task] for task in work if self.kernels and not task.needs_kernels}
            return [early, {task: work[task] for task in work if task not in early}]

        sources = dict.fromkeys(source for task in tasks for source in task.sources)
        unmade = {
            source: Work(self._lacking(source.stored), resources.channel_seconds(source))
            for source in sources
        }
        unsolved = {task: Work(self._lacking(task.solutions), task.seconds) for task in tasks}
        self.unsolved = [task for task in tasks if unsolved[task].missing]
        functions = {task: unsolved.pop(task) for task in tasks if task.own}
        unstarted = {}
        for task in (each for each in self.unsolved if not each.own):
            gaps = itertools.product(self._lacking(task.starts), unsolved[task].missing)
            both = list(filter(None, itertools.starmap(overlap, gaps)))
            unstarted[task] = Work(both, resources.start_seconds(task))
        self.channels: Jobs[Source] = Jobs(packs(unmade))
        self.starts: Jobs[Task] = Jobs(packs(*by_kernels(unstarted)))
        self.solves: Jobs[Task] = Jobs(packs(functions, cut=spread) + packs(*by_kernels(unsolved)))

    def _lacking(self, store: DrawFolder) -> list[range]:
        if store.folder.parent.name not in self._redone:
            return store.missing(self.plan.draws)
        self.discarded.append(store)
        return [self.plan.draws]

    def channels_for(self, job: Pack[Task]) -> list[str]:
        return self.channels.making(job.draws, {s for task in job.items for s in task.sources})

    def kernels_for(self, job: Pack[Task]) -> list[str]:
        return self.kernels if any(task.needs_kernels for task in job.items) else []

    @property
    def traces(self) -> Pack[Task]:
        """Tracing a point takes as long as a few thousand solves."""
        tasks = tuple(point.task for point in self.plan.traced if point.task)
        return Pack(self.plan.draws, tasks, sum(min(2000 * task.seconds, 600) for task in tasks))

    def solves_for_traces(self) -> list[str]:
        """The jobs that store the steps of the user's functions."""
        functions = {task for task in self.traces.items if task.own}
        return self.solves.making(self.plan.draws[:TRACED_DRAWS], functions)

    def save(self) -> None:
        """Jobs read this and never the config, so editing the config disturbs no run."""
        with atomic(FILE) as scratch:
            scratch.write_bytes(pickle.dumps(self))

    @staticmethod
    def load() -> "Schedule":
        try:
            schedule: Schedule = pickle.loads(FILE.read_bytes())
        except (OSError, EOFError, pickle.UnpicklingError):
            raise CampaignError(f"{FILE} is missing or damaged. Run again.") from None
        return schedule


def _side_tables(plan: Plan) -> list[str]:
    return ["users", "times", *["beampatterns"] * bool(plan.probes)]


def _tables_suffice(plan: Plan, for_figures: bool) -> bool:
    """Figures need no job files, and tables that were copied without theirs are left alone."""
    if not plan.stored(layout.DRAWS):
        return False
    sides = (f"{layout.RESULTS}/{name}.parquet" for name in _side_tables(plan))
    if for_figures and all(map(plan.stored, sides)):
        return True
    stored = sum(task.solutions.count(plan.draws) for task in plan.tasks)
    copied = 2 * stored < len(plan.tasks) * len(plan.draws)
    return copied and (for_figures or bool(plan.stored(layout.SUMMARY)))
