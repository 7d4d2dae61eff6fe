"""The best powers on channels that neither interfere nor leak, as zero-forcing leaves them."""

import numpy as np
from numpy.typing import NDArray

from secbf.methods import water_filling
from secbf.methods.engines.interface import Limits
from secbf.methods.method import Answer
from secbf.methods.program import Program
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
    most = _pour(gains, _budgets(gains, least, program))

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


def _budgets(gains: FloatArray, least: FloatArray, program: Program) -> FloatArray:
    """Each user's part of its transmitter's limit, when all of that is spent.

    Each gets its `least`, and the rest is poured on top. If those exceed the limit, they shrink.
    """
    budgets, serving = np.empty(gains.shape[:2]), program.senders[: gains.shape[1]]
    for transmitter in np.unique(serving):
        users, limit = np.flatnonzero(serving == transmitter), program.power_limits[transmitter]
        own, needed = gains.take(users, axis=1), least.take(users, axis=1)
        with np.errstate(divide="ignore", over="ignore"):
            raised = 1 / (1 / own + needed).reshape(len(gains), -1)
        extra = _pour(raised, np.maximum(limit - needed.sum(axis=(1, 2)), 0)).reshape(own.shape)
        wanted = np.clip((needed + extra).sum(axis=-1), np.finfo(float).tiny, limit)
        budgets[:, users] = limit * (wanted / wanted.sum(axis=1, keepdims=True))
    return budgets


def _pour(gains: FloatArray, power: FloatArray) -> FloatArray:
    """Water-filling from the best channel up, so a power far below the noise keeps its digits."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        heights = 1 / gains
        shifted = np.where(
            np.isinf(heights), 0, 1 / (heights - heights.min(axis=-1, keepdims=True))
        )
    return water_filling.fill(shifted, water_filling.level_for_power(-np.sort(-shifted), power))
