"""Power allocation over parallel channels with unit noise."""

import numpy as np

from secbf.model.checks import FloatArray


def level_for_power(gains: FloatArray, power: FloatArray) -> FloatArray:
    """The water level that spends `power` on `gains`, which descend along their last axis.

    Filling only the best k channels never needs a lower level, so the least over k is the one.
    """
    counts = np.arange(1, gains.shape[-1] + 1)
    levels: FloatArray = (power[..., None] + np.cumsum(_floors(gains), axis=-1)) / counts
    return levels.min(axis=-1)


def level_for_rate(gains: FloatArray, nats: FloatArray) -> FloatArray:
    """The least water level at which `gains` carry this rate."""
    counts = np.arange(1, gains.shape[-1] + 1)
    with np.errstate(over="ignore"):
        levels: FloatArray = np.exp(
            (nats[..., None] + np.cumsum(np.log(_floors(gains)), axis=-1)) / counts
        )
    return np.where(nats > 0, levels.min(axis=-1), 0.0)


def fill(gains: FloatArray, level: FloatArray) -> FloatArray:
    """Each channel's power at this water level."""
    floors = _floors(gains)
    with np.errstate(invalid="ignore"):
        return np.where(level[..., None] > floors, level[..., None] - floors, 0.0)


def capacity(gains: FloatArray, power: FloatArray) -> FloatArray:
    """In nats."""
    nats: FloatArray = np.log1p(gains * fill(gains, level_for_power(gains, power))).sum(axis=-1)
    return nats


def _floors(gains: FloatArray) -> FloatArray:
    with np.errstate(divide="ignore", over="ignore"):
        return 1 / gains
