"""The best powers on channels that neither interfere nor leak, as zero-forcing leaves them."""

import numpy as np
from numpy.typing import NDArray

from secbf.methods import water_filling
from secbf.methods.design import Program
from secbf.methods.engines.interface import Limits
from secbf.methods.method import Answer
from secbf.model.checks import FloatArray
from secbf.model.rates import ratio

DINKELBACH_TOLERANCE = 1e-10


def dinkelbach(
    gains: FloatArray, floors: FloatArray, program: Program, limits: Limits
) -> tuple[FloatArray, Answer]:
    """The best powers on `gains`, shape (draw, D, streams), that carry `floors` in nats.

    For an efficiency λ, each user water-fills to the level 1/(λζ), raised to meet its floor and
    lowered to meet P_max. Then λ becomes the efficiency reached, until that no longer rises.
    Where power costs nothing, ζ is 0 and the first filling is the answer.
    """
    least = water_filling.fill(gains, water_filling.level_for_rate(gains, floors))
    least[~np.isfinite(least)] = 0  # that floor is out of reach, as the evaluator will find
    most = _at_the_limits(gains, least, program)

    def allocate(efficiency: FloatArray) -> tuple[FloatArray, FloatArray]:
        with np.errstate(divide="ignore"):
            level = 1 / (program.inefficiency * efficiency[:, None])
        allocation = np.minimum(np.maximum(water_filling.fill(gains, level), least), most)
        consumed = program.inefficiency * allocation.sum(axis=(1, 2)) + program.circuit_power
        return allocation, ratio(np.log1p(gains * allocation).sum(axis=(1, 2)), consumed)

    allocation, efficiency = allocate(np.zeros(len(gains)))
    history, iterations = [efficiency], np.zeros(len(gains), np.int64)
    going: NDArray[np.bool_] = np.ones(len(gains), bool)
    while True:
        proposal, reached = allocate(efficiency)
        residuals = ratio(np.abs(reached - efficiency), efficiency)
        going &= residuals > DINKELBACH_TOLERANCE
        if not going.any() or len(history) > limits.max_iterations:
            break
        allocation[going], efficiency = proposal[going], np.where(going, reached, efficiency)
        iterations += going
        history.append(np.where(going, efficiency, np.nan))
    steps = np.stack(history, axis=1) if limits.history else None
    return allocation, Answer(np.empty(0, complex), iterations, residuals, ~going, steps)


def _at_the_limits(gains: FloatArray, least: FloatArray, program: Program) -> FloatArray:
    """The powers when each transmitter spends all that it may: `least`, and water on top."""
    most, serving = np.zeros_like(gains), program.senders[: gains.shape[1]]
    for transmitter in np.unique(serving):
        users, limit = np.flatnonzero(serving == transmitter), program.power_limits[transmitter]
        own, needed = (each.take(users, axis=1).reshape(len(gains), -1) for each in (gains, least))
        total = needed.sum(axis=1)
        # From the lowest height, or a power far below the noise would lose its digits.
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            heights = 1 / own + needed
            shifted = np.where(np.isinf(heights), 0, 1 / (heights - heights.min(axis=1)[:, None]))
        depth = water_filling.level_for_power(-np.sort(-shifted), np.maximum(limit - total, 0))
        spent = needed * (limit / np.maximum(total, limit))[:, None]
        most[:, users] = (spent + water_filling.fill(shifted, depth)).reshape(
            len(gains), len(users), -1
        )
    return most
