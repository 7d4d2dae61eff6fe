"""The baselines under weights, joint transmission, and limits on antennas and probes."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import eigh
from scipy.optimize import minimize

import secbf
from secbf.methods.registry import METHODS
from tests.cases import complex_normal, network

BASELINES = ["mrt", "slnr", "gsvd", "null_space_noise", "zf", "zf_exact"]
SEARCHED = {"power": "sum_secrecy"}


def probed(seed, serving, draws=None, tx=4, rx=1, eve=1, **options):
    lead = () if draws is None else (draws,)
    probes = complex_normal(np.random.default_rng(seed + 1), *lead, 2, max(serving) + 1, 2, tx)
    return network(seed, serving, draws, tx, rx, eve, probes=probes, **options)


def antenna_and_probe_powers(channels, beams, noise):
    """(B, N) and (K,) for one draw, from the covariance of all antennas."""
    transmitters, _, _, antennas = channels.users.shape
    covariance = np.zeros((transmitters * antennas,) * 2, complex)
    for b, v in [*zip(channels.serving, beams, strict=True), *enumerate(noise)]:
        own = slice(None) if channels.joint else slice(b * antennas, (b + 1) * antennas)
        covariance[own, own] += v @ v.conj().T
    received = [np.trace(c @ covariance @ c.conj().T).real for c in map(np.hstack, channels.probes)]
    return covariance.diagonal().real.reshape(transmitters, antennas), np.array(received)


def margins(channels, problem, beams, noise):
    """Each limit's, as a share of it."""
    antennas, received = antenna_and_probe_powers(channels, beams, noise)
    return np.concatenate(
        [
            1 - antennas.sum(axis=1) / problem.p_max,
            1 - antennas.ravel() / (problem.antenna_max or np.inf),
            1 - received / (problem.max_probe_power or np.inf),
            received[:1] / problem.min_probe_power[0] - 1 if problem.min_probe_power else [],
        ]
    )


@settings(max_examples=60)
@given(
    st.sampled_from(BASELINES),
    st.sampled_from(["see", "sum_secrecy", "equal"]),
    st.sampled_from([[0], [1], [0, 0], [1, 0], [0, 1, 1]]),
    st.lists(st.booleans(), min_size=7, max_size=7),
    st.sampled_from([None, 0, 0.2]),
)
def test_every_limit_holds_whatever_else_is_in_the_batch(method, power, serving, flags, min_rate):
    joint, weighted, antennas, floor, ceiling, uncertain, mimo = flags
    sites, size = max(serving) + 1, 1 + mimo
    error = np.arange(3)[:, None, None] * np.linspace(0.01, 0.05, sites) * uncertain
    channels = probed(3, serving, 3, 7, size, joint=joint, eavesdropper_error=error)
    problem = secbf.Problem(
        size,
        [10, 3][:sites],
        2,
        min_rate=min_rate,
        noise_streams=3,
        weights=[3, 1, 2][: len(serving)] if weighted else None,
        antenna_max=0.9 if antennas else None,
        min_probe_power=[3, 0] if floor else None,
        max_probe_power=[np.inf, 4] if ceiling else None,
    )
    solution = secbf.solve(channels, problem, method, settings={"power": power})
    assert "failed" not in solution.status
    for draw, reason in enumerate(solution.reason):
        found = solution.beamformers[draw], solution.noise_beamformers[draw]
        assert reason or margins(channels[draw], problem, *found).min() > -1e-6
    total = solution.secrecy_rates @ problem.user_weights(len(serving))
    consumed = solution.transmit_power + 2 if power == "see" else 1
    np.testing.assert_allclose(solution.objective, total / consumed, atol=1e-12)
    alone = secbf.solve(channels[0], problem, method, settings={"power": power})
    np.testing.assert_array_equal(alone.beamformers, solution.beamformers[0])


@pytest.mark.parametrize("method", ["slnr", "zf"])
@pytest.mark.parametrize(
    "changes",
    [
        {"weights": [5, 1, 0.5]},
        {"antenna_max": 0.8},
        {"min_probe_power": [14, 0], "max_probe_power": [np.inf, 15], "weights": [1, 2, 3]},
        {"max_probe_power": 0.5},
    ],
)
def test_slsqp_finds_no_better_powers(method, changes):
    channels = probed(5, [0, 1, 1], joint=True)
    problem = secbf.Problem(1, [10, 4], 2, min_rate=0.02, **changes)
    solution = secbf.solve(channels, problem, method, settings=SEARCHED)
    units = solution.beamformers / np.linalg.norm(solution.beamformers, axis=1, keepdims=True)

    def beams(powers):
        return units * np.sqrt(abs(powers))[:, None, None]

    def rates(powers):
        return secbf.evaluate(channels, problem, beams(powers)).secrecy_rates

    def slacks(powers):
        return np.append(margins(channels, problem, beams(powers), []), rates(powers) - 0.02)

    weights, constraints = problem.user_weights(3), {"type": "ineq", "fun": slacks}
    found = minimize(
        lambda p: -rates(p) @ weights, [0.3] * 3, bounds=[(0, 14)] * 3, constraints=constraints
    )
    assert solution.objective == pytest.approx(-found.fun, rel=1e-4)


@pytest.mark.parametrize("method", BASELINES)
@pytest.mark.parametrize("power", ["see", "equal"])
def test_limits_that_do_not_bind_change_nothing(method, power):
    channels = probed(0, [0] if method == "gsvd" else [0, 0], 4, tx=8, rx=2)
    plain = secbf.Problem(2, 10, 2, min_rate=0.1, noise_streams=2)
    loose = replace(plain, antenna_max=9, max_probe_power=1e4, min_probe_power=1e-4, weights=2)
    before, after = (
        secbf.solve(channels, each, method, settings={"power": power}) for each in (plain, loose)
    )
    np.testing.assert_allclose(after.objective, 2 * before.objective, rtol=1e-4, equal_nan=False)


def test_equal_powers_stay_equal_and_fill_the_tightest_limit():
    channels, problem = probed(1, [0, 0, 1, 1]), secbf.Problem(1, 10, 2, 1, None, antenna_max=2)
    beams = secbf.solve(channels, problem, "mrt", settings={"power": "equal"}).beamformers
    powers = (abs(beams) ** 2).sum(axis=(1, 2))
    np.testing.assert_allclose(powers[::2], powers[1::2])
    np.testing.assert_allclose(antenna_and_probe_powers(channels, beams, [])[0].max(axis=1), 2)


def test_a_baseline_says_how_near_its_directions_come_to_a_floor():
    """The beam [1, 0] gives the probe 0.36 of the power, and the best beam would give it all."""
    channels = secbf.Channels([[[[1.0, 0]]]], probes=[[[[0.6, 0.8]]]])
    for method in ("mrt", "zf"):
        problem = secbf.Problem(1, 10, 2, min_probe_power=7.2)
        solution = secbf.solve(channels, problem, method)
        assert solution.status == "infeasible"
        assert "probe 0's floor of 7.2 is broken: it receives 0.5 times" in solution.reason
        assert "a design may still succeed" in solution.reason
        assert "no power" in secbf.solve(channels, replace(problem, p_max=7), method).reason
    assert secbf.find_feasible(channels, problem, "mrt").status == "infeasible"


def test_noise_that_only_a_probe_hears_is_kept_on():
    channels = secbf.Channels([[[[1.0, 0]]]], probes=[[[[0, 1.0]]]])
    problem = secbf.Problem(1, 10, 2, noise_streams=1, min_probe_power=3)
    solution = secbf.solve(channels, problem, "null_space_noise", settings=SEARCHED)
    assert solution.objective == pytest.approx(np.log2(1 + 7), rel=1e-4)


def test_slnr_weighs_each_site_by_its_own_error():
    channels = network(2, [0, 1], tx=6, rx=1, eve=1, joint=True, eavesdropper_error=[[0.01, 3]])
    found = METHODS["slnr"].point(channels.links(), secbf.Problem(1, [1, 3], 2))[0, 0, :, 0]
    own, other = (np.hstack(channels.users[:, j]) for j in range(2))
    victims = np.vstack([other, np.hstack(channels.eavesdroppers[0])])
    harm = victims.conj().T @ victims + np.diag(1 / 2 + np.repeat([0.01, 3], 6))
    best = eigh(own.conj().T @ own, harm)[1][:, -1]
    assert abs(np.vdot(best, found)) == pytest.approx(np.linalg.norm(best))
