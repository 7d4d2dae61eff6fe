import numpy as np
import pytest
from scipy.linalg import null_space
from scipy.optimize import minimize

import secbf
from tests.cases import (
    network,
    paper_channels,
    paper_problem,
    rayleigh,
    water_filling_bits,
    with_error,
    worst_violation,
)

CHANNELS = paper_channels(40)


def test_the_papers_setting_leaves_interference_but_no_leakage():
    solution = secbf.solve(CHANNELS, paper_problem(20), "zf")
    assert solution.leakage_rates.max() < 1e-12
    assert solution.residual_interference.min() > 1e-3
    assert solution.see.mean() == pytest.approx(1.2, abs=0.05)


@pytest.mark.parametrize(
    ("channels", "streams", "sent"),
    [(CHANNELS, 3, 2), (CHANNELS, 4, 2), (CHANNELS, 1, 1), (rayleigh(0, 5, 3, 4, 3, 2), 2, 1)],
)
def test_exact_zero_forcing_cancels_everything(channels, streams, sent):
    solution = secbf.solve(channels, paper_problem(10, streams=streams, min_rate=0), "zf_exact")
    assert solution.residual_interference.max() < 1e-9
    assert solution.leakage_rates.max() < 1e-12
    assert np.linalg.matrix_rank(solution.beamformers).max() == sent


def test_alternation_aligns_the_interference_where_the_count_is_tight():
    channels = rayleigh(0, 10, users=3, tx=3, rx=2, eve=1)
    solution = secbf.solve(channels, paper_problem(0, streams=1, min_rate=0), "zf_exact")
    assert np.median(solution.residual_interference) < 1e-9


def test_four_streams_do_not_fit_the_null_space():
    solution = secbf.solve(CHANNELS, paper_problem(0, streams=4), "zf")
    assert set(solution.status) == {"not_applicable"}
    assert "N ≥ N_e + d" in solution.reason[0]
    assert np.isnan(solution.beamformers).all()


def test_draws_that_miss_their_floors_are_infeasible():
    problem = paper_problem(-8)
    solution = secbf.solve(CHANNELS, problem, "zf")
    assert set(solution.status) == {"converged", "infeasible"}
    for i in np.flatnonzero(solution.status == "converged"):
        assert worst_violation(CHANNELS[i], problem, "zf", solution.beamformers[i]) <= 1e-6


def test_one_user_alone_water_fills():
    channels = rayleigh(0, users=1, tx=5, rx=4, eve=0)
    solution = secbf.solve(channels, secbf.Problem(2, 3, circuit_power=1e6), "zf")
    assert solution.rates[0] == pytest.approx(water_filling_bits(channels.users[0, 0], 3, 2))


def test_dinkelbach_matches_a_general_solver_with_a_floor_and_a_limit_active():
    gains = np.array([[9.0, 4.0], [0.8, 0.3], [5.0, 0.1]])
    problem = secbf.Problem(2, [0.2, 5, 5], circuit_power=1, inefficiency=2, min_rate=[0, 1.5, 0])

    def bits(powers):
        return np.log2(1 + gains * powers.reshape(3, 2)).sum(axis=1)

    def slacks(powers):
        spare_power = problem.p_max - powers.reshape(3, 2).sum(axis=1)
        return np.concatenate([bits(powers) - problem.min_rate, spare_power])

    expected = minimize(
        lambda powers: -bits(powers).sum() / (2 * powers.sum() + 1),
        np.full(6, 0.1),
        bounds=[(0, None)] * 6,
        constraints={"type": "ineq", "fun": slacks},
        tol=1e-13,
    ).x
    channels = secbf.Channels(np.eye(3)[..., None, None] * np.sqrt(gains)[:, None] * np.eye(2))
    found = (abs(secbf.solve(channels, problem, "zf").beamformers) ** 2).sum(axis=1).ravel()
    np.testing.assert_allclose(found, expected, atol=1e-4)
    np.testing.assert_allclose(slacks(found)[[1, 3]], 0, atol=1e-12)


@pytest.mark.parametrize("p_max", [1.5, 100])
def test_a_downlink_is_block_diagonalisation_with_the_best_powers(p_max):
    channels = network(1, [0, 0, 0], tx=10, eavesdroppers=2, user_noise=[1, 5, 0.3])
    problem = secbf.Problem(2, p_max, circuit_power=9, min_rate=[0, 0.8, 0])
    users, gains = channels.users[0], []
    for j in range(3):
        others = np.concatenate([*np.delete(users, j, axis=0), *channels.eavesdroppers[:, 0]])
        heard = np.linalg.svd(users[j] @ null_space(others), compute_uv=False)
        gains.append(heard**2 / channels.user_noise[j])

    def bits(powers):
        return np.log2(1 + gains * powers.reshape(3, 2)).sum(axis=1)

    expected = minimize(
        lambda powers: -bits(powers).sum() / (powers.sum() + 9),
        np.full(6, 0.2),
        bounds=[(0, None)] * 6,
        constraints={
            "type": "ineq",
            "fun": lambda powers: [*bits(powers) - problem.min_rate, p_max - powers.sum()],
        },
        tol=1e-13,
    )
    solution = secbf.solve(channels, problem, "zf")
    assert solution.see == pytest.approx(-expected.fun, rel=1e-7)
    assert solution.rates[1] == pytest.approx(0.8) or p_max == 100
    assert solution.leakage_rates.max() < 1e-12


@pytest.mark.parametrize(("tx", "rx"), [(6, 1), (5, 2), (4, 3)])
def test_two_cells_cancel_the_interference_and_not_the_signal(tx, rx):
    channels = network(0, [0, 0, 1, 1], 10, tx, rx, snr_db=30)
    solution = secbf.solve(channels, secbf.Problem(1, 10, 5, min_rate=0), "zf_exact")
    assert np.median(solution.residual_interference) < 1e-6
    assert np.median(solution.rates.min(axis=1)) > 2


def test_an_uncertain_eavesdropper_hears_only_through_the_error():
    channels, problem = network(0, [0, 0], 3, tx=7), secbf.Problem(1, 4, 2, min_rate=0)
    exact, uncertain = (secbf.solve(with_error(channels, e), problem, "zf") for e in (0, 0.01))
    np.testing.assert_array_equal(uncertain.beamformers, exact.beamformers)
    assert (uncertain.leakage_rates > 1e-3).all()


@pytest.mark.parametrize(
    ("serving", "eavesdroppers", "method", "reason"),
    [
        ([0, 0, 0], 1, "zf", "N ≥ N_e + 3d and N_r ≥ d, where 3 users share a transmitter"),
        ([0, 0, 0], 1, "zf_exact", "N ≥ N_e + 3 and"),
        ([0], 2, "zf", "N ≥ E·N_e + d"),
    ],
)
def test_too_few_antennas_for_a_network(serving, eavesdroppers, method, reason):
    channels = network(0, serving, eavesdroppers=eavesdroppers)
    solution = secbf.solve(channels, secbf.Problem(1, 1, 1), method)
    assert solution.status == "not_applicable"
    assert reason in solution.reason
