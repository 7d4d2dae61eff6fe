"""The setting `phases`, and a surface's phases where no design chooses them."""

import hashlib
from typing import Any

import numpy as np

from secbf.model import checks
from secbf.model.channels import Channels
from secbf.model.checks import FloatArray

RULES = OPTIMISED, RANDOM, OFF = "optimised", "random", "off"
PHASES_STREAM = 1702  # apart from the streams of a draw's channels and of a user's function
ROUNDING = 1e-9  # radians


def checked_rule(value: Any) -> str:
    if value is False:  # what YAML makes of a bare off
        return OFF
    if not isinstance(value, str):
        raise ValueError(
            f"the setting phases must be {OPTIMISED}, {RANDOM} or {OFF}, not a "
            f"{type(value).__name__}; to start from phases of your own, pass start=(V, phases)"
        )
    return checks.one_of("phases", value, RULES)


def draw_generator(
    channels: Channels, row: int, seed: int, indices: Any, stream: int
) -> np.random.Generator:
    """Random numbers of one draw's own, which is known by its index or else by its channels."""
    if indices is not None:
        key = int(indices[row])
    else:
        parts = [channels.users]
        if (surface := channels.surface) and surface.elements:  # direct links may all be zero
            parts += [surface.incoming[..., 0, :], surface.to_users[..., 0]]
        own = (np.asarray(part[row] if channels.batched else part, complex) for part in parts)
        key = int.from_bytes(hashlib.sha256(b"".join(part.tobytes() for part in own)).digest())
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(key, stream)))


def random_phases(channels: Channels, seed: int, indices: Any, bits: int | None) -> FloatArray:
    """Uniform, (draw, M). An element's phase does not depend on how many elements follow it."""
    turns = np.empty((channels.draws, channels.dimensions.elements))
    for row, each in enumerate(turns):
        draw_generator(channels, row, seed, indices, PHASES_STREAM).random(out=each)
    return 2 * np.pi * (np.floor(turns * 2**bits) / 2**bits if bits else turns)


def nearest_levels(phases: FloatArray, bits: int) -> FloatArray:
    """Multiples of 2π / 2^bits, from 0 up."""
    step = 2 * np.pi / 2**bits
    levels: FloatArray = np.rint(phases / step) % 2**bits * step
    return levels


def off_level(phases: FloatArray, bits: int) -> FloatArray:
    """How far each phase lies from the nearest level, in radians."""
    step = 2 * np.pi / 2**bits
    distances: FloatArray = abs(phases - np.rint(phases / step) * step)
    return distances


def tidied(phases: FloatArray, bits: int | None) -> FloatArray:
    """Without the rounding error that would put a phase just off its level."""
    if not bits:
        return phases
    return np.where(off_level(phases, bits) < ROUNDING, nearest_levels(phases, bits), phases)


def without_phases(answer: Any, most_axes: int) -> tuple[Any, Any]:
    """From (V, phases) or (V, noise, phases), the signals and the phases; else it and None."""
    if (
        isinstance(answer, tuple | list)
        and len(answer) in (2, 3)
        and np.ndim(answer[0]) > 2
        and np.ndim(answer[-1]) <= most_axes
    ):
        return answer[0] if len(answer) == 2 else tuple(answer[:2]), answer[-1]
    return answer, None


def real_angles(name: str, value: Any) -> FloatArray:
    phases = checks.numeric_array(name, value)
    if phases.dtype.kind == "c":
        raise ValueError(f"{name} must be real angles in radians: take np.angle of the reflections")
    return phases.astype(float)


def effective_channels(channels: Channels, phases: FloatArray | None) -> Channels:
    """Channels with no surface: with its reflections at `phases` added, or left out if None."""
    users, listeners, surface = channels.users, channels.eavesdroppers, channels.surface
    if phases is not None and surface is not None:
        turns = np.exp(1j * (phases if channels.batched else phases[0]))
        turned = turns[..., None, :, None] * surface.incoming
        users = users + surface.to_users[..., None, :, :, :] @ turned[..., None, :, :]
        if listeners is not None and (heard := surface.to_eavesdroppers) is not None:
            listeners = listeners + heard[..., None, :, :] @ turned[..., None, :, :, :]
    return Channels(
        users,
        None,
        channels.user_noise,
        channels.eavesdropper_noise,
        eavesdroppers=listeners,
        serving=channels.serving,
        eavesdropper_error=channels.eavesdropper_error,
        joint=channels.joint,
        probes=channels.probes,
    )
