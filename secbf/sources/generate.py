"""Random channels, and the positions behind them."""

import warnings
from collections.abc import Mapping
from typing import Any

from secbf.model.channels import Channels
from secbf.model.dimensions import Dimensions
from secbf.sources.additions import completed
from secbf.sources.draws import DEFAULT_SEED, Draws
from secbf.sources.estimates import checked_share
from secbf.sources.fading import fade
from secbf.sources.geometry import Positions, place
from secbf.sources.own_model import call_model
from secbf.sources.settings import (
    GEOMETRY_SETTINGS,
    NETWORK,
    Model,
    check_fit,
    check_settings,
    probe_dimensions,
    split_settings,
    taken_unnamed,
)


def generate_channels(
    draws: int | range,
    *,
    seed: int = DEFAULT_SEED,
    users: int = 3,
    tx_antennas: int = 12,
    rx_antennas: int = 6,
    eve_antennas: int = 9,
    transmitters: int | None = None,
    eavesdroppers: int = 1,
    eve_error: float = 0.0,
    joint: bool | None = None,
    surface_elements: int | None = None,
    model: Model = "rayleigh",
    **settings: Any,
) -> Channels:
    """Return the first `draws` random channels of a seed, or those with the indices in a range.

    Draw i is the same, bit for bit, whichever other draws are asked for. In the built-in models,
    the users' channels do not depend on the eavesdroppers, nor an eavesdropper's on later ones.

    Args:
        draws: how many draws, or a range of their indices.
        seed: with a draw's index and the other arguments, it fixes that draw.
        users: their number, D.
        tx_antennas: N, at each transmitter.
        rx_antennas: N_r, at each user.
        eve_antennas: N_e, at each eavesdropper. Nobody listens if it is 0.
        transmitters: their number, B; one for each user by default. Fewer serve equal
            consecutive blocks of users.
        eavesdroppers: their number, E. Nobody listens if it is 0.
        eve_error: the share, 0 to 1, of the eavesdroppers' scattered power that the transmitters
            do not know. The result holds their estimate and its `eavesdropper_error`. The true
            channels are those of the same call without `eve_error`.
        joint: True if all transmitters serve all users. It changes no coefficient.
        surface_elements: M, for a reflecting surface. It is the start of any larger one, and
            leaves the direct links as they are.
        model: "rayleigh", "rician", or a function `(rng, size, **its_settings)` that returns the
            `Channels` of one draw.
        settings: `k_factor_db` for "rician"; `tx_correlation`, `rx_correlation` and
            `eve_correlation`, from 0 to 1; the mean powers `direct_gain_db`, `cross_gain_db` and
            `eve_gain_db`; `probe_angle_deg` for steering vectors, and `probes` in all; `blocked`;
            the others of docs/channels.md and docs/geometry.md; and those of a function.

    Returns:
        `Channels` with unit noise, whose `users` is (draw, B, D, N_r, N) and whose `eavesdroppers`
        is (draw, E, B, N_e, N). By default, each coefficient is CN(0, 1).

    Example:
        >>> secbf.generate_channels(100, users=4, transmitters=1).users.shape
        (100, 1, 4, 6, 12)
    """
    network = _left_to_us(model, settings, joint, surface_elements)
    check_settings(model, **settings)
    probes, probe_antennas = probe_dimensions(model, **settings)
    size = Dimensions(
        *(users, tx_antennas, rx_antennas, eve_antennas, transmitters, eavesdroppers),
        probes=probes,
        probe_antennas=probe_antennas,
        **network,
    )
    if warning := taken_unnamed(model, settings):
        warnings.warn(warning, stacklevel=2)
    return draw_channels(draws, size, model, settings, seed, eve_error)


def draw_channels(
    draws: int | range,
    size: Dimensions,
    model: Model,
    settings: Mapping[str, Any],
    seed: int,
    eve_error: float,
) -> Channels:
    """`generate_channels` for a given size, and for settings that passed `check_settings`."""
    check_fit(model, size, **settings)
    chosen, share = Draws.checked(seed, draws, size.entries), checked_share(eve_error)
    if callable(model):
        channels = call_model(model, chosen, size, share, settings)
    else:
        channels = fade(chosen, size, share, settings)
    return completed(channels, chosen, size, split_settings(model, settings)[1])


def _left_to_us(
    model: Model, settings: dict[str, Any], joint: bool | None, surface_elements: int | None
) -> dict[str, Any]:
    """Arguments of `Dimensions`. One that a function takes goes to `settings` instead."""
    given = {"joint": joint, "surface_elements": surface_elements}
    given = {name: value for name, value in given.items() if value is not None}
    own, ours = split_settings(model, given) if given else ({}, {})
    settings |= own
    return {NETWORK[name]: value for name, value in ours.items()}


def generate_positions(
    draws: int | range,
    *,
    seed: int = DEFAULT_SEED,
    users: int = 3,
    eve_antennas: int = 9,
    transmitters: int | None = None,
    eavesdroppers: int = 1,
    joint: bool | None = None,
    surface_elements: int | None = None,
    model: Model = "rayleigh",
    **settings: Any,
) -> Positions | None:
    """Where the nodes stand in the draws that `generate_channels` gives for these keywords.

    Keywords that move nobody are ignored.

    Returns:
        `transmitters`, `users` and `eavesdroppers`, each (draw, node, 3): x, y and height in
        metres. The attribute `surface` is (draw, 1, 3), or (draw, 0, 3) without one. None if the
        keywords hold no geometry.
    """
    _, shared = split_settings(model, settings)
    geometry = {name: value for name, value in shared.items() if name in GEOMETRY_SETTINGS}
    check_settings("rayleigh", **geometry)
    network = _left_to_us(model, {}, joint, surface_elements)
    size = Dimensions(users, 1, 1, eve_antennas, transmitters, eavesdroppers, **network)
    check_fit("rayleigh", size, **geometry)
    coordinates = 3 * (size.transmitters + size.users + size.eavesdroppers)
    return place(Draws.checked(seed, draws, coordinates), size, geometry)
