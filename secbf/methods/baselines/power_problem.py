"""SEE or the sum secrecy rate by the powers on fixed directions, as the kernel climbs it."""

import copy

import numpy as np
from numpy.typing import NDArray

from secbf.methods.baselines.linear_limits import LinearLimits, only_totals, side_by_side
from secbf.methods.design import SEE, Design
from secbf.model.checks import ComplexArray, FloatArray
from secbf.model.links import Links, join_signals
from secbf.model.problem import Problem
from secbf.model.rates import NATS_PER_BIT, adjoint, rates_in_nats, ratio
from secbf.model.uncertainty import standard_normals

SAMPLES = 61  # of each uncertain eavesdropper; a prime, as the lattice needs

Indices = NDArray[np.int64]


class PowerProblem:
    """The columns are the users' streams, then each transmitter's noise.

    A power is a share of its transmitter's limit. A transmitter's noise columns split one evenly.
    With `parallel_gains`, (draw, D, d), each stream has that gain and disturbs no other.
    """

    def __init__(
        self,
        links: Links,
        problem: Problem,
        directions: ComplexArray,
        noise: ComplexArray,
        design: Design = SEE,
        parallel_gains: FloatArray | None = None,
    ) -> None:
        size, streams, noise_streams = links.dimensions, directions.shape[-1], noise.shape[-1]
        program = design.program(problem, links)
        limits, serving = program.power_limits, np.array(size.serving)
        jammers = np.arange(size.transmitters if noise_streams else 0)
        self.links, self.circuit_power = links, program.circuit_power
        self.floors = NATS_PER_BIT * problem.rate_floors(size.users)
        self.weights = program.objective[: size.users]
        self.directions = directions * np.sqrt(limits[serving])[:, None, None]
        self.noise = noise * np.sqrt(limits / max(noise_streams, 1))[:, None, None]

        # For each power: its user, or D for noise, and its transmitter.
        self.owners = np.append(np.arange(size.users).repeat(streams), 0 * jammers + size.users)
        self.senders = np.append(serving.repeat(streams), jammers)
        self.costs = program.inefficiency * limits[self.senders]
        columns = np.where(self.owners < size.users, 1, noise_streams)
        self.power_of = np.arange(len(columns)).repeat(columns)
        firsts = columns.cumsum() - columns
        if only_totals(program):
            sends = np.arange(self.senders.max() + 1)[:, None] == self.senders
            usage, allowed = np.tile(1.0 * sends, (len(directions), 1, 1)), np.ones(len(sends))
        else:
            vectors = side_by_side(self.directions, self.noise)
            usage, allowed = LinearLimits.of(links, program, vectors, self.senders[self.power_of])
            usage = np.add.reduceat(usage, firsts, axis=-1)
        self.limits = LinearLimits(usage, allowed)

        at_users, at_eavesdroppers = map(
            self._heard, (links.users, links.eavesdroppers.swapaxes(1, 2))
        )
        if parallel_gains is not None:
            amplitudes = np.sqrt(parallel_gains * limits[serving, None])
            own = np.eye(len(self.owners), dtype=complex).reshape(size.users, streams, -1)
            at_users = amplitudes[..., None] * own
        if links.error is not None and links.error.any():
            at_eavesdroppers = self._sampled(at_eavesdroppers, links.error)
        self.grams = np.concatenate([adjoint(x) @ x for x in (at_users, at_eavesdroppers)], axis=1)
        groups, listeners = links.groups, max(at_eavesdroppers.shape[1], 1)
        self.shares = np.full((len(directions), groups * size.users), groups / listeners)
        # [draw, receiver, power]: the SNR that a power of 1 gives.
        each_column = np.einsum("...ii->...i", self.grams).real
        self.gains = np.add.reduceat(each_column, firsts, axis=-1)

    @property
    def silence_is_feasible(self) -> bool:
        return not (self.floors.any() or self.limits.has_floors)

    def climb(self, draws: Indices, starts: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The local maximum from each start on its draw, and its value: −∞ if infeasible."""
        # Numba is slow to import.
        from secbf.methods.engines.native.powers.climb import Heard, Terms, climb_powers

        heard = Heard(self.grams, self.shares, self.power_of, self.owners, len(self.floors))
        terms = Terms(*self.limits, self.costs, self.circuit_power, self.floors, self.weights)
        ends, values = np.array(starts, order="C"), np.full(len(draws), -np.inf)
        if self.limits.has_floors:  # start loud enough, as far as the ceilings allow
            floors = self.limits.usage.compress(self.limits.allowed < 0, axis=1)[draws]
            ends /= np.clip(-np.vecdot(floors, ends[:, None]).max(axis=1), 1e-12, 1)[:, None]
        climb_powers(heard, terms, draws.copy(), ends, values)
        return ends, values

    def counting(
        self, draws: Indices, counted: NDArray[np.bool_]
    ) -> tuple["PowerProblem", Indices]:
        """These draws, to climb with the streams of users who are not `counted` taken for noise.

        Noise comes last, so the powers are in another order. That is returned too.
        """
        users, kept = len(self.floors), np.flatnonzero(counted)
        owners = np.full(users + 1, len(kept))
        owners[kept] = range(len(kept))
        order = owners[self.owners].argsort(kind="stable")
        place = order.argsort()[self.power_of]
        columns = place.argsort(kind="stable")
        receivers = np.append(kept, range(users, self.grams.shape[1]))
        fewer = copy.copy(self)
        fewer.floors, fewer.power_of = self.floors[kept], place[columns]
        fewer.owners = owners[self.owners[order]]
        fewer.senders, fewer.costs = self.senders[order], self.costs[order]
        fewer.weights = self.weights[kept]
        fewer.limits = self.limits._replace(usage=self.limits.usage[draws].take(order, axis=-1))
        fewer.grams = self.grams[np.ix_(draws, receivers, columns, columns)]
        fewer.gains = self.gains[np.ix_(draws, receivers, order)]
        fewer.shares = self.shares[draws].compress(np.tile(counted, self.links.groups), axis=1)
        return fewer, order

    def positive_parts(self, draws: Indices, powers: FloatArray) -> tuple[FloatArray, FloatArray]:
        """By the evaluator: the objective with Σ[R]⁺, and each user's [R]⁺, in nats."""
        rates, leakage = rates_in_nats(self.links.select(draws), self.beams(powers, draws))
        secrecy = np.maximum(rates - leakage, 0)
        consumed = (powers * self.costs).sum(axis=1) + self.circuit_power
        return ratio((secrecy * self.weights).sum(axis=1), consumed), secrecy

    def beams(self, powers: FloatArray, draws: Indices | slice = slice(None)) -> ComplexArray:
        directions, noise = self.directions[draws], self.noise[draws]
        count, users, _, streams = directions.shape
        own, jamming = np.split(np.sqrt(powers), [users * streams], axis=1)
        noise = noise * jamming[..., None, None] if jamming.size else noise
        return join_signals(directions * own.reshape(count, users, 1, streams), noise)

    def calibrate(self, draws: Indices, powers: FloatArray, leakage: FloatArray) -> None:
        """Scale each group's sampled leakage rates to `leakage`, (draw, groups, D), at `powers`."""
        users, streams = len(self.floors), self.directions.shape[-1]
        amplitudes = np.sqrt(powers[:, None, None, self.power_of])
        grams = self.grams[draws, users:] * amplitudes * amplitudes.swapaxes(-2, -1)
        inverse = np.linalg.inv(grams + np.eye(len(self.power_of)))
        own = np.arange(users * streams).reshape(users, streams)
        rates = -np.linalg.slogdet(inverse[..., own[:, :, None], own[:, None]]).logabsdet
        sums = np.ascontiguousarray(rates).reshape(*leakage.shape[:2], -1, users).sum(axis=2)
        sums, leakage = sums.reshape(len(draws), -1), leakage.reshape(len(draws), -1)
        self.shares[draws] = np.where(sums > 1e-9, leakage / sums, self.shares[draws])

    def _heard(self, channels: ComplexArray) -> ComplexArray:
        """X, [draw, receiver, antenna, column], from [draw, transmitter, receiver, antenna, N]."""
        draws, transmitters, receivers, antennas, tx_antennas = channels.shape
        stacked = channels.reshape(draws, transmitters, receivers * antennas, tx_antennas)
        parts = stacked[:, self.links.serving] @ self.directions, stacked @ self.noise
        return side_by_side(*parts).reshape(draws, receivers, antennas, len(self.power_of))

    def _sampled(self, known: ComplexArray, error: FloatArray) -> ComplexArray:
        """Samples of X for each eavesdropper in turn. See `secbf.model.uncertainty`."""
        draws, listeners, antennas, columns = known.shape
        vectors, senders = side_by_side(self.directions, self.noise), self.senders[self.power_of]
        vectors, deviations = vectors[:, None], np.sqrt(error)
        if (sites := self.links.sites) > 1:  # a column then meets a different error at each
            vectors = vectors * deviations.repeat(vectors.shape[2] // sites, axis=-1)[..., None]
            deviations = np.ones_like(deviations)
        overlaps = adjoint(vectors) @ vectors * (senders[:, None] == senders)
        squares, axes = np.linalg.eigh(overlaps)
        modulus = axes * np.sqrt(np.maximum(squares, 0))[..., None, :] @ adjoint(axes)
        normals = standard_normals(columns * antennas, SAMPLES).reshape(columns, antennas, -1).T
        unknown = (normals @ modulus[:, :, None]) * deviations[:, :, None, None, senders]
        return (known[:, :, None] + unknown).reshape(draws, listeners * SAMPLES, antennas, columns)
