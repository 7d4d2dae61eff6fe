"""High and very low SNR, and `starts="auto"`, with default settings."""

from dataclasses import replace

import numpy as np
import pytest

import secbf
from tests.benchmarks import scenes, slsqp
from tests.benchmarks.quality import gains_from_running_longer
from tests.cases import DESIGNS, ENGINES, rayleigh, worst_violation


@pytest.mark.skipif(not scenes.SHARED_DATA.exists(), reason="../shared/data is absent")
@pytest.mark.parametrize("method", ["see", "sum_secrecy"])
@pytest.mark.parametrize("scene", scenes.LINK_BUDGETS)
def test_the_best_known_is_reached(scene, method):
    channels, problem, best = scenes.stored(scene)
    solution = secbf.solve(channels, problem, method)
    assert solution.objective.mean() >= 0.99 * best[method].mean()
    assert np.mean(solution.objective >= 0.9 * best[method]) >= 0.95
    assert np.mean(solution.status == "converged") >= 0.98


@pytest.mark.parametrize("method", DESIGNS)
@pytest.mark.parametrize(
    ("scene", "gain_db", "min_rate"),
    [("small_60db", 0, 1), ("small_60db", 0, 14), ("two_cells", 35, 7), ("downlink", 35, 1)],
)
def test_paths_at_high_snr_end_feasible_with_nothing_left_to_gain(scene, gain_db, min_rate, method):
    channels, problem = scenes.fresh(scene, 8, gain_db=gain_db)
    problem = replace(problem, min_rate=min_rate)
    gains, solution = gains_from_running_longer(channels, problem, method, times=10)
    assert set(solution.status) == {"converged"}
    assert gains.max() < 1e-3
    for i, beams in enumerate(solution.beamformers):
        assert worst_violation(channels[i], problem, method, beams) <= 1e-6


def test_slsqp_finds_nothing_more_at_high_snr():
    channels, problem = scenes.fresh("small_30db", 4)
    solution = secbf.solve(channels, problem)
    for i, beams in enumerate(solution.beamformers):
        polished = slsqp.solve(channels[i], problem, "see", beams, ftol=1e-9)[0]
        assert polished == pytest.approx(solution.objective[i], rel=1e-4)


@pytest.mark.parametrize("method", DESIGNS)
def test_history_and_the_iteration_limit_hold_through_newtons_steps(method):
    channels, problem = scenes.fresh("small_cellular", 32)
    whole = secbf.solve(channels, problem, method, starts=1, history=True)
    assert whole.iterations.max() > 7
    assert not np.any(np.diff(whole.history) < 0)
    for steps in (0, 3, 5, 7):
        cut = secbf.solve(channels, problem, method, starts=1, max_iterations=steps)
        reached = np.minimum(whole.iterations, steps)
        np.testing.assert_array_equal(cut.iterations, reached)
        np.testing.assert_allclose(cut.objective, whole.history[range(32), reached], rtol=1e-7)
        for i, beams in enumerate(cut.beamformers):
            assert worst_violation(channels[i], problem, method, beams) <= 1e-6


@pytest.mark.parametrize("method", DESIGNS)
def test_a_draw_is_solved_alike_alone_in_a_batch_and_in_two_stages(method):
    channels, problem = scenes.fresh("small_cellular", 11)
    problem = replace(problem, min_rate=2)
    together = secbf.solve(channels, problem, method).beamformers
    staged = secbf.solve(
        channels, problem, method, start=secbf.find_feasible(channels, problem, method)
    )
    np.testing.assert_array_equal(staged.beamformers, together)
    for i in (0, 5, 10):
        alone = secbf.solve(channels[i], problem, method)
        np.testing.assert_array_equal(alone.beamformers, together[i])


@pytest.mark.parametrize("method", DESIGNS)
@pytest.mark.parametrize("scene", ["small_10db", "small_60db"])
def test_auto_never_gives_less_than_one_start(scene, method):
    channels, problem = scenes.fresh(scene, 16)
    one, auto = (secbf.solve(channels, problem, method, starts=k).objective for k in (1, "auto"))
    assert np.all(auto >= one)
    assert auto.mean() > one.mean()


@pytest.mark.parametrize("engine", ENGINES)
def test_of_two_equal_links_that_drown_each_other_one_falls_silent(engine):
    channels = secbf.Channels(np.array([[1, 0.9], [0.9, 1]])[..., None, None])
    solution = secbf.solve(channels, secbf.Problem(1, 100, 1, min_rate=0), "sum_secrecy", engine)
    assert solution.objective == pytest.approx(np.log2(101), rel=1e-4)


@pytest.mark.filterwarnings("ignore::secbf.ScaleWarning")
@pytest.mark.parametrize("method", ["see", "sum_secrecy"])
@pytest.mark.parametrize("p_max", [1e-6, 1e-8])
def test_a_faint_transmitter_gets_the_low_snr_secrecy_capacity(p_max, method):
    """To first order that is P_max times the largest eigenvalue of HᴴH − GᴴG, if positive."""
    channels = rayleigh(0, 60, users=1, tx=2, rx=1, eve=3)
    to_user, to_eve = channels.users[:, 0, 0], channels.eavesdropper[:, 0]
    advantage = np.linalg.eigvalsh(to_user.conj().mT @ to_user - to_eve.conj().mT @ to_eve)[:, -1]
    solution = secbf.solve(channels, secbf.Problem(2, p_max, 1, min_rate=0), method)
    assert set(solution.status) == {"converged"}
    expected = p_max * np.maximum(advantage, 0) / np.log(2)
    np.testing.assert_allclose(solution.objective, expected, rtol=1e-3, atol=1e-15)


@pytest.mark.parametrize("method", ["see", "ee"])
@pytest.mark.parametrize(("scene", "gain_db"), [("small_60db", 0), ("two_cells", 35)])
def test_floors_that_need_nearly_all_the_power_are_met(scene, gain_db, method):
    channels, problem = scenes.fresh(scene, 3, seed=5, gain_db=gain_db)
    lavish = secbf.solve(channels, replace(problem, circuit_power=1e4), method)
    for i, rates in enumerate(lavish.rates if method == "ee" else lavish.secrecy_rates):
        tight = replace(problem, min_rate=0.98 * rates)
        assert secbf.find_feasible(channels[i], tight, method).status == "feasible"
