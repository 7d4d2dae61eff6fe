"""Tell the user, before a run solves anything, which stored results it cannot use and why."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from secbf.campaign.errors import CampaignError
from secbf.campaign.plan import streams
from secbf.campaign.plan.ledger import Ledger, shown
from secbf.campaign.plan.plan import Plan
from secbf.campaign.plan.schedule import Schedule
from secbf.campaign.plan.tasks import Task
from secbf.campaign.store import layout
from secbf.campaign.store.draw_folder import DrawFolder
from secbf.campaign.store.earlier import EARLIER
from secbf.campaign.store.files import made_by, read_metadata

SOLUTIONS = Path(layout.JOBS, "solutions")
MOST_NAMED = 4


def stale_notices(schedule: Schedule) -> Iterator[str]:
    yield from streams.notices()
    if not schedule.solves:
        return
    if not SOLUTIONS.is_dir():
        if Path(layout.DRAWS).exists() and not schedule.discarded:
            yield (
                f"Note: {layout.DRAWS} is from other settings or code and has no job files, so "
                "all is solved afresh. `secbf plot` draws figures from it as it is."
            )
        return

    # Folders that differ in their last digest alone hold the same task, solved by other code.
    versions = defaultdict(list)
    for name in os.listdir(SOLUTIONS):
        versions[name.rpartition("-")[0]].append(DrawFolder(SOLUTIONS / name))

    count, methods, changed = 0, set(), set()
    for task in schedule.unsolved:
        missing = task.solutions.missing(schedule.plan.draws)
        same = versions[task.solutions.folder.name.rpartition("-")[0]]
        older = [(sum(map(store.count, missing)), _date(store), store) for store in same]
        stale, _, store = max(older, key=lambda each: each[:2], default=(0, 0, task.solutions))
        if stale:
            count += stale
            methods.add(task.name)
            changed |= _changes(task, store)
    if count:
        yield (
            f"Note: {count:,} stored solves of {_listed(methods)} are stale and will be solved "
            f"again, because these have changed: {_listed(changed) or 'unknown files'}."
        )
    elif not any(task.solutions.files() for task in schedule.plan.tasks):
        yield from _after_upgrade([store for same in versions.values() for store in same])


def _after_upgrade(stores: list[DrawFolder]) -> Iterator[str]:
    """Another secbf may have described the same tasks differently, so no name matches."""
    with suppress(CampaignError, ValueError):  # the latter if nothing is stored
        latest = max((store for store in stores if store.files()), key=_date)
        about = read_metadata(latest.path(latest.files()[0]))
        if made_by(about) != made_by():
            count = sum(len(held) for store in stores for held in store.files())
            yield (
                f"Note: {count:,} stored solves are stale, because the solver has changed since "
                f"secbf {about['versions']['secbf']} stored them. This run solves afresh, and "
                f"first keeps the old tables in {EARLIER.as_posix()}/."
            )


def ledgers(plan: Plan) -> list[Ledger]:
    return _ledgers(plan.tasks)


def check_unmixed(plan: Plan) -> None:
    """Refuse to put results from two versions of a file into one table."""
    written = {path for ledger in ledgers(plan) for path in ledger.written()}
    if mixed := {shown(path) for ledger in ledgers(plan) for path in ledger.mixed() - written}:
        raise CampaignError(f"{_listed(mixed)} changed while your code was using it. Run again.")


def overtaken_notices(plan: Plan) -> list[str]:
    """At the end of a run: whether its results are stale already."""
    changed = {shown(path) for ledger in ledgers(plan) for path in ledger.outdated()}
    ending = "changed during the run, so results that depend on it are stale. Run again."
    return [f"Warning: {_listed(changed)} {ending}"] if changed else []


def _ledgers(tasks: Iterable[Task]) -> list[Ledger]:
    codes = dict.fromkeys(code for task in tasks for code in (task.code, task.known.code))
    return [code.ledger for code in codes if code.ledger]


def _date(store: DrawFolder) -> float:
    return store.folder.stat().st_mtime


def _changes(task: Task, store: DrawFolder) -> set[str]:
    names = {shown(path) for ledger in _ledgers([task]) for path in ledger.changed}
    with suppress(CampaignError):
        stored = read_metadata(store.path(store.files()[0]))["task"]
        before = stored["code"] | stored["channel_code"]
        now = task.code.digests | task.known.code.digests
        names |= {name for name, _ in before.items() ^ now.items()}
        # Releases before format 3 kept no sample of the random numbers.
        names -= {streams.NAME, streams.FURTHER_NAME} - before.keys()
    return names


def _listed(names: set[str]) -> str:
    more = f" and {len(names) - MOST_NAMED} more" if len(names) > MOST_NAMED else ""
    theirs_first = sorted(names, key=lambda name: (name.startswith("secbf/"), name))
    return ", ".join(theirs_first[:MOST_NAMED]) + more
