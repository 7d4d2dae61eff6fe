"""Real scales and degenerate draws get the right answer or the right status, on both engines."""

import numpy as np
import pytest
from scipy.linalg import null_space

import secbf
from tests.cases import DESIGNS, ENGINES, rayleigh, water_filling_bits, worst_violation

pytestmark = pytest.mark.parametrize("engine", ENGINES)
BASE = rayleigh(7, tx=3, eve=1)
NO_FLOOR = secbf.Problem(2, 4, 2, min_rate=0)


@pytest.mark.parametrize("method", DESIGNS)
def test_real_scales_give_the_unit_scale_answer(engine, method):
    expected = secbf.solve(BASE, secbf.Problem(1, 1, 2, min_rate=0.5), method, engine)
    for power in (1e-6, 1e3):
        noise = 1e-14 * power
        channels = secbf.Channels(1e-7 * BASE.users, 1e-7 * BASE.eavesdropper, noise, noise)
        found = secbf.solve(
            channels, secbf.Problem(1, power, 2 * power, min_rate=0.5), method, engine
        )
        assert found.see * power == pytest.approx(expected.see, rel=1e-4)


def test_a_limit_far_above_the_efficient_power_changes_nothing(engine):
    near, far = (secbf.solve(BASE, secbf.Problem(1, p, 2), engine=engine) for p in (10, 1e7))
    assert far.see == pytest.approx(near.see, rel=1e-4)


@pytest.mark.parametrize("method", [*DESIGNS, "zf"])
def test_zero_channels(engine, method):
    channels = secbf.Channels(0 * BASE.users, BASE.eavesdropper)
    assert secbf.solve(channels, secbf.Problem(2, 4, 2), method, engine).status == "infeasible"
    solution = secbf.solve(channels, NO_FLOOR, method, engine)
    assert solution.status == "converged"
    assert solution.objective == pytest.approx(0, abs=1e-9)


def test_a_user_with_no_channel_is_switched_off(engine):
    users = rayleigh(0, eve=0).users
    users[1, 1] = 0
    solution = secbf.solve(secbf.Channels(users), NO_FLOOR, "sum_secrecy", engine)
    assert solution.objective == pytest.approx(water_filling_bits(users[0, 0], 4, 2), rel=1e-4)


def test_a_rank_one_channel(engine):
    channel = np.outer([1, 2j], [1, -1, 0.5])
    solution = secbf.solve(secbf.Channels(channel[None, None]), NO_FLOOR, "sum_secrecy", engine)
    assert solution.objective == pytest.approx(np.log2(1 + 4 * 5 * 2.25), rel=1e-4)


@pytest.mark.parametrize(("method", "advantage"), [("sum_secrecy", 1), ("see", 1), ("see", 2)])
def test_an_eavesdropper_with_the_users_own_channel(engine, method, advantage):
    channels = secbf.Channels(BASE.users[:1, :1], advantage * BASE.users[:1, 0])
    assert secbf.solve(channels, secbf.Problem(2, 4, 2), method, engine).status == "infeasible"
    solution = secbf.solve(channels, NO_FLOOR, method, engine)
    assert solution.status == "converged"
    assert solution.objective == pytest.approx(0, abs=1e-9)


def test_an_eavesdropper_with_more_antennas_than_all_transmitters(engine):
    channels = rayleigh(0, tx=2, eve=5, eavesdropper_noise=10)
    problem = secbf.Problem(1, 4, 2, min_rate=0.1)
    solution = secbf.solve(channels, problem, "see", engine)
    assert solution.status == "converged"
    assert worst_violation(channels, problem, "see", solution.beamformers) <= 1e-6
    assert secbf.solve(channels, problem, "zf", engine).status == "not_applicable"


@pytest.mark.parametrize("max_leakage", [0, 1e-12])
def test_no_leakage_means_the_null_space(engine, max_leakage):
    channels = rayleigh(0, users=1, eve=2)
    problem = secbf.Problem(2, 3, circuit_power=1e6, max_leakage=max_leakage)
    solution = secbf.solve(channels, problem, "ee", engine)
    unheard = channels.users[0, 0] @ null_space(channels.eavesdropper[0])
    assert solution.rates[0] == pytest.approx(water_filling_bits(unheard, 3, 2), rel=1e-4)
    assert solution.leakage_rates[0] <= max_leakage + 1e-9


def test_no_leakage_without_a_null_space(engine):
    channels = rayleigh(0, eve=4)
    strict = {"streams": 2, "p_max": 3, "circuit_power": 1, "max_leakage": 0}
    assert secbf.solve(channels, secbf.Problem(**strict), "ee", engine).status == "infeasible"
    silent = secbf.solve(channels, secbf.Problem(**strict, min_rate=0), "ee", engine)
    assert (silent.status, silent.transmit_power) == ("converged", 0)


def test_without_circuit_power_the_floor_sets_the_power(engine):
    channels = secbf.Channels(np.full((1, 1, 1, 1), 2.0))
    solution = secbf.solve(channels, secbf.Problem(1, 100, 0, min_rate=1), engine=engine)
    assert solution.transmit_power == pytest.approx(1 / 4, rel=1e-3)


@pytest.mark.parametrize("method", ["see", "ee", "zf"])
def test_an_overflowing_draw_fails_alone(engine, method):
    channels, problem = rayleigh(0, 3), secbf.Problem(1, 3, 1, min_rate=0.1)
    clean = secbf.solve(channels, problem, method, engine, max_iterations=2)
    channels.users[1] *= 1e200
    solution = secbf.solve(channels, problem, method, engine, max_iterations=2)
    assert solution.status[1] == "failed"
    assert "scale" in solution.reason[1]
    assert np.isnan(solution.see[1])
    np.testing.assert_array_equal(solution.see[[0, 2]], clean.see[[0, 2]])
