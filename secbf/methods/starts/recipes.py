"""The numbered, reproducible recipes for starting points.

A start points each user's beamformer along the top generalised eigenvectors of its signal against
the noise, interference and leakage that it causes, at an efficient power. Artificial noise goes
where the users hear little of it. Recipe 0 does just that. The others find different local optima:
they stop short of the eigenvectors, weigh the harm differently, and nearly switch off some users.
A recipe does not depend on the draw.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from secbf.methods.engines.interface import Recipe
from secbf.methods.program import Program
from secbf.model.checks import ComplexArray, FloatArray
from secbf.model.dimensions import Dimensions
from secbf.model.links import join_signals

SEED = 1701
NEARLY_OFF = 1e-4  # of the power; at exactly zero a user could never return
DIMMED = 0.1  # instead, for a user whose floor would bring it back anyway
INTERFERENCE_WEIGHT = 0.5  # against 1 for leakage: receivers can null some of the interference
WARINESS = 6.0  # a factor on that, for starts with fewer streams, which have room to null it
LOST_STREAM = 1e-9  # of its power
SWEEPS = 6
NOISE_SHARE = 0.25
JAMMING_SHARES = (0.85, 0.99)  # for the first retries: a strong eavesdropper must be drowned
SMALL_SYSTEM, MIDDLING_SYSTEM = 250, 600  # channel coefficients in a draw; the paper's has 972


def recipe(number: int, program: Program, tx_antennas: int) -> Recipe:
    return program.derived((number, tx_antennas), lambda: _recipe(number, program, tx_antennas))


def _recipe(number: int, program: Program, tx_antennas: int) -> Recipe:
    users, power = program.users, np.full((1, 1), program.usual_power)
    seeds, spread = _random_parts(number, program, tx_antennas)
    leakage_weight = 1.0
    if program.leakage_limit:
        leakage_weight = min(max(1.0, 0.5 / program.leakage_limit), 1e10)  # near the null space
    if number == 0:
        on = np.ones((1, users))
        shares = _shares(program, on)
        return Recipe(seeds, SWEEPS, INTERFERENCE_WEIGHT, leakage_weight, on, shares, power, number)
    on = np.where(_switched_off(number, users)[None], _off(program), 1.0)
    return Recipe(
        seeds, 1, spread[0], leakage_weight * spread[1], on, _shares(program, on), power, number
    )


def recipe_for(kept: NDArray[np.bool_], program: Program, tx_antennas: int) -> Recipe:
    """Recipe 0, with only the streams that are `kept` in each draw, (draw, D, d), fully on."""
    heard = np.asarray(kept.any(axis=-1))
    users = np.where(heard, 1.0, _off(program))
    on = np.where(kept | ~heard[..., None], users[..., None], NEARLY_OFF)
    on /= on.mean(axis=(1, 2), keepdims=True)
    return recipe(0, program, tx_antennas)._replace(heeded=users, shares=_shares(program, on))


def _off(program: Program) -> FloatArray:
    """The share of its power that each user keeps when it is switched off."""
    users = np.arange(program.users)
    return np.where(np.isin(users, program.owners[program.floors > 0]), DIMMED, NEARLY_OFF)


def crowding(size: Dimensions, streams: int) -> float:
    """All users' streams, against those that a transmitter's antennas could keep apart."""
    return size.users * min(streams, size.rx_antennas) / size.tx_antennas


def is_contested(size: Dimensions, streams: int) -> bool:
    """Whether the optima differ at any SNR, mostly in who gets how many streams."""
    crowded = 1 if size.entries <= MIDDLING_SYSTEM else 4  # large systems average differences out
    return size.entries <= SMALL_SYSTEM or crowding(size, streams) > crowded


def is_large(size: Dimensions) -> bool:
    """A surface's links do not count: they add phases, but no antennas."""
    return (
        replace(size, elements=0).entries > MIDDLING_SYSTEM
        if size.elements
        else size.entries > MIDDLING_SYSTEM
    )


def is_sparse(size: Dimensions, streams: int) -> bool:
    """Whether half the antennas would do to null all other streams and the eavesdroppers."""
    listening = size.eavesdroppers * size.eve_antennas / size.tx_antennas
    return crowding(size, streams) + listening <= 0.5


def is_roomy(size: Dimensions, streams: int) -> bool:
    """Whether the optima lie close together even at high SNR, as in the paper's system."""
    return is_sparse(size, streams) or (is_large(size) and crowding(size, streams) < 1)


def further_recipe(number: int, program: Program, size: Dimensions) -> Recipe:
    """For start `number`. Where streams may be contested, two in three favour one user's.

    That user keeps all its streams, and the others nearly lose some of theirs.
    """
    users, streams = size.users, program.streams
    if is_roomy(size, streams) or users == 1 or streams == 1:
        return recipe(number, program, size.tx_antennas)
    if number % 3 == 0:
        return recipe(number // 3, program, size.tx_antennas)
    turn, favoured = divmod(number - 1 - number // 3, users)
    random = np.random.default_rng([SEED, number, users, streams])
    kept = np.full(users, streams - 1 - turn % (streams - 1))
    if streams > 2 and turn >= streams - 1:
        kept = random.integers(1, streams + 1, users)
    kept[favoured] = streams
    how = recipe(number if turn else 0, program, size.tx_antennas)
    if turn:
        heeded = random.lognormal(sigma=2, size=(1, users))
        how = how._replace(heeded=heeded, sweeps=SWEEPS if turn % 2 else 1)
    return how._replace(
        interference_weight=WARINESS * how.interference_weight,
        shares=_shares(program, np.where(np.arange(streams) < kept[None, :, None], 1, LOST_STREAM)),
    )


def retry_recipe(number: int, program: Program, size: Dimensions) -> Recipe:
    """For a draw with no feasible point yet: in turn a usual recipe, and random beams."""
    if program.noise_streams and number <= len(JAMMING_SHARES):
        shares = _shares(program, np.ones((1, size.users)), JAMMING_SHARES[number - 1])
        how = recipe(0, program, size.tx_antennas)
        return how._replace(shares=shares, power=_full_power(program))
    if number % 2 == 0:
        return further_recipe(number // 2, program, size)
    seeds, on = _random_parts(number, program, size.tx_antennas)[0], np.ones((1, size.users))
    return Recipe(seeds, 0, 0.0, 0.0, on, _shares(program, on), _full_power(program), number)


def _full_power(program: Program) -> FloatArray:
    return np.full((1, 1), program.power_limits.max())


def _shares(program: Program, on: FloatArray, noise_share: float = NOISE_SHARE) -> FloatArray:
    """Streams share their transmitter's power evenly, before some are turned down.

    `on` holds the factors, for each draw or for all: (draw or 1, D) or (draw or 1, D, d).
    """
    draws, users = on.shape[:2]
    serving = program.senders[:users]
    shares = np.empty((draws, len(program.senders), program.streams))
    shares[:, :users] = np.atleast_3d(on) / np.bincount(serving)[serving, None]
    shares[:, :users] /= program.streams
    if program.noise_streams:
        shares[:, :users] *= 1 - noise_share
        shares[:, users:] = noise_share / program.noise_streams
    return shares.reshape(draws, len(program.senders) * program.streams)


def _random_parts(
    number: int, program: Program, tx_antennas: int
) -> tuple[ComplexArray, list[float]]:
    shape = (program.users, tx_antennas, program.streams)
    return _drawn(number, shape, (len(program.power_limits), tx_antennas, program.noise_streams))


@lru_cache(maxsize=256)
def _drawn(
    number: int, shape: tuple[int, ...], noise_shape: tuple[int, ...]
) -> tuple[ComplexArray, list[float]]:
    random = np.random.default_rng([SEED, number])
    seeds = random.standard_normal((*shape, 2)).view(np.complex128)[..., 0]
    spread = random.lognormal(size=2).tolist()
    noise = random.standard_normal((*noise_shape, 2)).view(np.complex128)[..., 0]
    return join_signals(seeds, np.linalg.qr(noise).Q).copy(), spread


def _switched_off(number: int, users: int) -> NDArray[np.bool_]:
    """Up to four users, recipes 1 to 2^D − 1 go through every way to leave somebody on."""
    if users <= 4:
        return np.array([number % (2**users - 1) >> j & 1 for j in range(users)], bool)
    random = np.random.default_rng([SEED, number, users])
    return random.permutation(users) < random.integers(users)
