"""The best powers on fixed directions, within the limits and the secrecy floors.

Each stream has a power of its own, and each transmitter's artificial noise has one. The objective
is the true SEE or sum secrecy rate. Streams that interfere give it many local maxima, so it is
climbed from several starts: the more, the louder the interference and the less they agree.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from secbf.methods.baselines.power_problem import SAMPLES, Indices, PowerProblem
from secbf.methods.baselines.spans import alike
from secbf.methods.design import SEE, Design
from secbf.methods.method import Starts
from secbf.methods.starts.search import ACCEPTED_SLACK
from secbf.model.checks import ComplexArray, FloatArray
from secbf.model.links import Links, join_signals
from secbf.model.problem import Problem
from secbf.model.rates import group_leakage, rates_in_nats

SEED = 1701
ROUNDS = 3  # each doubles the starts of the draws that are still in doubt
MOST_VOTES = 12
MOST_SOLOISTS = 8  # users; among more, one alone is seldom near the best
SAME_MAXIMUM = 1e-3  # a difference in the objective, as a share of it
TWINS = 0.1  # by how much, as a share, two users' links may differ and still count as equal
CLEAR_GAIN = 1e-4  # as a share; above the climb's tolerance
MOST_SNR = 1e14  # beyond it, rounding drowns the noise
MOST_ENTRIES = 2**20  # in the Gram matrices that are held at once
CALIBRATIONS = 8
CALIBRATION_MARGIN = 1e-4  # by which leakage is overstated, so that floors hold after the climb


def best_powers(
    links: Links,
    problem: Problem,
    directions: ComplexArray,
    noise: ComplexArray,
    design: Design = SEE,
    parallel_gains: FloatArray | None = None,
) -> Starts:
    """Scale unit columns: the users', (draw, D, N, d), and the noise's, (draw, B, N, any).

    Where no powers reach the probes' floors, those that come nearest are returned, so that the
    evaluator can tell which floor is in the way.
    """
    size, draws = links.dimensions, len(directions)
    beams = join_signals(directions, noise)
    found = Starts(np.empty((draws, 1, *beams.shape[1:]), complex), np.empty(draws, bool))
    columns = size.users * directions.shape[-1] + size.transmitters * noise.shape[-1]
    uncertain = np.zeros(draws, bool) if links.error is None else links.error.any(axis=(1, 2))
    for chosen, samples in [(~uncertain, 1), (uncertain, SAMPLES)]:
        each = max(8, MOST_ENTRIES // ((size.users + samples * size.eavesdroppers) * columns**2))
        for first in range(0, chosen.sum(), each):
            some = np.flatnonzero(chosen)[first : first + each]
            gains = None if parallel_gains is None else parallel_gains[some]
            posed = PowerProblem(
                links.select(some), problem, directions[some], noise[some], design, gains
            )
            powers, _, found.broken[some] = _search(posed)
            if samples > 1:
                powers = _calibrated(posed, powers)
            if posed.limits.has_floors:
                lost = np.flatnonzero(np.isnan(powers[:, 0]) & ~found.broken[some])
                powers[lost] = _from_nearest(posed, lost, samples > 1, problem.min_rate is None)
            if problem.min_rate is None and size.eavesdroppers and size.users > 1:
                powers = _with_jammers(posed, powers)
            found.beams[some, 0] = posed.beams(powers)
    return found


def _search(posed: PowerProblem) -> tuple[FloatArray, FloatArray, NDArray[np.bool_]]:
    """The best powers, NaN if none are feasible; their value; and the draws too loud to compute."""
    high, low = _power_range(posed)
    votes = _votes(posed, high)
    powers, best = _poll(posed, high, low, votes)
    # The first starts treat equal links alike, and so does the climb. Their agreement says nothing.
    if (doubtful := _has_twins(posed, high) & (votes > 0) & (votes < MOST_VOTES)).any():
        others, reached = _poll(posed, high, low, doubtful * MOST_VOTES)
        better = reached > (1 + CLEAR_GAIN) * best
        powers[better], best[better] = others[better], reached[better]
    return powers, best, votes == 0


def _poll(
    posed: PowerProblem, high: FloatArray, low: FloatArray, votes: NDArray[np.int64]
) -> tuple[FloatArray, FloatArray]:
    """Climb from more and more starts, until `votes` of them agree on the best."""
    users = len(posed.floors)
    soloists = users if 1 < users <= MOST_SOLOISTS and not posed.floors.all() else 0
    levels, dimming = _recipes(tuple(posed.owners), soloists)

    values = np.full((len(high), len(levels)), np.nan)  # [draw, start]; NaN until it is tried
    best, powers = np.full(len(high), -np.inf), np.full_like(high, np.nan)
    if posed.silence_is_feasible:
        best[votes > 0] = powers[votes > 0] = 0
    wanted = votes
    for _ in range(ROUNDS):
        draws, numbers = np.nonzero((np.arange(len(levels)) < wanted[:, None]) & np.isnan(values))
        starts = high[draws] * (low / high)[draws] ** levels[numbers] * dimming[numbers]
        ends, reached = posed.climb(draws, starts)
        values[draws, numbers] = reached
        won = (numbers == np.fmax(values, -np.inf).argmax(axis=1)[draws]) & (reached > best[draws])
        powers[draws[won]], best[draws[won]] = ends[won], reached[won]

        agreeing = (values >= (1 - SAME_MAXIMUM) * best[:, None]).sum(axis=1)
        wanted = np.where(agreeing < np.where(best > 0, votes, 2 * votes), 2 * wanted, 0)
        # Where one user is switched off, it may as well be another.
        silent = (powers @ (posed.owners[:, None] == np.arange(users)) == 0).any(axis=1)
        wanted[silent] = np.maximum(wanted[silent], 2 + soloists)
    return powers, best


def _from_nearest(posed: PowerProblem, draws: Indices, sampled: bool, lenient: bool) -> FloatArray:
    """The powers nearest to the probes' floors, or the feasible maximum that they lead to.

    NaN where only the users' floors are in the way, unless those are `lenient`.
    """
    nearest = np.full((len(posed.grams), len(posed.owners)), np.nan)
    for draw in draws:
        nearest[draw] = posed.limits.nearest_to_floors(draw)
    ends, values = posed.climb(draws, (nearest + 1e-3 * _power_range(posed)[0])[draws])
    if not lenient:
        nearest[posed.limits.hold(nearest)] = np.nan
    return np.where((values[:, None] > -np.inf) & (not sampled), ends, nearest[draws])


def _votes(posed: PowerProblem, powers: FloatArray) -> NDArray[np.int64]:
    """How many starts must agree: one more for each 3 dB of crosstalk. 0 if a draw is too loud."""
    heard = posed.gains * powers[:, None]
    crosstalk = (heard * (np.arange(heard.shape[1])[:, None] != posed.owners)).max(axis=(1, 2))
    votes = np.clip(1 + np.log2(1 + crosstalk), 2, MOST_VOTES)
    if posed.limits.has_floors:  # optima differ in which stream feeds the probe
        votes[:] = MOST_VOTES
    return np.where(heard.max(axis=(1, 2)) < MOST_SNR, votes, 0).astype(np.int64)


def _has_twins(posed: PowerProblem, powers: FloatArray) -> NDArray[np.bool_]:
    """Whether two users hear about the same signal and crosstalk, and cause the same."""
    users = np.arange(len(posed.floors))
    heard = (posed.gains[:, users] * powers[:, None]) @ (posed.owners[:, None] == users)
    totals = np.stack([heard[:, users, users], heard.sum(axis=1), heard.sum(axis=2)], axis=-1)
    margin = TWINS / posed.directions.shape[-1]  # sums over more streams are more alike by chance
    close = (abs(totals[:, :, None] - totals[:, None]) < margin * totals[:, None]).all(axis=-1)
    twins: NDArray[np.bool_] = (close & (users[:, None] != users)).any(axis=(1, 2))
    return twins


def _with_jammers(posed: PowerProblem, powers: FloatArray) -> FloatArray:
    """Powers for Σ[R]⁺, from `powers` for floors of 0.

    That sum is the largest over all sets of users that count. The others have nothing to lose, so
    their streams may be spent on jamming the eavesdropper.
    """
    users, draws = len(posed.floors), np.flatnonzero(posed.limits.hold(powers))
    powers, secrecy = powers.copy(), np.zeros((len(powers), users))
    best = np.zeros(len(powers))
    best[draws], secrecy[draws] = posed.positive_parts(draws, powers[draws])

    def attempt(draws: Indices, counted: NDArray[np.bool_]) -> None:
        fewer, order = posed.counting(draws, counted)
        found = np.nan_to_num(_search(fewer)[0][:, order.argsort()])
        values, rates = posed.positive_parts(draws, found)
        won = values > (1 + CLEAR_GAIN) * best[draws]
        powers[draws[won]], best[draws[won]], secrecy[draws[won]] = (
            found[won],
            values[won],
            rates[won],
        )

    alone = np.eye(users, dtype=bool)
    tried = (
        np.unique([*alone, *~alone], axis=0) if users <= MOST_SOLOISTS and draws.size else alone[:0]
    )
    for counted in tried:
        attempt(draws, counted)
    served = secrecy[draws] > SAME_MAXIMUM * secrecy[draws].max(axis=1, keepdims=True)
    for some, *flags in alike(*served.T):
        if 0 < sum(flags) < users and flags not in tried.tolist():
            attempt(draws[some], np.array(flags))
    return powers


def _power_range(posed: PowerProblem) -> tuple[FloatArray, FloatArray]:
    """For each power, an even and efficient value, and about the least that its user needs."""
    users, owners = len(posed.floors), posed.owners
    streams = np.flatnonzero(owners < users)
    strongest = posed.gains[:, owners[streams], streams].reshape(-1, users, len(streams) // users)
    needed = np.maximum(np.expm1(posed.floors), 0.3) / strongest.max(axis=-1)
    needed = np.pad(needed, [(0, 0), (0, 1)])[:, owners]
    efficient = np.maximum(posed.circuit_power / (len(owners) * posed.costs), needed)
    efficient[:, owners == users] = efficient[:, streams].mean(axis=1, keepdims=True)
    usage = posed.limits.usage
    crowding = (usage * (usage > 0).sum(axis=-1, keepdims=True)).max(axis=1)
    high = np.minimum(efficient, 0.7 / np.where(crowding > 0, crowding, 1))
    return high, np.minimum(0.03 * high, np.where(owners < users, needed, np.inf))


@lru_cache(maxsize=16)
def _recipes(owners: tuple[int, ...], soloists: int) -> tuple[FloatArray, FloatArray]:
    """For each start and power: how far from high to low it lies, in decibels, and a factor.

    The first start is even, and the second favours each user's first stream. Then each of
    the `soloists` sends almost alone. The rest weigh users and streams at random.
    """
    count = MOST_VOTES * 2 ** (ROUNDS - 1)
    random, users = np.random.default_rng(SEED), np.array(owners)
    levels = random.random((count, users.max() + 1))[:, users]
    lots = random.random((count, len(users)))
    luckiest = (lots[:, None] * (users[:, None] == users)).max(axis=-1)
    dimming = np.where((lots > 0.6) | (lots == luckiest), 1.0, 0.01)
    levels[0], dimming[0] = 0, 1
    levels[1], dimming[1] = 0.5, np.where(np.diff(users, prepend=-1), 1.0, 0.03)
    for j in range(soloists):
        levels[2 + j], dimming[2 + j] = users != j, np.where(users == j, 1.0, 0.01)
    return levels, dimming


def _calibrated(posed: PowerProblem, powers: FloatArray) -> FloatArray:
    """Climb again, with the samples' leakage scaled to the evaluator's, until that one agrees."""
    draws, kept = np.flatnonzero(powers.sum(axis=1) > 0), powers.copy()
    kept[draws] = 0 if posed.silence_is_feasible else np.nan
    for attempt in range(CALIBRATIONS):
        links, beams = posed.links.select(draws), posed.beams(powers)[draws]
        expected = group_leakage(links, beams)
        slacks = rates_in_nats(links.unheard(), beams)[0] - expected.max(axis=1) - posed.floors
        met = (slacks >= ACCEPTED_SLACK).all(axis=1)
        kept[draws[met]] = powers[draws[met]]
        if attempt:
            draws, expected = draws[~met], expected[~met]
        if not draws.size:
            break
        posed.calibrate(draws, powers[draws], (1 + CALIBRATION_MARGIN) * expected)
        powers[draws], values = posed.climb(draws, powers[draws])
        draws = draws[values > -np.inf]
    return kept
