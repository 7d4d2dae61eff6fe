"""The design for an eavesdropper that is known with an error."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import ttest_rel

import secbf
from secbf.methods.design import SEE
from secbf.methods.uncertain import sampling
from secbf.model.rates import group_leakage
from tests.benchmarks import scenes
from tests.benchmarks.uncertainty import (
    estimated,
    on_fresh_samples,
    statistics_alone,
    zhou_mckay_rates,
)
from tests.cases import ENGINES, complex_normal, network, with_error


@pytest.mark.parametrize(
    ("tx", "eve", "eve_noise"), [(4, 1, 1e-6), (4, 2, 1e-6), (4, 2, 1e-12), (6, 2, 1e-4)]
)
def test_statistics_alone_reach_zhou_and_mckays_scheme(tx, eve, eve_noise):
    channels, problem = statistics_alone(8, tx, eve, eve_noise=eve_noise)
    solution = secbf.solve(channels, problem, "sum_secrecy")
    fresh = on_fresh_samples(channels, problem, solution)
    assert set(solution.status) == {"converged"}
    assert fresh.mean() >= 0.98 * zhou_mckay_rates(channels, problem.p_max).mean(0).max()
    np.testing.assert_allclose(solution.objective, fresh, rtol=0.03)


@pytest.mark.parametrize("min_rate", [0, 0.1])
def test_a_faint_signal_under_much_noise_is_found(min_rate):
    channels, problem = statistics_alone(8, tx=3, eve=2)
    possible = zhou_mckay_rates(channels, problem.p_max).max(axis=1)
    marginal = np.flatnonzero((possible > 0.2) & (possible < 0.8))
    solution = secbf.solve(channels[marginal], replace(problem, min_rate=min_rate), "sum_secrecy")
    assert marginal.size
    np.testing.assert_allclose(solution.objective, possible[marginal], atol=0.03)


def test_rounds_that_cycle_take_more_samples():
    """On 128 samples, one of these draws swings between two points half a percent apart."""
    solution = secbf.solve(*statistics_alone(12, tx=2, eve=1), "sum_secrecy")
    assert (solution.status == "converged").all()


def test_many_antennas_cannot_null_the_samples():
    """With no noise and no estimate, nothing beats the matched beam."""
    channels, problem = statistics_alone(2, tx=300, eve=1, eve_noise=1)
    problem, matched = replace(problem, noise_streams=0), channels.users[:, 0].conj().swapaxes(2, 3)
    matched *= np.sqrt(problem.p_max) / np.linalg.norm(matched, axis=2, keepdims=True)
    best = secbf.evaluate(channels, problem, matched).secrecy_rates[:, 0]
    found = secbf.solve(channels, problem, "sum_secrecy").objective
    np.testing.assert_allclose(found, best, rtol=5e-3)


@pytest.mark.parametrize("leakage", ["worst", "mean"])
def test_allowing_for_the_error_beats_trusting_the_estimate(leakage):
    true = network(0, [0, 0], 16, tx=4, rx=1, eve=1, eavesdroppers=2)
    problem = secbf.Problem(1, 100, 20, min_rate=0, noise_streams=1, leakage=leakage)

    def true_see(known):
        solution = secbf.solve(known, problem, starts=1)
        return secbf.evaluate(true, problem, solution.beamformers, solution.noise_beamformers).see

    aware = [true_see(estimated(true, share)) for share in (0, 0.1, 0.5)]
    assert aware[0].mean() > aware[1].mean() > aware[2].mean()
    trusting = true_see(with_error(estimated(true, 0.5), 0))
    assert ttest_rel(aware[2], trusting, alternative="greater").pvalue < 0.05


def test_the_design_never_expects_less_than_the_trusting_one():
    """At high SNR their optima lie far apart, and samples make exploring dear."""
    trusted, problem = scenes.fresh("small_60db", 4)
    channels, problem = with_error(trusted, 1), replace(problem, min_rate=0)
    trusting = secbf.evaluate(channels, problem, secbf.solve(trusted, problem).beamformers)
    feasible = (trusting.secrecy_rates >= 0).all(axis=1)
    assert feasible.any()
    assert np.all((secbf.solve(channels, problem).see >= trusting.see - 1e-9)[feasible])


def active_problem(channels, method):
    problem = secbf.Problem(1, 10, 1, min_rate=0.2, max_leakage=0.3, noise_streams=1)
    if method == "ee":
        return problem
    free = secbf.solve(channels, problem, method, starts=1).secrecy_rates
    return replace(problem, min_rate=np.where(free == free.min(), 1.1 * free, 0.2))


@pytest.mark.parametrize(
    ("method", "engines"), [("see", ENGINES), ("ee", ENGINES), ("sum_secrecy", ["native"])]
)
def test_an_active_limit_holds_as_the_evaluator_scores_it(method, engines):
    channels = estimated(network(2, [0, 0], 1, tx=4, rx=1, eve=1), 0.2)[0]
    problem = active_problem(channels, method)
    solutions = [secbf.solve(channels, problem, method, engine, starts=1) for engine in engines]
    for solution in solutions:
        slacks = solution.secrecy_rates - problem.min_rate
        if method == "ee":
            slacks = problem.max_leakage - solution.leakage_rates
        assert solution.status == "converged"
        assert -1e-6 <= slacks.min() < 0.01
    assert solutions[0].objective == pytest.approx(solutions[-1].objective, rel=0.01)


def test_a_leakage_limit_is_met_although_the_design_can_fit_its_samples():
    """Noise may point anywhere among many antennas, so it follows the samples' quirks."""
    channels, problem = statistics_alone(2, tx=32, eve=1, eve_noise=1)
    solution = secbf.solve(channels, replace(problem, noise_streams=2, min_rate=1), "ee")
    assert set(solution.status) == {"converged"}
    np.testing.assert_allclose(solution.leakage_rates, problem.max_leakage, rtol=0.01)


def test_no_leakage_at_all_leaves_only_silence():
    channels = network(0, [0], tx=8, eavesdropper_error=0.1)
    problem = secbf.Problem(1, 10, 1, max_leakage=0)
    assert secbf.solve(channels, problem, "ee").status == "infeasible"
    silent = secbf.solve(channels, replace(problem, min_rate=0), "ee")
    assert (silent.status, silent.objective) == ("converged", 0)


def test_a_vanishing_error_gives_the_design_for_known_channels():
    channels, problem = network(0, [0, 1], 4), secbf.Problem(2, 10, 5, min_rate=0.25)
    exact, nearly = (secbf.solve(with_error(channels, e), problem, starts=1) for e in (0, 1e-12))
    np.testing.assert_allclose(nearly.see, exact.see, rtol=2e-3)


def test_starts_and_step_limits_keep_their_meaning():
    channels = estimated(network(0, [0, 0], 4, tx=12, rx=1), 0.3)
    problem = secbf.Problem(1, 10, 5, min_rate=0.5)
    one, auto, three = (secbf.solve(channels, problem, starts=k) for k in (1, "auto", 3))
    assert np.all(np.minimum(auto.see, three.see) >= one.see - 1e-12)
    staged = secbf.solve(channels, problem, start=secbf.find_feasible(channels, problem))
    np.testing.assert_array_equal(staged.beamformers, auto.beamformers)
    unmoved = secbf.solve(channels, problem, start=one.beamformers, max_iterations=0)
    np.testing.assert_allclose(unmoved.beamformers, one.beamformers, atol=1e-12)
    assert set(unmoved.status) == {"iteration_limit"}
    for steps in (1, 3):
        assert secbf.solve(channels, problem, max_iterations=steps).iterations.max() <= steps


@pytest.mark.parametrize(("eavesdroppers", "leakage"), [(1, "worst"), (3, "worst"), (3, "mean")])
def test_samples_have_the_errors_mean_and_covariance(eavesdroppers, leakage):
    error = np.random.default_rng(0).uniform(0, 2, (eavesdroppers, 2))
    channels = network(0, [0, 1], eavesdroppers=eavesdroppers, eavesdropper_error=error)
    links = channels.links(leakage=leakage)
    samples = sampling.samples_of(links, 128).eavesdroppers.reshape(eavesdroppers, -1, 2, 2, 4)
    errors = samples - channels.eavesdroppers[:, None]
    covariance = np.einsum("ekbri,ekbrj->ebij", errors.conj(), errors) / (2 * samples.shape[1])
    np.testing.assert_allclose(errors.mean(axis=1), 0, atol=1e-12)
    np.testing.assert_allclose(covariance, error[..., None, None] * np.eye(4), atol=1e-12)


def test_the_essential_space_changes_no_rate():
    links = network(0, [0, 1, 0], 2, tx=20, eavesdropper_error=0.3).links()
    beams = complex_normal(np.random.default_rng(0), 2, 5, 20, 2)
    space = sampling.essential_space(links, SEE.program(secbf.Problem(2, 1, 1), links), beams)
    assert space.links.users.shape[-1] < 20
    reduced = group_leakage(space.links, space.enter(beams))
    np.testing.assert_allclose(reduced, group_leakage(links, beams), rtol=1e-10)
