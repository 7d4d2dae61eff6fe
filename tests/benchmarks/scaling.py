"""`make bench-scaling`: how time and working memory grow with N, D, the draws and the threads.

Each row runs in a new process. Working memory is the rise of its peak resident size during the
call, less the size of the result. SLSQP solves the first draws from the same starts.
"""

import multiprocessing
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import secbf
from tests.benchmarks.speed import run_peer
from tests.cases import paper_problem

ROWS = [
    *({"tx_antennas": n} for n in (12, 16, 32, 64, 128)),
    *({"users": d} for d in (1, 6, 12)),
    *({"draws": draws} for draws in (1_000, 10_000, 100_000)),
    {"draws": 10_000, "threads": 2},
]


def resident_megabytes(field):
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) / 1000


def measure(row):
    size = {"users": 3, "tx_antennas": 12, "draws": 200, "threads": 1} | row
    draws, threads = size.pop("draws"), size.pop("threads")
    channels, problem = secbf.generate_channels(draws, **size), paper_problem(0)
    with threadpool_limits(1):
        secbf.solve(channels[0], problem)
        Path("/proc/self/clear_refs").write_text("5")  # restarts the peak from the present size
        before, began = resident_megabytes("VmRSS"), time.perf_counter()
        solution = secbf.solve(channels, problem, threads=threads, progress=False)
        each_ms = 1e3 * (time.perf_counter() - began) / draws
        result = sum(a.nbytes for a in vars(solution).values() if a is not None) / 1e6
        working = resident_megabytes("VmHWM") - before - result
        peer_ms = 1e3 * run_peer(channels[:4], problem, "see")[1] / 4
    converged = np.mean(solution.status == "converged")
    return (
        f"| {size['tx_antennas']} | {size['users']} | {draws:,} | {threads} | {each_ms:.2f} "
        f"| {peer_ms / each_ms:.0f} | {working:.0f} | {converged:.0%} |"
    )


def main():
    print("| N | D | draws | threads | ms a solve | ratio to SLSQP | working MB | converged |")
    print("|" + " --- |" * 8)
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for line in pool.imap(measure, ROWS):
            print(line, flush=True)


if __name__ == "__main__":
    main()
