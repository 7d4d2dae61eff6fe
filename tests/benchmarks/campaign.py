"""How campaigns scale: `python -m tests.benchmarks.campaign [throughput growth tables planning]`.

Each part runs `secbf run` in a scratch folder. Run it on a quiet Linux machine.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import chdir
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pyarrow.parquet as pq
import yaml

from secbf.campaign import layout
from secbf.campaign.loading import make_plan
from tests.campaign.made_up_rows import write_made_up_rows
from tests.workflow.harness import TABLES, Campaign

PAPER = {"circuit_power_db": 7, "streams": 3}
WARM_UP = "from secbf.methods.native import compile_kernels; compile_kernels()"


class Cost(NamedTuple):
    """Of a run and all its jobs. `megabytes` is the peak of the largest single process."""

    wall: float
    processor: float
    megabytes: float


def run(folder: Path, keys: dict, *arguments: str) -> Cost:
    folder.mkdir(exist_ok=True)
    (folder / "config.yaml").write_text(yaml.safe_dump(keys))
    with (folder / "output").open("w") as output:
        began = time.perf_counter()
        process = Campaign(folder).start("run", TABLES, *arguments, stdout=output)
        _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.SubprocessError((folder / "output").read_text()[-3000:])
    wall = time.perf_counter() - began
    return Cost(wall, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def solver_seconds(folder: Path) -> pd.Series:
    """Each method's processor time inside `find_feasible` and `solve`, from the jobs' logs."""
    logs = pd.DataFrame(
        {"method": log.parent.name.split("-")[0]} | json.loads(log.read_text().splitlines()[-1])
        for stage in ("initialize", "optimize")
        for log in folder.glob(f"results/logs/{stage}/*/*.log")
    )
    return logs.groupby("method").solver_seconds.sum()


def throughput(folder: Path, options: argparse.Namespace) -> None:
    """The four methods at each power, at the paper's dimensions, keeping the beamformers."""
    keys = PAPER | {"p_max_db": options.powers}
    draws = -(-options.solves // (4 * len(options.powers)))
    keys |= {"draws": draws, "chunk_size": options.chunk_size}
    cost = run(folder, keys, *options.cores)
    seconds = solver_seconds(folder)
    summary = Campaign(folder).table("summary")
    disk = sum(file.stat().st_size for file in folder.rglob("*.parquet"))
    solves = summary.draws.sum()
    print(f"{solves:,} solves in {cost.wall:.0f} s: {solves / cost.wall:,.0f} a second")
    print(f"  P_max {options.powers} dB, chunks of {min(draws, options.chunk_size):,} draws")
    print(f"  {summary[['converged', 'iteration_limit', 'infeasible', 'failed']].sum().to_dict()}")
    print(f"  ms a solve in the solver: {(1e3 * seconds / (solves / 4)).round(2).to_dict()}")
    print(f"  processor time: {cost.processor:.0f} s, of which outside the solver", end=" ")
    print(f"{1 - seconds.sum() / cost.processor:.1%} (target: under 15 %)")
    print(f"  largest process: {cost.megabytes:.0f} MB; disk: {disk / 1e9:.2f} GB")


def growth(folder: Path, options: argparse.Namespace) -> None:
    """Ten times the draws, in ten times the jobs and in one job ten times as large."""
    draws = options.base_draws
    keys = PAPER | {"methods": "see", "p_max_db": 0}
    base = run(folder / "base", keys | {"draws": draws, "chunk_size": draws}, "--cores", "1")
    print(f"{draws:,} draws: {base.wall:.1f} s, {base.megabytes:.0f} MB")
    for jobs in (10, 1):
        sizes = {"draws": 10 * draws, "chunk_size": 10 * draws // jobs}
        cost = run(folder / str(jobs), keys | sizes, "--cores", "1")
        print(
            f"  ten times the draws, {jobs} chunk(s): {cost.wall / base.wall:.1f} times the time "
            f"(target: 11), {cost.megabytes:.0f} MB"
        )


def tables(folder: Path, options: argparse.Namespace) -> None:
    """Aggregation alone, of made-up job files."""
    draws = options.rows // 10
    keys = PAPER | {"methods": "see", "p_max_db": [*range(10)], "draws": draws}
    keys |= {"chunk_size": min(draws, options.chunk_size)}
    # In a process of its own, because a run's peak memory starts from its parent's.
    with chdir(folder), ProcessPoolExecutor(1) as pool:
        pool.submit(write_made_up_rows, make_plan(keys)[0]).result()
    cost = run(folder, keys)
    rows = pq.read_metadata(folder / layout.DRAWS).num_rows
    print(f"Aggregating {rows:,} rows: {cost.wall:.0f} s, {cost.megabytes:.0f} MB (target: 1000)")


def planning(folder: Path, options: argparse.Namespace) -> None:
    """A dry run of the paper's grid: two jobs for each of 126 points, and one for the channels."""
    chunks = -(-options.jobs // 253)
    cost = run(folder, {"draws": 200 * chunks}, "all", "--dry-run")
    jobs = (folder / "output").read_text().split("\ntotal")[1].split()[0]
    print(f"Planning {jobs} jobs: {cost.wall:.0f} s (target: 30), {cost.megabytes:.0f} MB")


def main() -> None:
    parts = {part.__name__: part for part in (throughput, growth, tables, planning)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    parser.add_argument("--solves", type=int, default=1_000_000)
    parser.add_argument("--chunk-size", type=int, default=125_000)
    parser.add_argument("--powers", type=float, nargs="+", default=[0, 20], help="P_max in dB")
    parser.add_argument("--cores", type=lambda count: ("--cores", count), default=())
    parser.add_argument("--base-draws", type=int, default=5000)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--jobs", type=int, default=10_000)
    options = parser.parse_args()
    # Compilation happens once for each installation, not for each campaign.
    subprocess.run([sys.executable, "-c", WARM_UP], check=True)
    for name in options.parts:
        with tempfile.TemporaryDirectory(prefix="secbf-") as folder:
            parts[name](Path(folder), options)


if __name__ == "__main__":
    main()
