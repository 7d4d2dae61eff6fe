import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import secbf
from secbf.model.links import join_signals, split_signals
from tests.cases import complex_normal, network, networks, plain_rates, random_signals, rayleigh


@settings(max_examples=100)
@given(networks())
def test_evaluator_equals_the_printed_formulas(case):
    channels, problem = case
    signals = random_signals(np.random.default_rng(0), *case)
    scores = secbf.evaluate(channels, problem, *signals)
    rates, leaks = plain_rates(channels, *signals, problem.leakage)
    power = sum(np.sum(abs(signal) ** 2) for signal in signals)
    np.testing.assert_allclose(scores.rates, rates, atol=1e-10)
    np.testing.assert_allclose(scores.leakage_rates, leaks, atol=1e-10)
    assert scores.transmit_power == pytest.approx(power)
    assert scores.see == pytest.approx((rates - leaks).sum() / (1.5 * power + 2), abs=1e-10)


@given(networks(), st.integers(0, 10**6))
def test_signals_split_as_they_were_joined(case, seed):
    channels, problem = case
    signals = random_signals(np.random.default_rng(seed), *case)
    split = split_signals(join_signals(*signals), channels.dimensions, problem.noise_streams)
    for found, wanted in zip(split, signals, strict=True):
        np.testing.assert_array_equal(found, wanted)


def test_colluding_eavesdroppers_learn_more_than_the_worst_and_that_more_than_the_mean():
    apart = network(0, [0, 0], eavesdroppers=3)
    together = secbf.Channels(apart.users, apart.eavesdroppers.reshape(1, 6, 4))
    beams = complex_normal(np.random.default_rng(0), 2, 4, 1)
    colluding, worst, mean = (
        secbf.evaluate(channels, secbf.Problem(1, 1, 1, leakage=leakage), beams).leakage_rates
        for channels, leakage in [(together, "worst"), (apart, "worst"), (apart, "mean")]
    )
    assert np.all((colluding > worst) & (worst > mean))


def test_a_weak_signal_keeps_its_digits_beside_strong_interference():
    users = np.zeros((2, 2, 2, 1))
    users[0, 0], users[1, 0] = [[1], [-1]], [[1e7], [1e7]]
    scores = secbf.evaluate(secbf.Channels(users), secbf.Problem(1, 1, 1), np.ones((2, 1, 1)))
    assert scores.rates[0] == pytest.approx(np.log2(3), rel=1e-8)


def test_unsolved_draws_score_nan_and_leave_the_others_alone():
    beams = np.ones((2, 2, 4, 1))
    beams[0] = np.nan
    scores = secbf.evaluate(rayleigh(0, 2), secbf.Problem(1, 1, 1), beams)
    assert np.isnan(scores.see).tolist() == [True, False]


def test_beamformers_of_the_wrong_shape_are_refused():
    with pytest.raises(ValueError, match=r"need \(2, 4, streams\)"):
        secbf.evaluate(rayleigh(0), secbf.Problem(1, 1, 1), np.ones((2, 3, 1)))
    with pytest.raises(ValueError, match=r"noise_beamformers has shape \(2, 4, 1\)"):
        secbf.evaluate(network(0, [0, 0]), secbf.Problem(1, 1, 1), *np.ones((2, 2, 4, 1)))


@pytest.mark.parametrize("users", [2, 12])
@pytest.mark.parametrize("antennas", [1, 2, 3])
@pytest.mark.parametrize("eavesdroppers", [1, 3])
def test_a_draws_scores_do_not_depend_on_its_batch(users, antennas, eavesdroppers):
    sizes = {"users": users, "rx_antennas": antennas, "eve_antennas": antennas}
    channels = secbf.generate_channels(9, transmitters=1, eavesdroppers=eavesdroppers, **sizes)
    problem = secbf.Problem(1, 10, 5, min_rate=None, weights=np.linspace(1, 2, users))

    def matched(channels, problem):
        return channels.users[0, :, :1].conj().swapaxes(1, 2) / 20

    together = secbf.solve(channels, problem, matched)
    for draw in range(9):
        alone = secbf.solve(channels[draw], problem, matched)
        for name in ("objective", "see", "rates", "leakage_rates"):
            np.testing.assert_array_equal(getattr(alone, name), getattr(together, name)[draw])
