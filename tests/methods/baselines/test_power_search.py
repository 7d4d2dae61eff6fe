"""The baselines are no straw men: no other powers on their directions are more efficient."""

from dataclasses import replace

import numpy as np
import pytest

import secbf
from secbf.methods.registry import METHODS
from tests.benchmarks import scenes
from tests.cases import fresh_leakage, network, rayleigh, with_error


def brute_force(channels, problem, method, rounds=12, population=1500):
    """The best SEE of one draw that a random search over the powers in decibels finds.

    Half of each round is fresh, and half lies ever closer to the best so far. 0 means infeasible.
    """
    links, random = channels.links(leakage=problem.leakage), np.random.default_rng(0)
    units, noise = METHODS[method].point(links, problem), METHODS[method].noise(links, problem)
    _, users, _, streams = units.shape
    jammers = np.arange(noise.shape[1])
    senders = np.append(channels.serving.repeat(streams), jammers)
    listeners = channels.eavesdroppers
    copies = secbf.Channels(
        np.broadcast_to(channels.users, (population, *channels.users.shape)),
        eavesdroppers=np.broadcast_to(listeners, (population, *listeners.shape)),
        serving=channels.serving,
    )
    best, centre = -np.inf, np.zeros(len(senders))
    for width in np.geomspace(10, 0.05, rounds):
        decibels = -70 * random.random((population, len(senders))) ** 2
        decibels[::2] = centre + width * random.standard_normal(decibels[::2].shape)
        shares = 10 ** (decibels / 10) * (random.random(decibels.shape) < 0.8)
        shares /= np.maximum(shares @ (senders[:, None] == senders), 1)
        own, jamming = np.split(np.sqrt(shares * problem.p_max), [users * streams], axis=1)
        jamming = noise * jamming[..., None, None] / np.sqrt(max(noise.shape[-1], 1))
        scores = secbf.evaluate(
            copies, problem, units * own.reshape(-1, users, 1, streams), jamming
        )
        shortfall = np.maximum(problem.min_rate - scores.secrecy_rates, 0).sum(axis=1)
        values = np.where(shortfall > 0, -shortfall, scores.see)
        if values.max() > best:
            best, centre = values.max(), 10 * np.log10(shares[values.argmax()] + 1e-12)
    return max(best, 0)


@pytest.mark.parametrize(
    ("method", "scene", "gain_db", "changes"),
    [
        ("mrt", "downlink", 0, {}),
        ("mrt", "two_cells", 35, {}),
        ("mrt", "two_cells", 35, {"min_rate": 0}),
        ("mrt", "small_cellular", 0, {"min_rate": 0}),
        ("slnr", "small_cellular", 0, {}),
        ("slnr", "three_eavesdroppers", 35, {}),
        ("null_space_noise", "noise", 20, {}),
        ("null_space_noise", "everything", 10, {"min_rate": 1}),
    ],
)
def test_brute_force_finds_no_better_powers(method, scene, gain_db, changes):
    channels, problem = scenes.fresh(scene, 2, gain_db=gain_db)
    problem = replace(problem, **changes)
    found = np.nan_to_num(secbf.solve(channels, problem, method).see)
    searched = np.array([brute_force(channels[draw], problem, method) for draw in range(2)])
    assert (found >= searched * (1 - 1e-5)).all()
    assert searched.sum() > 0.9 * found.sum() > 0


@pytest.mark.parametrize("users", [2, 3, 4])
def test_single_antenna_links_reach_the_published_global_optima(shared_data, users):
    file = dict(np.load(shared_data / "global_optima" / "scalar_links.npz"))
    links = file[f"users_{users}"]
    efficient = secbf.solve(secbf.Channels(links), secbf.Problem(1, 1, 1, 15, min_rate=0), "mrt")
    quiet = secbf.Channels(links, user_noise=0.01)
    fast = secbf.solve(quiet, secbf.Problem(1, 1, 1e9, min_rate=0), "mrt")
    for name, found in [("energy_efficiency", efficient.see), ("sum_rate", fast.rates.sum(axis=1))]:
        optima = file[f"{name}_{users}"]  # at most 0.01 below the true ones
        assert (found >= optima * (1 - 1e-4)).all()
        assert (found <= optima + 0.01).all()


def test_one_of_two_equal_links_is_switched_off():
    channels = secbf.Channels(np.array([[1, 0.9], [0.9, 1]])[..., None, None])
    solution = secbf.solve(channels, secbf.Problem(1, 100, 1e9, min_rate=0), "mrt")
    assert sorted(solution.rates) == [0, pytest.approx(np.log2(101), rel=1e-5)]


def test_a_neighbour_jams_for_a_user_who_is_overheard():
    """At even powers user 0's secrecy rate is negative, and rises as that user falls silent."""
    users, eavesdropper = np.diag([10.0, 100.0]), np.array([100.0, 30.0])
    channels = secbf.Channels(users[..., None, None], eavesdropper[:, None, None])
    problem = secbf.Problem(1, 10, 0.01)
    solution = secbf.solve(channels, problem, "mrt")
    assert solution.see >= brute_force(channels, problem, "mrt") > 0


@pytest.mark.parametrize("method", ["mrt", "slnr"])
def test_real_scales_give_the_unit_scale_answer(method):
    base = rayleigh(7, 4, tx=5, eve=1)
    expected = secbf.solve(base, secbf.Problem(2, 1, 2, min_rate=0.5), method).see
    for power in (1e-6, 1e3):
        noise = 1e-14 * power
        channels = secbf.Channels(1e-7 * base.users, 1e-7 * base.eavesdropper, noise, noise)
        found = secbf.solve(channels, secbf.Problem(2, power, 2 * power, min_rate=0.5), method)
        np.testing.assert_allclose(found.see * power, expected, rtol=1e-5, equal_nan=False)


@pytest.mark.filterwarnings("ignore::secbf.ScaleWarning")
@pytest.mark.parametrize(
    ("p_max", "circuit_power", "min_rate", "power"),
    [(100, 0, 1, 1 / 4), (1e-8, 1, 0, 1e-8), (1e9, 1 / 4, 0, (np.e - 1) / 4), (1e9, 1, 20, 2**18)],
)
def test_one_scalar_link_in_closed_form(p_max, circuit_power, min_rate, power):
    problem = secbf.Problem(1, p_max, circuit_power, min_rate=min_rate)
    solution = secbf.solve(secbf.Channels(np.full((1, 1, 1, 1), 2.0)), problem, "mrt")
    assert solution.transmit_power == pytest.approx(power, rel=1e-4)


@pytest.mark.parametrize("method", ["slnr", "null_space_noise"])
@pytest.mark.parametrize("leakage", ["worst", "mean"])
def test_a_floor_holds_for_the_expected_leakage(method, leakage):
    channels = with_error(network(2, [0, 0], tx=7, eavesdroppers=2, user_noise=[0.1, 1]), 0.3)
    problem = secbf.Problem(1, 30, 0.3, min_rate=[0, 1.2], noise_streams=3, leakage=leakage)
    solution = secbf.solve(channels, problem, method)
    assert 1.2 - 1e-6 <= solution.secrecy_rates[1] <= 1.201
    fresh = fresh_leakage(channels, problem, solution.beamformers, solution.noise_beamformers)
    np.testing.assert_allclose(solution.leakage_rates, fresh, rtol=0.03)


def test_lowering_the_floors_never_lowers_the_result():
    channels, problem = scenes.fresh("small_cellular", 30)
    floors = [1, 0.03, 1e-3, 1e-6, 0]
    see = np.nan_to_num(
        [secbf.solve(channels, replace(problem, min_rate=r), "slnr").see for r in floors]
    )
    assert (see[1:] >= 0.99 * see[:-1]).all()
