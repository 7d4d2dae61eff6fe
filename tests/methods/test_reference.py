"""The paper's programs in CVXPY."""

import cvxpy as cp
import numpy as np
import pytest

import secbf
from secbf.methods import bounds
from secbf.methods.reference import programs
from secbf.methods.registry import METHODS
from tests.cases import complex_normal, plain_rates, rayleigh, worst_violation

CHANNELS = rayleigh(3, user_noise=[0.5, 2], eavesdropper_noise=3)
PROBLEM = secbf.Problem(2, p_max=4, circuit_power=2, inefficiency=2.5, min_rate=0.5)


@pytest.mark.parametrize("method", ["see", "ee"])
def test_the_efficiency_minorant_is_tight_and_holds(method):
    links = CHANNELS.links()
    program = METHODS[method].design.program(PROBLEM, links)
    centre = secbf.find_feasible(CHANNELS, PROBLEM, method).beamformers[0]
    variable, constraints = programs.Beams(centre), []
    surrogates = bounds.surrogates(links.select(0), centre)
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


def test_a_solver_error_is_never_reported_as_converged(monkeypatch):
    def fail(*_, **__):
        raise cp.SolverError

    start = secbf.find_feasible(CHANNELS, PROBLEM)
    monkeypatch.setattr(cp.Problem, "solve", fail)
    solution = secbf.solve(CHANNELS, PROBLEM, engine="cvxpy", start=start)
    assert solution.status == "iteration_limit"
    assert "stalled" in solution.reason
    assert worst_violation(CHANNELS, PROBLEM, "see", solution.beamformers) <= 1e-6
