"""`make bench-quality`: how near the best known do the defaults get, does `converged` mean it,
and is `infeasible` rare where it is wrong?
"""

import argparse
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

import secbf
from secbf.methods.engines.interface import Limits
from secbf.methods.engines.native import engine as native
from secbf.methods.program import all_rates
from secbf.methods.registry import METHODS
from secbf.methods.starts.feasibility import restore
from secbf.methods.starts.recipes import recipe
from secbf.model.links import join_signals
from secbf.model.rates import powers
from tests.benchmarks import scenes, slsqp
from tests.benchmarks.speed import SECRECY_DESIGNS, print_header, print_row
from tests.cases import DESIGNS, complex_normal, paper_problem

SMALL = {"users": 2, "tx_antennas": 4, "rx_antennas": 2, "eve_antennas": 2}
TIGHT_CASES = [  # dimensions, P_max in dB, method, changes to the problem
    ({}, -10, "see", {}),
    ({}, -12, "see", {}),
    ({}, -10, "ee", {}),
    ({}, -12, "ee", {}),
    ({}, 0, "see", {"min_rate": 5}),
    ({}, 0, "ee", {"min_rate": 4}),
    ({}, 10, "see", {"min_rate": 12.3}),
    (SMALL, 10, "see", {"streams": 2, "min_rate": 4.5}),
    (SMALL, 10, "ee", {"streams": 2, "min_rate": 3.5}),
]
ACTIVE_FLOORS = {"paper_60db": 36, "small_60db": 16, "small_cellular": 4}
NUDGE = 1e-6


def gains_from_running_longer(channels, problem, method, times=100):
    """Continue each converged draw, with no tolerance, for `times` the steps or until it stalls.

    Each is first nudged, so that it can leave a saddle or take up a stream that has died out.
    """
    solution = secbf.solve(channels, problem, method)
    draws = np.flatnonzero(solution.status == "converged")
    links = channels.links(draws, problem.leakage)
    program = METHODS[method].design.program(problem, links)
    beams = join_signals(solution.beamformers, solution.noise_beamformers)[draws]
    nudge = (
        NUDGE * np.sqrt(powers(beams))[..., None, None] * recipe(1, program, beams.shape[2]).seeds
    )
    nudged = restore(links, program, native.follow, beams + nudge)[0]
    beams = np.where(np.isnan(nudged), beams, nudged)
    limits = Limits(times * int(np.median(solution.iterations[draws])), tolerance=0.0)
    beams = native.follow(links, np.arange(len(draws)), beams, program, limits).beams
    after = program.value(all_rates(links, beams), powers(beams).sum(axis=-1))
    return after / np.log(2) / solution.objective[draws] - 1, solution


def long_search(channels, problem, method):
    """The best of many starts: ours, up the ladder, and random ones at the true SNR."""
    large = channels.dimensions.entries > 800
    best = secbf.solve(channels, problem, method, starts=16 if large else 128).objective
    random, size = np.random.default_rng(1), channels.dimensions
    for _ in range(0 if large else 16):
        start = complex_normal(
            random, channels.draws, size.users, size.tx_antennas, problem.streams
        )
        best = np.fmax(best, secbf.solve(channels, problem, method, start=start).objective)
    return best


def share_cells(objective, best):
    best = np.nan_to_num(best)
    shares = np.nan_to_num(objective)[best > 0] / best[best > 0]
    return f"{np.nansum(objective) / best.sum():.4f}", f"{np.mean(shares >= 0.9):.0%}"


def report_shares(options):
    print("\nShares of the best known mean, and the draws within 90 % of their own best.\n")
    print_header("scene", "method", "one start", "default", "draws", "fresh: default", "draws")
    for name in [*scenes.LINK_BUDGETS, *scenes.NETWORKS]:
        for method in SECRECY_DESIGNS:
            cells = ["", "", ""]
            if scenes.SHARED_DATA.exists():
                channels, problem, best = scenes.stored(name)
                one, auto = (secbf.solve(channels, problem, method, starts=k) for k in (1, "auto"))
                cells = share_cells(one.objective, best[method])[:1]
                cells += share_cells(auto.objective, best[method])
            channels, problem = scenes.fresh(name, 16 if "paper" in name else 64, seed=7)
            auto = secbf.solve(channels, problem, method).objective
            best = np.fmax(auto, long_search(channels, problem, method))
            print_row(name, method, *cells, *share_cells(auto, best))


def convergence_cases(draws):
    """Lists of channels and problems, by name."""
    channels = secbf.generate_channels(draws)
    yield "paper, −10 to 10 dB", [(channels, paper_problem(db)) for db in (-10, 0, 10)]
    for name in scenes.LINK_BUDGETS:
        yield name, [scenes.fresh(name, draws // (8 if "paper" in name else 1))]
    yield (
        "networks, 45 dB",
        [scenes.fresh(name, draws // 4, gain_db=35) for name in scenes.NETWORKS],
    )
    for name, bits in ACTIVE_FLOORS.items():
        channels, problem = scenes.fresh(name, draws // (8 if "paper" in name else 1))
        yield f"{name}, floors of {bits} bits", [(channels, replace(problem, min_rate=bits))]


def report_convergence(options):
    print("\nOver `see`, `ee` and `sum_secrecy`: the gain from running 100 times longer.\n")
    print_header("scene", "feasible solves", "converged", "gain under 0.1 %", "mean gain")
    for name, cases in convergence_cases(options.draws):
        runs = [gains_from_running_longer(*case, method) for case in cases for method in DESIGNS]
        gains = np.concatenate([gains for gains, _ in runs])
        feasible = sum(np.sum(solution.status != "infeasible") for _, solution in runs)
        shares = f"{len(gains) / feasible:.1%}", f"{np.mean(gains < 1e-3):.1%}"
        print_row(name, feasible, *shares, f"{gains.clip(0).mean():.0e}")


def slsqp_finds_a_point(channels, problem, method, random, starts=8):
    return any(
        slsqp.best_of(channels, problem, method, 1, random, 1e-7, 200) for _ in range(starts)
    )


def report_feasibility(options):
    """SLSQP runs only where secbf found nothing, since only there can it show a miss."""
    print("\nDraws with no feasible point, and those of them in which SLSQP finds one.\n")
    print_header("system", "P_max, dB", "method", "floor, bits", "found", "infeasible", "SLSQP")
    random, draws = np.random.default_rng(0), options.feasibility_draws
    for size, p_max_db, method, changes in TIGHT_CASES:
        channels = secbf.generate_channels(draws, **size)
        problem = paper_problem(p_max_db, **changes)
        lost = np.flatnonzero(secbf.find_feasible(channels, problem, method).status != "feasible")
        missed = sum(slsqp_finds_a_point(channels[i], problem, method, random) for i in lost)
        setting = "small" if size else "paper", p_max_db, method, f"{problem.min_rate:g}"
        print_row(*setting, draws - len(lost), len(lost), missed)


TABLES = {
    "shares": report_shares,
    "convergence": report_convergence,
    "feasibility": report_feasibility,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES))
    parser.add_argument("--draws", type=int, default=128, help="an eighth as many in large scenes")
    parser.add_argument("--feasibility-draws", type=int, default=30)
    options = parser.parse_args()
    for table in options.tables:
        TABLES[table](options)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
