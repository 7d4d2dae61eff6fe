"""The `secbf` command: init, run, status, plot and inspect."""

import argparse
import json
import os
import sys
import time
from collections.abc import Sequence
from contextlib import chdir
from pathlib import Path
from typing import Any

from secbf import __version__
from secbf.campaign.config.reading import CONFIG_FILE, gather_keys, read_keys, validate
from secbf.campaign.errors import CampaignError, exit_on_error, outlive_closed_pipes
from secbf.campaign.jobs import lock, progress
from secbf.campaign.jobs.run import RECORD
from secbf.campaign.plan.building import make_plan
from secbf.campaign.store import layout
from secbf.cli.running import PACKAGE, PROJECT, describe_flags, run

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
    describe_flags(commands.choices["run"])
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
