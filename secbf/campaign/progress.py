"""How far a campaign has come, judged by the files that its jobs have finished."""

import time
from collections import Counter
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path

from secbf.campaign import layout
from secbf.campaign.errors import CampaignError
from secbf.campaign.plan import Plan
from secbf.campaign.storage import read_metadata
from secbf.model.solution import FAILED, NOT_APPLICABLE, STATUSES


@dataclass
class Progress:
    """Counts of rows and optimization jobs. `finished` has each done job's end time and rows."""

    rows: int
    jobs: int
    counts: Counter[str] = field(default_factory=Counter)
    finished: list[tuple[float, int]] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)

    def seconds_left(self, began: float, now: float | None) -> float | None:
        """At the pace of the run that `began`; `now` is None if that run has ended."""
        recent = [(ended, rows) for ended, rows in self.finished if ended > began]
        if not recent:
            return None
        elapsed = (now or max(recent)[0]) - began
        return elapsed * (self.rows - self.counts.total()) / sum(rows for _, rows in recent)


def measure(plan: Plan) -> Progress:
    # Points that differ in nothing that their method uses share their jobs.
    shares = Counter(folders.solutions for folders in plan.folders.values())
    draws = plan.config.draws
    progress = Progress(rows=len(plan.points) * draws, jobs=len(shares) * len(plan.chunks))
    progress.counts[NOT_APPLICABLE] = (len(plan.points) - len(plan.folders)) * draws
    for folder, points in shares.items():
        for chunk in plan.chunks:
            path = Path(layout.job_file("solutions", folder, chunk))
            try:
                ended, counts = path.stat().st_mtime, read_metadata(path)["counts"]
            except FileNotFoundError:
                continue
            except CampaignError as fault:
                progress.faults.append(str(fault))
                continue
            progress.counts.update({status: points * n for status, n in counts.items()})
            progress.finished.append((ended, points * len(chunk)))
    return progress


def describe(progress: Progress) -> list[str]:
    """How much is done, the counts by status, and whatever needs the user's attention."""
    done, counts = progress.counts.total(), progress.counts
    lines = [
        f"Done: {done:,} of {progress.rows:,} rows ({1000 * done // progress.rows / 10} %), "
        f"{len(progress.finished):,} of {progress.jobs:,} optimization jobs",
        *(f"  {status:<16}{counts[status]:>14,}" for status in STATUSES),
        *(f"Error: {fault}" for fault in progress.faults),
    ]
    if counts[FAILED]:
        lines.append(
            f"Warning: {counts[FAILED]:,} rows failed numerically and count as outage. "
            f"The `reason` column of {layout.DRAWS} says why."
        )
    return lines


def outlook(progress: Progress, began: float, running: bool) -> str:
    if len(progress.finished) == progress.jobs:
        return "Time left: none for solving" + ("; the run is finishing." if running else ".")
    seconds = progress.seconds_left(began, time.time() if running else None)
    left = "unknown until a job ends" if seconds is None else timedelta(seconds=round(seconds))
    about = "" if seconds is None else "about "
    state = "The campaign is running." if running else "Nothing is running; `secbf run` resumes."
    return f"Time left: {about}{left}. {state}"
