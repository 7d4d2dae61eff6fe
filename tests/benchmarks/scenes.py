"""The networks and link budgets that benchmarks and tests solve, by name.

`fresh` draws new channels. `stored` reads the draws of the same kind in ../shared/data, which come
with the best known objectives.
"""

from pathlib import Path

import numpy as np

import secbf
from tests.cases import complex_normal, network

SHARED_DATA = Path(__file__).resolve().parents[3] / "shared" / "data"

NETWORKS = {  # serving, N, N_r, N_e, E, d, noise streams, leakage
    "downlink": ([0, 0, 0], 8, 2, 3, 1, 2, 0, "worst"),
    "two_cells": ([0, 0, 1, 1], 6, 1, 2, 1, 1, 0, "worst"),
    "three_eavesdroppers": ([0, 1], 6, 2, 2, 3, 2, 0, "worst"),
    "noise": ([0], 4, 1, 1, 5, 1, 3, "worst"),
    "everything": ([0, 0], 6, 2, 2, 8, 1, 2, "mean"),
}
PAIRS = 3
SIZES = {"paper": (12, 6, 9, 3), "small": (4, 2, 2, 2)}  # N, N_r, N_e, d
LINK_BUDGETS = [
    *("paper_30db", "paper_60db", "paper_cellular"),
    *("small_10db", "small_30db", "small_60db", "small_cellular"),
]
CELLULAR_NOISE_DB = -124  # −94 dBm


def problem_of(name):
    if name in NETWORKS:
        streams, noise_streams, leakage = NETWORKS[name][-3:]
        return secbf.Problem(
            streams, 10, 5, min_rate=0.25, noise_streams=noise_streams, leakage=leakage
        )
    size, budget = name.split("_")
    p_max, circuit_power = (10**1.6, 20) if budget == "cellular" else (1, 5)
    return secbf.Problem(SIZES[size][-1], p_max, circuit_power)


def fresh(name, draws, seed=0, gain_db=0):
    """Channels and their problem. `gain_db` strengthens every link: 35 puts a network at 45 dB."""
    if name in NETWORKS:
        serving, *antennas = NETWORKS[name][:5]
        return network(seed, serving, draws, *antennas, snr_db=gain_db), problem_of(name)
    random, (size, budget) = np.random.default_rng(seed), name.split("_")
    tx, rx, eve, _ = SIZES[size]
    if budget == "cellular":
        gains_db = _cellular_gains_db(random, draws)
    else:
        gains_db = [np.array(float(budget.removesuffix("db")))] * 2
    to_users, to_eve = (
        10 ** ((decibels + gain_db)[..., None, None] / 20) * complex_normal(random, draws, *shape)
        for decibels, shape in zip(
            gains_db, [(PAIRS, PAIRS, rx, tx), (PAIRS, eve, tx)], strict=True
        )
    )
    return secbf.Channels(to_users, to_eve), problem_of(name)


def _cellular_gains_db(random, draws):
    """Over the noise. A user loses 80 to 130 dB from its transmitter, and more from the others."""
    further = random.uniform(5, 25, (draws, PAIRS, PAIRS)) * (1 - np.eye(PAIRS))
    losses = (
        random.uniform(80, 130, (draws, 1, PAIRS)) + further,
        random.uniform(90, 130, (draws, PAIRS)),
    )
    return [-loss - CELLULAR_NOISE_DB for loss in losses]


def stored(name):
    """Channels, their problem, and each draw's best known objective by method."""
    with np.load(
        SHARED_DATA / ("networks" if name in NETWORKS else "link_budgets") / f"{name}.npz"
    ) as file:
        given = ("users", "eavesdropper", "eavesdroppers", "serving")
        channels = secbf.Channels(**{key: file[key] for key in given if key in file})
        best = {method: file[f"best_{method}"] for method in ("see", "sum_secrecy")}
    return channels, problem_of(name), best


def downlink(users, tx, rx, streams, p_max_db, draws, seed=0, eve=0, paths=0):
    """One transmitter with Rayleigh channels, or with that many `paths` to each user."""
    random = np.random.default_rng(seed)
    to_users = complex_normal(random, draws, 1, users, rx, tx)
    if paths:  # a half-wavelength array, with users in a sector and a spread of 10° around each
        angles = random.uniform(-1, 1, (draws, 1, users, 1, 1))
        angles = angles + np.radians(10) * random.standard_normal((draws, 1, users, 1, paths))
        steering = np.exp(1j * np.pi * np.sin(angles)[..., None] * np.arange(tx))
        gains = complex_normal(random, draws, 1, users, rx, paths, 1) / np.sqrt(paths)
        to_users = (gains * steering).sum(axis=-2)
    to_eve = complex_normal(random, draws, 1, eve, tx) if eve else None
    problem = secbf.Problem(streams, 10 ** (p_max_db / 10), circuit_power=5, min_rate=0)
    return secbf.Channels(to_users, to_eve), problem


def seven_cells(draws, seed=0):
    """A cell and its six neighbours, 500 m apart, with users dropped as in `cellular`."""
    ring = 500 * np.exp(1j * np.pi / 3 * np.arange(6))
    channels = secbf.generate_channels(
        draws,
        seed=seed,
        users=28,
        transmitters=7,
        tx_antennas=16,
        rx_antennas=1,
        eve_antennas=2,
        tx_positions_m=[[0, 0], *np.c_[ring.real, ring.imag].tolist()],
        user_radius_m=250,
        min_distance_m=35,
        eve_distance_m=150,
        reference_loss_db=15.3,
        path_loss_exponent=3.76,
        shadowing_db=8,
    )
    noise = 10 ** (CELLULAR_NOISE_DB / 10)
    channels = secbf.Channels(
        channels.users, channels.eavesdropper, noise, noise, serving=channels.serving
    )
    return channels, secbf.Problem(1, "46 dBm", circuit_power=70, min_rate=0)


def stored_with_limits(folder):
    """Each scene of that folder by name: channels, their problem, and best objectives by method."""
    for path in sorted((SHARED_DATA / folder).glob("*.npz")):
        with np.load(path) as file:
            given = {key: file[key] if file[key].ndim else file[key].item() for key in file}
        best = {
            key.removeprefix("best_"): given.pop(key)
            for key in list(given)
            if key.startswith("best_")
        }
        reflections = {
            key: given.pop(key) for key in list(given) if key.startswith(("incoming", "to_"))
        }
        arrays = {
            key: given.pop(key)
            for key in ("users", "eavesdroppers", "probes", "joint")
            if key in given
        }
        surface = secbf.Surface(**reflections) if reflections else None
        yield path.stem, (secbf.Channels(**arrays, surface=surface), secbf.Problem(**given), best)


def reflected_downlink(elements, p_max_db, draws, seed=0, eve=0, users=4, tx=4, direct=0.3):
    """Weighted single-antenna users. Each element's path is 30 dB below a unit link."""
    random = np.random.default_rng(seed)
    to_users = direct * complex_normal(random, draws, 1, users, 1, tx)
    to_eve = direct * complex_normal(random, draws, 1, eve, tx) if eve else None
    surface = secbf.Surface(
        10**-1.5 * complex_normal(random, draws, 1, elements, tx),
        complex_normal(random, draws, users, 1, elements),
        complex_normal(random, draws, 1, eve, elements) if eve else None,
    )
    weights = np.linspace(1, 1.5, users)
    problem = secbf.Problem(1, 10 ** (p_max_db / 10), 1, min_rate=0, weights=weights)
    return secbf.Channels(to_users, to_eve, surface=surface), problem
