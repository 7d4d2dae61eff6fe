"""A user's channel model: a function `(rng, size, **settings)` that returns one draw."""

from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from secbf.model.channels import Channels
from secbf.model.dimensions import Dimensions
from secbf.model.surface import Surface
from secbf.sources.draws import Draws, Stream
from secbf.sources.estimates import changed, with_estimates
from secbf.sources.geometry import paths
from secbf.sources.settings import model_name, own_parameters, split_settings
from secbf.user_code import definition, describe


def call_model(
    model: Callable[..., Any],
    draws: Draws,
    size: Dimensions,
    eve_error: float,
    settings: Mapping[str, Any],
) -> Channels:
    """The model's draws, with the gains, the path loss and the estimates that it leaves to us."""
    own, shared = split_settings(model, settings)
    if "eve_error" in own_parameters(model):
        own["eve_error"], eve_error = eve_error, 0

    def draw(index: int) -> Channels:
        (rng,) = Draws(draws.seed, range(index, index + 1)).generators(Stream.OWN_MODEL)
        where = f"channel model {model_name(model)}, in draw {index},"
        try:
            answer = model(rng, size, **own)
        except Exception as error:
            raise ValueError(f"{where} raised {describe(error, definition(model)[0])}") from error
        if fault := _fault(answer, size):
            raise ValueError(f"{where} returned {fault}")
        return answer

    channels = _collect(draw, draws.indices, size, model_name(model))
    to_users, to_eavesdroppers = paths(draws, size, shared)
    channels.users[...] *= to_users.amplitude.mT[..., None, None]
    if channels.eavesdroppers is not None:
        channels.eavesdroppers[...] *= to_eavesdroppers.amplitude[..., None, None]
    error = channels.eavesdropper_error * to_eavesdroppers.amplitude**2
    channels = changed(channels, eavesdropper_error=error)
    return with_estimates(channels, draws, eve_error)


def _collect(
    draw: Callable[[int], Channels], indices: range, size: Dimensions, name: str
) -> Channels:
    """Stack the draws, and check that one of them comes out the same a second time."""
    stacks: dict[str, np.ndarray] = {}
    error = np.zeros((len(indices), size.eavesdroppers, size.transmitters))
    noises = set()
    for row, index in enumerate(indices):
        arrays = _arrays(one := draw(index), size)
        if row == 0:
            stacks = {key: np.empty((len(indices), *a.shape), complex) for key, a in arrays.items()}
        if differing := stacks.keys() ^ arrays.keys():
            raise ValueError(
                f"channel model {name} returns {min(differing)} in only some draws: "
                "return the same arrays each time"
            )
        for key, array in arrays.items():
            stacks[key][row] = array
        if size.eavesdroppers:
            error[row] = one.eavesdropper_error
        noises.add((one.user_noise, one.eavesdropper_noise))
        if len(noises) > 1:
            raise ValueError(
                f"channel model {name} changes the noise in draw {index}, but all draws share one: "
                "divide the channels by the noise amplitude instead"
            )
    again = _arrays(draw(indices[0]), size)
    # Threaded matrix products may round differently from one call to the next.
    repeated = [(again.get(key, 0), stack[0]) for key, stack in stacks.items()]
    if any(abs(new - old).max() > 1e-5 * abs(old).max() for new, old in repeated):
        raise ValueError(
            f"channel model {name} gives other channels when draw {indices[0]} is repeated: take "
            "every random number from its first argument, and keep nothing between calls"
        )
    direct = {key: stacks.pop(key, None) for key in ("users", "eavesdroppers", "probes")}
    surface = Surface(**stacks) if stacks else None
    return changed(one, **direct, surface=surface, eavesdropper_error=error, serving=size.serving)


def _arrays(draw: Channels, size: Dimensions) -> dict[str, np.ndarray]:
    """A draw's arrays by name, without any that are empty."""
    arrays = {key: getattr(draw, key) for key in ("users", "eavesdroppers", "probes")}
    arrays |= draw.surface.arrays if draw.surface and size.elements else {}
    return {key: array for key, array in arrays.items() if array is not None and array.size}


def _fault(answer: object, size: Dimensions) -> str | None:
    if not isinstance(answer, Channels):
        return f"{type(answer).__name__}: return secbf.Channels(users=H, eavesdropper=G)"
    if answer.batched:
        return f"users of shape {answer.users.shape}: return one draw, (B, D, N_r, N)"
    if answer.joint and not size.joint:
        return "joint channels, but size.joint is False: follow size, or set joint to match"
    # What the model leaves out is added later, and joint transmission changes no coefficient.
    left: dict[str, Any] = {"joint": size.joint}
    if size.joint:
        left["serving"] = size.serving
    if answer.probes is None:
        left |= {"probes": size.probes, "probe_antennas": size.probe_antennas}
    if answer.surface is None:
        left["elements"] = size.elements
    found, wanted = asdict(answer.dimensions) | left, asdict(size)
    if found == wanted:
        return None
    name = next(name for name in wanted if found[name] != wanted[name])
    key = "surface_elements" if name == "elements" else name
    remedy = "order the users so" if name == "serving" else f"set {key} to match"
    return f"{name} = {found[name]}, but size.{name} is {wanted[name]}: follow size, or {remedy}"
