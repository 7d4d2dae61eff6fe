"""A user's channel model: a function `(rng, size, **settings)` that returns one draw."""

from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from secbf.model.channels import Channels
from secbf.model.dimensions import Dimensions
from secbf.sources.draws import Draws, Stream
from secbf.sources.estimates import with_arrays, with_estimates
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
    channels = with_arrays(channels, channels.users, channels.eavesdroppers, error)
    return with_estimates(channels, draws, eve_error)


def _collect(
    draw: Callable[[int], Channels], indices: range, size: Dimensions, name: str
) -> Channels:
    """Stack the draws, and check that one of them comes out the same a second time."""
    count, listening, transmitters = len(indices), size.eavesdroppers, size.transmitters
    users = np.empty((count, transmitters, size.users, size.rx_antennas, size.tx_antennas), complex)
    heard = np.empty((count, listening, transmitters, size.eve_antennas, size.tx_antennas), complex)
    error = np.zeros(heard.shape[:3])
    noises = set()
    for row, index in enumerate(indices):
        one = draw(index)
        users[row] = one.users
        if listening:
            heard[row], error[row] = one.eavesdroppers, one.eavesdropper_error
        noises.add((one.user_noise, one.eavesdropper_noise))
        if len(noises) > 1:
            raise ValueError(
                f"channel model {name} changes the noise in draw {index}, but all draws share one: "
                "divide the channels by the noise amplitude instead"
            )
    again = draw(indices[0])
    # Threaded matrix products may round differently from one call to the next.
    repeated = [(again.users, users[0]), (again.eavesdroppers, heard[0])][: 2 if listening else 1]
    if any(abs(new - old).max() > 1e-5 * abs(old).max() for new, old in repeated):
        raise ValueError(
            f"channel model {name} gives other channels when draw {indices[0]} is repeated: take "
            "every random number from its first argument, and keep nothing between calls"
        )
    return with_arrays(again, users, heard if listening else None, error)


def _fault(answer: object, size: Dimensions) -> str | None:
    if not isinstance(answer, Channels):
        return f"{type(answer).__name__}: return secbf.Channels(users=H, eavesdropper=G)"
    if answer.batched:
        return f"users of shape {answer.users.shape}: return one draw, (B, D, N_r, N)"
    if answer.dimensions == size:
        return None
    found, wanted = asdict(answer.dimensions), asdict(size)
    name = next(name for name in wanted if found[name] != wanted[name])
    remedy = "order the users so" if name == "serving" else f"set {name} to match"
    return f"{name} = {found[name]}, but size.{name} is {wanted[name]}: follow size, or {remedy}"
