"""Which streams one transmitter should switch off. That is how its optima differ.

A set of streams is rated by regularised zero-forcing, which also avoids the eavesdroppers: stream
i has the SINR 1/T_ii − 1, with T = (I + q·F F^H)⁻¹ over the rows F of the set. Sweeping a pivot of
that matrix adds or drops a stream, so all the sets next to one can be rated at once.
"""

import numpy as np
from numpy.typing import NDArray

from secbf.methods.program import Program
from secbf.model.checks import ComplexArray, FloatArray
from secbf.model.links import Links, adjoint

Sets = NDArray[np.bool_]

DETOURS = 12  # moves beyond a full load; more where there are many ways to choose who is served
TENURE = 3  # moves for which a stream that has been switched stays so
MARGIN_NATS, MARGIN = 1.0, 0.1  # a set that is rated lower than the best by either is no rival


def by_dropping(links: Links, program: Program) -> Sets:
    """From all streams, drop one at a time while that gains. Returns (draw, D, d)."""
    search = _Search(links, program, full=True)
    kept, going = search.on.copy(), np.arange(len(search.on))
    while going.size:
        ratings = search.neighbours()
        gains = ratings.max(axis=1) > (1 + 1e-9) * search.rating
        search.switch(ratings, gains)
        going = going[gains]
        kept[going] = search.on
    return kept.reshape(len(kept), -1, program.streams)


def rivals(links: Links, program: Program, count: int) -> tuple[NDArray[np.int64], Sets]:
    """Up to `count` good sets for each draw, by tabu search from all streams and from none.

    Returns their draws, and the sets as (rival, D, d). A draw that plainly needs all has none.
    """
    full = _Search(links, program, full=True)
    draws = np.flatnonzero(full.neighbours().max(axis=1) > _bar(full.rating))
    streams, links = full.on.shape[1], links.select(draws)
    visited, ratings = [], []
    for from_full in (True, False) if draws.size else ():
        search = _Search(links, program, from_full)
        frozen_until, rows = np.zeros(search.on.shape, int), np.arange(len(draws))
        load = streams - search.capacity if from_full else search.capacity
        for move in range(
            load + min(DETOURS + 3 * (streams - search.capacity), streams**2 // 4 + 1)
        ):
            visited.append(search.on.copy())
            ratings.append(search.rating)
            free = np.where(frozen_until <= move, search.neighbours(), -np.inf)
            frozen_until[rows, search.switch(free)] = move + 1 + min(TENURE, streams - 1)
    if not visited:
        return draws, np.empty((0, len(links.serving), program.streams), bool)
    order = np.argsort(-np.array(ratings), axis=0, kind="stable")
    sets, rated = np.array(visited)[order, rows], np.array(ratings)[order, rows]
    wanted = rated > _bar(rated[0])
    wanted[1:] &= (sets[1:] != sets[:-1]).any(axis=-1)
    wanted &= wanted.cumsum(axis=0) <= count
    return draws[np.nonzero(wanted)[1]], sets[wanted].reshape(
        -1, len(links.serving), program.streams
    )


def _bar(rating: FloatArray) -> FloatArray:
    return rating - np.minimum(MARGIN_NATS, MARGIN * rating)


class _Search:
    """A set of streams for each draw. Over the set, `matrix` holds −T."""

    def __init__(self, links: Links, program: Program, full: bool) -> None:
        draws, _, users, _, antennas = links.users.shape
        streams = users * program.streams
        rows = (adjoint(links.modes(program.streams)) @ links.users[:, 0]).reshape(
            draws, streams, antennas
        )
        heard = links.eavesdropper[:, 0]
        self.capacity = min(streams, antennas)
        share = program.usual_power / self.capacity
        if heard.size:
            harm = (
                np.eye(antennas)
                + share * links.groups / links.eavesdroppers.shape[1] * adjoint(heard) @ heard
            )
            gram = rows @ _inverse(harm) @ adjoint(rows)
        else:
            gram = rows @ adjoint(rows)
        self.matrix, self.on = np.eye(streams) + share * gram, np.full((draws, streams), full)
        weights = program.objective[:users]
        self.weights = np.repeat(weights / (weights.mean() or 1), program.streams)
        self.rating = np.zeros(draws)
        if full:
            self.matrix = -_inverse(self.matrix)
            errors = -np.diagonal(self.matrix, axis1=1, axis2=2).real
            self.rating = self._rate(errors, np.array(streams))

    def neighbours(self) -> FloatArray:
        """The rating after switching each stream."""
        pivots, streams = (
            np.diagonal(self.matrix, axis1=1, axis2=2).real,
            np.arange(self.on.shape[1]),
        )
        errors = (self.matrix.real**2 + self.matrix.imag**2) / pivots[:, :, None] - pivots[:, None]
        np.copyto(errors, 1, where=~self.on[:, None])
        errors[:, streams, streams] = np.where(self.on, 1, 1 / pivots)
        counts = self.on.sum(axis=1, keepdims=True) + np.where(self.on, -1, 1)
        return self._rate(errors, counts)

    def _rate(self, errors: FloatArray, counts: NDArray[np.int64]) -> FloatArray:
        """Fewer streams get more power each. An error of 1 stands for a stream that is off."""
        boost = self.capacity / np.maximum(counts, 1)[..., None]
        rating: FloatArray = np.vecdot(np.log(1 - boost + boost / errors), self.weights)
        return np.fmax(rating, -np.inf)

    def switch(self, ratings: FloatArray, keep: Sets | slice = slice(None)) -> NDArray[np.int64]:
        """Go to the best neighbour in the draws to `keep`, and forget the others."""
        matrix, self.on, ratings = self.matrix[keep], self.on[keep], ratings[keep]
        draws, best = np.arange(len(matrix)), ratings.argmax(axis=1)
        row, pivot = matrix[draws, best], matrix[draws, best, best].real[:, None]
        scaled = row / pivot
        matrix -= row.conj()[:, :, None] * scaled[:, None]
        matrix[draws, best], matrix[draws, :, best] = scaled, scaled.conj()
        matrix[draws, best, best] = -1 / pivot[:, 0]
        self.on[draws, best] ^= True
        self.matrix, self.rating = matrix, ratings[draws, best]
        return best


def _inverse(matrices: ComplexArray) -> ComplexArray:
    """Of I + a Gram matrix. One so large that rounding has made it singular must stop no other."""
    trace = np.trace(matrices, axis1=1, axis2=2).real[:, None, None]
    return np.linalg.inv(matrices + 1e-14 * trace * np.eye(matrices.shape[1]))
