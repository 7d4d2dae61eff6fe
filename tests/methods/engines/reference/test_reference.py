"""The paper's programs in CVXPY."""

import itertools
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest

import secbf
from secbf.methods.engines.interface import Limits
from secbf.methods.engines.reference import bounds, programs
from secbf.methods.engines.reference import engine as reference
from secbf.methods.engines.reference.stationarity import kkt_residual
from secbf.methods.registry import METHODS
from secbf.model.links import join_signals, split_signals
from tests.benchmarks import scenes, slsqp
from tests.cases import (
    DESIGNS,
    complex_normal,
    plain_leaks,
    plain_rates,
    rayleigh,
    with_error,
    worst_violation,
)

CHANNELS = rayleigh(3, user_noise=[0.5, 2], eavesdropper_noise=3)
PROBLEM = secbf.Problem(2, p_max=4, circuit_power=2, inefficiency=2.5, min_rate=0.5)
NEEDS_A_SEARCH = 3.5  # bits: a floor for user 1 that no recipe's start meets


@pytest.mark.parametrize("method", ["see", "ee"])
def test_the_efficiency_minorant_is_tight_and_holds(method):
    links = CHANNELS.links()
    program = METHODS[method].design.program(PROBLEM, links)
    centre = secbf.find_feasible(CHANNELS, PROBLEM, method).beamformers[0]
    variable, constraints = programs.Beams(centre), []
    surrogates = bounds.surrogates_by_group(links.select(0), centre)
    minorant = programs._efficiency_minorant(program, surrogates, centre, variable, constraints)
    (t,) = (v for v in minorant.variables() if v is not variable.variable)

    def consumed(beams):
        return 2.5 * np.sum(abs(beams) ** 2) + 2

    def gap(beams):
        parts = np.concatenate([beams.real, beams.imag], axis=1)
        variable.variable.value = parts.reshape(-1, 2) / variable.size
        t.value = consumed(beams) / consumed(centre)
        rates, leaks = plain_rates(CHANNELS, beams)
        nats = np.log(2) * (rates - leaks * (method == "see")).sum()
        return nats / consumed(beams) - minorant.value / consumed(centre)

    random = np.random.default_rng(0)
    assert gap(centre) == pytest.approx(0, abs=1e-10)
    for distance in np.logspace(-3, -0.7, 30):
        assert gap(centre + distance * complex_normal(random, *centre.shape)) >= -1e-10


def break_clarabel(monkeypatch, calls=None):
    """Make the first `calls` programs, or all of them, end in a solver error."""
    solve, count = cp.Problem.solve, itertools.count()

    def faulty(*arguments, **options):
        if calls is None or next(count) < calls:
            raise cp.SolverError
        return solve(*arguments, **options)

    monkeypatch.setattr(cp.Problem, "solve", faulty)


def test_a_solver_error_is_never_reported_as_converged(monkeypatch):
    start = secbf.find_feasible(CHANNELS, PROBLEM)
    break_clarabel(monkeypatch)
    solution = secbf.solve(CHANNELS, PROBLEM, engine="cvxpy", start=start)
    assert solution.status == "iteration_limit"
    assert "stalled" in solution.reason
    assert worst_violation(CHANNELS, PROBLEM, "see", solution.beamformers) <= 1e-6


@pytest.mark.parametrize("entry", [secbf.find_feasible, secbf.solve])
@pytest.mark.parametrize("others_floor", [0, 0.5])
def test_a_solver_error_in_the_search_is_a_failure(monkeypatch, entry, others_floor):
    problem = replace(PROBLEM, min_rate=[others_floor, NEEDS_A_SEARCH])
    assert secbf.find_feasible(CHANNELS, problem, engine="cvxpy").status == "feasible"
    break_clarabel(monkeypatch)
    result = entry(CHANNELS, problem, engine="cvxpy")
    assert result.status == "failed"
    assert "Clarabel" in str(result.reason)


def test_it_is_a_failure_against_an_uncertain_eavesdropper_too(monkeypatch):
    channels, problem = with_error(CHANNELS, 0.01), replace(PROBLEM, min_rate=[0.5, NEEDS_A_SEARCH])
    assert secbf.find_feasible(channels, problem).status == "feasible"
    break_clarabel(monkeypatch)
    result = secbf.find_feasible(channels, problem, engine="cvxpy")
    assert result.status == "failed"
    assert "Clarabel" in str(result.reason)


def test_the_search_goes_on_from_another_start_after_a_solver_error(monkeypatch):
    break_clarabel(monkeypatch, calls=1)
    problem = replace(PROBLEM, min_rate=[0.5, NEEDS_A_SEARCH])
    assert secbf.find_feasible(CHANNELS, problem, engine="cvxpy").status == "feasible"


@pytest.mark.parametrize("name", ["noise", "everything"])
def test_a_network_path_ends_where_slsqp_finds_nothing_more(name):
    channels, problem = scenes.fresh(name, None)
    links = channels.links(leakage=problem.leakage)
    program = METHODS["sum_secrecy"].design.program(problem, links)
    beams = join_signals(*slsqp.random_start(channels, problem, np.random.default_rng(0)))[None]
    for stage in (program.search(), program):
        paths = reference.follow(links, np.arange(1), beams, stage, Limits())
        beams = paths.beams
    signals = split_signals(beams[0], channels.dimensions, problem.noise_streams)
    assert worst_violation(channels, problem, "sum_secrecy", *signals) <= 1e-6
    polished = slsqp.solve(channels, problem, "sum_secrecy", *signals, ftol=1e-9)
    assert paths.values[0] / np.log(2) == pytest.approx(polished.objective, rel=1e-5)


@pytest.mark.parametrize("method", DESIGNS)
def test_the_kkt_residual_vanishes_at_a_tie_and_not_beside_it(method):
    channels, problem = scenes.fresh("noise", None)
    optimum = slsqp.best_of(channels, problem, method, 2, np.random.default_rng(0), ftol=1e-12)
    leaks = np.sort(plain_leaks(channels, *optimum[2:])[:, 0])
    assert leaks[-1] == pytest.approx(leaks[-2], abs=1e-7)
    links, beams = channels.links(), join_signals(*optimum[2:])
    program = METHODS[method].design.program(problem, links)
    assert kkt_residual(links.select(0), program, beams) < 1e-4
    nudge = 0.02 * complex_normal(np.random.default_rng(1), *beams.shape)
    assert kkt_residual(links.select(0), program, 0.98 * beams + nudge) > 1e-2
