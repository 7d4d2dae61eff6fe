"""Where transmitters, users and eavesdroppers stand, and the path gains that follow."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from secbf.model.checks import FloatArray
from secbf.model.dimensions import Dimensions
from secbf.sources.draws import Draws, Stream
from secbf.sources.settings import DEFAULTS, GEOMETRY_SETTINGS, SURFACE_GAINS, SURFACE_PLACE


class _Nodes(NamedTuple):
    transmitters: FloatArray
    users: FloatArray
    eavesdroppers: FloatArray
    serving: np.ndarray


class Positions(_Nodes):
    """x, y and height in metres, as (draw, B, 3), (draw, D, 3) and (draw, E, 3).

    `surface` is (draw, 1, 3), or (draw, 0, 3) without one. It is no item of the tuple.
    """

    surface: FloatArray


class Paths(NamedTuple):
    """The links to one kind of receiver, as (draw, receiver, transmitter).

    `bearing` is the angle off broadside of arrays that lie along y; None without positions.
    """

    amplitude: FloatArray
    bearing: FloatArray | None = None


def place(draws: Draws, size: Dimensions, settings: Mapping[str, Any]) -> Positions | None:
    """Each draw's positions; None if the settings hold no geometry.

    A user is placed around its own transmitter, and eavesdropper e around transmitter e mod B.
    """
    if not settings.keys() & GEOMETRY_SETTINGS:
        return None
    row = np.zeros((len(draws), size.transmitters, 3))
    row[..., 0] = settings.get("tx_spacing_m", 0) * np.arange(size.transmitters)
    transmitters = _around(row, "tx", draws, Stream.TX_PLACES, settings)
    serving = np.array(size.serving)
    overheard = np.arange(size.eavesdroppers) % size.transmitters
    positions = Positions(
        transmitters,
        _around(transmitters[:, serving], "user", draws, Stream.USER_PLACES, settings),
        _around(transmitters[:, overheard], "eve", draws, Stream.EVE_PLACES, settings),
        serving,
    )
    place = [settings.get(name, 0) for name in SURFACE_PLACE]
    positions.surface = np.full((len(draws), min(size.elements, 1), 3), place, float)
    return positions


def _around(
    centres: FloatArray, kind: str, draws: Draws, stream: Stream, settings: Mapping[str, Any]
) -> FloatArray:
    """Nodes of one kind: at their fixed positions, or on the ground, each around its centre."""
    fixed, radius, degrees = (
        settings.get(f"{kind}_{name}") for name in ("positions_m", "radius_m", "angle_deg")
    )
    nodes = np.zeros(centres.shape)
    if fixed is not None and nodes.size:
        nodes[..., : np.shape(fixed)[-1]] = fixed
    if fixed is not None or not nodes.size:
        return nodes
    if (area_radius := settings.get(f"{kind}_area_radius_m")) is not None:
        centres, radius = np.zeros(centres.shape), area_radius
    distance = np.asarray(settings.get(f"{kind}_distance_m", 0))
    inner = 0 if kind == "tx" else settings.get("min_distance_m", DEFAULTS["min_distance_m"])
    for centre, placed, generator in zip(centres, nodes, draws.generators(stream), strict=True):
        area, turn = generator.random((len(placed), 2)).T
        if radius is not None:  # uniform over the ring's area
            distance = np.sqrt(inner**2 + area * (np.square(radius, dtype=float) - inner**2))
        angle = 2 * np.pi * turn if degrees is None else np.radians(degrees)
        placed[:, 0] = centre[:, 0] + distance * np.cos(angle)
        placed[:, 1] = centre[:, 1] + distance * np.sin(angle)
    return nodes


def paths(draws: Draws, size: Dimensions, settings: Mapping[str, Any]) -> tuple[Paths, Paths]:
    """The links to the users and to the eavesdroppers: the gains, times any path loss."""
    direct, cross, overheard = (
        amplitudes(settings.get(f"{kind}_gain_db", 0)) for kind in ("direct", "cross", "eve")
    )
    served = np.equal.outer(size.serving, range(size.transmitters))
    to_users = np.where(served, direct, cross)
    to_eavesdroppers = overheard[: size.eavesdroppers] * np.ones((size.eavesdroppers, 1))
    positions = place(draws, size, settings)
    if positions is None:
        return Paths(to_users[None]), Paths(to_eavesdroppers[None])

    senders = positions.transmitters
    return (
        _travel(
            draws.generators(Stream.USER_SHADOWING), senders, positions.users, to_users, settings
        ),
        _travel(
            draws.generators(Stream.EVE_SHADOWING),
            senders,
            positions.eavesdroppers,
            to_eavesdroppers,
            settings,
        ),
    )


def surface_paths(draws: Draws, size: Dimensions, settings: Mapping[str, Any]) -> list[Paths]:
    """The links from the transmitters, to the users and to the eavesdroppers, as (draw, node)."""
    counts = (size.transmitters, size.users, size.eavesdroppers)
    gains = [
        amplitudes(settings.get(name, 0))[:count] * np.ones((count, 1))
        for name, count in zip(SURFACE_GAINS, counts, strict=True)
    ]
    if (positions := place(draws, size, settings)) is None:
        return [Paths(gain.T) for gain in gains]
    if "surface_path_loss_exponent" in settings:
        settings = {**settings, "path_loss_exponent": settings["surface_path_loss_exponent"]}
    surface = positions.surface
    ends = [
        (Stream.TX_SURFACE_SHADOWING, positions.transmitters, surface, gains[0].T),
        (Stream.USER_SURFACE_SHADOWING, surface, positions.users, gains[1]),
        (Stream.EVE_SURFACE_SHADOWING, surface, positions.eavesdroppers, gains[2]),
    ]
    travelled = (
        _travel(draws.generators(stream), start, end, gain, settings)
        for stream, start, end, gain in ends
    )
    return [
        Paths(*(np.reshape(part, (len(draws), count)) for part in each if part is not None))
        for each, count in zip(travelled, counts, strict=True)
    ]


def _travel(
    generators: Iterable[np.random.Generator],
    senders: FloatArray,
    receivers: FloatArray,
    gain: FloatArray,
    settings: Mapping[str, Any],
) -> Paths:
    exponent, reference_loss, shadowing = (
        settings.get(name, DEFAULTS[name])
        for name in ("path_loss_exponent", "reference_loss_db", "shadowing_db")
    )
    amplitude, bearing = np.empty((2, *receivers.shape[:2], senders.shape[1]))
    # Draw by draw, because NumPy may round its functions differently in larger arrays.
    for draw, generator in enumerate(generators):
        x, y, z = (receivers[draw, :, None] - senders[draw]).transpose(2, 0, 1)
        metres = np.maximum(np.sqrt(x**2 + y**2 + z**2), 1)
        loss_db = reference_loss + 10 * exponent * np.log10(metres)
        loss_db += shadowing * generator.standard_normal(metres.shape)
        amplitude[draw] = gain * 10 ** (-loss_db / 20)
        bearing[draw] = np.arctan2(y, np.hypot(x, z))
    return Paths(amplitude, bearing)


def amplitudes(gain_db: Any) -> FloatArray:
    """A column with one amplitude for all receivers, or one for each."""
    return np.array([[10 ** (each / 20)] for each in np.ravel(gain_db).tolist()])
