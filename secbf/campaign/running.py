"""The state of a run: its plan on disk, and a lock that dies with its process.

Snakemake's own lock outlives a SIGKILL. This one tells whether that lock is stale.
"""

import shutil
from pathlib import Path

from filelock import FileLock, Timeout

from secbf.campaign import layout
from secbf.campaign.errors import CampaignError
from secbf.campaign.plan import Plan
from secbf.campaign.storage import atomic

LOCK = ".snakemake/secbf.lock"
PATIENCE_SECONDS = 2  # `secbf status` holds the lock for an instant


def begin(plan: Plan) -> FileLock:
    """Record the plan for `secbf status` and for cluster jobs. Keep the lock until the run ends."""
    lock = FileLock(LOCK, thread_local=False)
    try:
        lock.acquire(timeout=PATIENCE_SECONDS)
    except Timeout:
        raise CampaignError("a campaign is already running here; see `secbf status`") from None
    with atomic(layout.PLAN) as scratch:
        scratch.write_text(plan.to_json())
    return lock


def recorded_plan() -> Plan:
    """The plan of the latest run. Cluster jobs use it, so editing the config disturbs no run."""
    try:
        return Plan.from_json(Path(layout.PLAN).read_text())
    except (OSError, ValueError):
        raise CampaignError(f"{layout.PLAN} is missing or damaged. Run again.") from None


def is_running(directory: Path = Path()) -> bool:
    if not (directory / LOCK).parent.is_dir():
        return False
    try:
        with FileLock(directory / LOCK, timeout=0):
            return False
    except Timeout:
        return True


def clear_stale_lock(directory: Path) -> None:
    if not is_running(directory):
        shutil.rmtree(directory / ".snakemake" / "locks", ignore_errors=True)
