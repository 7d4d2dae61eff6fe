"""The numbered, reproducible recipes for starting points.

A start points each transmitter along the top generalised eigenvectors of its signal against the
noise, interference and leakage that it causes, at an efficient power. Recipe 0 does just that.
The others find different local optima: they stop short of the eigenvectors, weigh the harm
differently, and nearly switch off some users. A recipe does not depend on the draw.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from secbf.methods.design import Program
from secbf.model.checks import ComplexArray, FloatArray

SEED = 1701
NEARLY_OFF = 1e-4  # of the power; at exactly zero a user could never return
TUNE = dict(sweeps=6, iw=1.0, lw=1.0, cap=3.0, dim=0.1, vs=1, spread=1.0, ss=0.0)


class Recipe(NamedTuple):
    seeds: ComplexArray  # (D, N, d): the directions before any sweep
    sweeps: int  # of orthogonal iteration toward the eigenvectors
    interference_weight: float
    leakage_weight: float
    shares: FloatArray  # (D, d): of an equal split of the power, at most 1
    power: float  # for each transmitter, before the line search


def recipe(number: int, program: Program, tx_antennas: int, streams: int) -> Recipe:
    users = len(program.power_limits)
    seeds, spread, jitter = _random_parts(number, users, tx_antennas, streams)
    power = float(program.power_limits.max())
    if program.inefficiency > 0 and program.circuit_power > 0:
        power = min(power, program.circuit_power / (program.inefficiency * users))
    leakage_weight = TUNE["lw"]
    if (tightest := program.floors.min(initial=0)) < 0:  # a limit on the leakage
        leakage_weight = min(max(1.0, TUNE["cap"] / -tightest), 1e10)
    if number == 0:
        return Recipe(
            seeds,
            TUNE["sweeps"],
            TUNE["iw"],
            float(leakage_weight),
            np.ones((users, streams)),
            power,
        )
    # A user with a floor above zero has to come back, so it is only dimmed.
    has_floor = np.isin(np.arange(users), program.owners[program.floors > 0])
    shares = np.where(
        _switched_off(number, users), np.where(has_floor, TUNE["dim"], NEARLY_OFF), 1.0
    )
    w = np.exp(TUNE["spread"] * spread)
    jitter = jitter ** TUNE["ss"]
    return Recipe(
        seeds,
        TUNE["vs"],
        float(w[0]),
        float(leakage_weight * w[1]),
        shares[:, None] * jitter / jitter.max(axis=1, keepdims=True),
        power,
    )


@lru_cache(maxsize=64)
def _random_parts(number: int, *shape: int) -> tuple[ComplexArray, FloatArray, FloatArray]:
    random = np.random.default_rng([SEED, number])
    seeds = random.standard_normal((*shape, 2)).view(np.complex128)[..., 0].copy()
    return seeds, random.standard_normal(2), random.uniform(size=(shape[0], shape[2]))


def _switched_off(number: int, users: int) -> FloatArray:
    """Up to four users, recipes 1 to 2^D − 1 go through every way to leave somebody on."""
    if users <= 4:
        return (number % (2**users - 1) >> np.arange(users)) & 1
    random = np.random.default_rng([SEED, number, users])
    return random.permutation(users) < random.integers(users)
