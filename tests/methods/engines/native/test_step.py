"""A native step equals CVXPY's solution of the same program, built from `bounds`."""

import cvxpy as cp
import numpy as np
import pytest

import secbf
from secbf.methods.engines.interface import Limits
from secbf.methods.engines.native import engine as native
from secbf.methods.engines.reference import bounds, programs
from secbf.methods.program import all_rates
from secbf.methods.registry import METHODS
from tests.cases import DESIGNS, complex_normal, rayleigh

ONE_PLAIN_STEP = Limits(max_iterations=1, accelerate=False)


def cvxpy_step(links, program, centre):
    """maximise ΣΘ − λζ‖V‖² under the surrogate constraints. Also returns which are active."""
    beams, surrogates = programs.Beams(centre), bounds.surrogates(links, centre)
    level = program.value(all_rates(links, centre), np.sum(abs(centre) ** 2))
    objective = beams.surrogate(bounds.combine(program.objective, surrogates), centre)
    objective -= level * program.inefficiency * beams.size**2 * cp.sum_squares(beams.variable)
    floors = [
        beams.surrogate(bounds.combine(weights, surrogates), centre) >= floor
        for weights, floor in zip(program.constraints, program.floors, strict=True)
    ]
    limits = [
        beams.relative_norm(tx) <= np.sqrt(limit) / beams.size
        for tx, limit in enumerate(program.power_limits)
    ]
    cp.Problem(cp.Maximize(objective), floors + limits).solve(solver=cp.CLARABEL)
    return beams.value(), [np.max(floor.dual_value) > 1e-4 for floor in floors]


def system(seed):
    return rayleigh(seed, None, 3, 4, 2, 3, user_noise=[0.5, 1, 2], eavesdropper_noise=4)


@pytest.mark.parametrize("method", DESIGNS)
@pytest.mark.parametrize("tight", [False, True])
@pytest.mark.parametrize("seed", [0, 1])
def test_design_step(method, tight, seed):
    channels, random = system(seed), np.random.default_rng(seed)
    settings = {"streams": 2, "p_max": [1, 3, 0.5], "circuit_power": 2, "inefficiency": 1.7}
    loose = secbf.Problem(**settings, min_rate=0.01, max_leakage=10)
    centre = secbf.find_feasible(channels, loose, method).beamformers[0]
    centre = 0.7 * centre + 0.03 * complex_normal(random, *centre.shape)
    now = secbf.evaluate(channels, loose, centre)
    problem = loose
    if tight:  # user 0 turns its power up again, at the cost of the others' floors
        centre = (
            secbf.solve(channels, loose, method).beamformers * np.array([0.5, 1, 1])[:, None, None]
        )
        now = secbf.evaluate(channels, loose, centre)
        floors = now.rates if method == "ee" else now.secrecy_rates
        problem = secbf.Problem(
            **settings, min_rate=floors - 1e-4, max_leakage=now.leakage_rates.max() + 1e-3
        )
    links = channels.links()
    program = METHODS[method].design.program(problem, links)
    expected, active = cvxpy_step(links.select(0), program, centre)
    assert any(active) == tight
    found = native.follow(links, np.arange(1), centre[None], program, ONE_PLAIN_STEP).beams[0]
    assert abs(found - centre).max() > 1e-3
    np.testing.assert_allclose(found, expected, atol=2e-4)


@pytest.mark.parametrize("method", ["see", "ee"])
def test_search_step_reaches_the_same_least_slack(method):
    channels = system(2)
    links = channels.links()
    program = METHODS[method].design.program(secbf.Problem(2, 2, 1, min_rate=6), links).search()
    centre = 0.4 * complex_normal(np.random.default_rng(0), 3, 4, 2)
    surrogates = bounds.surrogates(links.select(0), centre)

    def least_slack(beams):
        return program.slacks(np.array([bound(beams) for bound in surrogates])).min()

    expected = least_slack(programs.solve_step(links.select(0), program, centre))
    found = native.follow(links, np.arange(1), centre[None], program, ONE_PLAIN_STEP).beams[0]
    assert expected > least_slack(centre) + 0.1
    assert least_slack(found) == pytest.approx(expected, abs=1e-4)
