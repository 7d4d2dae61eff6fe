"""The paper's search for a feasible point, which raises the least slack of the floors."""

import numpy as np
from numpy.typing import NDArray

from secbf.methods.engines import snr, stopping
from secbf.methods.engines.interface import UNSOLVED, Engine, Limits
from secbf.methods.program import Program, all_rates
from secbf.model.checks import ComplexArray, FloatArray
from secbf.model.links import Links

ACCEPTED_SLACK = -1e-8  # nats; below the engines' own tolerance, so that their points pass again
NEAR = 0.02  # of the highest floor
ROUNDING = 1e-14  # nats

SEARCH = Limits(stopping.SEARCH_ITERATIONS, stopping.SEARCH_TOLERANCE)

# Beamformers and their least slack, which is negative if infeasible and NaN after an overflow.
Attempt = tuple[ComplexArray, FloatArray]


def least_slack(links: Links, program: Program, beams: ComplexArray) -> FloatArray:
    slacks = program.slacks(all_rates(links, beams))
    least: FloatArray = slacks.min(axis=-1, initial=np.inf, where=program.binding(beams))
    return least


def as_start(links: Links, program: Program, beams: ComplexArray) -> Attempt:
    """Any beamformers, within the power limits, with rounding error in the floors forgiven."""
    beams = np.array(program.within_limits(beams, allowance=1e-9), order="C")
    return beams, least_slack(links, program, beams) - ACCEPTED_SLACK * _unit(links, program)


def raise_least_slack(
    links: Links, program: Program, engine: Engine, start: Attempt, limits: Limits = SEARCH
) -> Attempt:
    """Search, in place, from the starts that are infeasible.

    A secrecy floor of 0 that cannot be met while sending is met in silence, worst user first.
    """
    beams, slacks = start
    draws = (slacks < 0).nonzero()[0]
    while draws.size:
        beams[draws], values = _follow(links, draws, beams[draws], program, engine, limits)
        unit = _unit(links.select(draws), program)
        slacks[draws] = values + stopping.SLACK_TOLERANCE * unit
        may_yield = (program.floors == 0) & program.binding(beams[draws])
        if not may_yield.any():
            break
        spare = program.slacks(all_rates(links.select(draws), beams[draws]))
        spare[~may_yield] = np.inf
        # A search that only fades a user out ends at a slack of about 0.
        faded = spare.min(axis=-1) < ROUNDING - ACCEPTED_SLACK * unit
        again = may_yield.any(axis=-1) & ((slacks[draws] < 0) | faded) & (slacks[draws] != UNSOLVED)
        draws = draws[again]
        beams[draws, program.owners[spare[again].argmin(axis=-1)]] = 0
    if not program.lights_probes:  # noise alone may light a probe
        slacks[~program.informs(beams)] = ACCEPTED_SLACK  # all silent: only as a last resort
    return beams, slacks


def _follow(
    links: Links,
    draws: NDArray[np.int64],
    starts: ComplexArray,
    program: Program,
    engine: Engine,
    limits: Limits,
) -> Attempt:
    """A search that runs out of steps just short of the floors gets five times as many more."""
    paths = engine(links, draws, starts, program.search(), limits)
    near = (paths.values < 0) & (paths.values > -NEAR * program.floors.max())
    if (more := np.flatnonzero(near & (paths.iterations == SEARCH.max_iterations))).size:
        longer = limits._replace(max_iterations=5 * limits.max_iterations)
        further = engine(links, draws[more], paths.beams[more], program.search(), longer)
        paths.beams[more], paths.values[more] = further.beams, further.values
    return paths.beams, paths.values


def _unit(links: Links, program: Program) -> FloatArray:
    """What tolerances refer to: a nat, or the SNR where that is lower, and all rates with it."""
    unit: FloatArray = 10 ** (np.minimum(snr.highest_db(links, program), 0) / 10)
    return unit
