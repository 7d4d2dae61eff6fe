"""`make bench-uncertainty`: what the design for an uncertain eavesdropper reaches, and its cost.

Results are scored on fresh, independent samples of the error. Times are processor times.
"""

import argparse

import numpy as np
from scipy.stats import sem
from threadpoolctl import threadpool_limits

import secbf
from tests.benchmarks import scenes
from tests.benchmarks.speed import print_header, print_row, timed
from tests.cases import (
    complex_normal,
    fresh_leakage,
    network,
    paper_channels,
    paper_problem,
    with_error,
    zhou_mckay_leakage,
)

# N, N_e, P_max
STATISTICS_ALONE = [(4, 1, 10), (4, 2, 10), (4, 3, 10), (4, 2, 10_000), (8, 4, 10)]
SIGNAL_SHARES = np.linspace(0.01, 0.9, 90)


def statistics_alone(draws, tx, eve, p_max=10, eve_noise=1e-6):
    """Zhou and McKay's setting: one single-antenna user, and a nearly noiseless eavesdropper."""
    users, nothing = network(0, [0], draws, tx, rx=1).users, np.zeros((draws, 1, eve, tx))
    channels = secbf.Channels(users, nothing, eavesdropper_noise=eve_noise, eavesdropper_error=1)
    return channels, secbf.Problem(1, p_max, 5, min_rate=0, noise_streams=tx - 1)


def zhou_mckay_rates(channels, p_max):
    """The secrecy rate of their scheme, [draw, the signal's share of the power]."""
    size, gains = channels.dimensions, (abs(channels.users) ** 2).sum(axis=(1, 2, 3, 4))
    leaks = [zhou_mckay_leakage(size.tx_antennas, size.eve_antennas, x) for x in SIGNAL_SHARES]
    return np.log2(1 + p_max * np.outer(gains, SIGNAL_SHARES)) - leaks


def estimated(true, share):
    """Estimates of Rayleigh eavesdroppers of unit power, which leave out this share of it."""
    fresh = complex_normal(np.random.default_rng(7), *true.eavesdroppers.shape)
    known = (1 - share) * true.eavesdroppers + np.sqrt(share * (1 - share)) * fresh
    return secbf.Channels(
        true.users, eavesdroppers=known, serving=true.serving, eavesdropper_error=share
    )


def on_fresh_samples(channels, problem, solution, samples=20_000):
    """Each draw's expected sum secrecy rate."""
    signals = zip(solution.beamformers, solution.noise_beamformers, strict=True)
    leaks = [fresh_leakage(channels[i], problem, *sent, samples) for i, sent in enumerate(signals)]
    return (solution.rates - leaks).sum(axis=1)


def against_zhou_and_mckay(draws):
    print("`sum_secrecy` with statistics alone, in bits.\n")
    print_header("N", "N_e", "P_max", "their scheme", "design", "ratio", "reported / fresh", "ms")
    for tx, eve, p_max in STATISTICS_ALONE:
        channels, problem = statistics_alone(draws, tx, eve, p_max)
        solution, seconds = timed(secbf.solve, channels, problem, "sum_secrecy")
        fresh = on_fresh_samples(channels, problem, solution, 100_000).mean()
        theirs = zhou_mckay_rates(channels, p_max).mean(axis=0).max()
        figures = theirs, fresh, fresh / theirs, solution.objective.mean() / fresh
        print_row(tx, eve, p_max, *(f"{x:.3f}" for x in figures), f"{1e3 * seconds / draws:.0f}")


def against_trust(draws):
    print("\nMean `see` on the true channels, over the draws that both designs solve.\n")
    names = "aware", "trusting", "gain ± standard error", "reported / fresh", "ms", "trusting, ms"
    print_header("scene", "error", *names)
    cases = {"paper": (paper_channels(draws), paper_problem(10))}
    cases |= {name: scenes.fresh(name, draws) for name in scenes.NETWORKS}
    for name, (true, problem) in cases.items():
        for share in (0.1, 0.5):
            known = estimated(true, share)
            runs = [timed(secbf.solve, each, problem) for each in (known, with_error(known, 0))]
            sees = [
                secbf.evaluate(true, problem, found.beamformers, found.noise_beamformers).see
                for found, _ in runs
            ]
            both, aware = np.isfinite(sum(sees)), runs[0][0]
            fresh = on_fresh_samples(known, problem, aware, 4000)[both].mean()
            reported = aware.secrecy_rates[both].sum(axis=1).mean()
            gains = (sees[0] - sees[1])[both] / sees[1][both].mean()
            means = (f"{see[both].mean():.3f}" for see in sees)
            costs = (f"{1e3 * seconds / draws:.1f}" for _, seconds in runs)
            gain = f"{gains.mean():.1%} ± {sem(gains):.1%}"
            print_row(name, share, *means, gain, f"{reported / fresh:.3f}", *costs)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=32)
    draws = parser.parse_args().draws
    secbf.solve(*statistics_alone(1, 4, 1))  # compile and import outside the timings
    against_zhou_and_mckay(draws)
    against_trust(draws)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
