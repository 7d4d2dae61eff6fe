"""The links to and from a reflecting surface. One of M elements is the start of any larger one."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from secbf.model.dimensions import Dimensions
from secbf.model.surface import Surface
from secbf.sources.draws import Draws, Stream
from secbf.sources.fading import faded_links
from secbf.sources.geometry import Paths, surface_paths


def reflections(
    draws: Draws, size: Dimensions, settings: Mapping[str, Any], given: Surface | None = None
) -> Surface:
    """A surface with its gains and path loss. It fades, unless a user's model has `given` it."""
    paths = surface_paths(draws, size, settings)
    arrays = _faded(draws, size, settings, *paths) if given is None else given.arrays.values()
    pairs = zip(arrays, paths, strict=False)
    return Surface(*(array * path.amplitude[..., None, None] for array, path in pairs))


def _faded(
    draws: Draws,
    size: Dimensions,
    settings: Mapping[str, Any],
    incoming: Paths,
    to_users: Paths,
    to_eavesdroppers: Paths,
) -> list[np.ndarray]:
    k_factor_db = settings.get("surface_k_factor_db", settings.get("k_factor_db"))

    def links(stream: Stream, paths: Paths, array: str, antennas: int) -> np.ndarray:
        """(draw, node, rows, columns), for the nodes at the other end with their `array`."""
        inward = array == "tx"
        shape = (size.elements, antennas) if inward else (antennas, size.elements)
        own, elements = (-1, -2) if inward else (-2, -1)
        correlations = {own: settings.get(f"{array}_correlation", 0)}
        nodes = []
        for node in range(paths.amplitude.shape[1]):
            bearing = None if paths.bearing is None else paths.bearing[:, node]
            generators = draws.generators(stream, node)
            nodes.append(
                faded_links(generators, shape, k_factor_db, correlations, bearing, elements)
            )
        return np.stack(nodes, axis=1)

    arrays = [
        links(Stream.TX_SURFACE_FADING, incoming, "tx", size.tx_antennas),
        links(Stream.USER_SURFACE_FADING, to_users, "rx", size.rx_antennas),
    ]
    if size.eavesdroppers:
        arrays.append(links(Stream.EVE_SURFACE_FADING, to_eavesdroppers, "eve", size.eve_antennas))
    return arrays
