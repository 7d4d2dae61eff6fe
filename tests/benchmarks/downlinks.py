"""`make bench-downlinks`: one transmitter with many antennas, beside a batched WMMSE in NumPy.

The peer is ../shared/peers/wmmse.py. Times are processor times of whole calls, on one core.
"""

import argparse
import multiprocessing
import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import secbf
from tests.benchmarks import scenes
from tests.benchmarks.scaling import resident_megabytes
from tests.benchmarks.speed import print_header, print_row, processor, timed
from tests.cases import paper_problem

PEER = scenes.SHARED_DATA.parent / "peers" / "wmmse.py"
SCENES = {  # D, N, N_r, d and P_max in dB: the draws in a call
    (4, 4, 1, 1, 10): 1000,
    (8, 8, 1, 1, 10): 500,
    (8, 64, 1, 1, 10): 500,
    (16, 64, 1, 1, 10): 200,
    (32, 128, 1, 1, 10): 100,
    (12, 64, 4, 2, 10): 24,
    (16, 128, 4, 4, 10): 24,
    (4, 8, 2, 2, 30): 100,
    (32, 32, 1, 1, 20): 48,
}
LOADED = [(4, 4, 10), (8, 8, 10), (16, 16, 20), (12, 6, 20)]  # D, N and P_max in dB
PATHS = 6  # to each user, where the channels are correlated
TURNS = 3


def speed_table():
    if not PEER.exists():
        print(f"\nThe peer, {PEER}, is absent.")
        return
    peer = runpy.run_path(PEER)
    print("\n`sum_rate`: its speed over the peer's, and its mean sum rate over the peer's.\n")
    print_header("D", "N", "N_r", "d", "P_max, dB", "peer, ms", "default", "`starts=1`")
    ratios = []
    for scene, draws in SCENES.items():
        channels, problem = scenes.downlink(*scene, draws)
        users, seconds = channels.users[:, 0], np.zeros((TURNS, 3))
        for turn in seconds:
            beams, turn[0] = timed(peer["wmmse"], users, problem.streams, problem.p_max)
            auto, turn[1] = timed(secbf.solve, channels, problem, "sum_rate")
            one, turn[2] = timed(secbf.solve, channels, problem, "sum_rate", starts=1)
        theirs, *ours = np.median(seconds, axis=0)
        ratios.append(theirs / np.array(ours))
        shares = (
            np.mean([auto.objective, one.objective], 1) / peer["rates"](users, beams).sum(1).mean()
        )
        pairs = (
            f"{ratio:.1f}, {share:.4f}" for ratio, share in zip(ratios[-1], shares, strict=True)
        )
        print_row(*scene, f"{1e3 * theirs / draws:.2f}", *pairs)
    print("\nSlowest: {:.2f} and {:.2f}.".format(*np.min(ratios, axis=0)), end=" ")
    print("Geometric means: {:.2f} and {:.2f}.".format(*np.exp(np.log(ratios).mean(axis=0))))


def loaded_table(draws=100):
    print("\nShares of the mean over the best of the default and 256 starts.\n")
    print_header("D × N, dB", "channels", "one start", "default")
    for users, antennas, p_max_db in LOADED:
        for paths in (0, PATHS):
            case = *scenes.downlink(users, antennas, 1, 1, p_max_db, draws, paths=paths), "sum_rate"
            one, auto, many = (secbf.solve(*case, starts=k).objective for k in (1, "auto", 256))
            best = np.maximum(auto, many).mean()
            shares = (f"{each.mean() / best:.4f}" for each in (one, auto))
            print_row(
                f"{users} × {antennas}, {p_max_db}", "correlated" if paths else "Rayleigh", *shares
            )


def easy_seconds():
    """One start of `see` at the paper's dimensions and 0 dB."""
    return (
        timed(secbf.solve, secbf.generate_channels(200), paper_problem(0), starts=1, repeats=3)[1]
        / 200
    )


def secrecy_table():
    print("\nWith an eavesdropper of two antennas, and default settings.\n")
    print_header("scene", "method", "ms a solve", "easy solves", "mean objective", "converged")
    cases = {"seven cells": (*scenes.seven_cells(16), ["sum_secrecy"])}
    for scene in ((8, 64, 1, 1, 10), (32, 128, 1, 1, 10), (16, 16, 1, 1, 20)):
        channels, problem = scenes.downlink(*scene, 32, eve=2)
        name = "{0} × {1}, {4} dB, floors of 1 bit".format(*scene)
        cases[name] = channels, replace(problem, min_rate=1), ["see", "sum_secrecy"]
    for name, (channels, problem, methods) in cases.items():
        for method in methods:
            solution, seconds = timed(secbf.solve, channels, problem, method)
            each, mean = seconds / channels.draws, np.nan_to_num(solution.objective).mean()
            cells = f"{1e3 * each:.2f}", f"{each / easy_seconds():.1f}", f"{mean:.2f}"
            print_row(name, method, *cells, f"{np.mean(solution.status == 'converged'):.0%}")


def _peak_megabytes(channels, problem, method):
    Path("/proc/self/clear_refs").write_text("5")  # restarts the peak from the present size
    with threadpool_limits(1):
        solution = secbf.solve(channels, problem, method, progress=False)
    return resident_megabytes("VmHWM") - (channels.users.nbytes + solution.beamformers.nbytes) / 1e6


def peak_megabytes_of(*arguments):
    """Of a new process that solves these, less the users' channels and the beamformers."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_peak_megabytes, arguments)


def memory_table():
    print("\n64 users on 256 antennas: the process's peak, less its inputs and outputs.\n")
    print_header("method", "eavesdropper's antennas", "draws", "MB")
    for method, eve in (("sum_rate", 0), ("see", 2)):
        for draws in (32, 512):
            peak = peak_megabytes_of(*scenes.downlink(64, 256, 1, 1, 10, draws, eve=eve), method)
            print_row(method, eve, draws, f"{peak:.0f}")


TABLES = {
    "speed": speed_table,
    "loaded": loaded_table,
    "secrecy": secrecy_table,
    "memory": memory_table,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES))
    tables = parser.parse_args().tables
    secbf.solve(*scenes.downlink(2, 2, 1, 1, 0, 1), "sum_rate")  # compile outside the timings
    if "secrecy" in tables:
        secbf.solve(*scenes.fresh("small_60db", 1))
    print(f"{processor()}, one core.")
    for table in tables:
        TABLES[table]()


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
