"""What a campaign costs beyond its solves: `python -m tests.benchmarks.campaign [PART ...]`.

Each part runs campaigns in a scratch folder. Run it on a quiet Linux machine.
"""

import argparse
import gc
import os
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from contextlib import chdir
from pathlib import Path
from typing import NamedTuple

import yaml
from threadpoolctl import threadpool_limits

import secbf
from secbf.campaign.jobs import solving, stages
from secbf.campaign.plan.building import make_plan
from secbf.campaign.plan.packing import Machine
from secbf.campaign.plan.schedule import Schedule
from secbf.campaign.store.draw_folder import split
from tests.campaign.made_up_rows import write_made_up_rows
from tests.workflow.harness import PROJECT, TABLES, Campaign

ONE_POINT = {"methods": "see", "p_max_db": 0, "circuit_power_db": 7, "streams": 3}
TRIVIAL = "import numpy as np\ndef trivial(channels, problem): return np.full((3, 12, 3), 0.1)\n"
COMMANDS = {
    "secbf run": ("secbf", "run"),
    "snakemake": ("snakemake", "--snakefile", PROJECT / "Snakefile"),
}


class Cost(NamedTuple):
    """Of a run and all its jobs. `megabytes` is the peak of the largest single process."""

    wall: float
    processor: float
    megabytes: float
    lines: int


def run(folder, keys, *arguments, command="secbf run"):
    folder.mkdir(exist_ok=True)
    (folder / "config.yaml").write_text(yaml.safe_dump(keys))
    module, *first = COMMANDS[command]
    with (folder / "output").open("w") as output:
        began = time.perf_counter()
        process = Campaign(folder).start(*first, *arguments, "-c2", module=module, stdout=output)
        _, status, usage = os.wait4(process.pid, 0)
    process.returncode, said = os.waitstatus_to_exitcode(status), (folder / "output").read_text()
    if process.returncode:
        raise subprocess.SubprocessError(said[-3000:])
    wall, processor = time.perf_counter() - began, usage.ru_utime + usage.ru_stime
    return Cost(wall, processor, usage.ru_maxrss / 1024, said.count("\n"))


def apart(function, *arguments):
    """In a process of its own, because a run's peak memory starts from its parent's."""
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(function, *arguments).result()


def library_seconds(keys):
    """Processor time inside `secbf.solve` for the solves that a campaign makes, each once."""
    plan, seconds = make_plan(keys)[0], defaultdict(float)
    secbf.solve(secbf.generate_channels(8), plan.tasks[0].problem)  # loads the kernels
    with threadpool_limits(1):
        for draws in split(plan.draws, 4096):
            channels = secbf.generate_channels(draws)
            for task in plan.tasks:
                began = time.process_time()
                secbf.solve(channels, task.problem, task.method, progress=False)
                seconds[task.method] += time.process_time() - began
    total, solves = sum(seconds.values()), len(plan.tasks) * len(plan.draws)
    shares = ", ".join(f"{method} {each:.1f}" for method, each in seconds.items())
    print(f"{solves:,} solves through secbf.solve: {total:.1f} s ({shares})", flush=True)
    return total


def show(what, cost, library, target):
    print(
        f"  {what:<22}{cost.processor / library:5.2f} times (target: {target}); "
        f"{cost.processor:.1f} s of processor time, {cost.wall:.0f} s of wall time, "
        f"{cost.megabytes:.0f} MB, {cost.lines} lines",
        flush=True,
    )


def default(folder, options):
    """The paper's campaign, with warm kernels."""
    for index, command in enumerate(COMMANDS):
        library = apart(library_seconds, {})  # each time, because a machine's speed drifts
        for what, target, most in (("tables", TABLES, 1.6), ("all", "all", 3)):
            cost = run(folder / f"{what}{index}", {}, target, command=command)
            show(f"{command}, {what}", cost, library, most)


def sweep_seconds(keys):
    secbf.sweep(keys | {"draws": 1})  # loads the kernels and pandas
    began = time.process_time()
    secbf.sweep(keys)
    return time.process_time() - began


def sweep(folder, options):
    """The paper's campaign through `secbf.sweep`."""
    library, seconds = apart(library_seconds, {}), apart(sweep_seconds, {})
    print(f"  {'secbf.sweep':<22}{seconds / library:5.2f} times (target: 1.2); {seconds:.1f} s")


def job_seconds(folder, keys, guarded):
    """The processor time of a campaign's solving jobs, with that of their child processes."""
    if not guarded:
        solving.Solver._options = lambda solver, task, draws: {"draw_indices": draws}
    folder.mkdir()
    os.chdir(folder)
    Path("mine.py").write_text(TRIVIAL)
    jobs = Schedule(make_plan(keys)[0], Machine())
    for name in jobs.channels:
        stages.generate_channels(jobs, name, 1)
    began = sum(os.times()[:4])
    with threadpool_limits(1):
        for name in jobs.solves:
            stages.optimize(jobs, name, 1)
    gc.collect()  # which ends the child, whose time counts only then
    return sum(os.times()[:4]) - began


def protection(folder, options):
    """What running in a guarded child adds to a function that does nothing."""
    keys = ONE_POINT | {"methods": "mine.py:trivial", "draws": 5000, "timeout_s": 60}
    bare, guarded = (
        1000 * apart(job_seconds, folder / str(on), keys, on) / keys["draws"]
        for on in (False, True)
    )
    print(f"Protection: {guarded - bare:.2f} ms a draw (target: 0.3), on top of {bare:.2f} ms")


def million(folder, options):
    """The paper's grid with no setting but `draws`."""
    keys = {"draws": -(-options.solves // len(make_plan({})[0].tasks))}
    library = apart(library_seconds, keys)
    show(f"{keys['draws']:,} draws, all", run(folder, keys, "all"), library, 1.15)


def cold(folder, options):
    """The paper's campaign from an empty kernel cache."""
    usual = dict(os.environ)
    os.environ["SECBF_CACHE_DIR"] = str(folder / "cache")
    cost = run(folder, {})
    os.environ.clear()
    os.environ.update(usual)
    print(f"From a cold cache: {cost.wall:.0f} s (aim: 90), {cost.processor:.0f} s of processor")


def memory(folder, options):
    for draws in (5000, 50_000):
        cost = run(folder / str(draws), ONE_POINT | {"draws": draws}, TABLES)
        print(f"{draws:,} draws at one point: {cost.processor:.0f} s, {cost.megabytes:.0f} MB")


def tables(folder, options):
    """Aggregation alone, of made-up solutions on the smallest channels."""
    keys = ONE_POINT | {"p_max_db": [*range(100)], "draws": options.rows // 100, "streams": 1}
    keys |= dict.fromkeys(("users", "tx_antennas", "rx_antennas", "eve_antennas"), 1)
    with chdir(folder):
        apart(write_made_up_rows, make_plan(keys)[0], 2000)
    cost = run(folder, keys, TABLES)
    print(f"Aggregating {options.rows:,} rows: {cost.processor:.0f} s, {cost.megabytes:.0f} MB")


def planning(folder, options):
    cost = run(folder, {"draws": 10**6}, "--dry-run")
    jobs = (folder / "output").read_text().split("\ntotal")[1].split()[0]
    print(f"Planning a million draws, {jobs} jobs: {cost.wall:.1f} s (target: 10), ", end="")
    print(f"{cost.processor:.1f} s of processor time")


def main():
    every = (default, sweep, protection, planning, cold, million, memory, tables)
    parts = {part.__name__: part for part in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    parser.add_argument("--solves", type=int, default=1_000_000)
    parser.add_argument("--rows", type=int, default=10_000_000)
    options = parser.parse_args()
    # Compilation happens once for each installation, not for each campaign.
    warm_up = "from secbf.methods.engines.native.engine import compile_kernels; compile_kernels()"
    subprocess.run([sys.executable, "-c", warm_up], check=True)
    for name in options.parts:
        with tempfile.TemporaryDirectory(prefix="secbf-") as folder:
            parts[name](Path(folder), options)


if __name__ == "__main__":
    main()
