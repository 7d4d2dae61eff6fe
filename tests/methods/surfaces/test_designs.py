"""The designs move a surface's phases together with their beamformers."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba import njit

import secbf
from secbf.methods.design import SUM_SECRECY
from secbf.methods.engines.native.lanes.arrays import load, matrices, reals, unload
from secbf.methods.engines.native.lanes.numbers import splat
from secbf.methods.engines.native.paths import reception
from secbf.methods.engines.native.paths.draws import draw_fields
from secbf.methods.engines.native.paths.posing import pose
from secbf.methods.program import all_rates
from tests.benchmarks import scenes
from tests.benchmarks.surfaces import WeightedRate, quasi_newton
from tests.cases import complex_normal, network, networks, plain_rates, worst_violation


def with_surface(channels, elements, seed=0, direct=1, gain=0.3, **options):
    size, random, lead = channels.dimensions, np.random.default_rng(seed), channels.users.shape[:-4]
    surface = secbf.Surface(
        gain * complex_normal(random, *lead, size.transmitters, elements, size.tx_antennas),
        complex_normal(random, *lead, size.users, size.rx_antennas, elements),
        complex_normal(random, *lead, size.eavesdroppers, size.eve_antennas, elements)
        if size.eavesdroppers
        else None,
    )
    listeners = None if channels.eavesdroppers is None else direct * channels.eavesdroppers
    noise = channels.user_noise, channels.eavesdropper_noise
    known = {"eavesdroppers": listeners, "serving": channels.serving, "surface": surface}
    return secbf.Channels(direct * channels.users, None, *noise, **known, **options)


def effective(channels, phases):
    """One draw's channels at those phases, restated."""
    surface, turn = channels.surface, np.diag(np.exp(1j * phases))
    users = [[r @ turn @ t for r in surface.to_users] for t in surface.incoming] + channels.users
    listeners = channels.eavesdroppers
    if listeners is not None:
        listeners = listeners + [
            [q @ turn @ t for t in surface.incoming] for q in surface.to_eavesdroppers
        ]
    noise = channels.user_noise, channels.eavesdropper_noise
    return secbf.Channels(users, None, *noise, eavesdroppers=listeners, serving=channels.serving)


@given(networks(), st.sampled_from(["see", "ee", "sum_secrecy"]), st.integers(1, 9), st.booleans())
def test_floors_hold_at_the_phases_returned_and_turning_them_gains_nothing(
    case, method, elements, direct
):
    channels, problem = with_surface(case[0], elements, direct=direct), case[1]
    found = secbf.solve(channels, problem, method, starts=1)
    assert found.status in ("converged", "infeasible")
    if found.status == "infeasible":
        return
    sent, plain = (found.beamformers, found.noise_beamformers), effective(channels, found.phases)
    np.testing.assert_allclose(found.rates, plain_rates(plain, *sent)[0], atol=1e-8)
    assert worst_violation(plain, problem, method, *sent) < 1e-6
    if problem.min_rate and not problem.noise_streams:  # whose rival starts afresh
        for turn in 0.03 * np.random.default_rng(0).normal(size=(2, elements)):
            turned = effective(channels, found.phases + turn)
            again = secbf.solve(turned, problem, method, start=found.beamformers)
            assert not again.objective > (1 + 1e-3) * found.objective


@njit
def gradient_in_a_lane(draws, program, beams, out):
    at = reception.new_reception(draws, program, beams.shape[2])
    point, gradient = matrices(*beams.shape), matrices(*beams.shape)
    weights = reals(len(program.objective))
    reception.load_draw(draws, 0, 1, at)
    for s in range(len(beams)):
        load(beams[s], 1, point[s])
    for term in range(len(weights)):
        weights[term] = splat(program.objective[term])
    reception.measure(program, point, at)
    reception.linearise(at)
    reception.rate_gradient(weights, at, gradient)
    for s in range(len(beams)):
        unload(gradient[s], 1, out[s])


def test_the_gradient_is_that_of_finite_differences():
    random = np.random.default_rng(0)
    probes = complex_normal(random, 1, 1, 2, 2, 3)
    channels = with_surface(network(1, [0, 0, 1, 1], 1, 3, eavesdroppers=2), 7, probes=probes)
    links = channels.links(leakage="mean")
    program = SUM_SECRECY.program(secbf.Problem(2, 1, 1, noise_streams=1), links)
    program = program._replace(objective=random.normal(size=10))
    signals, phases = complex_normal(random, 6, 3, 2), random.uniform(0, 6, 7)
    gradient = np.empty_like(beams := links.attach(signals, phases))
    gradient_in_a_lane(reception.Draws(*draw_fields(links)), pose(program, links), beams, gradient)
    for _ in range(5):
        move, turn = 1e-6 * complex_normal(random, 6, 3, 2), 1e-6 * random.normal(size=7)
        ahead, behind = (links.attach(signals + t * move, phases + t * turn) for t in (1, -1))
        change = (
            program.objective @ (all_rates(links, ahead[None]) - all_rates(links, behind[None]))[0]
        )
        assert 2 * np.vdot(gradient, ahead - behind).real == pytest.approx(change, rel=1e-6)


@pytest.mark.parametrize("direct", [1, 0])
def test_one_antenna_at_each_end_gets_all_paths_in_phase(direct):
    channels = with_surface(network(0, [0], 6, 1, 1, eavesdroppers=0), 40, direct=direct)
    paths = channels.surface.to_users[:, 0, 0] * channels.surface.incoming[:, 0, :, 0]
    gains = (abs(channels.users[:, 0, 0, 0, 0]) + abs(paths).sum(axis=1)) ** 2
    problem = secbf.Problem(1, 2, 1)
    assert secbf.solve(channels, problem, "sum_rate").objective == pytest.approx(
        np.log2(1 + 2 * gains), rel=1e-4
    )
    assert secbf.solve(channels, problem, "min_power").objective == pytest.approx(
        1 / gains, rel=1e-4
    )


def test_the_stored_scenes_reach_the_best_known(shared_data):
    for name, (channels, problem, bests) in scenes.stored_with_limits("surfaces"):
        for method, best in bests.items():
            share = secbf.solve(channels, problem, method).objective.mean() / best.mean()
            assert (1 / share if method == "min_power" else share) >= 0.995, (name, method)


def test_a_weighted_downlink_at_low_snr_does_as_well_as_twelve_random_starts():
    channels, problem = scenes.reflected_downlink(100, -5, 5, seed=3)
    random = np.random.default_rng(0)
    rates = [WeightedRate(channels[i], problem) for i in range(5)]
    best = np.max([[quasi_newton(rate, random) for _ in range(12)] for rate in rates], axis=1)
    assert secbf.solve(channels, problem, "sum_rate").objective.mean() >= 0.992 * best.mean()


def test_a_floor_that_needs_the_right_phases_is_found_under_all_limits():
    probes = complex_normal(np.random.default_rng(1), 3, 1, 2, 1, 2)
    channels = with_surface(
        network(0, [0, 1], 3, 2, 1, 1), 24, direct=0, gain=0.1, probes=probes, joint=True
    )
    problem = secbf.Problem(
        1, 1, 1, min_rate=0, noise_streams=1, antenna_max=0.6, max_probe_power=0.5
    )
    fair = secbf.solve(channels, problem, "max_min")
    problem = replace(problem, min_rate=0.9 * fair.objective.min())
    assert (secbf.solve(channels, problem, phases="random").status == "infeasible").all()
    assert (secbf.solve(channels, problem).status == "converged").all()


def test_a_draw_does_not_depend_on_its_batch_and_a_dark_surface_changes_nothing():
    plain, problem = network(2, [0, 0], 6), secbf.Problem(1, 3, 1, min_rate=0.2)
    channels = with_surface(plain, 5)
    channels.surface.incoming[1] = 0
    together = secbf.solve(channels, problem)
    np.testing.assert_array_equal(secbf.solve(channels[4], problem).phases, together.phases[4])
    np.testing.assert_array_equal(
        secbf.solve(plain[1], problem).beamformers, together.beamformers[1]
    )


@pytest.mark.parametrize(
    ("shapes", "words"),
    [
        ([(1, 5, 4), (2, 2, 6)], "to_users .* and incoming .* element axis"),
        ([(1, 5, 3), (2, 2, 5)], "incoming .* and users .* tx_antenna axis"),
        (
            [(1, 5, 4), (2, 2, 5), (1, 3, 5)],
            "to_eavesdroppers .* and eavesdroppers .* eve_antenna axis",
        ),
        ([(7, 1, 5, 4), (7, 2, 2, 5)], "incoming .* and users .* draw axis"),
        ([(1, 10**6, 4), (2, 2, 10**6)], "above the limit of 16384"),
    ],
)
def test_shapes_that_disagree_are_named(shapes, words):
    plain, arrays = network(0, [0, 0]), [np.broadcast_to(1.0, shape) for shape in shapes]
    with pytest.raises(ValueError, match=words):
        secbf.Channels(plain.users, plain.eavesdropper, surface=secbf.Surface(*arrays))


@pytest.mark.parametrize("method", ["ee", "sum_secrecy", "max_min"])
@pytest.mark.parametrize("elements", [64, 600])
def test_nulls_that_only_the_surface_has_room_for_converge_at_high_snr(method, elements):
    channels = with_surface(network(0, [0, 0, 0], 3, 4, 1, 2), elements, gain=0.18)
    problem = secbf.Problem(1, 4e6 / elements**2, 2e6 / elements**2, min_rate=0.5)
    found = secbf.solve(channels, problem, method, starts=1, max_iterations=200)
    assert (found.status == "converged").all()


def test_a_leakage_limit_of_zero_is_met_exactly_and_costs_little_more_than_a_slight_one():
    channels = with_surface(network(0, [0, 0], 4, 4, 1, 1), 12)
    problem = secbf.Problem(1, 10, 5, min_rate=0.5, max_leakage=0)
    found, slight = (
        secbf.solve(channels, replace(problem, max_leakage=bits), "ee") for bits in (0, 1e-3)
    )
    assert (found.status == "converged").all()
    assert found.leakage_rates.max() < 1e-12
    assert found.objective == pytest.approx(slight.objective, rel=0.01)


def test_antenna_limits_and_levels_that_only_the_phases_can_balance_converge():
    crowded = with_surface(network(0, [0, 0, 0], 3, 20, 1, eavesdroppers=0), 40, gain=0.2)
    problem = secbf.Problem(1, 100, 1, min_rate=0, antenna_max=5)
    assert (secbf.solve(crowded, problem, "sum_rate", starts=1).status == "converged").all()
    pairs = with_surface(network(0, [0, 1, 2], 3, 8, 2, eavesdroppers=0), 40, gain=0.2)
    assert (
        secbf.solve(pairs, secbf.Problem(2, 1000, 1), "max_min", starts=1).status == "converged"
    ).all()
