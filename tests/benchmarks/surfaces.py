"""`make bench-surfaces`: phases and beamformers together, beside the two usual ways to get them.

The peers solve the field's usual case, a weighted sum rate with single-antenna users. One moves
everything by L-BFGS with exact gradients. The other alternates, as papers do.
"""

import argparse

import numpy as np
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

import secbf
from tests.benchmarks import scenes
from tests.benchmarks.downlinks import peak_megabytes_of
from tests.benchmarks.limits import stored_table
from tests.benchmarks.speed import print_header, print_row, processor, timed
from tests.cases import complex_normal

PEER_STARTS = 12


class WeightedRate:
    """One draw's Σ w_j f_j in nats, with V of shape (N, D)."""

    def __init__(self, channels, problem):
        self.direct, self.power = channels.users[0, :, 0], problem.p_max
        self.incoming, self.outgoing = channels.surface.incoming[0], channels.surface.to_users[:, 0]
        self.weights = problem.user_weights(len(self.direct))

    def channel(self, phases):
        return self.direct + self.outgoing * np.exp(1j * phases) @ self.incoming

    def with_gradients(self, beams, phases):
        """The value, ∂/∂V* and ∂/∂θ."""
        channel = self.channel(phases)
        heard = channel @ beams
        everything = 1 + (abs(heard) ** 2).sum(axis=1)
        rest = everything - abs(heard.diagonal()) ** 2
        pull = heard / everything[:, None] - (heard - np.diag(heard.diagonal())) / rest[:, None]
        pull *= self.weights[:, None]
        each = np.vecdot(self.incoming @ beams, self.outgoing.conj().T @ pull)
        turning = 2 * (each * np.exp(-1j * phases)).imag
        return self.weights @ np.log(everything / rest), channel.conj().T @ pull, turning

    def random_start(self, random):
        phases = random.uniform(0, 2 * np.pi, len(self.incoming))
        beams = complex_normal(random, *self.direct.shape[::-1])
        return beams * np.sqrt(self.power) / np.linalg.norm(beams), phases


def quasi_newton(rate, random):
    beams, phases = rate.random_start(random)

    def loss(x):
        free = x[: 2 * beams.size].copy().view(complex).reshape(beams.shape)
        factor = np.sqrt(rate.power) / np.linalg.norm(free)
        value, pull, turning = rate.with_gradients(factor * free, x[2 * beams.size :])
        pull -= np.vdot(free, pull).real / np.vdot(free, free).real * free
        return -value, -np.append(2 * factor * pull.ravel().view(float), turning)

    start = np.append(beams.ravel().view(float) / np.sqrt(rate.power), phases)
    return -minimize(loss, start, jac=True, method="L-BFGS-B", options={"ftol": 1e-7}).fun / np.log(
        2
    )


def alternating(rate, random, tolerance=1e-5, most=2000):
    """A step of WMMSE, then one of gradient ascent in the phases with Armijo's rule."""
    (beams, phases), last, length = rate.random_start(random), 0, 1.0
    for _ in range(most):
        channel = rate.channel(phases)
        heard = channel @ beams
        filters = heard.diagonal() / (1 + (abs(heard) ** 2).sum(axis=1))
        weights = rate.weights / (1 - (filters.conj() * heard.diagonal()).real)
        loads = weights * abs(filters) ** 2
        gram = channel.conj().T * loads @ channel + loads.sum() / rate.power * np.eye(len(beams))
        beams = np.linalg.solve(gram, channel.conj().T * weights * filters)
        beams *= np.sqrt(rate.power) / np.linalg.norm(beams)
        before, _, turning = rate.with_gradients(beams, phases)
        for length in 2 * length / 2.0 ** np.arange(30):  # noqa: B020 (it goes on from the last)
            value = rate.with_gradients(beams, phases + length * turning)[0]
            if value >= before + 0.1 * length * turning @ turning:
                break
        phases = phases + length * turning
        if value - last < tolerance * value:
            break
        last = value
    return value / np.log(2)


def peers_table(draws=24):
    print(
        f"\nFour weighted users, 100 elements: ms a solve, and shares of the best of {PEER_STARTS}"
    )
    print("random starts of L-BFGS.\n")
    print_header(
        "P_max, dB", "default", "`starts=1`", "L-BFGS, one start", "alternating, one start"
    )
    random = np.random.default_rng(1)
    for p_max_db in (-10, 0, 20):
        channels, problem = scenes.reflected_downlink(100, p_max_db, draws)
        rates = [WeightedRate(channels[i], problem) for i in range(draws)]
        runs = [timed(secbf.solve, channels, problem, "sum_rate", starts=k) for k in ("auto", 1)]
        runs = [(solution.objective.mean(), seconds / draws) for solution, seconds in runs]
        many = np.array(
            [[timed(quasi_newton, rate, random) for _ in range(PEER_STARTS)] for rate in rates]
        )
        runs += [
            many.mean(axis=(0, 1)),
            np.mean([timed(alternating, rate, random) for rate in rates], 0),
        ]
        best = many[..., 0].max(axis=1).mean()
        print_row(
            p_max_db, *(f"{1e3 * seconds:.1f}, {value / best:.4f}" for value, seconds in runs)
        )


def growth_table(draws=8):
    print(
        "\nThe same downlink at 0 dB, with an eavesdropper: `sum_secrecy` with default settings.\n"
    )
    print_header("elements", "ms a solve", "converged", "MB")
    for elements in (100, 1000, 4096):
        case = *scenes.reflected_downlink(elements, 0, draws, eve=2), "sum_secrecy"
        solution, seconds = timed(secbf.solve, *case)
        converged = f"{np.mean(solution.status == 'converged'):.0%}"
        print_row(
            elements, f"{1e3 * seconds / draws:.0f}", converged, f"{peak_megabytes_of(*case):.0f}"
        )


TABLES = {"stored": lambda: stored_table("surfaces"), "peers": peers_table, "growth": growth_table}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES))
    secbf.solve(*scenes.reflected_downlink(2, 0, 1))  # compile outside the timings
    print(f"{processor()}, one core.")
    for table in parser.parse_args().tables:
        TABLES[table]()


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
