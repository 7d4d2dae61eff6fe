"""The setting `phases`, and a surface as a user's function and a given start meet it."""

import math
from dataclasses import replace

import numpy as np
import pytest

import secbf
from tests.cases import complex_normal

PROBLEM = secbf.Problem(1, 10, 2, min_rate=None)
V = np.arange(8).reshape(2, 4, 1) / 9


def scene(elements=6, direct=1.0, joint=False, **options):
    """Three draws of two pairs, the same for any number of elements."""
    random = np.random.default_rng(0)
    shapes = (2, 2, 1, 4), (1, 2, 1, 4), (2, 9, 4), (2, 1, 9), (1, 1, 9)
    h, g, t, r, q = (complex_normal(random, 3, *shape) for shape in shapes)
    surface = secbf.Surface(t[:, :, :elements], r[..., :elements], q[..., :elements])
    options = {"user_noise": [2, 0.5], "joint": joint, "surface": surface} | options
    return secbf.Channels(direct * h, eavesdroppers=direct * g, **options)


def restated(channels, phases):
    turned = np.exp(1j * phases), channels.surface.incoming
    users = np.einsum("xjrm,xm,xbmn->xbjrn", channels.surface.to_users, *turned)
    heard = np.einsum("xerm,xm,xbmn->xebrn", channels.surface.to_eavesdroppers, *turned)
    options = {"user_noise": channels.user_noise, "joint": channels.joint}
    return secbf.Channels(
        channels.users + users, eavesdroppers=channels.eavesdroppers + heard, **options
    )


def matched(channels, problem):
    assert channels.surface is None
    if channels.joint:
        own = np.concatenate(channels.users, axis=-1)
    else:
        own = channels.users[[0, 1], [0, 1]]
    return own.conj().swapaxes(1, 2) / np.linalg.norm(own, axis=2, keepdims=True)


@pytest.mark.parametrize(
    ("method", "joint"),
    [("see", False), ("sum_rate", False), *((m, j) for m in ("zf", matched) for j in (0, 1))],
)
def test_random_and_off_are_solves_on_plain_channels(method, joint):
    channels = scene(joint=bool(joint))
    random = secbf.solve(channels, PROBLEM, method, settings={"phases": "random"})
    np.testing.assert_array_equal(random.phases, secbf.solve(channels, PROBLEM, "mrt").phases)
    expected = secbf.solve(restated(channels, random.phases), PROBLEM, method)
    np.testing.assert_allclose(random.objective, expected.objective, rtol=1e-6, equal_nan=False)
    off = secbf.solve(channels, PROBLEM, method, phases="off")
    without = secbf.solve(scene(joint=bool(joint), surface=None), PROBLEM, method)
    np.testing.assert_array_equal(off.beamformers, without.beamformers)
    assert off.phases.shape == without.phases.shape == (3, 0)
    for solution in (random, off):
        scores = secbf.evaluate(channels, PROBLEM, solution.beamformers, phases=solution.phases)
        np.testing.assert_allclose(scores.see, solution.see)


@pytest.mark.parametrize("indices", [None, [7, 8, 9]])
def test_random_phases_belong_to_a_draw_and_a_seed(indices):
    def phases(channels, problem=PROBLEM, **options):
        return secbf.solve(channels, problem, "mrt", **{"draw_indices": indices} | options).phases

    blocked = scene(direct=0)
    found = phases(blocked)
    assert len(np.unique(found)) == found.size
    np.testing.assert_array_equal(phases(scene(9, direct=0))[:, :6], found)
    np.testing.assert_array_equal(phases(blocked[1], draw_indices=indices and 8), found[1])
    assert not np.isin(phases(blocked, seed=1), found).any()
    assert set(phases(blocked, replace(PROBLEM, phase_bits=2)).flat) == {*np.arange(4) * np.pi / 2}


@pytest.mark.parametrize("timeout_s", [None, math.inf])
def test_a_function_sees_the_surface_and_its_phases_are_scored(timeout_s):
    def turning(channels, problem):
        yield V
        phases = np.angle(channels.surface.incoming[0, :, 0])
        channels.surface.incoming[:] = 0  # its own copy
        yield V, np.zeros((2, 4, 0)), phases

    channels, beams = scene(), np.stack([V] * 3)
    solution = secbf.solve(channels, PROBLEM, turning, history=True, timeout_s=timeout_s)
    phases = np.angle(scene().surface.incoming[:, 0, :, 0]) % (2 * np.pi)
    np.testing.assert_allclose(solution.phases, phases)
    steps = [secbf.evaluate(restated(channels, k * phases), PROBLEM, beams).see for k in (0, 1)]
    np.testing.assert_allclose(solution.history.T, steps)
    np.testing.assert_allclose(solution.see, steps[1])


@pytest.mark.parametrize(
    ("phases", "rule", "reason"),
    [
        (np.arange(-3, 3) * np.pi, "optimised", ""),
        (np.full(6, 0.1), "optimised", "phase of element 0 is 0.1, but phase_bits = 1"),
        (np.ones(5), "optimised", "phases has shape (5,), but must be (6,)"),
        (np.ones(6, complex), "optimised", "take np.angle"),
        (np.full(6, np.nan), "optimised", "holds NaN"),
        (np.zeros(6), "random", "channels.surface is None"),
    ],
)
def test_a_function_s_phases_are_checked(phases, rule, reason):
    problem = replace(PROBLEM, phase_bits=1)
    solution = secbf.solve(scene()[0], problem, lambda *_: (V, phases), phases=rule)
    assert solution.status == ("failed" if reason else "feasible")
    assert reason in solution.reason
    np.testing.assert_array_equal(solution.phases, [np.nan] * 6 if reason else [np.pi, 0] * 3)


def test_stored_starts_must_have_the_same_phases():
    points = secbf.find_feasible(scene(), PROBLEM, "slnr")
    solution = secbf.solve(scene(), PROBLEM, "slnr", start=points)
    np.testing.assert_array_equal(points.phases[:, 0], solution.phases)
    for other in ({"seed": 1}, {"phases": "off"}):
        with pytest.raises(ValueError, match="found for other phases"):
            secbf.solve(scene(), PROBLEM, "slnr", start=points, **other)


@pytest.mark.parametrize(
    ("error", "arguments", "message"),
    [
        (0, {"engine": "cvxpy"}, "cvxpy engine cannot optimise"),
        (0, {"method": "zf", "phases": "optimised"}, "zf is a baseline"),
        (0, {"settings": {"phases": "optimized"}}, "did you mean optimised"),
        (0, {"phases": np.zeros(6)}, r"start=\(V, phases\)"),
        (0, {"phases": "random", "start": (V, np.zeros(6))}, "start has phases, but"),
        (0, {"start": (V, np.zeros(5))}, r"phases has shape \(5,\)"),
        (0.1, {}, "uncertain eavesdropper behind a surface"),
        (0.1, {"method": "mrt"}, "uncertain eavesdropper behind a surface"),
    ],
)
def test_what_is_not_supported_is_refused(error, arguments, message):
    with pytest.raises(ValueError, match=message):
        secbf.solve(scene(eavesdropper_error=error), PROBLEM, **arguments)


@pytest.mark.parametrize("method", ["sum_secrecy", "sum_rate"])
def test_a_design_goes_on_from_given_or_stored_phases(method):
    channels, problem = scene(), replace(PROBLEM, noise_streams=1)
    points = secbf.find_feasible(channels, problem, method)
    assert points.phases.shape == (3, 1, 6)
    solved = secbf.solve(channels, problem, method, start=points)
    np.testing.assert_array_equal(solved.phases, secbf.solve(channels, problem, method).phases)
    start = solved.beamformers, solved.noise_beamformers, solved.phases
    again = secbf.solve(channels, problem, method, max_iterations=0, start=start)
    np.testing.assert_allclose(again.objective, solved.objective, equal_nan=False)
