"""The `secbf` command: init, run, status, plot and inspect."""

import argparse
import gc
import json
import os
import sys
import time
from collections.abc import Sequence
from contextlib import chdir, nullcontext, redirect_stderr
from io import StringIO
from pathlib import Path
from typing import Any

from secbf import __version__
from secbf.analysis import report
from secbf.campaign.config.reading import (
    CONFIG_FILE,
    for_snakemake,
    gather_keys,
    read_keys,
    validate,
)
from secbf.campaign.errors import CampaignError, exit_on_error, outlive_closed_pipes
from secbf.campaign.jobs import lock, progress
from secbf.campaign.jobs.run import RECORD, SHOWN_LINES, Run, say
from secbf.campaign.plan.building import make_plan
from secbf.campaign.store import layout

PACKAGE = Path(__file__).resolve().parent
# A wheel bundles the workflow inside the package; a clone has it beside the package.
PROJECT = PACKAGE / "bundled" if (PACKAGE / "bundled").is_dir() else PACKAGE.parent
PROFILES = PROJECT / "workflow" / "profiles"
EXAMPLES = PACKAGE / "examples"


def init(directory: Path, example: str | None = None) -> None:
    """Write a commented config.yaml with the paper's campaign, or the files of an example."""
    files = sorted((EXAMPLES / example).glob("*.*")) if example else [PROJECT / CONFIG_FILE]
    paths = [directory / file.name for file in files]
    if taken := next(filter(os.path.lexists, paths), None):
        raise CampaignError(
            f"{taken} already exists and was left as it is. Move it to start afresh."
        )
    try:
        directory.mkdir(parents=True, exist_ok=True)
        for file, path in zip(files, paths, strict=True):
            with path.open("xb") as copy:
                copy.write(file.read_bytes())
    except OSError as error:
        raise CampaignError(
            f"cannot write {error.filename or directory}: {error.strerror}"
        ) from None
    them = "them" if len(paths) > 1 else "it"
    written = " and ".join(map(str, paths))
    print(f"Wrote {written}. Edit {them}, then start the campaign with `secbf run`.")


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


def status(directory: Path) -> None:
    """Show how much is done, the counts by status and the time left."""
    if not directory.is_dir():
        raise CampaignError(f"there is no folder {directory}")
    with chdir(directory):
        running, alive = lock.holder(), _modified(RECORD)
        record: dict[str, Any] = json.loads(RECORD.read_text()) if alive else {"at": 0}
        # The latest run's config includes its --config values, but an edit since then comes first.
        latest = alive and (running or record["at"] > _modified(CONFIG_FILE))
        plan, _ = make_plan(record["config"] if latest else gather_keys([], {}))
        print(*progress.describe_outdated(plan), *progress.describe(plan), sep="\n")
        left = progress.Remaining.of([] if plan.stored(layout.SUMMARY) else plan.tasks, plan.draws)
    elapsed = (time.time() if running else alive) - record["at"]
    outlook = left.time_left(record["work"] if latest else 0, elapsed)
    state = "The campaign is running." if running else "Nothing is running; `secbf run` resumes."
    if not left.solves:
        outlook, state = "none for solving", state if running else ""
    print(f"Time left: {outlook}. {state}".strip())


def plot(directory: Path, names: Sequence[str], form: str = "pdf") -> None:
    """Draw figures from the tables in results/, without solving anything."""
    config, declared = directory / CONFIG_FILE, None
    if config.exists():  # the rest of it may name files that stayed on the cluster
        declared = validate({"figures": read_keys(config).get("figures") or {}}).written()[
            "figures"
        ]
    from secbf.analysis import plotting  # slow to import

    if not plotting.plot(names, directory / layout.RESULTS, declared, tex=form == "tex"):
        raise SystemExit(1)


def _modified(path: Path) -> float:
    return path.stat().st_mtime if path.exists() else 0.0


def inspect(files: Sequence[str]) -> None:
    """List a channel file's variables, and print a `channel:` block to fill in."""
    from secbf.sources.files.inspection import inspect_file

    try:
        print(inspect_file(*files))
    except ValueError as error:
        raise CampaignError(str(error)) from None


def _describe_run(parser: argparse.ArgumentParser) -> None:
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


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        prog="secbf", description="Campaigns of secure, energy-efficient MIMO beamforming."
    )
    parser.add_argument("--version", action="version", version=f"secbf {__version__}")
    commands = parser.add_subparsers(required=True, metavar="command")
    for command in (init, run, status, plot):
        subparser = commands.add_parser(
            command.__name__, help=command.__doc__, description=command.__doc__
        )
        subparser.set_defaults(command=command)
        subparser.add_argument(
            "-d", "--directory", type=Path, default=Path(), help="the campaign's folder"
        )
    _describe_run(commands.choices["run"])
    commands.choices["init"].add_argument(
        "--example",
        choices=sorted(config.parent.name for config in EXAMPLES.glob(f"*/{CONFIG_FILE}")),
        help="a study to start from, in place of the paper's",
    )
    commands.choices["plot"].add_argument(
        "names", nargs="*", metavar="NAME", help="built-in or declared figures; by default all"
    )
    commands.choices["plot"].add_argument(
        "--format",
        dest="form",
        type=str.lower,
        choices=("pdf", "png", "csv", "tex"),
        default="pdf",
        help="tex also writes results/figures/NAME.tex for pgfplots; the others are always written",
    )
    inspecting = commands.add_parser("inspect", help=inspect.__doc__, description=inspect.__doc__)
    inspecting.add_argument("files", nargs="+", metavar="FILE", help="a file, or a pattern")
    inspecting.set_defaults(command=inspect)
    arguments = sys.argv[1:] if arguments is None else arguments
    outlive_closed_pipes()
    with exit_on_error():
        if list(arguments[:1]) == ["run"] and not {"-h", "--help"} & set(arguments):
            run(arguments[1:])
        parsed = vars(parser.parse_args(arguments))
        parsed.pop("command")(**parsed)
