"""Zero-forcing's directions: precoders and receive filters take turns to lessen the interference.

Arrays [draw, l, j] lead from the sender of user l to the receiver of user j. With the channels
reversed, a precoder is a receive filter, so one function finds both. A stream that the channels'
ranks leave no room for is a column of zeros.
"""

import numpy as np
from numpy.typing import NDArray

from secbf.methods.baselines.spans import ABSENT, SUSPECT, span, strengths, width
from secbf.model.checks import ComplexArray, FloatArray
from secbf.model.links import Links
from secbf.model.rates import adjoint, powers

MAX_ALTERNATIONS = 2000
CANCELLED = 1e-14  # interference left, relative to the cross links' gain
FREE = 1e-13  # the same in one direction, which then counts as free of it
SETTLED = 1e-5  # its relative fall in one alternation
SAME_CELL = 100.0  # a precoder's weight on the other users of its transmitter, as an amplitude


def align(links: Links, allowed: ComplexArray, streams: int) -> ComplexArray:
    """Orthonormal precoders that other users barely hear, within a sender's `allowed` span."""
    size = links.dimensions
    allowed, users = (each.take(links.serving, axis=1) for each in (allowed, links.users))
    if allowed.shape[-1] > (rows := size.users * size.rx_antennas):  # keep what some user hears
        stacked = users.reshape(*allowed.shape[:2], rows, size.tx_antennas)
        allowed = allowed @ np.linalg.qr(adjoint(stacked @ allowed)).Q
    forward, norms = users @ allowed[:, :, None], strengths(users)
    backward, own = adjoint(forward).swapaxes(1, 2), np.arange(size.users)
    crossing = 1 - np.eye(size.users)
    # Filters that helped against their own transmitter could null their signal along with the rest.
    other_cell = 1.0 * np.not_equal.outer(links.serving, links.serving)
    same_cell = crossing - other_cell
    harm = other_cell + SAME_CELL * same_cell
    gain = (powers(forward) * crossing).sum(axis=(1, 2))

    direct = forward[:, own, own]
    losses, axes = np.linalg.eigh(-adjoint(direct) @ direct)
    heard = -losses[..., :streams] > (ABSENT * norms[:, own, own, None]) ** 2
    precoders = axes[..., :streams] * heard[..., None, :]
    no_choice = heard.all(axis=(1, 2)) & (allowed.shape[-1] == streams)
    draws = np.flatnonzero(~no_choice)
    previous = np.full(len(draws), np.inf)
    for _ in range(MAX_ALTERNATIONS if draws.size else 0):
        signals = forward[draws] @ precoders[draws, :, None]
        filters = quietest_directions(signals, norms[draws], other_cell)
        left = (powers(adjoint(filters)[:, None] @ signals) * crossing).sum(axis=(1, 2))
        going = (left > CANCELLED * gain[draws]) & (left < (1 - SETTLED) * previous)
        if not (draws := draws[going]).size:
            break
        echoes = backward[draws] @ filters[going, :, None]
        found = quietest_directions(echoes, norms[draws].swapaxes(1, 2), harm, same_cell)
        dropped = (width(found) < width(precoders[draws])).any(axis=1)
        precoders[draws], previous = found, np.where(dropped, np.inf, left[going])
    return allowed @ precoders


def quietest_directions(
    signals: ComplexArray, norms: FloatArray, weights: FloatArray, strict: FloatArray | None = None
) -> ComplexArray:
    """At each receiver, a direction for each of its streams, with the least weighted interference.

    Where more directions than that are free of it, take those with the most signal. A receiver
    that cannot avoid its `strict` interferers entirely gives up a stream. `norms` are the links'.
    """
    draws, users, _, antennas, streams = signals.shape
    own = np.arange(users)

    def side_by_side(weights: FloatArray) -> ComplexArray:
        weighted = (signals * weights[..., None, None]).transpose(0, 2, 3, 1, 4)
        return weighted.reshape(draws, users, antennas, users * streams)

    wanted, crossing = signals[:, own, own] / norms[:, own, own, None, None], side_by_side(weights)
    loudest = ((norms * weights) ** 2).sum(axis=1)
    levels, directions = np.linalg.eigh(crossing @ adjoint(crossing))
    free = antennas - np.count_nonzero(weights, axis=0).max() * streams
    found = directions[..., : max(free, streams)]
    if free > streams:
        found = found @ np.linalg.qr(adjoint(found) @ wanted).Q

    # So far each link had full rank. Without it, more directions are free, or some carry no signal.
    irregular = (levels <= FREE * loudest[..., None]).sum(axis=-1) > max(free, streams)
    irregular |= abs(np.linalg.det(adjoint(found) @ wanted)) < SUSPECT
    if irregular.any():
        wanted, counts = wanted[irregular], width(wanted[irregular])
        if strict is not None and strict.any():
            counts -= _room(wanted, side_by_side(strict / norms)[irregular]) < counts
        scale = np.sqrt(np.where(loudest > 0, loudest, 1))[irregular, None, None]
        found[irregular] = _at_any_rank(wanted, crossing[irregular] / scale, counts)
    return found


def _room(wanted: ComplexArray, avoided: ComplexArray) -> NDArray[np.int64]:
    """The rank of what is left of `wanted` outside the span of `avoided`."""
    taken = span(avoided)
    return width(span(wanted - taken @ (adjoint(taken) @ wanted)))


def _at_any_rank(
    wanted: ComplexArray, crossing: ComplexArray, counts: NDArray[np.int64]
) -> ComplexArray:
    _, antennas, streams = wanted.shape
    # Directions in which nothing arrives are quiet, but of no use, so they are ranked last.
    reached = span(np.concatenate([wanted, crossing], axis=-1))
    deaf = np.eye(antennas) - reached @ adjoint(reached)
    levels, directions = np.linalg.eigh(crossing @ adjoint(crossing) + 2 * deaf)
    quiet = directions * ((levels <= FREE) | (np.arange(antennas) < counts[:, None]))[:, None]
    strongest = span(quiet @ (adjoint(quiet) @ wanted))
    kept: ComplexArray = strongest * (np.arange(streams) < counts[:, None])[:, None]
    return kept
