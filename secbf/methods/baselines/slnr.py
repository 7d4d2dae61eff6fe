"""Beams with the best ratio of signal to leakage and noise."""

import numpy as np

from secbf.methods.baselines.fixed_directions import FixedDirections
from secbf.methods.baselines.mrt import strongest, unit_columns
from secbf.methods.baselines.spans import link_ranks
from secbf.methods.design import SEE
from secbf.model.checks import ComplexArray, FloatArray
from secbf.model.links import Links
from secbf.model.problem import Problem
from secbf.model.rates import adjoint, powers

LEAST_RIDGE = 1e-13  # of the channels' gain; keeps a singular matrix invertible


def slnr(links: Links, problem: Problem) -> ComplexArray:
    """The leading generalised eigenvectors of signal against noise and leakage.

    Leakage is what other users and the eavesdroppers receive. Noise is N_r over the user's even
    share of its transmitter's limit.
    """
    size, serving = links.dimensions, np.array(links.serving)
    share = SEE.program(problem, links).power_limits[serving] / np.bincount(serving)[serving]
    return against_leakage(links, problem, size.rx_antennas / share, LEAST_RIDGE, problem.streams)


def against_leakage(
    links: Links, problem: Problem, noise: FloatArray, least_ridge: float, count: int
) -> ComplexArray:
    """The leading generalised eigenvectors of HᴴH against noise·I and the leakage's covariance."""
    size, serving = links.dimensions, list(links.serving)
    weight = 1 / max(size.eavesdroppers, 1) if problem.leakage == "mean" else 1.0
    users, overheard, basis = links.users, np.sqrt(weight) * links.eavesdropper, None
    rows, shrink = size.users * size.rx_antennas, None
    unknown = None if links.error is None else weight * size.eve_antennas * links.error.sum(axis=1)
    if unknown is not None and links.sites > 1:
        # Each site's error is a ridge of its own. Scaling its antennas makes them all the least.
        least, gain = unknown.min(axis=1, keepdims=True), powers(links.stacked) + powers(overheard)
        ridge = noise[0] + least + least_ridge * np.where(gain > 0, gain, 1)
        shrink = np.sqrt(ridge / (ridge + (unknown - least)))
        shrink = shrink.repeat(size.tx_antennas // links.sites, axis=1)[:, None, None]
        users, overheard, unknown = users * shrink[:, None], overheard * shrink, least
    if size.tx_antennas > 2 * (rows + overheard.shape[2]):  # only their span matters
        stacked = users.reshape(*overheard.shape[:2], rows, size.tx_antennas)
        basis = np.linalg.qr(adjoint(np.concatenate([stacked, overheard], axis=2))).Q
        users, overheard = users @ basis[:, :, None], overheard @ basis
    direct, victims = users[:, serving, range(size.users)], []
    for j, b in enumerate(serving):
        others = np.delete(users[:, b], j, axis=1)
        others = others.reshape(len(users), rows - size.rx_antennas, users.shape[-1])
        victims.append(np.concatenate([others, overheard[:, b]], axis=1))
    leaks = np.stack(victims, axis=1)

    gain = np.where(powers(leaks) > 0, powers(leaks), powers(direct))
    ridge = noise + least_ridge * np.where(gain > 0, gain, 1)
    if unknown is not None:
        ridge += unknown[:, serving]
    harm = adjoint(leaks) @ leaks + ridge[..., None, None] * np.eye(leaks.shape[-1])
    whitening = adjoint(np.asarray(np.linalg.inv(np.linalg.cholesky(harm)), complex))
    found = unit_columns(
        whitening @ strongest(direct @ whitening, count), count, link_ranks(direct)
    )
    found = found if basis is None else basis[:, serving] @ found
    if links.sites == 1:
        return found
    found = found if shrink is None else shrink.swapaxes(-1, -2) * found
    return unit_columns(found, count, np.full(found.shape[:2], count))


SLNR = FixedDirections("SLNR", slnr)
