"""Floors that no beamformer can reach, even with all the power and nothing else to do."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from secbf.methods import water_filling
from secbf.methods.program import Program
from secbf.model.checks import FloatArray
from secbf.model.links import Links

ROUNDING = 1e-8


def shortfalls(links: Links, program: Program) -> FloatArray:
    """For each draw and constraint, by how much even its best case misses it, if above 0."""
    strengths = np.linalg.svd(links.direct, compute_uv=False)[..., : program.streams]
    if links.surface:  # no element can add more than its own link's strength to a mode
        strengths = strengths + links.reflected_strengths()[0][..., None]
    capacity = water_filling.capacity(strengths**2, program.power_limits[list(links.serving)])
    received = _most_received(links, program)
    best_case = np.concatenate([capacity, 0 * capacity, received, np.zeros_like(received)], axis=-1)
    return -program.slacks(best_case) - ROUNDING


def unreachable(links: Links, program: Program) -> NDArray[Any]:
    """For each draw, which floor is out of reach, in words; "" if none need be."""
    reasons, missed = np.full(len(links.users), "", object), shortfalls(links, program)
    for draw in np.flatnonzero((missed > 0).any(axis=-1)):
        row = int(missed[draw].argmax())
        reasons[draw] = (
            f"no power within the limits can reach {program.floor_name(row)}: lower that floor, "
            "raise the power limits, or check the channels' scale"
        )
    return reasons


def _most_received(links: Links, program: Program) -> FloatArray:
    """An upper bound for each probe: a transmitter's groups of antennas add coherently."""
    if links.probes is None:
        return np.zeros((len(links.users), 0))
    most = np.full(links.probes.shape[:3], np.inf)
    widths = program.spans[:, 2] - program.spans[:, 1]
    for transmitter, limit in enumerate(program.power_limits):
        channel, own = links.probes[:, :, transmitter], program.spans[:, 0] == transmitter
        bounds = [limit * np.linalg.matrix_norm(channel, ord=2) ** 2]
        for width in np.unique(widths[own]):
            alike = own & (widths == width)
            if alike.sum() * width == channel.shape[-1]:  # they cover all antennas
                groups = channel.reshape(*channel.shape[:-1], -1, width).swapaxes(-3, -2)
                amplitudes = np.linalg.matrix_norm(groups, ord=2) * np.sqrt(program.caps[alike])
                bounds.append(amplitudes.sum(axis=-1) ** 2)
        most[:, :, transmitter] = np.min(bounds, axis=0)
    total: FloatArray = most.sum(axis=-1)
    return total
