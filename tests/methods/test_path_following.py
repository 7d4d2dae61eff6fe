"""What both engines promise of every path."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import secbf
from secbf.methods.engines.reference.stationarity import kkt_residual
from secbf.methods.registry import METHODS
from tests.benchmarks import slsqp
from tests.benchmarks.quality import gains_from_running_longer
from tests.cases import DESIGNS, ENGINES, paper_channels, paper_problem, rayleigh, worst_violation

SMALL = rayleigh(5, user_noise=[0.5, 0.7], eavesdropper_noise=4)


def small_problem(**changes):
    settings = {"streams": 2, "p_max": [3, 2], "circuit_power": 2, "inefficiency": 1.5}
    return secbf.Problem(**settings | {"min_rate": 0.2} | changes)


def floored_rates(solution, method):
    return solution.rates if method == "ee" else solution.secrecy_rates


def problem_with_an_active_floor(method):
    free = floored_rates(secbf.solve(SMALL, small_problem(), method), method)
    return small_problem(min_rate=[0.2, 1.02 * free[1]])


@pytest.mark.parametrize("method", DESIGNS)
@pytest.mark.parametrize("active", [False, True])
def test_the_engines_agree(method, active):
    problem = problem_with_an_active_floor(method) if active else small_problem()
    solutions = [secbf.solve(SMALL, problem, method, engine, history=True) for engine in ENGINES]
    for solution in solutions:
        assert solution.status == "converged"
        assert worst_violation(SMALL, problem, method, solution.beamformers) <= 1e-6
        assert np.all(np.diff(solution.history) >= 0)
        assert solution.history[-1] == pytest.approx(solution.objective, rel=1e-8)
        assert ((floored_rates(solution, method) - problem.min_rate).min() < 1e-3) == active
    assert solutions[0].objective == pytest.approx(solutions[1].objective, rel=1e-3)


@pytest.mark.parametrize("method", DESIGNS)
@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("accelerate", [False, True])
def test_every_iterate_is_feasible_and_none_is_worse(method, engine, accelerate):
    problem, objectives = problem_with_an_active_floor(method), []
    start = secbf.find_feasible(SMALL, problem, method, engine)
    for steps in range(4):
        solution = secbf.solve(
            SMALL, problem, method, engine, max_iterations=steps, start=start, accelerate=accelerate
        )
        assert solution.iterations <= steps
        assert worst_violation(SMALL, problem, method, solution.beamformers) <= 1e-6
        assert steps or solution.status == "iteration_limit"
        objectives.append(solution.objective)
    assert np.all(np.diff(objectives) >= -1e-9)
    assert objectives[-1] > objectives[0]


@given(
    st.integers(0, 10**6),
    st.sampled_from(DESIGNS),
    st.tuples(st.integers(1, 4), st.integers(2, 5), st.integers(1, 3), st.integers(0, 4)),
    st.sampled_from([0.01, 1, 100]),
    st.sampled_from([0, 0.3]),
)
def test_random_systems_end_feasible_and_stationary(seed, method, size, p_max, min_rate):
    channels = rayleigh(seed, 4, *size)
    problem = secbf.Problem(1 + seed % 2, p_max, 3, inefficiency=2, min_rate=min_rate)
    solution = secbf.solve(channels, problem, method, history=True)
    assert set(solution.status) <= ({"converged", "infeasible"} if min_rate else {"converged"})
    assert not np.any(np.diff(solution.history) < 0)
    links = channels.links()
    program = METHODS[method].design.program(problem, links)
    for i in np.flatnonzero(solution.status == "converged"):
        assert worst_violation(channels[i], problem, method, solution.beamformers[i]) <= 1e-6
        independent = kkt_residual(links.select(i), program, solution.beamformers[i])
        assert solution.kkt_residual[i] <= 1e-3
        assert independent <= 1.5 * solution.kkt_residual[i] + 1e-8


@pytest.mark.parametrize("method", DESIGNS)
def test_slsqp_finds_nothing_more_from_the_solution(method):
    channels, problem = paper_channels(3), paper_problem(0)
    solution = secbf.solve(channels, problem, method)
    for i, beams in enumerate(solution.beamformers):
        arguments = channels[i], problem, method, beams
        assert slsqp.solve(*arguments, ftol=1e-8)[0] == pytest.approx(
            solution.objective[i], rel=1e-4
        )


@pytest.mark.parametrize("method", DESIGNS)
@pytest.mark.parametrize("p_max_db", [-10, 0, 10, 30])
def test_converged_means_it(method, p_max_db):
    gains, solution = gains_from_running_longer(
        paper_channels(100), paper_problem(p_max_db), method
    )
    assert "iteration_limit" not in solution.status
    assert gains.mean() < 1e-4
    assert np.mean(gains < 1e-3) >= 0.99


def test_acceleration_needs_far_fewer_steps():
    channels, problem = paper_channels(8), paper_problem(0)
    plain, fast = (secbf.solve(channels, problem, accelerate=on) for on in (False, True))
    assert plain.iterations.mean() > 10 * fast.iterations.mean()
    assert plain.objective.mean() == pytest.approx(fast.objective.mean(), rel=0.01)


@pytest.mark.parametrize("method", DESIGNS)
def test_more_starts_never_give_less(method):
    channels, problem = rayleigh(0, 30, users=3, tx=2), secbf.Problem(1, 30, 5, min_rate=0)
    objectives = [secbf.solve(channels, problem, method, starts=k).objective for k in (1, 2, 5, 16)]
    assert np.diff(objectives, axis=0).min() >= -1e-12
    assert objectives[-1].mean() > objectives[0].mean()


def test_many_antennas_lose_nothing_in_their_subspace(monkeypatch):
    channels, problem = rayleigh(0, 3, tx=60), small_problem()
    reduced = secbf.solve(channels, problem)
    monkeypatch.setattr("secbf.methods.subspace.LEAST_ANTENNAS_TO_REDUCE", 1000)
    np.testing.assert_allclose(reduced.see, secbf.solve(channels, problem).see, rtol=1e-5)
