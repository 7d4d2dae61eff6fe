"""`make bench-limits`: weights, fairness, least power, and limits on antennas and probes."""

import argparse
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

import secbf
from tests import convex
from tests.benchmarks import scenes
from tests.benchmarks.downlinks import easy_seconds, peak_megabytes_of
from tests.benchmarks.speed import print_header, print_row, processor, timed
from tests.cases import complex_normal, network


def stored_table(folder):
    if not scenes.SHARED_DATA.exists():
        print(f"\nThe reference scenes, in {scenes.SHARED_DATA}, are absent.")
        return
    print("\nDefault settings: shares of the best known mean, and the cost in easy solves.\n")
    print_header("scene", "method", "one start", "default", "cost", "converged")
    costs = []
    for name, (channels, problem, bests) in scenes.stored_with_limits(folder):
        for method, best in bests.items():
            one = secbf.solve(channels, problem, method, starts=1)
            auto, seconds = timed(secbf.solve, channels, problem, method, repeats=3)
            costs.append(seconds / channels.draws / easy_seconds())
            shares = np.mean([one.objective, auto.objective], axis=1) / best.mean()
            cells = [f"{1 / share if method == 'min_power' else share:.4f}" for share in shares]
            print_row(
                name,
                method,
                *cells,
                f"{costs[-1]:.1f}",
                f"{np.mean(auto.status == 'converged'):.0%}",
            )
    print(f"\nGeometric mean: {np.exp(np.log(costs).mean()):.1f}. Highest: {max(costs):.0f}.")


def convex_cases(p_max_db, draws, seed=0):
    """Channels, problem, method and CVXPY's answer to a draw, by name."""
    power, random = 10 ** (p_max_db / 10), np.random.default_rng(seed)
    plain = secbf.Problem(1, power, 1, min_rate=0)

    def probed(serving, tx, rx, probes, **options):
        arrays = complex_normal(random, draws, probes, max(serving) + 1, 1, tx)
        return network(seed, serving, draws, tx, rx, eavesdroppers=0, probes=arrays, **options)

    networks = {
        "4 users on 6 antennas": (
            probed([0] * 4, 6, 1, 1),
            {"antenna_max": power / 5, "max_probe_power": 0.1 * power**0.5},
        ),
        "3 users on 3 access points": (
            probed([0, 1, 2], 2, 1, 1, joint=True),
            {"antenna_max": 0.6 * power},
        ),
    }
    for name, (channels, limits) in networks.items():
        fair = replace(plain, weights=np.linspace(1, 2, channels.dimensions.users), **limits)
        yield name, channels, fair, "max_min", convex.max_min
        floors = (
            0.9 * secbf.solve(channels, fair, "max_min").objective.min() * np.array(fair.weights)
        )
        yield name, channels, replace(fair, min_rate=floors), "min_power", _least_power
    limits = {"min_probe_power": [power, 0], "max_probe_power": [np.inf, 0.05 * power]}
    one_link = replace(plain, streams=4, antenna_max=0.3 * power, **limits)
    yield "one 2 × 4 link", probed([0], 4, 2, 2), one_link, "sum_rate", convex.capacity


def _least_power(channels, problem):
    return convex.LeastPower(channels, problem)(problem.min_rate)


def convex_table(draws=12):
    print("\nWhere the problem is convex: the worst draw against CVXPY, and the times in ms.\n")
    print_header("scene", "method", "P_max, dB", "worst gap", "native", "CVXPY", "ratio")
    for p_max_db in (0, 15, 30):
        for name, channels, problem, method, exact in convex_cases(p_max_db, draws):
            found, ours = timed(secbf.solve, channels, problem, method)
            best, theirs = np.transpose([timed(exact, channels[i], problem) for i in range(draws)])
            gaps = np.where(
                np.isnan(best) & (found.status == "infeasible"), 0, found.objective / best - 1
            )
            times = (
                f"{1e3 * ours / draws:.1f}",
                f"{1e3 * theirs.mean():.0f}",
                f"{theirs.sum() / ours:.0f}",
            )
            print_row(name, method, p_max_db, f"{abs(gaps).max():.0e}", *times)


def large_case(name, draws):
    """Eight single-antenna users, and an eavesdropper with two antennas."""
    if name == "64 antennas":
        channels = network(0, [0] * 8, draws, 64, 1)
        return channels, secbf.Problem(1, 10, 5, antenna_max=10 / 64)
    losses = 10 ** np.random.default_rng(0).uniform(-1.5, 0, (draws, 32, 8, 1, 1))
    users, eavesdropper = (
        complex_normal(np.random.default_rng(n), draws, 32, *shape, 4)
        for n, shape in enumerate([(8, 1), (2,)])
    )
    return secbf.Channels(losses * users, 0.3 * eavesdropper, joint=True), secbf.Problem(1, 1, 5)


def large_table(draws=8):
    print("\nLarge systems with eight users.\n")
    print_header("system", "method", "ms a solve", "one draw a call", "converged", "MB")
    for name in ("64 antennas", "32 access points"):
        channels, problem = large_case(name, draws)
        for method in ("see", "sum_secrecy", "max_min", "min_power"):
            solution, seconds = timed(secbf.solve, channels, problem, method)
            times = seconds / draws, timed(secbf.solve, channels[0], problem, method)[1]
            converged = f"{np.mean(solution.status == 'converged'):.0%}"
            peak = peak_megabytes_of(channels, problem, method)
            print_row(
                name, method, *(f"{1e3 * each:.0f}" for each in times), converged, f"{peak:.0f}"
            )


TABLES = {"stored": lambda: stored_table("limits"), "convex": convex_table, "large": large_table}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES))
    secbf.solve(*scenes.fresh("small_60db", 1))  # compile outside the timings
    print(f"{processor()}, one core.")
    for table in parser.parse_args().tables:
        TABLES[table]()


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
