"""The power kernel's rates and derivatives, against the plain formulas and their differences."""

import numba
import numpy as np

import secbf
from secbf.methods.baselines.power_problem import PowerProblem
from secbf.methods.engines.native.lanes.arrays import reals
from secbf.methods.engines.native.lanes.numbers import in_lane, splat
from secbf.methods.engines.native.powers.rates import Heard, evaluate, load_draw, new_rates
from tests.cases import network, plain_leaks, plain_rates, random_signals


@numba.njit
def run(heard, powers, weights, secrecy, gradients, curvature):
    at, lane_powers, lane_weights = new_rates(heard), reals(len(powers)), reals(len(weights))
    load_draw(heard, 0, 3, at)
    for k in range(len(powers)):
        lane_powers[k] = splat(powers[k])
    for row in range(len(weights)):
        lane_weights[row] = splat(weights[row])
    evaluate(lane_powers, lane_weights, at)
    for k in range(len(powers)):
        for row in range(len(weights)):
            secrecy[row] = in_lane(at.secrecy[row], 3)
            gradients[row, k] = in_lane(at.gradients[row, k], 3)
        for other in range(k + 1):
            curvature[k, other] = curvature[other, k] = in_lane(at.curvature[k, other], 3)


def test_rates_and_derivatives_equal_the_plain_formulas():
    random, channels = np.random.default_rng(0), network(0, [1, 0, 1], eavesdroppers=2)
    problem = secbf.Problem(2, 1, 1, noise_streams=3)
    beams, noise = random_signals(random, channels, problem)
    posed = PowerProblem(channels.links(), problem, beams[None], noise[None])
    powers, weights = random.uniform(0.1, 1, 8), random.uniform(0, 2, 9)

    def plain(growth):
        amplitudes = np.sqrt(powers * (1 + growth))
        sent = beams * amplitudes[:6].reshape(3, 1, 2), noise * amplitudes[6:, None, None] / 3**0.5
        rates = plain_rates(channels, *sent)[0]
        return np.log(2) * np.append(rates - plain_leaks(channels, *sent), rates)

    secrecy, gradients, curvature = np.empty(9), np.empty((9, 8)), np.empty((8, 8))
    heard = Heard(posed.grams, posed.shares, posed.power_of, posed.owners, 3)
    run(heard, powers, weights, secrecy, gradients, curvature)
    steps = 1e-3 * np.eye(8)
    first = [(plain(a) - plain(-a)) / 2e-3 for a in steps]
    second = [
        [(plain(a + b) - plain(a - b) - plain(b - a) + plain(-a - b)) / 4e-6 for a in steps]
        for b in steps
    ]
    np.testing.assert_allclose(secrecy, plain(0), atol=1e-12)
    np.testing.assert_allclose(gradients.T, first, atol=1e-5)
    np.testing.assert_allclose(curvature, -np.array(second) @ weights, atol=1e-4)
