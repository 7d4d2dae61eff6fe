"""The numbered, reproducible recipes for starting points.

A start points each transmitter along the top generalised eigenvectors of its signal against the
noise, interference and leakage that it causes, at an efficient power. Recipe 0 does just that.
The others find different local optima: they stop short of the eigenvectors, weigh the harm
differently, and nearly switch off some users. A recipe does not depend on the draw.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from secbf.methods.design import Program
from secbf.model.checks import ComplexArray, FloatArray

SEED = 1701
NEARLY_OFF = 1e-4  # of the power; at exactly zero a user could never return
DIMMED = 0.1  # instead, for a user whose floor would bring it back anyway
INTERFERENCE_WEIGHT = 0.5  # against 1 for leakage: receivers can null some of the interference
SWEEPS = 6


class Recipe(NamedTuple):
    seeds: ComplexArray  # (D, N, d): the directions before any sweep
    sweeps: int  # of orthogonal iteration toward the eigenvectors
    interference_weight: float
    leakage_weight: float
    shares: FloatArray  # (D,): of the power
    power: float  # for each transmitter, before the line search


def recipe(number: int, program: Program, tx_antennas: int, streams: int) -> Recipe:
    users = len(program.power_limits)
    seeds, spread = _random_parts(number, users, tx_antennas, streams)
    power = float(program.power_limits.max())
    if program.inefficiency > 0 and program.circuit_power > 0:
        power = min(power, program.circuit_power / (program.inefficiency * users))
    leakage_weight = 1.0
    if program.leakage_limit:
        leakage_weight = min(max(1.0, 0.5 / program.leakage_limit), 1e10)  # near the null space
    if number == 0:
        return Recipe(seeds, SWEEPS, INTERFERENCE_WEIGHT, leakage_weight, np.ones(users), power)
    has_floor = np.isin(np.arange(users), program.owners[program.floors > 0])
    shares = np.where(_switched_off(number, users), np.where(has_floor, DIMMED, NEARLY_OFF), 1.0)
    return Recipe(seeds, 1, spread[0], leakage_weight * spread[1], shares, power)


def retry_recipe(number: int, program: Program, tx_antennas: int, streams: int) -> Recipe:
    """For a draw with no feasible point yet: in turn a usual recipe, and noise at full power."""
    if number % 2 == 0:
        return recipe(number // 2, program, tx_antennas, streams)
    users = len(program.power_limits)
    seeds, _ = _random_parts(number, users, tx_antennas, streams)
    return Recipe(seeds, 0, 0.0, 0.0, np.ones(users), float(program.power_limits.max()))


@lru_cache(maxsize=64)
def _random_parts(number: int, *shape: int) -> tuple[ComplexArray, list[float]]:
    random = np.random.default_rng([SEED, number])
    seeds = random.standard_normal((*shape, 2)).view(np.complex128)[..., 0].copy()
    return seeds, random.lognormal(size=2).tolist()


def _switched_off(number: int, users: int) -> NDArray[np.bool_]:
    """Up to four users, recipes 1 to 2^D − 1 go through every way to leave somebody on."""
    if users <= 4:
        return np.array([number % (2**users - 1) >> j & 1 for j in range(users)], bool)
    random = np.random.default_rng([SEED, number, users])
    return random.permutation(users) < random.integers(users)
