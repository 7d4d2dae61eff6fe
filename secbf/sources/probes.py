"""Probes: steering vectors toward targets, and then receivers that fade."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from secbf.model.checks import ComplexArray
from secbf.model.dimensions import Dimensions
from secbf.sources.draws import Draws, Stream
from secbf.sources.fading import faded_links


def steering(angles_deg: ArrayLike, antennas: int) -> ComplexArray:
    """The rows a(θ)ᴴ of a half-wavelength linear array, whose a(θ)_n is e^(iπ n sin θ).

    Args:
        angles_deg: one angle off broadside or a list, in degrees.
        antennas: N.

    Returns:
        Shape (angle, N). The power toward an angle is the sum of |row @ V|² over all streams.
    """
    sines = np.sin(np.radians(np.ravel(angles_deg)))
    return np.exp(-1j * np.pi * np.outer(sines, np.arange(antennas)))


def draw_probes(draws: Draws, size: Dimensions, settings: Mapping[str, Any]) -> ComplexArray:
    """(draw, K, B, N_p, N), before their gains. A steering vector fills only its first row."""
    shape = (size.transmitters, size.probe_antennas, size.tx_antennas)
    probes = np.zeros((len(draws), size.probes, *shape), complex)
    rows = steering(settings.get("probe_angle_deg", ()), size.tx_antennas)
    probes[:, : len(rows), :, 0] = rows[:, None]
    correlations = {-1: settings.get("tx_correlation", 0)}
    for k in range(len(rows), size.probes):
        generators = draws.generators(Stream.PROBE_FADING, k - len(rows))
        probes[:, k] = faded_links(generators, shape, settings.get("k_factor_db"), correlations)
    return probes
