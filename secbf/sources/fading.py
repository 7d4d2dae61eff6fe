"""Rayleigh and Rician fading, with correlated antennas."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from secbf.model.channels import Channels
from secbf.model.dimensions import Dimensions
from secbf.sources.draws import Draws, Stream
from secbf.sources.estimates import estimate
from secbf.sources.geometry import paths


def fade(draws: Draws, size: Dimensions, eve_error: float, settings: Mapping[str, Any]) -> Channels:
    """The channels of a built-in model. Rayleigh fading is Rician with no line of sight."""
    k_factor = 10 ** (settings["k_factor_db"] / 10) if "k_factor_db" in settings else 0
    tx_correlation = settings.get("tx_correlation", 0)
    to_users, to_eavesdroppers = paths(draws, size, settings)

    def scatter(stream: Stream, member: int, *shape: int) -> tuple[np.ndarray, np.ndarray]:
        """CN(0, 1) matrices with Kronecker correlation, and random angles for a line of sight."""
        parts = np.empty((len(draws), *shape, size.tx_antennas, 2))  # Real and imaginary.
        angles = np.empty((len(draws), 3 if k_factor else 0, *shape[:-1]))
        for draw, generator in enumerate(draws.generators(stream, member)):
            generator.standard_normal(out=parts[draw])
            if k_factor:
                angles[draw] = generator.uniform(-np.pi, np.pi, angles.shape[1:])
        parts *= np.sqrt(0.5)
        receiver = "rx" if stream is Stream.USER_FADING else "eve"
        _correlate(np.moveaxis(parts, -3, 0), settings.get(f"{receiver}_correlation", 0))
        _correlate(np.moveaxis(parts, -2, 0), tx_correlation)
        return parts.view(complex)[..., 0], angles

    users, angles = scatter(Stream.USER_FADING, 0, size.transmitters, size.users, size.rx_antennas)
    if k_factor:
        bearing = None if to_users.bearing is None else to_users.bearing.mT
        _add_line_of_sight(users, k_factor, angles, bearing)
    users *= to_users.amplitude.mT[..., None, None]
    if not size.eavesdroppers:
        return Channels(users, serving=size.serving)

    shape = (size.transmitters, size.eve_antennas)
    known = np.empty((len(draws), size.eavesdroppers, *shape, size.tx_antennas), complex)
    for e in range(size.eavesdroppers):
        known[:, e], angles = scatter(Stream.EVE_FADING, e, *shape)
        if eve_error:
            fresh, _ = scatter(Stream.EVE_ESTIMATE, e, *shape)
            known[:, e] = estimate(known[:, e], fresh, eve_error)
        if k_factor:
            bearing = None if to_eavesdroppers.bearing is None else to_eavesdroppers.bearing[:, e]
            _add_line_of_sight(known[:, e], k_factor, angles, bearing)
    known *= to_eavesdroppers.amplitude[..., None, None]
    error = eve_error / (k_factor + 1) * to_eavesdroppers.amplitude**2 if eve_error else 0.0
    return Channels(users, eavesdroppers=known, serving=size.serving, eavesdropper_error=error)


def faded_links(
    generators: Iterable[np.random.Generator],
    shape: tuple[int, ...],
    k_factor_db: float | None,
    correlations: Mapping[int, float],
    bearing: np.ndarray | None = None,
    growing: int = 0,
) -> np.ndarray:
    """Matrices of unit mean power, as (draw, *shape), with a correlation for some of the axes.

    The random numbers run along the axis `growing` last, so that a longer one only adds to them.
    """
    order = np.moveaxis(np.empty(shape, bool), growing, 0).shape
    angles, scattered = [], []
    for generator in generators:
        angles.append(generator.uniform(-np.pi, np.pi, (3, *shape[:-2])))
        parts = np.sqrt(0.5) * generator.standard_normal((*order, 2))
        scattered.append(np.moveaxis(parts.view(complex)[..., 0], 0, growing))
    matrices = np.array(scattered)
    for axis, correlation in correlations.items():
        _correlate(np.moveaxis(matrices, axis, 0), correlation)
    if k_factor_db is not None:
        _add_line_of_sight(matrices, 10 ** (k_factor_db / 10), np.array(angles), bearing)
    return matrices


def _correlate(antennas: np.ndarray, correlation: float) -> None:
    """Give independent antennas, along the first axis, the correlation ρ^|m − n| in place.

    The recursion applies that matrix's Cholesky factor. Unlike a matrix product, it rounds the
    same way whatever the number of draws, and it allows ρ = 1.
    """
    if correlation > 0:
        for n in range(1, len(antennas)):
            antennas[n] = correlation * antennas[n - 1] + np.sqrt(1 - correlation**2) * antennas[n]


def _add_line_of_sight(
    matrices: np.ndarray, k_factor: float, angles: np.ndarray, bearing: np.ndarray | None
) -> None:
    """Turn scattered paths S into √(K / (K + 1)) · e^(iφ) a(θ_r) a(θ_t)ᴴ + S / √(K + 1), in place.

    a(θ)_n = e^(iπ n sin θ) is the response of a half-wavelength uniform linear array. `angles` has
    each draw's φ, θ_r and θ_t for each link. Where positions give a `bearing`, both θ are that.
    """
    receive, transmit = matrices.shape[-2:]
    for draw, scattered in enumerate(matrices):
        phase, arrival, departure = angles[draw, ..., None, None]
        if bearing is not None:
            arrival = departure = bearing[draw, ..., None, None]
        receive_phases = np.pi * np.sin(arrival) * np.arange(receive)[:, None]
        transmit_phases = np.pi * np.sin(departure) * np.arange(transmit)
        line_of_sight = np.exp(1j * (phase + receive_phases)) * np.exp(-1j * transmit_phases)
        scattered /= np.sqrt(k_factor + 1)
        scattered += np.sqrt(k_factor / (k_factor + 1)) * line_of_sight
