"""Weights, fairness, least power, and limits on antennas and probes, for the designs."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import secbf
from secbf.methods.engines.reference.stationarity import kkt_residual
from secbf.methods.registry import METHODS
from secbf.model.links import join_signals
from tests.benchmarks import scenes
from tests.benchmarks.limits import convex_cases
from tests.cases import complex_normal, network, networks, plain_rates, with_error

EVERY_DESIGN = ["see", "ee", "sum_secrecy", "max_min", "min_power"]


def as_one_transmitter(channels):
    """Joint transmission, restated."""
    users = np.concatenate(list(channels.users), axis=-1)[None]
    listeners = channels.eavesdroppers
    if listeners is not None:
        listeners = np.concatenate(list(listeners.swapaxes(0, 1)), axis=-1)[:, None]
    noise = channels.user_noise, channels.eavesdropper_noise
    return secbf.Channels(users, None, *noise, eavesdroppers=listeners)


def plain_powers(channels, beams, noise):
    """Each antenna's power, (B, N), and each probe's."""
    sites, _, _, antennas = channels.users.shape
    covariance = np.zeros((sites * antennas,) * 2, complex)
    for b, signal in [*zip(channels.serving, beams, strict=True), *enumerate(noise)]:
        own = slice(None) if channels.joint else slice(b * antennas, (b + 1) * antennas)
        covariance[own, own] += signal @ signal.conj().T
    probes = np.concatenate(list(channels.probes.swapaxes(0, 1)), axis=-1)
    received = np.einsum("kin,nm,kim->k", probes, covariance, probes.conj()).real
    return covariance.diagonal().real.reshape(sites, antennas), received


@st.composite
def limited_networks(draw):
    channels, problem = draw(networks())
    random, size = np.random.default_rng(draw(st.integers(0, 999))), channels.dimensions
    noise = channels.user_noise, channels.eavesdropper_noise
    probes = complex_normal(random, 2, size.transmitters, draw(st.integers(1, 2)), size.tx_antennas)
    known = {"eavesdroppers": channels.eavesdroppers, "serving": channels.serving, "probes": probes}
    return secbf.Channels(
        channels.users, None, *noise, **known, joint=draw(st.booleans())
    ), replace(
        problem,
        weights=random.uniform(0.5, 3, size.users),
        antenna_max=draw(st.sampled_from([0.7, 2, None])),
        min_probe_power=[draw(st.sampled_from([1, 0])), 0],
        max_probe_power=[np.inf, draw(st.sampled_from([0.5, np.inf]))],
    )


@settings(max_examples=60)
@given(limited_networks(), st.sampled_from(EVERY_DESIGN))
def test_all_limits_hold_together_at_a_stationary_point(case, method):
    channels, problem = case
    found = secbf.solve(channels, problem, method, starts=1)
    assert found.status in ("converged", "infeasible")
    if found.status == "infeasible":
        return
    sent = found.beamformers, found.noise_beamformers
    antennas, probes = plain_powers(channels, *sent)
    assert (antennas.sum(axis=1) <= (1 + 1e-6) * np.array(problem.p_max)).all()
    assert antennas.max() <= (1 + 1e-6) * (problem.antenna_max or np.inf)
    assert probes[0] >= (1 - 1e-6) * problem.min_probe_power[0]
    assert probes[1] <= (1 + 1e-6) * problem.max_probe_power[1]
    np.testing.assert_allclose(found.probe_powers, probes, atol=1e-9)

    plain = as_one_transmitter(channels) if channels.joint else channels
    rates, leaks = plain_rates(plain, *sent, problem.leakage)
    weights, consumed = np.array(problem.weights), 1.5 * antennas.sum() + 2
    objectives = {
        "see": weights @ (rates - leaks) / consumed,
        "ee": weights @ rates / consumed,
        "sum_secrecy": weights @ (rates - leaks),
        "max_min": ((rates - leaks) / weights).min(),
        "min_power": antennas.sum(),
    }
    assert found.objective == pytest.approx(objectives[method], abs=1e-8)
    links = channels.links(leakage=problem.leakage)
    program = METHODS[method].design.program(problem, links)
    if found.objective > 1e-3:
        assert kkt_residual(links.select(0), program, join_signals(*sent)) < 3e-3


@pytest.mark.parametrize("p_max_db", [0, 30])
def test_convex_cases_reach_the_optimum_of_cvxpy(p_max_db):
    for name, channels, problem, method, exact in convex_cases(p_max_db, draws=3, seed=1):
        best = [exact(channels[i], problem) for i in range(3)]
        found = secbf.solve(channels, problem, method).objective
        np.testing.assert_allclose(found, best, rtol=1e-3, err_msg=f"{name}, {method}")


def test_a_published_capacity_under_antenna_limits():
    link = np.array([[-0.3954, -0.6811], [0.4385 + 0.3081j, 0.4090 - 0.2288j]])
    problem = secbf.Problem(2, 1, 1, min_rate=0, antenna_max=0.5)
    found = secbf.solve(secbf.Channels(link[None, None]), problem, "sum_rate")
    assert found.objective * np.log(2) == pytest.approx(0.695275, abs=1e-4)


def test_the_stored_scenes_reach_the_best_known(shared_data):
    for name, (channels, problem, bests) in scenes.stored_with_limits("limits"):
        for method, best in bests.items():
            share = secbf.solve(channels, problem, method).objective.mean() / best.mean()
            assert (1 / share if method == "min_power" else share) >= 0.995, (name, method)


def sensing(draws=None, **options):
    probes = complex_normal(np.random.default_rng(3), *(draws,) * bool(draws), 2, 2, 1, 3)
    limits = {"antenna_max": 0.8, "min_probe_power": [4, 0], "max_probe_power": [np.inf, 0.5]}
    problem = secbf.Problem(1, 2, 2, min_rate=0.3, weights=[2, 1], **limits)
    return network(4, [0, 1], draws, 3, 1, 1, probes=probes, **options), problem


@pytest.mark.parametrize("method", ["see", "max_min", "min_power"])
def test_the_reference_engine_climbs_to_the_same_point(method):
    channels, problem = sensing(joint=True)
    near = secbf.solve(channels, problem, method, starts=1, max_iterations=1, accelerate=False)
    native, reference = (
        secbf.solve(channels, problem, method, engine, start=near.beamformers, max_iterations=60)
        for engine in ("native", "cvxpy")
    )
    assert reference.objective != pytest.approx(near.objective, rel=2e-3)
    assert reference.objective == pytest.approx(native.objective, rel=1e-3)


@pytest.mark.parametrize("method", EVERY_DESIGN)
def test_limits_that_do_not_bind_and_equal_weights_change_nothing(method):
    channels, _ = sensing(6, joint=True)
    free = secbf.Problem(1, 2, 2, min_rate=0.3, max_leakage=0.3)
    without = secbf.solve(channels, free, method)
    loose = {
        "antenna_max": 1.999,
        "min_probe_power": 1e-4,
        "max_probe_power": 1e4,
        "weights": [1, 1],
    }
    limited = secbf.solve(channels, replace(free, **loose), method)
    assert limited.objective == pytest.approx(without.objective, rel=1e-4)


@pytest.mark.parametrize("method", ["max_min", "min_power"])
def test_a_draw_under_limits_does_not_depend_on_its_batch(method):
    channels, problem = sensing(7)
    problem = replace(problem, noise_streams=1)
    together = secbf.solve(channels, problem, method).beamformers
    assert np.isfinite(together[3:5]).any()
    np.testing.assert_array_equal(
        secbf.solve(channels[3:5], problem, method).beamformers, together[3:5]
    )


@pytest.mark.parametrize("method", ["sum_secrecy", "max_min", "min_power"])
def test_limits_hold_against_an_uncertain_eavesdropper_of_joint_transmitters(method):
    known, problem = sensing(joint=True)
    channels = with_error(known, [[0.05, 0.3]], joint=True, probes=known.probes)
    found = secbf.solve(channels, replace(problem, noise_streams=1), method, starts=1)
    assert found.status == "converged"
    antennas, probes = plain_powers(known, found.beamformers, found.noise_beamformers)
    assert antennas.max() <= 0.8 + 1e-6
    assert probes[0] >= 4 - 4e-6
    errors = np.sqrt([0.05, 0.3])[:, None, None] * complex_normal(
        np.random.default_rng(0), 20000, 2, 1, 3
    )
    true = secbf.Channels(
        np.broadcast_to(known.users, (20000, 2, 2, 1, 3)), known.eavesdropper + errors, joint=True
    )
    sent = (
        np.broadcast_to(each, (20000, *each.shape))
        for each in (found.beamformers, found.noise_beamformers)
    )
    fresh = secbf.evaluate(true, secbf.Problem(1, 1, 1), *sent).leakage_rates.mean(axis=0)
    np.testing.assert_allclose(found.leakage_rates, fresh, atol=0.02)


def test_least_power_with_no_floor_is_none_and_a_huge_limit_does_not_matter():
    channels = network(0, [0, 0, 1], 4)
    silent = secbf.solve(channels, secbf.Problem(1, 1, 1, min_rate=0), "min_power", history=True)
    assert (silent.status == "converged").all()
    assert not silent.objective.any()
    assert not silent.history.any()
    near, far = (
        secbf.solve(channels, secbf.Problem(1, limit, 1), "min_power") for limit in (50, 1e8)
    )
    assert far.objective == pytest.approx(near.objective, rel=1e-4)


def test_a_floor_out_of_reach_is_named_and_one_just_within_it_is_met():
    probe = complex_normal(np.random.default_rng(0), 1, 1, 1, 4)
    channels, most = network(0, [0], eavesdroppers=0, probes=probe), 0.25 * abs(probe).sum() ** 2
    problem = secbf.Problem(1, 9, 1, min_rate=0, antenna_max=0.25)
    within, beyond = (
        secbf.solve(channels, replace(problem, min_probe_power=share * most))
        for share in (0.99, 1.01)
    )
    assert within.status == "converged"
    assert beyond.status == "infeasible"
    assert "can reach probe 0's floor" in beyond.reason


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"weights": [1, 0]}, "weights must be positive"),
        ({"weights": [1, 2, 3]}, "weights has 3 values but the channels have 2 users"),
        ({"antenna_max": [1, 1]}, "antenna_max has 2 values"),
        ({"max_probe_power": 0}, "must be above zero"),
        (
            {"min_probe_power": [1, 1, 1], "max_probe_power": 9},
            "3 values but the channels have 2 probes",
        ),
        ({"min_probe_power": 1}, "probe 1's floor.* is above its ceiling"),
    ],
)
def test_bad_limits_are_refused_with_their_cause(changes, words):
    channels, problem = sensing()
    with pytest.raises(ValueError, match=words):
        secbf.solve(channels, replace(problem, **changes))


def test_a_probe_limit_needs_probes():
    with pytest.raises(ValueError, match="have no probes"):
        secbf.solve(network(0, [0, 1]), secbf.Problem(1, 1, 1, min_probe_power=1))


def test_a_plain_step_gains_where_most_antennas_are_left_without_a_price():
    channels = network(0, [0, 0, 0], 8, 20, 1, eavesdroppers=0, snr_db=4)
    problem = secbf.Problem(1, 100, 1, min_rate=0, antenna_max=5)
    history = secbf.solve(
        channels, problem, "sum_rate", starts=1, max_iterations=1, accelerate=False, history=True
    ).history
    assert (history[:, 1] > history[:, 0]).all()


def test_least_power_with_no_floor_is_none_against_an_uncertain_eavesdropper_too():
    found = secbf.solve(
        with_error(network(0, [0, 1]), 0.1), secbf.Problem(1, 1, 1, min_rate=None), "min_power"
    )
    assert (found.status, found.objective) == ("converged", 0)
