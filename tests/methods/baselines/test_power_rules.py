"""The setting `power`, and problems without floors."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import null_space

import secbf
from tests.cases import network, plain_rates, rayleigh, water_filling_bits, with_error

BASELINES = ["mrt", "slnr", "gsvd", "null_space_noise", "zf", "zf_exact"]


def scene(method):
    channels = network(3, [0] if method == "gsvd" else [0, 0, 1], 4, tx=9)
    limits = 1000 if method == "gsvd" else [1000, 300]
    return channels, secbf.Problem(2, limits, 5, min_rate=None, noise_streams=2)


@pytest.mark.parametrize("method", BASELINES)
def test_each_rule_wins_on_its_own_objective(method):
    channels, problem = scene(method)
    efficient, fast, equal = (
        secbf.solve(channels, problem, method, settings={"power": rule})
        for rule in ("see", "sum_secrecy", "equal")
    )
    np.testing.assert_array_equal(efficient.see, secbf.solve(channels, problem, method).see)
    assert (efficient.see >= np.maximum(fast.see, equal.see)).all()
    for other in (efficient, equal):
        assert (fast.objective >= other.secrecy_rates.sum(axis=1) * (1 - 1e-5)).all()
    np.testing.assert_allclose(fast.objective, fast.secrecy_rates.sum(axis=1))


@pytest.mark.parametrize("method", BASELINES)
def test_equal_splits_each_limit_evenly(method):
    channels, problem = scene(method)
    solution = secbf.solve(channels, problem, method, settings={"power": "equal"})
    streams = (abs(solution.beamformers) ** 2).sum(axis=2)
    noise = (abs(solution.noise_beamformers) ** 2).sum(axis=2)
    for b, limit in enumerate(np.atleast_1d(problem.p_max)):
        columns = streams[:, channels.serving == b].reshape(4, -1)
        if method == "null_space_noise":
            columns = np.hstack([columns, noise[:, b]])
        np.testing.assert_allclose(columns, limit / columns.shape[1])
    demanding = replace(problem, min_rate=100)
    refused = secbf.solve(channels, demanding, method, settings={"power": "equal"})
    assert set(refused.status) == {"infeasible"}


@pytest.mark.parametrize("method", ["mrt", "slnr", "gsvd", "zf"])
def test_one_link_water_fills_for_the_sum_rate(method):
    channels = rayleigh(1, users=1, tx=5, rx=3, eve=2 if method == "zf" else 0)
    room = null_space(channels.eavesdropper[0]) if method == "zf" else np.eye(5)
    problem = secbf.Problem(3, 2, 1e-3, min_rate=0)
    solution = secbf.solve(channels, problem, method, settings={"power": "sum_secrecy"})
    capacity = water_filling_bits(channels.users[0, 0] @ room, 2, 3)
    assert solution.objective == pytest.approx(capacity, rel=1e-5)


def test_without_floors_a_negative_secrecy_rate_counts_as_zero():
    channels = secbf.Channels(np.diag([3.0, 0.1])[..., None, None], np.ones((2, 1, 1)))
    problem, beams = secbf.Problem(1, 1, 1, min_rate=None), np.ones((2, 1, 1))
    rates, leaks = plain_rates(channels, beams)
    assert rates[1] < leaks[1]

    def mine(channels, problem):
        yield beams

    for method, settings in [(mine, {}), ("mrt", {"power": "equal"})]:
        solution = secbf.solve(channels, problem, method, settings=settings, history=True)
        np.testing.assert_allclose(solution.secrecy_rates, [rates[0] - leaks[0], 0])
        assert solution.see == pytest.approx((rates[0] - leaks[0]) / 3)
        assert solution.history[-1] == solution.objective
        assert solution.to_frame()["min_secrecy_rate"][0] == 0
        floored = secbf.solve(channels, problem.with_floors(), method, settings=settings)
        assert floored.status == "infeasible"


def test_without_floors_designs_solve_as_with_floors_of_zero():
    channels, problem = rayleigh(2, 3), secbf.Problem(1, 10, 1, min_rate=None)
    mine = secbf.Design(secbf.RATE, True, lambda p: {secbf.SECRECY_RATE: 2 * p.min_rate})
    for method in ("see", "ee", "sum_rate", mine):
        free, floored = (secbf.solve(channels, p, method) for p in (problem, problem.with_floors()))
        np.testing.assert_array_equal(free.beamformers, floored.beamformers)
        np.testing.assert_array_equal(free.secrecy_rates, np.maximum(floored.secrecy_rates, 0))


def test_without_floors_zero_forcing_may_leak_through_an_error():
    channels, problem = with_error(rayleigh(0, users=1), 1e3), secbf.Problem(1, 1, 1, min_rate=None)
    assert secbf.solve(channels, problem.with_floors(), "zf").status == "infeasible"
    solution = secbf.solve(channels, problem, "zf")
    assert (solution.status, solution.objective) == ("converged", 0)


def best_on_a_grid(users, eavesdropper, problem, per_watt):
    """For links of one antenna, from the gains [transmitter, user] and [transmitter]."""
    levels = [0, *np.geomspace(1e-4 * problem.p_max, problem.p_max, {2: 200, 3: 40}[len(users)])]
    powers = np.array(list(itertools.product(levels, repeat=len(users))))
    own, total = powers * np.diag(users), 1 + powers @ users
    overheard, all_overheard = powers * eavesdropper, 1 + (powers @ eavesdropper)[:, None]
    secrecy = np.log2(total / (total - own) * (all_overheard - overheard) / all_overheard)
    values = np.maximum(secrecy, 0).sum(axis=1)
    if per_watt:
        values /= powers.sum(axis=1) + problem.circuit_power
    return (
        values.max()
        if problem.min_rate is None
        else values[(secrecy >= problem.min_rate).all(axis=1)].max(initial=0)
    )


@pytest.mark.parametrize("rule", ["see", "sum_secrecy"])
@pytest.mark.parametrize("users", [2, 3])
def test_without_floors_a_user_who_cannot_be_served_jams(users, rule):
    channels = rayleigh(5, 12, users, tx=1, rx=1, eve=1)
    problem = secbf.Problem(1, 100, 30, min_rate=None)
    found, floored = (
        secbf.solve(channels, p, "mrt", settings={"power": rule}).objective
        for p in (problem, problem.with_floors())
    )
    gains = abs(channels.users[..., 0, 0]) ** 2, abs(channels.eavesdropper[..., 0, 0]) ** 2
    best = np.array(
        [best_on_a_grid(*each, problem, rule == "see") for each in zip(*gains, strict=True)]
    )
    assert (found >= best * (1 - 1e-3)).all()
    assert found.sum() < 1.02 * best.sum()
    assert found.sum() > 1.05 * floored.sum()


@pytest.mark.parametrize("min_rate", [0, 0.1])
@pytest.mark.parametrize("users", [2, 3])
def test_equal_links_need_not_get_equal_powers(users, min_rate):
    problem = secbf.Problem(1, 100, 1, min_rate=min_rate)
    for cross, overheard in itertools.product([0.3, 0.6, 0.9, 1.2], [0, 0.3]):
        links, eve = np.eye(users) + cross * (1 - np.eye(users)), np.full(users, overheard)
        channels = secbf.Channels(links[..., None, None], eve[:, None, None])
        found = np.nan_to_num(secbf.solve(channels, problem, "mrt").see)
        assert found >= best_on_a_grid(links**2, eve**2, problem, True) * (1 - 1e-4)
