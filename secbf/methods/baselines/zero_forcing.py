"""The zero-forcing baselines, reconstructed: the code of the paper's baseline is not public.

Each transmitter sends inside the null space of all eavesdroppers' known channels. Precoders and
receive filters then alternate to minimise the interference that passes the filters, and
Dinkelbach's method with water-filling sets the powers as if no interference or leakage were left.
With weights or further limits, the baselines' search does, on the same model. The evaluator counts
what is left.
"""

from dataclasses import dataclass

import numpy as np

from secbf.methods.baselines.alignment import align, quietest_directions
from secbf.methods.baselines.linear_limits import LinearLimits, only_totals, side_by_side
from secbf.methods.baselines.parallel_channels import dinkelbach
from secbf.methods.baselines.power_rule import EQUAL, WithPowerRule, equal_powers
from secbf.methods.baselines.power_search import best_powers
from secbf.methods.baselines.spans import ABSENT, adapted_basis, alike, strengths, unit_rows, width
from secbf.methods.engines.interface import Limits
from secbf.methods.method import Answer, Starts, overflows
from secbf.methods.program import all_rates
from secbf.methods.starts.search import ACCEPTED_SLACK
from secbf.model.checks import ComplexArray, FloatArray
from secbf.model.dimensions import Dimensions
from secbf.model.links import Links
from secbf.model.problem import Problem
from secbf.model.rates import NATS_PER_BIT, adjoint


@dataclass(frozen=True)
class ZeroForcing(WithPowerRule):
    label: str
    exact: bool  # whether to drop streams until cancellation is complete

    def streams_sent(self, size: Dimensions, streams: int, nulled: int | None = None) -> int:
        """0 if the method does not apply. `nulled` is the eavesdroppers' rank, if it is known."""
        if nulled is None:
            nulled = size.eavesdroppers * size.eve_antennas
        null_space = size.tx_antennas - nulled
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
        beams = np.zeros((len(broken), 1, size.users, size.tx_antennas, problem.streams), complex)
        beams[broken] = np.nan
        sound = np.flatnonzero(~broken)
        bases, ranks = adapted_basis(unit_rows(links.eavesdroppers[sound].swapaxes(1, 2)))
        null_spaces = bases * (np.arange(size.tx_antennas) >= ranks[..., None])[..., None, :]
        ranks = ranks[:, links.serving]
        for some, least, most in alike(ranks.min(axis=1), ranks.max(axis=1)):
            draws, sent = sound[some], self.streams_sent(size, problem.streams, most)
            allowed = null_spaces[some, ..., least:]
            beams[draws, 0, ..., :sent] = align(links.select(draws), allowed, sent)
        return Starts(beams, broken)

    def optimise(
        self, links: Links, problem: Problem, engine: str, starts: ComplexArray, limits: Limits
    ) -> Answer:
        users, program = len(links.serving), self.design.program(problem, links)
        aligned = starts[:, 0, :users]
        beams = np.zeros_like(aligned, order="C")
        gains, passing = np.zeros((2, len(beams), users, problem.streams))
        for draws, sent in alike(np.clip(width(aligned).max(axis=1), 1, links.users.shape[-2])):
            beams[draws, ..., :sent], gains[draws, :, :sent], passing[draws, :, :sent] = (
                _parallel_streams(links.select(draws), aligned[draws, ..., :sent])
            )

        if self.power == EQUAL:
            allocation = equal_powers(links, program, beams, gains > 0)
            answer = Answer.as_it_is(beams)
        else:
            floors = NATS_PER_BIT * problem.rate_floors(users)
            allocation, answer = dinkelbach(gains, floors, program, limits)
            if not only_totals(program) or np.ptp(program.objective[:users]):
                allocation = self._searched(links, problem, beams, gains, allocation)
                answer = Answer.as_it_is(beams)
        beams *= np.sqrt(allocation)[..., None, :]
        if answer.converged is not None and problem.min_rate is not None:
            slacks = program.slacks(all_rates(links, beams))
            beams[~(slacks >= ACCEPTED_SLACK).all(axis=-1)] = np.nan
        interference = (passing * allocation).sum(axis=(1, 2))
        return answer._replace(beams=beams, residual_interference=interference)

    def _searched(
        self,
        links: Links,
        problem: Problem,
        directions: ComplexArray,
        gains: FloatArray,
        filled: FloatArray,
    ) -> FloatArray:
        """The water-filling `filled` knows only totals, and no weights. Search where it must."""
        program, serving = self.design.program(problem, links), np.array(links.serving)
        senders = serving.repeat(problem.streams)
        limits = LinearLimits.of(links, program, side_by_side(directions), senders)
        weighted = np.ptp(program.objective[: len(serving)]) > 0
        draws = np.flatnonzero(weighted | ~limits.hold(filled.reshape(len(filled), -1)))
        some, units = links.unheard().select(draws), directions[draws] * (gains[draws, :, None] > 0)
        no_noise = np.zeros((*some.users.shape[:2], units.shape[-2], 0), complex)
        found = best_powers(some, problem, units, no_noise, self.design, gains[draws]).beams
        powers = (abs(found[:, 0]) ** 2).sum(axis=-2)
        # True rates can exceed the model's, so the evaluator may yet find these enough.
        fallback = limits.turned_down(filled.reshape(len(filled), -1), senders).reshape(
            filled.shape
        )
        filled[draws] = np.where(np.isnan(powers), fallback[draws], powers)
        return filled


def _parallel_streams(
    links: Links, aligned: ComplexArray
) -> tuple[ComplexArray, FloatArray, FloatArray]:
    """Each stream's direction, its gain through its user's filter, and that through all others'."""
    own, channels = np.arange(len(links.serving)), links.users.take(links.serving, axis=1)
    precoders = np.linalg.qr(aligned).Q * aligned.any(axis=-2, keepdims=True)
    signals, norms, crossing = (
        channels @ precoders[:, :, None],
        strengths(channels),
        1 - np.eye(len(own)),
    )
    filtered = adjoint(quietest_directions(signals, norms, crossing))[:, None] @ signals
    _, amplitudes, rotation = np.linalg.svd(filtered[:, own, own])
    gains = np.where(amplitudes > ABSENT * norms[:, own, own, None], amplitudes**2, 0)
    passing = (abs(filtered @ adjoint(rotation)[:, :, None]) ** 2).sum(axis=-2)
    return precoders @ adjoint(rotation), gains, (passing * crossing[..., None]).sum(axis=2)
