"""The evaluator holds any method to every limit, and names the one that is broken."""

from dataclasses import replace

import numpy as np
import pytest

import secbf

# Two sites of two antennas send to one user. Probe k hears only the first antenna of site k.
SITES = secbf.Channels(np.ones((2, 1, 1, 2)), joint=True, probes=np.eye(4)[::2].reshape(2, 2, 1, 2))
PLAIN = secbf.Problem(1, 100, 1, min_rate=0, noise_streams=1)


def sending(channels, problem):
    """1, 2, 3 and 4 W on the antennas, the last of them as artificial noise."""
    return np.sqrt([1.0, 2, 3, 0]).reshape(1, 4, 1), np.sqrt([0, 0, 0, 4.0]).reshape(1, 4, 1)


@pytest.mark.parametrize(
    ("name", "exact", "status", "reason"),
    [
        ("p_max", [9, 7], "failed", "transmitter 1 sends 1.000002 times p_max"),
        ("antenna_max", 4, "failed", "antenna 1 of transmitter 1 sends 1.000002 times antenna_max"),
        ("antenna_max", [1, 9, 9, 9], "failed", "antenna 0 of transmitter 0 sends"),
        ("max_probe_power", [9, 3], "infeasible", "probe 1's ceiling of 2.99999 is broken"),
        ("min_probe_power", [1, 0], "infeasible", "probe 0's floor of 1 is broken"),
    ],
)
def test_a_limit_holds_to_a_millionth_of_itself(name, exact, status, reason):
    def tightened(share):
        limit = np.multiply(exact, 1 + share if name.startswith("min") else 1 - share)
        return secbf.solve(SITES, replace(PLAIN, **{name: limit}), sending)

    assert tightened(0.9e-6).status == "feasible"
    assert (tightened(2e-6).status, reason in tightened(2e-6).reason) == (status, True)


def test_the_probes_are_reported():
    solution = secbf.solve(SITES, PLAIN, sending)
    np.testing.assert_allclose(solution.probe_powers, [1, 3])
    np.testing.assert_allclose(solution.to_frame()[["probe_power_0", "probe_power_1"]], [[1, 3]])
    with pytest.raises(ValueError, match="a column of that name"):
        secbf.solve(SITES, PLAIN, lambda channels, problem, record: record(probe_power_0=1))


@pytest.mark.parametrize("method", ["see", "slnr", "zf", sending, lambda channels, problem: None])
def test_a_floor_out_of_reach_is_named(method):
    solution = secbf.solve(SITES, replace(PLAIN, min_rate=20), method)
    assert solution.status == "infeasible"
    assert "no power within the limits can reach user 0's floor of 20" in solution.reason


def test_weights_enter_the_objective_and_history_but_not_see():
    """User 0 has 2 bits, and user 1 would have a negative secrecy rate."""
    channels = secbf.Channels(np.diag([3**0.5, 1])[..., None, None], [[[0.0]], [[5.0]]])

    def steps(channels, problem):
        yield np.full((2, 1, 1), 3**-0.5)
        yield np.ones((2, 1, 1))

    problem = secbf.Problem(1, 1, 2, min_rate=None, weights=[5, 7])
    solution = secbf.solve(channels, problem, steps, history=True)
    assert solution.see == pytest.approx(2 / 4)
    assert solution.objective == pytest.approx(5 * 2 / 4)
    np.testing.assert_allclose(solution.history, [5 * 1 / (2 + 2 / 3), 5 * 2 / 4])


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"objective": None, "per_watt": True}, "least power"), ({"worst_user": "no"}, "True or")],
)
def test_a_design_that_makes_no_sense_is_refused(changes, message):
    design = secbf.Design(secbf.RATE, per_watt=False, floors=lambda problem: {})
    with pytest.raises(ValueError, match=message):
        secbf.solve(SITES, PLAIN, replace(design, **changes))
