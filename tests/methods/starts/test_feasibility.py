from dataclasses import replace

import numpy as np
import pytest

import secbf
from tests.benchmarks.quality import slsqp_finds_a_point
from tests.cases import (
    DESIGNS,
    ENGINES,
    network,
    paper_channels,
    paper_problem,
    rayleigh,
    water_filling_bits,
    worst_violation,
)


@pytest.mark.parametrize("method", DESIGNS)
@pytest.mark.parametrize("size", [(3, 12, 6, 9), (2, 4, 2, 2), (3, 2, 2, 1)])
def test_floors_at_the_edge_are_met_wherever_slsqp_meets_them(method, size):
    channels = rayleigh(1, 25, *size)
    easy = secbf.Problem(2, 3, 1e3, min_rate=0.05)
    witness = secbf.solve(channels, easy, method, starts=2)
    reached = witness.rates if method == "ee" else witness.secrecy_rates
    for i in np.flatnonzero(witness.status == "converged"):
        tight = secbf.Problem(2, 3, 1, min_rate=0.995 * reached[i])
        points = secbf.find_feasible(channels[i], tight, method)
        if points.status == "feasible":
            assert worst_violation(channels[i], tight, method, points.beamformers[0]) <= 1e-6
        else:
            assert not slsqp_finds_a_point(channels[i], tight, method, np.random.default_rng(i))


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("share", "status"), [(0.999, "converged"), (1.001, "infeasible")])
def test_one_user_is_feasible_up_to_its_capacity(engine, share, status):
    channels = rayleigh(0, users=1, eve=0)
    capacity = water_filling_bits(channels.users[0, 0], 5, streams=2)
    problem = secbf.Problem(2, 5, 0.1, min_rate=share * capacity)
    assert secbf.solve(channels, problem, engine=engine).status == status


@pytest.mark.parametrize("method", [*DESIGNS, "zf"])
@pytest.mark.parametrize("starts", [1, 3])
def test_solving_from_stored_points_changes_no_bit(method, starts):
    channels, problem = paper_channels(12), paper_problem(-12 if method != "zf" else -8)
    points = secbf.find_feasible(channels, problem, method, starts=starts)
    direct = secbf.solve(channels, problem, method, starts=starts)
    staged = secbf.solve(channels, problem, method, start=points)
    assert set(direct.status) == {"converged", "infeasible"}
    np.testing.assert_array_equal(staged.status, direct.status)
    np.testing.assert_array_equal(staged.beamformers, direct.beamformers)


def test_a_given_start_is_used_and_repaired_if_infeasible():
    channels, problem = paper_channels(4), paper_problem(0)
    solved = secbf.solve(channels, problem)
    start = solved.beamformers.copy()
    start[1], start[2] = 100 * np.eye(12, 3), np.nan
    unmoved = secbf.solve(channels, problem, start=start, max_iterations=0)
    np.testing.assert_allclose(unmoved.beamformers[[0, 3]], start[[0, 3]], rtol=1e-12)
    for i in (1, 2):
        assert worst_violation(channels[i], problem, "see", unmoved.beamformers[i]) <= 1e-6


def test_points_stored_for_an_easier_problem_give_no_infeasible_answer():
    channels = paper_channels(4)
    points = secbf.find_feasible(channels, paper_problem(10))
    solution = secbf.solve(channels, paper_problem(10, min_rate=30), start=points)
    assert set(solution.status) == {"failed"}
    assert "that the start fits" in solution.reason[0]


def test_noise_drowns_a_strong_eavesdropper_before_the_user_falls_silent():
    channels = network(0, [0], 32, tx=4, rx=1, eve=2, eavesdroppers=12, eavesdropper_noise=1e-3)
    problem = secbf.Problem(1, 10, 5, min_rate=0, noise_streams=3)
    quiet = secbf.solve(channels, replace(problem, noise_streams=0), "sum_secrecy", starts=1)
    noisy = secbf.solve(channels, problem, "sum_secrecy", starts=1)
    assert not quiet.objective.any()
    assert np.mean(noisy.objective > 0) > 0.95
