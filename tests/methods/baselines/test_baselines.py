"""Each baseline's directions, against closed forms and plain restatements."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import eigh, null_space
from scipy.optimize import minimize, minimize_scalar

import secbf
from secbf.methods.method import depends_on
from secbf.methods.registry import METHODS
from tests.cases import (
    miso_secrecy_bits,
    network,
    networks,
    rayleigh,
    water_filling_bits,
    with_error,
    worst_violation,
    zhou_mckay_leakage,
)

FIXED = ["mrt", "slnr", "gsvd", "null_space_noise"]
FULL_POWER = 1e9  # a circuit power at which SEE is the sum secrecy rate


def gram(channel):
    return channel.conj().T @ channel


def assert_along(beams, directions):
    """Each column is a multiple of its direction, and not all are zero."""
    overlaps = abs((directions.conj() * beams).sum(axis=0)) / np.linalg.norm(directions, axis=0)
    np.testing.assert_allclose(overlaps, np.linalg.norm(beams, axis=0), rtol=1e-9)
    assert overlaps.any()


@pytest.mark.parametrize("method", ["mrt", "slnr", "gsvd", "null_space_noise", "sum_rate"])
def test_a_user_alone_water_fills(method):
    channels = rayleigh(0, users=1, tx=5, rx=4, eve=0)
    solution = secbf.solve(channels, secbf.Problem(3, 3, FULL_POWER, noise_streams=1), method)
    expected = water_filling_bits(channels.users[0, 0], 3, 3)
    assert solution.rates[0] == pytest.approx(expected, rel=1e-5)
    assert not solution.noise_beamformers.any()


@pytest.mark.parametrize("method", ["mrt", "slnr", "sum_rate", "zf"])
def test_orthogonal_users_share_one_budget(method):
    channels = secbf.Channels(np.array([[[[2.0, 0]], [[0, 1]]]]))
    solution = secbf.solve(channels, secbf.Problem(1, 1, FULL_POWER, min_rate=0), method)
    assert solution.rates.sum() == pytest.approx(np.log2(4.5 * 1.125), rel=1e-5)


def test_mrt_sends_along_singular_vectors():
    channels = network(0, [1, 0, 1], tx=8, rx=3, eavesdroppers=2, eavesdropper_noise=10)
    solution = secbf.solve(channels, secbf.Problem(2, 5, 5, min_rate=0.1), "mrt")
    assert solution.status == "feasible"
    for j, b in enumerate(channels.serving):
        assert_along(solution.beamformers[j], np.linalg.svd(channels.users[b, j])[2][:2].conj().T)


@pytest.mark.parametrize(
    ("tx", "leakage", "error"), [(8, "worst", 0), (8, "mean", 0.1), (40, "worst", 0.1)]
)
def test_slnr_sends_along_generalised_eigenvectors(tx, leakage, error):
    noise, limits = np.array([1, 2, 0.5]), [3, 8]
    channels = network(0, [1, 0, 1], tx=tx, rx=3, eavesdroppers=2, user_noise=noise)
    problem = secbf.Problem(2, limits, 5, min_rate=0.1, leakage=leakage)
    solution = secbf.solve(with_error(channels, error), problem, "slnr")
    for j, b in enumerate(channels.serving):
        heard = [gram(h) / power for h, power in zip(channels.users[b], noise, strict=True)]
        leaked = sum(gram(g) + 2 * error * np.eye(tx) for g in channels.eavesdroppers[:, b])
        harm = sum(heard) - heard[j] + leaked / (2 if leakage == "mean" else 1)
        harm += 3 / [3, 8 / 2][b] * np.eye(tx)
        assert_along(solution.beamformers[j], eigh(heard[j], harm)[1][:, :-3:-1])


def test_slnr_nears_the_secrecy_capacity_of_a_single_antenna_user():
    channels = rayleigh(0, users=1, rx=1)
    solution = secbf.solve(channels, secbf.Problem(1, 100, FULL_POWER), "slnr")
    capacity = miso_secrecy_bits(channels.users[0, 0], channels.eavesdropper[0], 100)
    assert solution.secrecy_rates[0] == pytest.approx(capacity, rel=1e-4)


def parallel_wiretap_see(a, b, problem):
    """The best SEE of parallel channels, a concave-over-linear program where a > b."""
    found = minimize(
        lambda p: -np.log2((1 + a * p) / (1 + b * p)).sum() / (p.sum() + problem.circuit_power),
        np.full(len(a), 0.01),
        bounds=[(0, None)] * len(a),
        constraints={"type": "ineq", "fun": lambda p: problem.p_max - p.sum()},
        tol=1e-14,
    )
    return -found.fun


@pytest.mark.parametrize("streams", [1, 2, 4])
@pytest.mark.parametrize(("p_max", "circuit_power"), [(0.1, 1), (50, 0.2), (50, 30)])
def test_gsvd_uses_the_best_parallel_channels(streams, p_max, circuit_power):
    channels = rayleigh(3, 4, users=1, tx=4, rx=5, eve=4)
    problem = secbf.Problem(streams, p_max, circuit_power, min_rate=0)
    solution = secbf.solve(channels, problem, "gsvd")
    for h, g, see in zip(channels.users, channels.eavesdropper, solution.see, strict=True):
        vectors = eigh(gram(h[0, 0]), gram(g[0]))[1]
        vectors /= np.linalg.norm(vectors, axis=0)
        a, b = ((abs(x @ vectors) ** 2).sum(axis=0) for x in (h[0, 0], g[0]))
        subsets = map(list, itertools.combinations(range(4), streams))
        best = max(parallel_wiretap_see(a[some], b[some], problem) for some in subsets)
        assert see == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize(("tx", "rx", "eve"), [(5, 4, 3), (12, 6, 9), (9, 3, 2), (4, 2, 3)])
def test_gsvd_splits_both_channels_where_the_eavesdropper_has_a_null_space(tx, rx, eve):
    channels = rayleigh(0, users=1, tx=tx, rx=rx, eve=eve)
    problem = secbf.Problem(rx, 1000, FULL_POWER)
    solution = secbf.solve(channels, problem, "gsvd")
    for channel in (channels.users[0, 0], channels.eavesdropper[0]):
        heard = gram(channel @ solution.beamformers[0])
        np.testing.assert_allclose(heard, np.diag(np.diag(heard)), atol=1e-3)
    unheard = channels.users[0, 0] @ null_space(channels.eavesdropper[0])
    assert solution.secrecy_rates[0] >= water_filling_bits(unheard, 1000, rx) - 1e-4


@pytest.mark.parametrize(("noise_streams", "rank"), [(1, 1), (3, 3), (5, 3)])
def test_the_noise_is_even_and_no_user_hears_it(noise_streams, rank):
    channels = network(0, [0, 0], tx=7, eve=4, snr_db=10)
    problem = secbf.Problem(1, 10, 50, min_rate=0, noise_streams=noise_streams)
    solution = secbf.solve(channels, problem, "null_space_noise")
    noise, eve = solution.noise_beamformers[0], channels.eavesdropper[0]
    np.testing.assert_allclose(channels.users[0] @ noise, 0, atol=1e-12)
    strengths = np.linalg.svd(noise, compute_uv=False)
    np.testing.assert_allclose(
        strengths, strengths[0] * (np.arange(noise_streams) < rank), 0, 1e-12
    )
    loudest = np.linalg.norm(eve @ null_space(np.concatenate(channels.users[0])), 2)
    assert np.linalg.norm(eve @ noise, 2) == pytest.approx(loudest * strengths[0])
    assert solution.see > 1.05 * secbf.solve(channels, problem, "mrt").see


@pytest.mark.parametrize("eve", [1, 2])
def test_null_space_noise_finds_zhou_and_mckays_split(eve):
    user = np.array([[[[1, 1j, -1, 1]]]])
    channels = secbf.Channels(user, np.zeros((1, eve, 4)), 1, 1e-6, eavesdropper_error=1)
    problem = secbf.Problem(1, 10, FULL_POWER, noise_streams=3)
    solution = secbf.solve(channels, problem, "null_space_noise")

    def loss(share):
        return zhou_mckay_leakage(4, eve, share) - np.log2(1 + 40 * share)

    best = minimize_scalar(loss, bounds=(0.01, 0.99))
    assert loss(np.linalg.norm(solution.beamformers) ** 2 / 10) == pytest.approx(best.fun, rel=2e-3)
    assert solution.secrecy_rates[0] == pytest.approx(-best.fun, rel=0.01)


@pytest.mark.parametrize("engine", ["native", "cvxpy"])
def test_sum_rate_ignores_the_eavesdropper_but_is_scored_against_it(engine):
    channels = with_error(network(0, [0, 0], eavesdroppers=2), 0.1)
    problem = secbf.Problem(1, 4, 2, noise_streams=2)
    solution = secbf.solve(channels, problem, "sum_rate", engine, starts=1)
    unheard, quiet = secbf.Channels(channels.users), replace(problem, noise_streams=0)
    expected = secbf.solve(unheard, quiet, "sum_secrecy", engine, starts=1)
    assert solution.status == "converged"
    np.testing.assert_array_equal(solution.beamformers, expected.beamformers)
    assert solution.objective == pytest.approx(solution.rates.sum())
    assert solution.see < expected.see - 0.1
    assert not solution.noise_beamformers.any()
    again = secbf.solve(channels, problem, "sum_rate", engine, start=solution.beamformers)
    assert again.objective == pytest.approx(solution.objective, rel=1e-4)


@pytest.mark.parametrize(
    ("method", "tx", "noise_streams", "reason"),
    [
        ("gsvd", 4, 0, "single link, but there are 2 users"),
        ("null_space_noise", 4, 1, "needs N > D·N_r"),
        ("null_space_noise", 5, 0, "set noise_streams"),
    ],
)
def test_where_a_baseline_does_not_exist(method, tx, noise_streams, reason):
    problem = secbf.Problem(1, 1, 1, noise_streams=noise_streams)
    solution = secbf.solve(rayleigh(0, tx=tx), problem, method)
    assert solution.status == "not_applicable"
    assert reason in solution.reason


@pytest.mark.parametrize("method", [*FIXED, "zf", "zf_exact"])
@given(networks(draws=3), st.sampled_from([0, 0, 0.2]))
def test_any_network_gets_a_valid_answer_whatever_the_batch(method, case, error):
    channels, problem = case
    if error and channels.eavesdroppers is not None:
        channels = with_error(channels, np.reshape([0, error, error], (3, 1, 1)))
    solution = secbf.solve(channels, problem, method)
    assert "failed" not in solution.status
    if method in FIXED and not problem.min_rate:
        assert "infeasible" not in solution.status
    if np.isfinite(solution.see[0]):
        sent = solution.beamformers[0], solution.noise_beamformers[0]
        assert worst_violation(channels[0], problem, method, *sent) <= 1e-6
    for draw in (0, 2):
        alone = secbf.solve(channels[draw], problem, method)
        np.testing.assert_array_equal(alone.beamformers, solution.beamformers[draw])
    staged = secbf.find_feasible(channels, problem, method)
    np.testing.assert_array_equal(
        secbf.solve(channels, problem, method, start=staged).see, solution.see
    )


@pytest.mark.parametrize("method", FIXED)
@pytest.mark.filterwarnings("ignore::secbf.ScaleWarning")
def test_degenerate_draws_concern_themselves_alone(method):
    channels = rayleigh(0, 6, users=1, tx=4, rx=3, eve=2)
    channels.users[1] = 0
    channels.users[2] *= 1e200
    channels.users[3] *= 1e20
    channels.users[4, 0, 0], channels.eavesdropper[4] = np.outer([1, 2, 0], [1, 0, 1j, 0]), 0
    channels.eavesdropper[5, 0], channels.users[5, 0, 0, 2] = 2 * channels.users[5, 0, 0, :2], 0
    problem = secbf.Problem(2, 4, FULL_POWER, min_rate=0, noise_streams=1)
    solution = secbf.solve(channels, problem, method)
    assert solution.status.tolist() == ["feasible"] * 2 + ["failed"] * 2 + ["feasible"] * 2
    assert not solution.transmit_power[[1, 5]].any()
    assert solution.rates[4, 0] == pytest.approx(np.log2(1 + 4 * 10), rel=1e-5)
    assert secbf.solve(channels[2], problem, method).status == "failed"
    floored = secbf.solve(channels, replace(problem, min_rate=0.1), method)
    assert floored.status[[1, 5]].tolist() == ["infeasible"] * 2


@pytest.mark.parametrize("method", [*FIXED, "sum_rate", "zf"])
def test_what_a_baseline_does_not_depend_on_changes_nothing(method):
    channels = network(0, [0], 2, tx=6, eavesdroppers=2)
    problem = secbf.Problem(1, 30, 2, min_rate=0.1, noise_streams=1)
    changes = {"circuit_power": 9, "max_leakage": 1, "noise_streams": 2, "leakage": "mean"}
    ignored = {k: v for k, v in changes.items() if k not in depends_on(METHODS[method], problem)}
    np.testing.assert_array_equal(
        secbf.solve(channels, replace(problem, **ignored), method).beamformers,
        secbf.solve(channels, problem, method).beamformers,
    )
