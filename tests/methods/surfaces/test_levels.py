"""Phases on the levels of `phase_bits`, against enumeration."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import secbf
from tests.cases import complex_normal

EVERY_CHOICE = 1j ** np.array(list(itertools.product(range(4), repeat=8)))
TWO_BITS = secbf.Problem(1, 10, 5, min_rate=0, phase_bits=2)


def link(draws, antennas, direct, overheard, seed=0):
    random, each = np.random.default_rng(seed), []
    for shape in [(1, 1, 1, antennas)] * 2 + [(1, 8, antennas), (1, 1, 8), (1, 1, 8)]:
        each.append(complex_normal(random, draws, *shape))
    h, g, t, r, q = each
    surface = secbf.Surface(0.35 * t, r, overheard * q)
    return secbf.Channels(direct * h, eavesdroppers=direct * overheard * g, surface=surface)


def capacities(one, turns=EVERY_CHOICE, power=10):
    """log₂ λ_max(I + P·hᴴh, I + P·gᴴg) for each choice, by the pencil's trace and determinant."""
    surface = one.surface
    h = one.users.ravel() + turns @ (surface.to_users[0].T * surface.incoming[0])
    g = one.eavesdroppers.ravel() + turns @ (surface.to_eavesdroppers[0].T * surface.incoming[0])
    a, b = (1 + power * np.vecdot(x, x).real for x in (h, g))
    if h.shape[1] == 1:
        return np.log2(np.maximum(a / b, 1))
    trace = 1 + a * b - abs(power * np.vecdot(h, g)) ** 2
    return np.log2((trace + np.sqrt(np.maximum(trace**2 - 4 * a * b, 0))) / (2 * b))


@pytest.mark.parametrize(
    ("antennas", "direct", "overheard"), [(1, 1, 0), (1, 0, 0), (1, 1, 1), (1, 0, 1), (3, 1, 1)]
)
def test_two_bits_on_eight_elements_reach_enumeration(antennas, direct, overheard):
    channels = link(12, antennas, direct, overheard)
    solution = secbf.solve(channels, TWO_BITS, "sum_secrecy")
    best = np.array([capacities(channels[draw]).max() for draw in range(12)])
    assert solution.objective.mean() >= 0.995 * best.mean()
    assert np.isin(solution.phases, np.arange(4) * np.pi / 2).all()
    for draw, turns in enumerate(np.exp(1j * solution.phases)):  # V is the best for its phases
        assert solution.objective[draw] == pytest.approx(
            capacities(channels[draw], turns[None]), 1e-5
        )
    alone = secbf.solve(channels[5], TWO_BITS, "sum_secrecy")
    np.testing.assert_array_equal(alone.beamformers, solution.beamformers[5])


@pytest.mark.parametrize("method", ["see", "min_power"])
def test_a_floor_holds_on_the_levels_or_the_draw_is_infeasible(method):
    channels = link(1, 2, direct=1, overheard=1)[0]
    best = capacities(channels).max()
    reached = secbf.solve(channels, replace(TWO_BITS, min_rate=0.999 * best), method, history=True)
    assert reached.status == "converged"
    assert reached.history[reached.iterations] == pytest.approx(reached.objective)
    beyond = replace(TWO_BITS, min_rate=1.001 * best)
    assert secbf.solve(channels, replace(beyond, phase_bits=None), method).status == "converged"
    missed = secbf.solve(channels, beyond, method, history=True)
    assert (missed.status, "phase_bits" in missed.reason) == ("infeasible", True)


def test_phases_that_were_cut_short_do_not_count_as_converged():
    channels, fine = link(1, 2, direct=1, overheard=1)[0], replace(TWO_BITS, phase_bits=12)
    solution = secbf.solve(channels, fine, "sum_secrecy", max_iterations=2, history=True)
    assert (solution.status, solution.reason) == ("iteration_limit", "")
    assert solution.history[2] == pytest.approx(solution.objective)
