"""The evaluator's expected leakage rates."""

import numpy as np
import pytest
from hypothesis import given
from scipy.integrate import quad
from scipy.special import exp1
from scipy.stats import gamma

import secbf
from tests.cases import (
    complex_normal,
    fresh_leakage,
    network,
    networks,
    random_signals,
    with_error,
    zhou_mckay_leakage,
)

PROBLEM = secbf.Problem(1, 10, 1)


def statistics_alone(tx, eve, noise=1.0):
    users, nothing = np.ones((1, 1, 1, tx)), np.zeros((1, eve, tx))
    return secbf.Channels(users, nothing, eavesdropper_noise=noise, eavesdropper_error=1)


@pytest.mark.parametrize("power", [1e-6, 0.1, 10, 1e6])
@pytest.mark.parametrize("tx", [1, 500])
def test_one_beam_leaks_the_ergodic_rayleigh_rate(power, tx):
    beam = np.full((1, tx, 1), np.sqrt(power / tx))
    nats = np.exp(1 / power) * exp1(1 / power) if power > 0.01 else power
    leak = secbf.evaluate(statistics_alone(tx, 1), PROBLEM, beam).leakage_rates[0]
    assert leak == pytest.approx(nats / np.log(2), rel=1e-3)


@pytest.mark.parametrize(("eve", "share", "published"), [(1, 0.519, 3.2065), (2, 0.35, 2.1672)])
@pytest.mark.parametrize("noise", [1e-6, 1e-18])
def test_zhou_and_mckays_closed_form(eve, share, published, noise):
    exact = zhou_mckay_leakage(4, eve, share)
    rate = quad(lambda gain: np.log2(1 + 10 * share * gain) * gamma.pdf(gain, 4), 0, np.inf)[0]
    assert rate - exact == pytest.approx(published, abs=1e-4)
    basis = np.linalg.qr(complex_normal(np.random.default_rng(0), 1, 4, 4)).Q
    beam, jam = basis[..., :1] * np.sqrt(10 * share), basis[..., 1:] * np.sqrt(10 * (1 - share) / 3)
    leak = secbf.evaluate(statistics_alone(4, eve, noise), PROBLEM, beam, jam).leakage_rates[0]
    assert leak == pytest.approx(exact, rel=0.01)


@pytest.mark.parametrize(("tx", "eve"), [(3, 2), (4, 3), (6, 5), (8, 4), (8, 7)])
@pytest.mark.parametrize("spare", [0, 1])
def test_an_eavesdropper_that_the_noise_barely_covers(tx, eve, spare):
    """Its leakage has a long tail. With a spare stream, the noise has the same covariance."""
    random, share, leaks = np.random.default_rng(tx), 0.2, []
    channels = statistics_alone(tx, eve, 1e-12)
    for _ in range(8):
        basis, turn = (np.linalg.qr(complex_normal(random, n, n)).Q for n in (tx, tx - 1 + spare))
        beam = basis[None, :, :1] * np.sqrt(share)
        jam = basis[None, :, 1:] @ turn[: tx - 1] * np.sqrt((1 - share) / (tx - 1))
        leaks += [*secbf.evaluate(channels, PROBLEM, beam, jam).leakage_rates]
    assert np.mean(leaks) == pytest.approx(zhou_mckay_leakage(tx, eve, share), abs=0.01)


@given(networks().filter(lambda case: case[0].eavesdroppers is not None))
def test_expected_leakage_is_what_fresh_samples_give(case):
    (channels, problem), random = case, np.random.default_rng(0)
    error = random.choice([0, 0.3, 2], channels.eavesdroppers.shape[:2])
    channels, signals = with_error(channels, error), random_signals(random, *case)
    found = secbf.evaluate(channels, problem, *signals).leakage_rates
    np.testing.assert_allclose(found, fresh_leakage(channels, problem, *signals), rtol=0.02)


def test_a_vanishing_error_gives_the_exact_rates():
    channels, problem = (
        network(0, [0, 1, 0], eavesdroppers=2),
        secbf.Problem(2, 1, 1, noise_streams=3),
    )
    signals = random_signals(np.random.default_rng(0), channels, problem)
    exact, nearly = (
        secbf.evaluate(with_error(channels, error), problem, *signals).leakage_rates
        for error in (0, 1e-24)
    )
    np.testing.assert_allclose(nearly, exact, rtol=1e-10)


def test_silent_noise_changes_nothing_and_a_silent_user_leaks_nothing():
    channels = network(0, [0, 0], eavesdropper_error=0.5)
    beams = complex_normal(np.random.default_rng(0), 2, 4, 1) * [[[1]], [[0]]]
    without = secbf.evaluate(channels, PROBLEM, beams).leakage_rates
    silent = secbf.evaluate(channels, PROBLEM, beams, np.zeros((1, 4, 2))).leakage_rates
    np.testing.assert_allclose(silent, without, atol=1e-12)
    assert without[0] > 1
    assert without[1] == pytest.approx(0, abs=1e-15)


def test_a_draw_scores_the_same_in_any_batch():
    exact = network(0, [0, 1], draws=4, eavesdroppers=2)
    channels = with_error(exact, np.reshape([0.2, 0, 1, 1], (4, 1, 1)))
    beams = complex_normal(np.random.default_rng(0), 4, 2, 4, 1)
    beams[3] = np.nan
    together = secbf.evaluate(channels, PROBLEM, beams).leakage_rates
    alone = [secbf.evaluate(channels[i], PROBLEM, beams[i]).leakage_rates for i in range(4)]
    np.testing.assert_array_equal(together, alone)
    np.testing.assert_array_equal(
        together[1], secbf.evaluate(exact, PROBLEM, beams).leakage_rates[1]
    )
    assert np.isnan(together).any(axis=1).tolist() == [False, False, False, True]
