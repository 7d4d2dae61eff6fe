"""A run as its user sees it: the notices before it, its progress, and how it ended."""

import gc
import json
import os
import shutil
import sys
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from threading import Event, Thread
from typing import Any, ClassVar, TextIO, cast

from secbf.campaign.errors import CampaignError, outlive_closed_pipes
from secbf.campaign.jobs import lock, progress
from secbf.campaign.jobs.worker import FINISHED, INTERRUPTED
from secbf.campaign.plan import staleness
from secbf.campaign.plan.schedule import Schedule
from secbf.campaign.store import earlier, layout
from secbf.campaign.store.files import atomic, open_table, read_metadata
from secbf.methods.engines.native.lanes import cache as kernel_cache

RECEIPTS = Path(layout.STATE, "receipts")
RECORD = Path(layout.STATE, "run.json")  # for `secbf status`; dated by the last sign of life
SHOWN_JOBS = 3
SHOWN_LINES = 12
# `secbf run` takes `sys.stderr` away from Snakemake.
CONSOLE = cast(TextIO, sys.__stderr__)


def say(*lines: str) -> None:
    for line in lines:
        print(line, file=CONSOLE, flush=True)


class Run:
    """Snakemake's main process makes one, and calls `begin` and then `succeed` or `fail`."""

    latest: ClassVar["Run | None"] = None

    def __init__(self, schedule: Schedule, notices: list[str]) -> None:
        Run.latest = self
        outlive_closed_pipes()
        gc.freeze()  # or each full collection, and the exit, would scan all that was imported
        self.schedule, self.began, self.explained = schedule, 0.0, False
        notices = [*notices, *staleness.stale_notices(schedule)]
        # Said again at the end, but for how a file was read, which belongs under its description.
        warnings = (notice for notice in notices if notice.startswith("Warning"))
        self._warnings = [each for each in warnings if not each.startswith("Warning: channel file")]
        self.remarks: Callable[[], Iterable[str]] = list  # the analysis's, for the end
        self._kept: list[str] = []
        self._stop = Event()
        self._progress = Thread(target=self._show_progress, daemon=True)
        say(*notices)
        if not lock.holder():  # Snakemake's own lock outlives a kill
            shutil.rmtree(".snakemake/locks", ignore_errors=True)

    def begin(self, rules: set[str]) -> None:
        """`rules` are those that have jobs to run."""
        schedule, plan = self.schedule, self.schedule.plan
        held = lock.Lock()
        self._keep_old_results(rules)
        shutil.rmtree(RECEIPTS, ignore_errors=True)
        self._discard(rules)
        schedule.save()
        for ledger in staleness.ledgers(plan):
            ledger.unsettle()
        # Or glibc would hand the jobs' working arrays back to the system after every block.
        for threshold, size in (("TRIM", 2**26), ("MMAP", 2**24)):
            os.environ.setdefault(f"MALLOC_{threshold}_THRESHOLD_", str(size))
        work = progress.Remaining.of(schedule.unsolved, plan.draws).work
        with atomic(RECORD) as scratch:
            scratch.write_text(json.dumps({"config": plan.config, "work": work, "at": time.time()}))
        self.began = RECORD.stat().st_mtime  # by the clock that dates the logs
        if "compile_kernels" in rules:
            say(kernel_cache.NOTICE)
        Thread(target=self._keep_alive, args=[held], daemon=True).start()
        if "optimize" in rules:
            self._progress.start()

    def _keep_old_results(self, rules: set[str]) -> None:
        schedule = self.schedule
        current = schedule.plan.stored(layout.DRAWS) and not schedule.discarded
        if rules and not current and (study := earlier.keep_if_upgraded()):
            self._kept = [
                "Note: the results of the earlier installation are kept, whole, in "
                f"{study / layout.RESULTS}. `secbf plot -d {study}` draws them."
            ]
            say(*self._kept)

    def _discard(self, rules: set[str]) -> None:
        schedule = self.schedule
        if any(store.files() for store in schedule.discarded):
            # Or, if this run is cut short, the tables would still pass for up to date.
            for folder in (layout.RESULTS, layout.PARTIAL):
                for name in schedule.outputs:
                    Path(folder, f"{name}.parquet").unlink(missing_ok=True)
        for store in schedule.discarded:
            store.clear(schedule.plan.draws)
        if "aggregate" in rules and "traces" in schedule.due and schedule.tables == layout.RESULTS:
            Path(layout.CONVERGENCE).unlink(missing_ok=True)  # it belongs to the old tables

    def _keep_alive(self, held: lock.Lock) -> None:
        while not self._stop.wait(lock.STALE_SECONDS / 12):
            if not held.refresh():
                say("Error: this run has lost its lock, as to a later run here, and stops.")
                os._exit(1)  # Snakemake would clean up, and delete the other run's files
            with suppress(OSError):
                RECORD.touch()

    def _show_progress(self) -> None:
        bar = CONSOLE.isatty() and sys.stderr is not CONSOLE
        progress.show(self.schedule.unsolved, self.schedule.plan.draws, self._stop, CONSOLE, bar)

    def _end(self) -> None:
        self._stop.set()
        if self._progress.is_alive():
            self._progress.join()
        for ledger in staleness.ledgers(self.schedule.plan):
            with suppress(CampaignError):  # the next plan finds a damaged one
                ledger.settle()

    def succeed(self) -> None:
        """The counts by status, the claims' verdicts, and where the results are."""
        self._end()
        plan, tables = self.schedule.plan, self.schedule.tables
        if plan.points:
            say(*progress.describe(plan, tables))
        if tables == layout.RESULTS and (claims := self._claims()):
            say("The paper's claims:", *(f"  {c['claim']:<28}{c['verdict']}" for c in claims))
        say(*self.remarks(), *self._warnings, *staleness.overtaken_notices(plan))
        say(*self._kept)
        if plan.stored(f"{tables}/draws.parquet"):
            say(f"Tables: {tables}/draws.parquet and {tables}/summary.parquet")
        if self.schedule.figures:
            say(f"Figures: {layout.FIGURES}/")

    def _claims(self) -> list[dict[str, Any]]:
        """Those that were tested, unless on other tables than the present ones."""
        with suppress(OSError, CampaignError), open_table(layout.CLAIMS) as file:
            newer = Path(layout.CLAIMS).stat().st_mtime >= Path(layout.DRAWS).stat().st_mtime
            if newer and read_metadata(layout.CLAIMS)["config"] == self.schedule.plan.config:
                rows = file.read(use_threads=False).to_pylist()
                return [row for row in rows if row["verdict"] != "not tested"]
        return []

    def fail(self) -> None:
        """Show how the logs of this run's unfinished jobs end."""
        self._end()
        endings = {}
        for log in sorted(Path(layout.LOGS).rglob("*.log")):
            if log.stat().st_mtime >= self.began:
                lines = log.read_text(errors="replace").splitlines()[-SHOWN_LINES:]
                last = lines[-1] if lines else ""
                self.explained |= not last.startswith(FINISHED)
                if not last.startswith((FINISHED, INTERRUPTED)):
                    endings[tuple(lines)] = log
        for ending, log in list(endings.items())[:SHOWN_JOBS]:
            silence = "It ended without a word, so it was stopped or ran out of memory or time."
            say(f"A job failed. Its log is {log}:", *(f"  {line}" for line in ending or [silence]))
