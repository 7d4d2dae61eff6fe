"""Closed forms, published optima and the stored results of another solver."""

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

import secbf
from tests.cases import (
    DESIGNS,
    ENGINES,
    miso_secrecy_bits,
    paper_problem,
    rayleigh,
    water_filling_bits,
)

POWERS = [0.1, 1, 100, 10_000]


def secrecy_capacity(to_user, to_eve, streams, p_max, engine="native"):
    channels = secbf.Channels(to_user[None, None], None if to_eve is None else to_eve[None])
    problem = secbf.Problem(streams, p_max, circuit_power=1, min_rate=0)
    solution = secbf.solve(channels, problem, "sum_secrecy", engine)
    assert solution.status == "converged"
    return solution.secrecy_rates.sum()


@pytest.mark.parametrize("p_max", POWERS)
@pytest.mark.parametrize(
    ("tx", "rx", "streams"), [(4, 4, 4), (8, 2, 2), (6, 4, 2), (6, 2, 3), (64, 3, 3)]
)
def test_one_user_alone_water_fills(p_max, tx, rx, streams):
    for channel in rayleigh(1, 20, 1, tx, rx, 0).users[:, 0, 0]:
        expected = water_filling_bits(channel, p_max, streams)
        assert secrecy_capacity(channel, None, streams, p_max) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("p_max", POWERS)
@pytest.mark.parametrize(("tx", "eve"), [(4, 1), (4, 3), (4, 4), (2, 5)])
def test_the_miso_closed_form(p_max, tx, eve):
    channels = rayleigh(2, 30, 1, tx, 1, eve)
    for to_user, to_eve in zip(channels.users[:, 0, 0], channels.eavesdropper[:, 0], strict=True):
        expected = miso_secrecy_bits(to_user, to_eve, p_max)
        assert secrecy_capacity(to_user, to_eve, 1, p_max) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("engine", ENGINES)
def test_loyka_and_charalambous_wiretap_channel(engine):
    to_user = np.array([[0.77, -0.30], [-0.32, -0.64]])
    to_eve = np.array([[0.54, -0.11], [-0.93, -1.71]])
    assert secrecy_capacity(to_user, to_eve, 2, 10, engine) == pytest.approx(1.0355193, rel=1e-4)


@pytest.mark.parametrize(
    ("file", "names", "streams", "p_max", "expected"),
    [
        ("measured_fibre/mmf-measurement.mat", ("matrix_bob", "matrix_eve"), 2, 10, 8.167095),
        ("miso_eavesdropper/channels.mat", ("h_ab", "h_ae"), 1, 100, 3.775866),
    ],
)
def test_public_channels(shared_data, file, names, streams, p_max, expected):
    variables = loadmat(shared_data / file)
    found = secrecy_capacity(*(variables[name] for name in names), streams, p_max)
    assert found == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("method", DESIGNS)
@pytest.mark.parametrize(
    ("starts", "column", "share"), [(1, "one_start", 0.997), (16, "best_of_16", 0.999)]
)
def test_rayleigh_means(shared_data, method, starts, column, share):
    channels = secbf.Channels(**np.load(shared_data / "rayleigh" / "channels.npz"))
    stored = pd.read_csv(shared_data / "rayleigh" / "objectives.csv").query("method == @method")
    assert len(stored)
    for p_max_db, mean in stored.groupby("p_max_db")[column].mean().items():
        solution = secbf.solve(channels, paper_problem(p_max_db), method, starts=starts)
        assert solution.objective.mean() >= share * mean


@pytest.mark.parametrize("users", [2, 3, 4])
@pytest.mark.parametrize(
    ("method", "name", "noise"),
    [
        ("see", "energy_efficiency", 1),
        ("ee", "energy_efficiency", 1),
        ("sum_secrecy", "sum_rate", 0.01),
    ],
)
def test_sixteen_starts_find_the_global_optima(shared_data, users, method, name, noise):
    stored = np.load(shared_data / "global_optima" / "scalar_links.npz")
    channels = secbf.Channels(stored[f"users_{users}"], user_noise=noise)
    problem = secbf.Problem(1, p_max=1, circuit_power=1, inefficiency=15, min_rate=0)
    found, optimum = (
        secbf.solve(channels, problem, method, starts=16).objective,
        stored[f"{name}_{users}"],
    )
    assert np.sum(found >= 0.999 * optimum) >= 98
    assert np.all(found <= optimum + 0.0101)
