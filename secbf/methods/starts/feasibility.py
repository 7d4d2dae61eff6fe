"""Feasible starting points: a recipe's start, then the paper's max-min search where needed."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from secbf.methods.engines.interface import UNSOLVED, Draws, Engine
from secbf.methods.method import Starts
from secbf.methods.program import Program
from secbf.methods.starts import search, selection
from secbf.methods.starts.reach import shortfalls
from secbf.methods.starts.recipes import (
    SMALL_SYSTEM,
    crowding,
    further_recipe,
    recipe_for,
    retry_recipe,
)
from secbf.methods.starts.search import Attempt
from secbf.model.checks import ComplexArray, FloatArray
from secbf.model.links import Links

MOST_ATTEMPTS = 32  # before a draw counts as infeasible
SPARE_LANES = 48  # searches that may run at once before they are known to be needed
LOW_FLOOR = 1.0  # nats


def feasible_starts(
    links: Links,
    program: Program,
    engine: Engine,
    count: int,
    given: ComplexArray | None,
) -> Starts:
    """Start k comes from recipe k whatever `count` is, so more starts never give less."""
    from secbf.methods.engines.native import engine as native  # Numba is slow to import
    from secbf.methods.starts import ladder  # Numba is slow to import

    def attempt(numbers: Sequence[int], draws: Draws | slice, retry: bool = False) -> Attempt:
        chosen, size = links.select(draws), links.dimensions
        recipes = [(retry_recipe if retry else further_recipe)(n, program, size) for n in numbers]
        if (
            not any(numbers)
            and program.has_dual_uplink(links)
            and crowding(size, program.streams) > 0.25
        ):
            kept = selection.by_dropping(chosen, program)
            recipes = [recipe_for(kept, program, size.tx_antennas)]
        rung = ladder.further_rung(size) if any(numbers) else 0
        made = ladder.start_from(chosen, program, recipes, rung, thrifty=not retry)
        return _if_feasible(
            search.raise_least_slack(chosen.repeated(len(recipes)), program, engine, made)
        )

    if program.needs_no_power:
        fine = np.zeros(len(links.users), bool)
        return Starts(silence(links, program)[:, None].repeat(count, axis=1), fine, fine)
    if given is None:
        first, slacks = attempt([0], slice(None))
    else:
        first, slacks = restore(links, program, engine, given)
        missing = np.flatnonzero(is_missing(first))
        first[missing], slacks[missing] = attempt([0], missing)
    broken, hopeful, unsolved = np.isnan(slacks), slacks >= 0, slacks == UNSOLVED
    if (missing := (slacks < 0).nonzero()[0]).size:
        hopeful[missing] = (shortfalls(links.select(missing), program) <= 0).all(axis=-1)
        hopeful[missing] &= links.select(missing).direct.any(axis=(1, 2, 3)) | links.surface
        missing, best, worst = missing[hopeful[missing]], slacks, slacks.copy()
        number = 1
        while missing.size:
            # A few draws leave the native engine's lanes idle, so these work ahead. Each attempt
            # is still judged in its turn, so that no result depends on that.
            ahead = min(number, SPARE_LANES // len(missing)) if engine is native.follow else 1
            numbers, tried = range(number, MOST_ATTEMPTS)[: max(ahead, 1)], missing
            beams, reached = attempt(numbers, tried, retry=True)
            for turn in range(len(numbers)):
                tasks, number = turn * len(tried) + np.searchsorted(tried, missing), number + 1
                first[missing] = beams[tasks]
                best[missing] = np.fmax(best[missing], reached[tasks])
                worst[missing] = np.fmin(worst[missing], reached[tasks])
                wanted = _attempts_wanted(links, program, best[missing], worst[missing])
                missing = missing[number < wanted]
        unsolved = hopeful & (worst == UNSOLVED)
        if (program.floors <= 0).all():  # then silence is feasible
            silent = is_missing(first) & ~broken & ~unsolved
            first[silent] = silence(links, program)[silent]

    if count == 1:
        return Starts(first[:, None], broken, unsolved)
    starts = np.full((len(first), count, *first.shape[1:]), np.nan, complex)
    starts[:, 0] = first
    for number in range(1, count):
        starts[hopeful, number] = attempt([number], np.flatnonzero(hopeful))[0]
    return Starts(starts, broken, unsolved)


def silence(links: Links, program: Program) -> ComplexArray:
    shape = len(links.users), len(program.senders), links.users.shape[-1], program.streams
    return links.attach(np.zeros(shape, complex), np.zeros(1))


def is_missing(beams: ComplexArray) -> NDArray[np.bool_]:
    missing: NDArray[np.bool_] = np.isnan(beams[..., 0, 0, 0])
    return missing


def _attempts_wanted(
    links: Links, program: Program, best: FloatArray, worst: FloatArray
) -> NDArray[np.int64]:
    """How many searches a draw deserves, from the least slacks at which its searches have ended.

    Searches that all end at one shortfall have probably found the global optimum, and local
    optima lie a few percent apart. Small systems of several users have the most varied optima, and
    cost little. With floors of 0 the shortfalls tell nothing, since every search can fade out.
    """
    size, floor = links.dimensions, program.floors.max()
    if size.entries <= SMALL_SYSTEM and (size.users > 1 or floor <= 0):
        return np.where(best < 0, MOST_ATTEMPTS, 0)
    scattered = best + 8 * (best - worst) > 0
    agreeing = np.where(best + 0.15 * floor > 0, 12, 3)
    listening = size.eavesdroppers * size.eve_antennas
    if floor <= LOW_FLOOR and size.tx_antennas >= listening + size.users:
        agreeing[:] = 2  # one stream each will do, with room to null it: searches do not differ
    return np.where(best >= 0, 0, np.where(scattered, MOST_ATTEMPTS, agreeing))


def restore(links: Links, program: Program, engine: Engine, beams: ComplexArray) -> Attempt:
    """`beams` as they are if feasible, else the point that the search finds from them, or NaN."""
    start = search.as_start(links, program, beams)
    return _if_feasible(search.raise_least_slack(links, program, engine, start))


def _if_feasible(attempt: Attempt) -> Attempt:
    beams, slacks = attempt
    beams[~(slacks >= 0)] = np.nan
    return beams, slacks
