"""`secbf run`: Snakemake in this process, with only as much of its output as the user needs."""

import argparse
import gc
import os
import sys
from collections.abc import Sequence
from contextlib import chdir, nullcontext, redirect_stderr
from io import StringIO
from pathlib import Path
from typing import Any

from secbf.analysis import report
from secbf.campaign.config.reading import (
    for_snakemake,
    read_keys,
)
from secbf.campaign.errors import CampaignError
from secbf.campaign.jobs.run import SHOWN_LINES, Run, say

PACKAGE = Path(__file__).resolve().parents[1]
# A wheel bundles the workflow inside the package; a clone has it beside the package.
PROJECT = PACKAGE / "bundled" if (PACKAGE / "bundled").is_dir() else PACKAGE.parent
PROFILES = PROJECT / "workflow" / "profiles"


def run(arguments: Sequence[str]) -> None:
    """Run or resume the campaign."""
    gc.set_threshold(100_000)  # scanning all that Snakemake imports costs more than planning
    from snakemake import cli as snakemake

    parser = argparse.ArgumentParser(prog="secbf run", add_help=False, allow_abbrev=False)
    parser.add_argument("--configfile", "--configfiles", type=Path, nargs="+", default=[])
    parser.add_argument("--profile", action="append", default=[])
    parser.add_argument("--workflow-profile")
    parser.add_argument("--full-output", action="store_true")
    known, others = parser.parse_known_args(arguments)
    for file in known.configfile:
        _check_configfile(file)
    command = ["--configfile", *map(str, known.configfile)] if known.configfile else []
    for name in known.profile or [os.environ.get("SNAKEMAKE_PROFILE", "laptop")]:
        command += ["--profile", _profile(name)]
    if name := known.workflow_profile:
        local = Path("profiles", name)
        command += ["--workflow-profile", _profile(str(local) if local.exists() else name)]
    command += ["--snakefile", str(PROJECT / "Snakefile"), "--rerun-incomplete", "--nolock"]

    held = StringIO()  # Snakemake's own log keeps all of this
    loud = known.full_output or "--verbose" in others
    succeeded = False
    try:
        with nullcontext() if loud else redirect_stderr(held):
            # In this process, so that a signal to it reaches Snakemake.
            sys.argv = ["snakemake", *command, *others]
            full_parser, settings = snakemake.parse_args(sys.argv[1:])
            settings.config = for_snakemake(settings.config or [])
            _avoid_job_arrays(settings)
            _avoid_home(settings)
            succeeded = snakemake.args_to_api(settings, full_parser)
            if succeeded:
                _title_report(settings)
    except Exception as error:
        say(f"Error: {error}")
    finally:
        _conclude(held.getvalue(), succeeded, settings.directory if succeeded else None)
    raise SystemExit(0 if succeeded else 1)


def _profile(name: str) -> str:
    """The user's own profile of that name, or else the shipped one."""
    from snakemake.cli import get_profile_dir

    if name == "none":
        return name
    if found := get_profile_dir(name) or get_profile_dir(str(PROFILES / name)):
        return str(found[1].absolute())
    raise CampaignError(f"there is no profile {name}: give its folder, or use laptop or slurm")


def _avoid_job_arrays(settings: Any) -> None:
    """The Slurm plugin never submits an array's jobs unless enough are ready at the same moment."""
    if isinstance(getattr(settings, "slurm_array_jobs", None), str):
        say("Note: --slurm-array-jobs is ignored: with it, Snakemake can wait for ever.")
        settings.slurm_array_jobs = None


def _avoid_home(settings: Any) -> None:
    """Snakemake's cache goes into the study, since many compute nodes cannot write to the home."""
    from snakemake.settings.types import SharedFSUsage

    settings.shared_fs_usage = set(settings.shared_fs_usage) - {SharedFSUsage.SOURCE_CACHE}


def _title_report(settings: Any) -> None:
    if settings.report and Run.latest and not settings.dryrun:
        with chdir(settings.directory or Path()):
            report.retitle(settings.report, report.title_of(Run.latest.schedule.plan.config))


def _conclude(held: str, succeeded: bool, directory: Path | None) -> None:
    """Show as much of Snakemake's output as the user needs."""
    run, lines = Run.latest, held.splitlines()
    if run and succeeded and "Nothing to be done" in held:
        say("Nothing to be done: the results are up to date.")
        with chdir(directory or Path()):
            run.succeed()
    elif not (run and run.began):
        ours = [line for line in lines if line.startswith("Error: ")]
        say(*ours or (line for line in lines if not line.startswith("Using profile")))
    elif not succeeded:
        say(*([] if run.explained else lines[-2 * SHOWN_LINES :]))
        say("What was finished is kept. Snakemake's full output is in .snakemake/log/.")


def _check_configfile(file: Path) -> None:
    """Snakemake opens a --configfile before the workflow can, and answers slips with tracebacks."""
    read_keys(file)
    try:
        file.read_text(encoding="utf-8")
    except UnicodeDecodeError:
        raise CampaignError(
            f"{file} is not UTF-8, which --configfile needs. Save it as UTF-8, or as config.yaml."
        ) from None


def describe_flags(parser: argparse.ArgumentParser) -> None:
    """For --help alone: Snakemake parses these."""
    parser.epilog = "Snakemake's other flags work too: see `snakemake --help`."
    parser.usage = "secbf run [TARGET ...] [options]"
    add = parser.add_argument
    add("TARGET", nargs="*", help="files to make, such as results/draws.parquet; by default all")
    add("-n", "--dry-run", action="store_true", help="check the config, and list the jobs")
    add("-c", "--cores", metavar="N", help="the cores to use; by default all")
    add("--config", nargs="+", metavar="KEY=VALUE", help="as in draws=50 channel.direct_gain_db=3")
    add("--configfile", nargs="+", metavar="FILE", help="keys that replace those of config.yaml")
    add("--profile", metavar="NAME", help="laptop (the default), slurm, or a folder")
    add("-j", "--jobs", metavar="N", help="on a cluster, the most jobs at once")
    add("--default-resources", nargs="+", metavar="KEY=VALUE", help="as in slurm_partition=short")
    add("-k", "--keep-going", action="store_true", help="go on with the others if a job fails")
    add("-R", "--forcerun", metavar="STAGE", help="redo generate_channels, initialize or optimize")
    add("--report", metavar="FILE", help="write a finished campaign's report, as report.html")
    add("--full-output", action="store_true", help="show all that Snakemake prints")
