"""Feasible starting points: a recipe's start, then the paper's max-min search where needed."""

import numpy as np
from numpy.typing import NDArray

from secbf.methods import stopping, water_filling
from secbf.methods.design import Program, all_rates
from secbf.methods.engine import Engine, Limits
from secbf.methods.method import Starts
from secbf.methods.recipes import recipe
from secbf.model.channels import Links
from secbf.model.checks import ComplexArray, FloatArray
from secbf.model.rates import powers

RETRIES = 15  # further recipes that a draw gets before it counts as infeasible
ACCEPTED_SLACK = -1e-8  # nats; below the engines' own tolerance, so that their points pass again

_SEARCH = Limits(stopping.SEARCH_ITERATIONS, stopping.SEARCH_TOLERANCE)


def feasible_starts(
    links: Links,
    program: Program,
    streams: int,
    engine: Engine,
    count: int,
    given: ComplexArray | None,
) -> Starts:
    """Start k comes from recipe k whatever `count` is, so more starts never give less."""
    from secbf.methods.native import start_from  # Numba is slow to import

    def attempt(number: int, draws: NDArray[np.int64] | slice) -> tuple[ComplexArray, FloatArray]:
        chosen = links.select(draws)
        beams, slacks = start_from(chosen, program, recipe(number, program, tx_antennas, streams))
        return _search(chosen, program, engine, beams, slacks), slacks

    total, users, *_, tx_antennas = links.users.shape
    starts = np.full((total, count, users, tx_antennas, streams), np.nan, complex)
    broken = np.zeros(total, bool)
    if given is None:
        starts[:, 0], slacks = attempt(0, slice(None))
        broken = np.isnan(slacks)
    else:
        starts[:, 0] = restore(links, program, engine, given)
        if (missing := np.flatnonzero(is_missing(starts[:, 0]))).size:
            starts[missing, 0], slacks = attempt(0, missing)
            broken[missing] = np.isnan(slacks)

    hopeful = ~broken
    missing = np.flatnonzero(is_missing(starts[:, 0]) & hopeful)
    if missing.size:
        hopeful[missing] = _within_capacity(links.select(missing), program, streams)
    for number in range(1, 1 + RETRIES):
        missing = missing[is_missing(starts[missing, 0]) & hopeful[missing]]
        if not missing.size:
            break
        starts[missing, 0] = attempt(number, missing)[0]
    draws = slice(None) if hopeful.all() else np.flatnonzero(hopeful)
    for number in range(1, count):
        starts[draws, number] = attempt(number, draws)[0]
    return Starts(starts, broken)


def is_missing(beams: ComplexArray) -> NDArray[np.bool_]:
    missing: NDArray[np.bool_] = np.isnan(beams[..., 0, 0, 0])
    return missing


def restore(links: Links, program: Program, engine: Engine, beams: ComplexArray) -> ComplexArray:
    """`beams` as they are if feasible, else the feasible point that the search finds from them."""
    excess = powers(beams) / program.power_limits
    beams = beams / np.sqrt(np.where(excess > 1 + 1e-9, excess, 1.0))[..., None, None]
    slacks = program.slacks(all_rates(links, beams)).min(axis=-1, initial=np.inf)
    return _search(links, program, engine, beams, slacks - ACCEPTED_SLACK)


def _search(
    links: Links, program: Program, engine: Engine, beams: ComplexArray, slacks: FloatArray
) -> ComplexArray:
    """Make `beams` feasible, in place, where `slacks` is negative; NaN where that fails."""
    draws = np.flatnonzero(slacks < 0)
    if draws.size:
        paths = engine(links, draws, beams[draws], program.search(), _SEARCH)
        beams[draws], slacks = paths.beams, slacks.copy()
        slacks[draws] = paths.values + stopping.SLACK_TOLERANCE
        if program.may_fall_silent.any():
            _silence_and_search(links, program, engine, draws[paths.values < 0], beams, slacks)
    beams[~(slacks >= 0)] = np.nan
    return beams


def _silence_and_search(
    links: Links,
    program: Program,
    engine: Engine,
    draws: NDArray[np.int64],
    beams: ComplexArray,
    slacks: FloatArray,
) -> None:
    """A secrecy floor of 0 that cannot be met while sending is met in silence, worst user first."""
    for _ in range(program.may_fall_silent.sum()):
        if not draws.size:
            return
        row_slacks = program.slacks(all_rates(links.select(draws), beams[draws]))
        candidates = (program.floors == 0) & program.binding(beams[draws])
        worst = np.where(candidates, row_slacks, np.inf).argmin(axis=-1)
        draws, worst = draws[candidates.any(axis=-1)], worst[candidates.any(axis=-1)]
        beams[draws, program.owners[worst]] = 0
        paths = engine(links, draws, beams[draws], program.search(), _SEARCH)
        beams[draws], slacks[draws] = paths.beams, paths.values + stopping.SLACK_TOLERANCE
        draws = draws[paths.values < 0]


def _within_capacity(links: Links, program: Program, streams: int) -> NDArray[np.bool_]:
    """False where some floor exceeds its user's capacity even with nobody else sending."""
    direct = np.einsum("njjrt->njrt", links.users)
    gains = np.linalg.svd(direct, compute_uv=False)[..., :streams] ** 2
    capacity = water_filling.capacity(gains, program.power_limits)
    best_case = np.concatenate([capacity, np.zeros_like(capacity)], axis=-1)
    possible: NDArray[np.bool_] = (program.slacks(best_case) >= ACCEPTED_SLACK).all(axis=-1)
    return possible
