"""The zero-forcing baselines, reconstructed: the code of the paper's baseline is not public.

Each transmitter sends inside the null space of all eavesdroppers' known channels. Precoders and
receive filters then alternate to minimise the interference that passes the filters, and
Dinkelbach's method with water-filling sets the powers as if no interference or leakage were left.
The evaluator counts what is left.
"""

from dataclasses import dataclass

import numpy as np

from secbf.methods.baselines.parallel_channels import dinkelbach
from secbf.methods.baselines.power_rule import EQUAL, WithPowerRule, equal_powers
from secbf.methods.design import all_rates
from secbf.methods.engines.interface import Limits
from secbf.methods.method import Answer, Starts, overflows
from secbf.methods.starts.search import ACCEPTED_SLACK
from secbf.model.checks import ComplexArray, FloatArray
from secbf.model.dimensions import Dimensions
from secbf.model.links import Links
from secbf.model.problem import Problem
from secbf.model.rates import NATS_PER_BIT, adjoint, powers

MAX_ALTERNATIONS = 2000
CANCELLED = 1e-14  # interference left, relative to the cross links' gain
SETTLED = 1e-5  # its relative fall in one alternation
SAME_CELL = 100.0  # a precoder's weight on the other users of its transmitter, as an amplitude


@dataclass(frozen=True)
class ZeroForcing(WithPowerRule):
    label: str
    exact: bool  # whether to drop streams until cancellation is complete

    def streams_sent(self, size: Dimensions, streams: int) -> int:
        """0 if the method does not apply."""
        null_space = size.tx_antennas - size.eavesdroppers * size.eve_antennas
        # The streams of one transmitter must be independent.
        room = min(null_space // int(np.bincount(size.serving).max()), size.rx_antennas)
        if not self.exact:
            return streams if streams <= room else 0
        # Unknowns against equations: N + N_r − N_e − 2d ≥ (D − 1)d.
        cancellable = (null_space + size.rx_antennas) // (size.users + 1)
        return max(0, min(streams, room, cancellable))

    def depends_on(self, problem: Problem) -> frozenset[str]:
        iterated = {"max_iterations"} if self.design.per_watt else set()
        return self.design.depends_on(problem) - {"noise_streams"} | iterated

    def applies(self, dimensions: Dimensions, streams: int) -> str | None:
        if self.streams_sent(dimensions, streams):
            return None
        nulled = "E·N_e" if dimensions.eavesdroppers > 1 else "N_e"
        served = np.bincount(dimensions.serving).max()
        sharing = f", where {served} users share a transmitter" if served > 1 else ""
        if self.exact:
            return (
                f"not even one stream can be cancelled: that needs N ≥ {nulled} + {served} and "
                f"N + N_r − {nulled} > D{sharing}"
            )
        sent = f"{served}d" if served > 1 else "d"
        return f"zero-forcing needs N ≥ {nulled} + {sent} and N_r ≥ d{sharing}"

    def initialise(
        self, links: Links, problem: Problem, engine: str, starts: int, given: ComplexArray | None
    ) -> Starts:
        """The aligned directions. Whether the floors can be met shows once the powers are set."""
        if given is not None:
            raise ValueError("zero-forcing takes no starting point: leave `start` out")
        size, broken = links.dimensions, overflows(links)
        sent = self.streams_sent(size, problem.streams)
        beams = np.zeros((len(broken), 1, size.users, size.tx_antennas, problem.streams), complex)
        beams[~broken, 0, ..., :sent] = align(links.select(~broken), sent)
        beams[broken] = np.nan
        return Starts(beams, broken)

    def optimise(
        self, links: Links, problem: Problem, engine: str, starts: ComplexArray, limits: Limits
    ) -> Answer:
        size = links.dimensions
        sent, own = self.streams_sent(size, problem.streams), np.arange(size.users)
        precoders = np.linalg.qr(starts[:, 0, : size.users, :, :sent]).Q
        signals = links.users.take(links.serving, axis=1) @ precoders[:, :, None]
        crossing = 1 - np.eye(size.users)
        filtered = adjoint(quietest_directions(signals, sent, crossing))[:, None] @ signals
        _, amplitudes, rotation = np.linalg.svd(filtered[:, own, own])
        # The order of a sum follows the memory layout, which must not depend on the batch.
        gains = np.ascontiguousarray(amplitudes**2)
        program = self.design.program(problem, links)
        if self.power == EQUAL:
            allocation = equal_powers(gains > 0, links.serving, program.power_limits)
            answer = Answer.as_it_is(starts)
        else:
            floors = NATS_PER_BIT * problem.rate_floors(size.users)
            allocation, answer = dinkelbach(gains, floors, program, limits)

        mixing = adjoint(rotation) * np.sqrt(allocation)[..., None, :]
        beams = np.zeros_like(starts[:, 0, : size.users])
        beams[..., :sent] = precoders @ mixing
        passed = powers(filtered @ mixing[:, :, None]) * crossing
        if self.power != EQUAL and problem.min_rate is not None:  # else the evaluator decides
            slacks = program.slacks(all_rates(links, beams))
            beams[~(slacks >= ACCEPTED_SLACK).all(axis=-1)] = np.nan
        return answer._replace(beams=beams, residual_interference=passed.sum(axis=(1, 2)))


def align(links: Links, streams: int) -> ComplexArray:
    """Orthonormal precoders that no eavesdropper can hear, and the other users barely."""
    size, overheard = links.dimensions, links.eavesdropper
    null_space = np.linalg.qr(adjoint(overheard), mode="complete").Q[..., overheard.shape[2] :]
    null_space, users = (each.take(links.serving, axis=1) for each in (null_space, links.users))
    if null_space.shape[-1] == streams:
        return null_space
    if null_space.shape[-1] > size.users * size.rx_antennas:  # keep the part that some user hears
        stacked = users.reshape(
            *null_space.shape[:2], size.users * size.rx_antennas, size.tx_antennas
        )
        null_space = null_space @ np.linalg.qr(adjoint(stacked @ null_space)).Q
    forward = users @ null_space[:, :, None]
    backward, own = adjoint(forward).swapaxes(1, 2), np.arange(size.users)
    crossing = 1 - np.eye(size.users)
    # Filters that helped against their own transmitter could null their signal along with the rest.
    other_cell = 1.0 * np.not_equal.outer(links.serving, links.serving)
    harm = other_cell + SAME_CELL * (crossing - other_cell)
    gain = (powers(forward) * crossing).sum(axis=(1, 2))
    direct = forward[:, own, own]
    precoders = np.linalg.eigh(-adjoint(direct) @ direct).eigenvectors[..., :streams]
    draws, previous = np.arange(len(gain)), np.full(len(gain), np.inf)
    for _ in range(MAX_ALTERNATIONS):
        signals = forward[draws] @ precoders[draws, :, None]
        filters = quietest_directions(signals, streams, other_cell)
        left = (powers(adjoint(filters)[:, None] @ signals) * crossing).sum(axis=(1, 2))
        going = (left > CANCELLED * gain[draws]) & (left < (1 - SETTLED) * previous)
        draws, previous = draws[going], left[going]
        if not draws.size:
            break
        precoders[draws] = quietest_directions(
            backward[draws] @ filters[going, :, None], streams, harm
        )
    return null_space @ precoders


def quietest_directions(signals: ComplexArray, streams: int, weights: FloatArray) -> ComplexArray:
    """At each receiver j, the directions with the least of the weighted signals [draw, l, j].

    Where more directions than that are free of interference, take those with the most signal.
    """
    draws, users, _, antennas, _ = signals.shape
    own = np.arange(users)
    crossing = (signals * weights[..., None, None]).transpose(0, 2, 3, 1, 4)
    crossing = crossing.reshape(draws, users, antennas, users * streams)
    directions = np.linalg.eigh(crossing @ adjoint(crossing)).eigenvectors
    free = antennas - np.count_nonzero(weights, axis=0).max() * streams
    if free <= streams:
        return directions[..., :streams]
    return (
        directions[..., :free]
        @ np.linalg.qr(adjoint(directions[..., :free]) @ signals[:, own, own]).Q
    )
