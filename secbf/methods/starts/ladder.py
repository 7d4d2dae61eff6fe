"""Starts at high SNR: solve with the noise raised, then lower it rung by rung.

At high SNR the good beamformers lie in a curved valley about 1/√SNR wide, where interference and
leakage are nulled. A path crawls along it, and settles in a poor optimum on the way. With more
noise the valley is wide, and its optimum moves only a little from one rung to the next.
"""

import numpy as np
from numpy.typing import NDArray

from secbf.methods.engines import snr
from secbf.methods.engines.interface import Limits, Recipe
from secbf.methods.engines.native import engine as native
from secbf.methods.program import NOBODY, Program
from secbf.methods.starts import search
from secbf.methods.starts.making import make_starts
from secbf.methods.starts.recipes import is_large, recipe
from secbf.methods.starts.search import Attempt
from secbf.model.checks import ComplexArray, FloatArray
from secbf.model.dimensions import Dimensions
from secbf.model.links import Links
from secbf.model.rates import powers

RUNGS_DB = (26.0, 36.0, 49.0, 65.0, 84.0, 106.0)  # the higher, the less the optimum moves
MARGIN_DB = 3.0  # a rung nearer than this to the true SNR is left out
EASY_FLOOR = 0.7  # nats
SPARK = 0.01  # against the noise

RUNG = Limits(max_iterations=100, tolerance=2e-3, allowance=1e-3)
RESTORE = search.SEARCH._replace(max_iterations=40)


def start_from(
    links: Links, program: Program, recipes: list[Recipe], rung: int, thrifty: bool = True
) -> Attempt:
    """Starts from that rung up, recipe by recipe for all draws, and their least slacks.

    Unless `thrifty`, the ladder helps to meet high floors: it spends all the power, and leaves the
    last tenth of each floor to the search at the true SNR, lest a rung be infeasible.
    """
    beams, slacks = make_starts(links, program, recipes)
    aim = program
    if not thrifty:
        aim = program._replace(floors=np.minimum(program.floors, 0.9 * program.floors))
        aim = aim if program.constant else aim._replace(inefficiency=0.0, circuit_power=1.0)
    high = is_above(links, aim, rung)
    if high.any():
        links, tasks = links.select(high), np.flatnonzero(np.tile(high, len(recipes)))
        bottom = make_starts(on_rung(links, aim, rung), aim, recipes)[0]
        links = links.repeated(len(recipes))
        top = climb(links, aim, bottom, rung)
        # A rung may leave no secrecy where the truth has some.
        sending = program.informs(top) & np.isfinite(slacks[tasks])
        beams[tasks[sending]] = top[sending]
        slacks[tasks[sending]] = search.least_slack(links, program, top)[sending]
    return beams, slacks


def further_rung(size: Dimensions) -> int:
    """Where starts after the first begin.

    The first rung leads large systems best. In small ones it fixes the streams too early.
    """
    return int(not is_large(size))


def is_above(links: Links, program: Program, rung: int) -> NDArray[np.bool_]:
    return _heights_db(links, program) > RUNGS_DB[rung] + MARGIN_DB


def _needs_none(links: Links, program: Program) -> bool:
    """The dual uplink has no valley. For least power, more noise would only cost more power."""
    return bool(program.constant) or program.has_dual_uplink(links)


def _heights_db(links: Links, program: Program) -> FloatArray:
    """How high each draw has to climb."""
    if _needs_none(links, program):
        return np.zeros(len(links.users))
    return snr.highest_db(links, program)


def on_rung(links: Links, program: Program, rung: int) -> Links:
    if _needs_none(links, program):
        return links
    return snr.capped(links, program, RUNGS_DB[rung])


def climb(links: Links, program: Program, beams: ComplexArray, first: int) -> ComplexArray:
    """Carry `beams`, in place, over the rungs below each draw's true SNR."""
    tops = _heights_db(links, program)
    seeds = recipe(0, program, beams.shape[2]).seeds
    for rung, above in enumerate([*RUNGS_DB[first + 1 :], np.inf], first):
        draws = np.flatnonzero(tops > RUNGS_DB[rung] + MARGIN_DB)
        if not draws.size:
            break
        reached = improve(links.select(draws), program, beams[draws], rung, RUNG)[0]
        # A stream that has died out could not return on the next rung, where it may pay.
        signals = reached[:, : len(seeds)]
        spark = SPARK * 10 ** (-np.minimum(above, tops[draws, None]) / 10) * powers(signals)
        signals += np.sqrt(spark)[..., None, None] * seeds
        beams[draws] = program.within_limits(reached)
    return beams


def improve(
    links: Links, program: Program, beams: ComplexArray, rung: int, limits: Limits
) -> tuple[ComplexArray, NDArray[np.bool_]]:
    """Follow paths on a rung, from `beams` and in place. Also returns which are feasible there.

    Rates grow about in proportion to the SNR in dB, so high floors are eased by a little more.
    They go in twentieths, because draws must share their floors to share a call.
    """
    tops, cap = _heights_db(links, program), RUNGS_DB[rung]
    lower, feasible = on_rung(links, program, rung), np.zeros(len(beams), bool)
    eased = (tops > cap + MARGIN_DB) & (program.floors.max(initial=0) > EASY_FLOOR)
    shares = np.where(eased, np.floor(19 * (cap - 10) / (tops - 10)) / 20, 1)
    for share in np.unique(shares):
        floors = np.minimum(program.floors, np.maximum(share * program.floors, EASY_FLOOR))
        floors = np.where(
            program.owners == NOBODY, program.floors, floors
        )  # which noise leaves alone
        easier, group = program._replace(floors=floors), np.flatnonzero(shares == share)
        some, start = lower.select(group), beams[group]
        attempt = start, search.least_slack(some, easier, start)
        beams[group], slacks = search.raise_least_slack(
            some, easier, native.follow, attempt, RESTORE
        )
        draws = group[slacks >= 0]
        beams[draws] = native.follow(lower, draws, beams[draws], easier, limits).beams
        feasible[draws] = True
    return beams, feasible
