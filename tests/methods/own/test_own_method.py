"""A user's own function, design or `Method`, through the public call."""

import functools
import sys

import numpy as np
import pytest

import secbf
from secbf.methods.design import SEE
from secbf.methods.method import Answer, Starts, depends_on
from secbf.methods.registry import METHODS, resolve
from tests.cases import network, plain_rates, rayleigh

CHANNELS = rayleigh(0, 6, user_noise=[0.5, 0.25], eavesdropper_noise=4)
PROBLEM = secbf.Problem(1, 2, 3, min_rate=0.1)


def matched(channels, problem):
    direct = channels.users[channels.serving, range(len(channels.serving))]
    rows = np.linalg.svd(direct)[2][:, : problem.streams]
    return rows.conj().swapaxes(1, 2) * np.sqrt(problem.p_max / problem.streams)


def test_the_answer_is_scored_as_it_is():
    solution = secbf.solve(CHANNELS, PROBLEM, matched, history=True)
    assert set(solution.status) == {"feasible"}
    for i in range(6):
        np.testing.assert_array_equal(solution.beamformers[i], matched(CHANNELS[i], PROBLEM))
        rates, leaks = plain_rates(CHANNELS[i], solution.beamformers[i])
        assert solution.see[i] == pytest.approx((rates - leaks).sum() / (2 * 2 + 3))
    np.testing.assert_array_equal(solution.history[:, 0], solution.objective)
    assert secbf.solve(CHANNELS[2], PROBLEM, matched).see == solution.see[2]


def test_the_function_sees_the_users_own_inputs_and_cannot_corrupt_them():
    def vandal(channels, problem):
        assert channels.users.shape == (2, 2, 2, 4)
        assert (channels.user_noise, channels.eavesdropper_noise) == ((0.5, 0.25), 4)
        beams = matched(channels, problem)
        channels.users[:], channels.eavesdropper[:], channels.serving[:] = 9, 0, 0
        vars(problem)["circuit_power"] = 0
        return beams

    expected = secbf.solve(CHANNELS, PROBLEM, matched).see
    for _ in range(2):
        np.testing.assert_array_equal(secbf.solve(CHANNELS, PROBLEM, vandal).see, expected)
    assert secbf.solve(CHANNELS[0], PROBLEM, vandal).see == expected[0]


@pytest.mark.parametrize(
    ("spoil", "status", "reason"),
    [
        (lambda v: None, "infeasible", "returned None"),
        (lambda v: v * [[[1]], [[0]]], "infeasible", "user 1 misses its floor of 0.1 bit/s/Hz"),
        (lambda v: v * [[[1]], [[1.001]]], "failed", "transmitter 1 sends 1.002001 times p_max"),
        (lambda v: v * [[[2]], [[0]]], "failed", "too much power"),
        (lambda v: v * 1e200, "failed", "arithmetic broke down"),
        (lambda v: v[..., 0], "failed", "V has shape (2, 4), but must be (2, 4, 1)"),
        (lambda v: v * [[[1]], [[np.nan]]], "failed", "V holds NaN"),
        (lambda v: v * np.nan, "failed", "V holds NaN"),
        (lambda v: "done", "failed", "V must hold real or complex numbers"),
        (lambda v: [v[0], v[1, :2]], "failed", "rectangular"),
        (lambda v: (v, 0 * v), "failed", "the noise has shape (2, 4, 1), but must be (2, 4, 0)"),
        (lambda v: 1 / 0, "failed", "ZeroDivisionError: division by zero (test_own_method.py, li"),
        (lambda v: np.linalg.inv(v), "failed", "must be square (test_own_method.py, line"),
        (lambda v: sys.exit(3), "failed", "SystemExit: 3"),
        (lambda v: (v, None), "feasible", ""),
        (lambda v: tuple(v), "feasible", ""),
        (lambda v: v.astype(np.complex64), "feasible", ""),
    ],
)
def test_a_fault_concerns_its_draw_alone(spoil, status, reason):
    def mine(channels, problem):
        beams = matched(channels, problem)
        return spoil(beams) if np.array_equal(channels.users, CHANNELS.users[3]) else beams

    points = secbf.find_feasible(CHANNELS, PROBLEM, mine)
    solutions = [secbf.solve(CHANNELS, PROBLEM, mine, start=start) for start in (None, points)]
    for result in [points, *solutions]:
        assert result.status.tolist() == ["feasible"] * 3 + [status] + ["feasible"] * 2
        assert reason in result.reason[3]
        assert np.isnan(result.beamformers[3]).all() == (status != "feasible")
    np.testing.assert_array_equal(solutions[0].see, solutions[1].see)


def test_a_traceback_is_logged_once(caplog):
    method = resolve(lambda channels, problem: {}[channels.users[0, 0, 0, 0]])
    for _ in range(2):
        assert set(secbf.solve(CHANNELS, PROBLEM, method).status) == {"failed"}
    assert caplog.text.count("Traceback") == 1


def test_an_interrupt_stops_the_run():
    def interrupted(channels, problem):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        secbf.solve(CHANNELS, PROBLEM, interrupted)


def test_noise_counts_in_its_transmitters_power():
    channels, problem = network(0, [0, 0], 2), secbf.Problem(1, 3, 1, min_rate=0, noise_streams=2)
    channels = secbf.Channels(channels.users)
    noise = np.zeros((1, channels.dimensions.tx_antennas, 2))
    noise[0, 0, 1] = 1

    def jamming(channels, problem, amplitude):
        return matched(channels, problem) / np.sqrt(3), amplitude * noise

    solution = secbf.solve(channels, problem, functools.partial(jamming, amplitude=1))
    np.testing.assert_array_equal(solution.noise_beamformers, [noise, noise])
    np.testing.assert_allclose(solution.transmit_power, 3)
    louder = secbf.solve(channels, problem, functools.partial(jamming, amplitude=1.01))
    assert set(louder.status) == {"failed"}


def test_random_numbers_belong_to_the_draw():
    def guess(channels, problem, rng):
        return rng.random((2, 4, 1)) / 2

    def beams(draws, **options):
        unheard = secbf.Channels(CHANNELS.users[draws])
        problem = secbf.Problem(1, 1, 1, min_rate=0)
        return secbf.solve(unheard, problem, guess, **options).beamformers

    whole = beams(slice(None))
    assert len(np.unique(whole[:, 0, 0, 0])) == 6
    np.testing.assert_array_equal(beams([4, 1], threads=2), whole[[4, 1]])
    np.testing.assert_array_equal(beams(4), whole[4])
    assert not np.isin(beams(slice(None), seed=1), whole).any()
    numbered = beams([0, 0, 0], draw_indices=range(7, 10))
    assert len(np.unique(numbered[:, 0, 0, 0])) == 3
    np.testing.assert_array_equal(beams(5, draw_indices=8), numbered[1])
    assert "seed" in depends_on(resolve(guess), PROBLEM) - depends_on(resolve(matched), PROBLEM)


def test_a_design_runs_on_the_engine():
    mine = secbf.Design(secbf.SECRECY_RATE, True, lambda p: {secbf.SECRECY_RATE: p.min_rate})
    solution = secbf.solve(CHANNELS, PROBLEM, mine)
    assert set(solution.status) == {"converged"}
    np.testing.assert_array_equal(solution.see, secbf.solve(CHANNELS, PROBLEM, "see").see)


def test_a_design_needs_no_floors():
    link = secbf.Channels(np.array([[[[3.0, 4.0]]]]))
    solution = secbf.solve(link, PROBLEM, secbf.Design(secbf.RATE, False, lambda problem: {}))
    assert solution.objective == pytest.approx(np.log2(1 + 2 * 25))


def test_a_design_registered_as_the_first_release_showed_still_runs(monkeypatch):
    from secbf.methods.design import MINUS_LEAKAGE, RATE, Design
    from secbf.methods.path_following import PathFollowing

    quiet = Design(
        objective=RATE,
        per_watt=False,
        floors=lambda problem: {RATE: problem.min_rate, MINUS_LEAKAGE: -problem.max_leakage},
    )
    monkeypatch.setitem(METHODS, "quiet_rate", PathFollowing("Sum rate, leakage limited", quiet))
    solution = secbf.solve(CHANNELS, PROBLEM, "quiet_rate")
    assert solution.leakage_rates.max() <= 0.05 + 1e-6
    np.testing.assert_array_equal(solution.see, secbf.solve(CHANNELS, PROBLEM, quiet).see)


def test_a_method_of_the_first_release_still_runs(monkeypatch):
    class Old:
        label, design = "Old", SEE

        def applies(self, dimensions, streams):
            return None

        def initialise(self, links, problem, engine, starts, given):
            beams = [matched(secbf.Channels(users), problem) for users in links.users]
            return Starts(np.array(beams)[:, None], np.zeros(len(beams), bool))

        def optimise(self, links, problem, engine, starts, limits):
            zeros = np.zeros(len(starts), int)
            return Answer(starts[:, 0], zeros, 0.0 * zeros, zeros == 0)

    monkeypatch.setitem(METHODS, "old", Old())
    solution = secbf.solve(CHANNELS, PROBLEM, "old")
    assert set(solution.status) == {"converged"}
    np.testing.assert_allclose(solution.see, secbf.solve(CHANNELS, PROBLEM, matched).see)
    assert depends_on(Old(), PROBLEM) >= {"circuit_power", "max_leakage", "engine"}


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        (3, {}, "a function of .* not int"),
        (lambda channels: None, {}, r"test_own_method.py, line \d+\) must take \(channels, prob"),
        (matched, {"start": np.ones((2, 4, 1))}, "matched takes no starting point"),
        (matched, {"seed": -1}, "seed must be at least 0"),
        (matched, {"draw_indices": range(5)}, "each of the 6 draws"),
        (secbf.Design(secbf.Quantity(1, 1), True, lambda p: {}), {}, "leakage weight ≤ 0"),
        (secbf.Design(secbf.RATE, True, {secbf.RATE: 1}), {}, "must be a function"),
        (secbf.Design(secbf.RATE, True, lambda p: {"rate": 1}), {}, "must be secbf.RATE"),
        (secbf.Design(secbf.RATE, True, lambda p: {secbf.RATE: np.nan}), {}, "finite number"),
        (
            secbf.Design(secbf.RATE, True, lambda p: {secbf.RATE: [1] * 3}),
            {},
            "3 values .* 2 users",
        ),
        (secbf.Design(secbf.RATE, True, lambda p: p.r), {}, r"'r' \(test_own_method.py, line"),
    ],
)
def test_bad_methods_are_refused(method, options, message):
    with pytest.raises(ValueError, match=message):
        secbf.solve(CHANNELS, PROBLEM, method, **options)
