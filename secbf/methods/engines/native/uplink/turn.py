"""The uplink's kernels work on Gram matrices. The products with H before and after are NumPy's."""

from collections.abc import Sequence

import numpy as np

from secbf.methods.engines.interface import Limits, Paths, Recipe
from secbf.methods.engines.native.paths.draws import draw_fields
from secbf.methods.engines.native.paths.posing import Posed
from secbf.methods.engines.native.uplink.path import uplink_paths, uplink_starts
from secbf.methods.program import Program
from secbf.model.checks import ComplexArray, FloatArray
from secbf.model.links import Links
from secbf.model.rates import powers


def start_from(
    links: Links, program: Program, recipes: Sequence[Recipe]
) -> tuple[ComplexArray, FloatArray]:
    """Regularised zero-forcing: each user sends along its strongest modes, at a recipe's powers."""
    draws, _, users, antennas, tx_antennas = links.users.shape
    modes, columns = links.modes(program.streams), users * program.streams
    rows = np.empty((len(recipes), draws, columns, tx_antennas), complex)
    coefficients = np.empty((draws, users * antennas, columns), complex)
    for how, out in zip(recipes, rows, strict=True):
        shares = how.shares.reshape(-1, users, 1, program.streams) * how.heeded[..., None, None]
        power = min(how.power[0, 0], program.power_limits[0])
        sent = modes * np.sqrt(power * shares / shares.sum(axis=(1, 2, 3), keepdims=True))
        uplink_starts(links.gram[:, 0], sent, coefficients)
        norms = powers(np.matmul(coefficients.swapaxes(1, 2), links.conjugate[:, 0], out=out))
        out.view(float)[...] *= np.sqrt(power / np.where(norms == 0, 1, norms))[:, None, None]
    beams = rows.reshape(-1, users, program.streams, tx_antennas).swapaxes(2, 3)
    slacks = np.where(np.isnan(beams[:, 0, 0, 0]), np.nan, np.inf)  # as there is no floor
    return np.ascontiguousarray(beams), slacks


def follow(links: Links, paths: Paths, posed: Posed, limits: Limits) -> None:
    """Take `paths` from their starts as far as the uplink leads, in place."""
    count, users, tx_antennas, streams = paths.beams.shape
    every = np.array_equal(paths.draws, np.arange(len(links.users)))
    chosen = slice(None) if every else paths.draws
    received = links.carry(links.stacked[chosen], paths.beams).swapaxes(1, 2)
    matrices = np.array(received, order="C").reshape(count, 1, -1, users * streams)
    grams = links.gram.reshape(*links.users.shape[:-1], -1)
    draws = draw_fields(Links(grams, links.eavesdroppers, links.serving, 0))
    tasks = (
        *paths._replace(beams=matrices),
        np.empty((count, 0)),
        np.full(count, limits.max_iterations),
    )
    uplink_paths(tuple(posed), limits.tolerance, draws, tasks, powers(paths.beams).sum(axis=-1))
    rows = matrices[:, 0].swapaxes(1, 2) @ links.conjugate[chosen, 0]
    improved = np.isfinite(paths.residuals)
    moved = slice(None) if improved.all() else improved
    paths.beams[moved] = rows.reshape(count, users, streams, tx_antennas).swapaxes(2, 3)[moved]
