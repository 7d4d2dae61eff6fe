"""`make bench`: the native engine, SciPy's SLSQP and the CVXPY engine, side by side on one core.

SLSQP begins at the native engine's feasible start, and is charged the time that this took. At real
link budgets finding that start is most of the work, so there SLSQP begins at the eigenvectors that
the native engine begins at. All channels are generated. Times are processor times.
"""

import argparse
import platform
import statistics
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import secbf
from secbf.methods.registry import METHODS
from secbf.methods.starts.recipes import recipe
from tests.benchmarks import scenes, slsqp
from tests.benchmarks.peak import multiply_adds_per_move, peak_gflops
from tests.cases import paper_problem

TARGETS = {"see": 50, "ee": 50, "sum_secrecy": 15}
POWERS_DB = (-5, 0, 10, 20)
NETWORK_TARGET = 50  # times as fast as SLSQP, over all networks
MOST_COST = 100  # of a link budget, in one-start `see` solves at the paper's dimensions and 0 dB
SECRECY_DESIGNS = ("see", "sum_secrecy")
PEER_SLACK = -1e-4  # bits; SLSQP ends slightly outside its constraints
TURN = 10  # draws


def timed(function, *arguments, repeats=1, **options):
    """The result, and the median processor time in seconds."""
    seconds = []
    for _ in range(repeats):
        began = time.process_time()
        result = function(*arguments, **options)
        seconds.append(time.process_time() - began)
    return result, statistics.median(seconds)


def processor():
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else platform.processor()


def print_row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_header(*names):
    print_row(*names)
    print_row(*["---"] * len(names))


def run_peer(channels, problem, method):
    """Each draw's objective, NaN where SLSQP ends infeasible, and the seconds for all."""
    starts, seconds = timed(secbf.find_feasible, channels, problem, method)
    objectives = np.full(channels.draws, np.nan)
    for i in np.flatnonzero(starts.status == "feasible"):
        start = starts.beamformers[i, 0], starts.noise_beamformers[i, 0]
        (value, slack, *_), spent = timed(slsqp.solve, channels[i], problem, method, *start)
        objectives[i], seconds = value if slack > PEER_SLACK else np.nan, seconds + spent
    return objectives, seconds


def objective_ratio(native, peer):
    """Of the means over the draws that both solved, and how many those are."""
    both = np.isfinite(peer) & np.isfinite(native[: len(peer)])
    return native[: len(peer)][both].mean() / peer[
        both
    ].mean() if both.any() else np.nan, both.sum()


def take_turns(channels, problem, method, peer_draws, **options):
    """The native solution and SLSQP's objectives, and the milliseconds that each takes for a draw.

    They take turns, a few draws at a time, so that a busy spell slows them alike.
    """
    peer, peer_seconds, batches = [], 0, []
    for first in range(0, peer_draws, TURN):
        native, seconds = timed(secbf.solve, channels, problem, method, **options)
        batches.append(seconds)
        turn = channels[first : min(first + TURN, peer_draws)]
        objectives, seconds = run_peer(turn, problem, method)
        peer, peer_seconds = np.append(peer, objectives), peer_seconds + seconds
    return native, peer, 1e3 * np.mean(batches) / channels.draws, 1e3 * peer_seconds / peer_draws


def compare(channels, method, p_max_db, peer_draws, cvxpy_draws):
    problem = paper_problem(p_max_db)
    native, peer, native_ms, peer_ms = take_turns(channels, problem, method, peer_draws)
    alone = [timed(secbf.solve, channels[i], problem, method)[1] for i in range(peer_draws)]
    quality, both = objective_ratio(native.objective, peer)
    cells = [method, p_max_db, f"{native_ms:.3f}", f"{peer_ms:.1f}", f"{peer_ms / native_ms:.0f}"]
    cells += [f"{peer_ms / (1e3 * np.mean(alone)):.1f}", f"{quality:.4f} ({both})"]
    if cvxpy_draws:
        few = channels[:cvxpy_draws]
        reference, spent = timed(secbf.solve, few, problem, method, "cvxpy", 1, max_iterations=200)
        cvxpy_ms = 1e3 * spent / few.draws
        capped = "*" if (reference.status != "converged").any() else ""
        ratio = native.objective[:cvxpy_draws].mean() / reference.objective.mean()
        cells += [f"{cvxpy_ms:.0f}{capped}", f"{cvxpy_ms / native_ms:.0f}", f"{ratio:.4f}"]
    print_row(*cells)
    return peer_ms / native_ms >= TARGETS[method] and quality >= 0.997


def paper_table(options):
    print("\nThe paper's system, with default settings; * stopped at 200 steps.\n")
    channels = secbf.generate_channels(options.draws)
    header = ["method", "P_max, dB", "native", "SLSQP", "ratio", "ratio, one draw a call"]
    header += ["objective ratio (draws)"]
    if options.cvxpy_draws:
        header += ["CVXPY", "ratio", "objective ratio"]
        secbf.solve(channels[0], paper_problem(0), engine="cvxpy", starts=1, max_iterations=1)
    print_header(*header)
    met = [
        compare(channels, method, p_max_db, options.peer_draws, options.cvxpy_draws)
        for method in TARGETS
        for p_max_db in POWERS_DB
    ]
    print(f"\n{sum(met)} of {len(met)} rows meet {TARGETS} at 99.7 % of the peer's objective.")
    for method in ("zf", "zf_exact"):
        _, seconds = timed(secbf.solve, channels, paper_problem(0), method, repeats=5)
        print(f"{method} at 0 dB: {1e3 * seconds / channels.draws:.3f} ms a solve")
    for p_max_db in (-15, -12):
        solution, seconds = timed(secbf.solve, channels, paper_problem(p_max_db), repeats=5)
        share, each = np.mean(solution.status == "infeasible"), 1e3 * seconds / channels.draws
        print(f"see at {p_max_db} dB, {share:.0%} infeasible: {each:.3f} ms a solve")
    report_share_of_peak(channels)


def networks_table(options):
    print("\nGeneral networks, with one start.\n")
    print_header("network", "method", "native", "SLSQP", "ratio", "objective ratio (draws)")
    totals = {method: np.zeros(2) for method in SECRECY_DESIGNS}
    for name in scenes.NETWORKS:
        for method in SECRECY_DESIGNS:
            case = *scenes.fresh(name, options.draws), method
            native, peer, native_ms, peer_ms = take_turns(*case, options.peer_draws, starts=1)
            quality, both = objective_ratio(native.objective, peer)
            times = f"{native_ms:.3f}", f"{peer_ms:.1f}", f"{peer_ms / native_ms:.0f}"
            print_row(name, method, *times, f"{quality:.4f} ({both})")
            totals[method] += native_ms, peer_ms
    print()
    for method, (native_ms, peer_ms) in totals.items():
        print(f"{method} over all five: {peer_ms / native_ms:.0f} times (target: {NETWORK_TARGET})")


def link_budgets_table(options):
    print("\nReal link budgets, with default settings.")
    print("The cost is in one-start `see` solves at the paper's dimensions and 0 dB.\n")
    header = "scene", "method", "native", "cost", "converged", "SLSQP", "ratio"
    print_header(*header, "objective ratio (draws)")
    unit, costs = (secbf.generate_channels(options.draws), paper_problem(0)), []
    for name in scenes.LINK_BUDGETS:
        channels, problem = scenes.fresh(name, options.draws)
        few = channels[
            : max(1, options.peer_draws // 10) if "paper" in name else options.peer_draws
        ]
        for method in SECRECY_DESIGNS:
            before = timed(secbf.solve, *unit, starts=1, repeats=3)[1]
            native, seconds = timed(secbf.solve, channels, problem, method)
            costs.append(2 * seconds / (before + timed(secbf.solve, *unit, starts=1, repeats=3)[1]))
            peer, peer_seconds = timed(peer_from_eigenvectors, few, problem, method)
            native_ms, peer_ms = 1e3 * seconds / channels.draws, 1e3 * peer_seconds / few.draws
            quality, both = objective_ratio(native.objective, peer)
            converged = np.mean(native.status[native.status != "infeasible"] == "converged")
            cells = f"{native_ms:.2f}", f"{costs[-1]:.0f}", f"{converged:.1%}", f"{peer_ms:.0f}"
            print_row(name, method, *cells, f"{peer_ms / native_ms:.0f}", f"{quality:.4f} ({both})")
    print(f"\nThe highest cost is {max(costs):.0f} (target: at most {MOST_COST}).")


def peer_from_eigenvectors(channels, problem, method):
    """Each draw's objective, NaN where SLSQP ends infeasible or breaks down."""
    from secbf.methods.engines.native.engine import start_from

    links = channels.links()
    program = METHODS[method].design.program(problem, links)
    starts = start_from(links, program, [recipe(0, program, channels.dimensions.tx_antennas)])[0]
    objectives = np.full(channels.draws, np.nan)
    for i, start in enumerate(starts):
        with suppress(np.linalg.LinAlgError):  # its line search can overflow at such an SNR
            value, slack, *_ = slsqp.solve(channels[i], problem, method, start)
            objectives[i] = value if slack > PEER_SLACK else np.nan
    return objectives


TABLES = {"paper": paper_table, "networks": networks_table, "link-budgets": link_budgets_table}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES))
    parser.add_argument("--draws", type=int, default=200, help="in one native call")
    parser.add_argument(
        "--peer-draws", type=int, default=40, help="a tenth as many in the large link budgets"
    )
    parser.add_argument("--cvxpy-draws", type=int, default=1)
    options = parser.parse_args()
    options.peer_draws = min(options.peer_draws, options.draws)
    for name in ("small_10db", "small_60db"):  # compile and import outside the timings
        secbf.solve(*scenes.fresh(name, 1))
    print(f"{processor()}, one core. Times in ms a solve.")
    for table in options.tables:
        TABLES[table](options)


def report_share_of_peak(channels):
    """On long paths nearly every glide runs in full, so the steps tell the work done."""
    from secbf.methods.engines.native.paths.glide import MOVES

    solution, seconds = timed(secbf.solve, channels, paper_problem(10), "sum_secrecy", repeats=3)
    moves = (solution.iterations - 1).sum() * (MOVES + 1)
    achieved = 8 * moves * multiply_adds_per_move(channels.dimensions, 3) / seconds / 1e9
    peak = peak_gflops()
    print(
        f"sum_secrecy at 10 dB: {achieved:.0f} GFLOP/s in rates, gradients and solves alone, "
        f"{achieved / peak:.0%} of this core's measured peak of {peak:.0f}"
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
