import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import secbf
from tests.cases import complex_normal, plain_rates, rayleigh

sizes = st.integers(1, 4)


@given(st.integers(0, 10**6), sizes, sizes, sizes, st.integers(0, 4), sizes)
def test_evaluator_equals_the_printed_formulas(seed, users, tx, rx, eve, streams):
    random = np.random.default_rng(seed)
    noise = {"user_noise": random.uniform(0.1, 3, users), "eavesdropper_noise": 0.4}
    channels = rayleigh(seed, None, users, tx, rx, eve, **noise)
    beams = complex_normal(random, users, tx, streams)
    scores = secbf.evaluate(channels, secbf.Problem(streams, 1, 2.5, inefficiency=3), beams)
    rates, leaks = plain_rates(channels, beams)
    power = np.sum(abs(beams) ** 2)
    np.testing.assert_allclose(scores.rates, rates, atol=1e-10)
    np.testing.assert_allclose(scores.leakage_rates, leaks, atol=1e-10)
    assert scores.transmit_power == pytest.approx(power)
    assert scores.see == pytest.approx((rates - leaks).sum() / (3 * power + 2.5), abs=1e-10)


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
