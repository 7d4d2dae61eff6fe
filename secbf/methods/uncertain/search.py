"""Feasible starts against an eavesdropper that is known with an error.

The search runs on samples. Where the evaluator then finds a floor missed, it goes on with samples
that are calibrated at the point reached.
"""

import numpy as np
from numpy.typing import NDArray

from secbf.methods.engines.interface import Draws
from secbf.methods.known_channels import KnownSolver
from secbf.methods.method import Starts
from secbf.methods.starts.feasibility import is_missing
from secbf.methods.starts.recipes import recipe
from secbf.methods.uncertain import sampling
from secbf.model.checks import ComplexArray
from secbf.model.links import Links, adjoint, join_signals
from secbf.model.rates import powers

# The first search has no point to calibrate at. It errs on the easy side, so as to lose no draw.
FIRST_SAMPLES = 32
FIRST_CALIBRATION = 0.8
FIRST_SNR = 100.0  # at most, of the error's part in what an eavesdropper receives
# Samples, and the share by which their leakage is overstated, in each later search.
LATER_SEARCHES = [(FIRST_SAMPLES, 2e-2), (128, 1e-2), (512, 1e-3), *[(512, 3e-3)] * 3]
SIGNAL_SHARES = (0.4, 0.2, 0.1, 0.03, 0.01)


def feasible_starts(
    solver: KnownSolver, links: Links, count: int, given: ComplexArray | None
) -> Starts:
    """As `Method.initialise`, where every draw has an error."""
    starts, broken, unsolved = _first_search(solver, links, count)
    draws, numbers = np.nonzero(~is_missing(starts))
    starts[draws, numbers], failed = repair(solver, links.select(draws), starts[draws, numbers])
    unsolved[draws[failed]] = True
    if solver.program.noise_streams:
        mute = ~(powers(starts[:, 0, : len(links.serving)]) > 0).any(axis=-1)
        if (draws := np.flatnonzero(mute & ~broken)).size:
            _offer(solver, links, starts, draws, _under_cover(solver, links.select(draws)))
    if given is not None:
        draws = np.flatnonzero(~is_missing(given))
        _offer(solver, links, starts, draws, solver.program.within_limits(given[draws], 1e-9))
    if (solver.program.floors <= 0).all():  # then silence is feasible
        starts[is_missing(starts[:, 0]) & ~broken & ~unsolved, 0] = 0
    return Starts(starts, broken, unsolved)


def _first_search(
    solver: KnownSolver, links: Links, count: int
) -> tuple[ComplexArray, NDArray[np.bool_], NDArray[np.bool_]]:
    assert links.error is not None
    program, draws, size = solver.program, len(links.users), links.dimensions
    shape = (draws, count, len(program.senders), size.tx_antennas, program.streams)
    starts, (broken, unsolved) = np.zeros(shape, complex), np.zeros((2, draws), bool)
    gains = FIRST_SNR / np.maximum(
        (links.error * program.power_limits.repeat(links.sites)).max(axis=(1, 2)), FIRST_SNR
    )
    for some in sampling.in_blocks(np.arange(draws), links, FIRST_SAMPLES):
        space = sampling.essential_space(links.select(some), program, starts[some, 0])
        easy = sampling.dimmed(sampling.samples_of(space.links, FIRST_SAMPLES), gains[some])
        calibration = np.full((len(some), links.groups, size.users), FIRST_CALIBRATION)
        found = solver.start(easy._replace(calibration=calibration), count, None)
        starts[some], broken[some], unsolved[some] = space.leave(found.beams), *found[1:]
    return starts, broken, unsolved


def _under_cover(solver: KnownSolver, links: Links) -> ComplexArray:
    """Full power, most of it in noise that avoids the users, at the split with most slack.

    Against a strong eavesdropper only faint signals under much noise are secret. From the usual
    starts, the search fades the signals out before it has shaped the noise.
    """
    from secbf.methods.engines.native.engine import start_from  # Numba is slow to import

    program, size = solver.program, links.dimensions
    usual = start_from(links, program, [recipe(0, program, size.tx_antennas)])[0]
    signals = usual[:, : size.users]
    sent = powers(signals) @ np.equal.outer(size.serving, size.serving)
    signals = signals * np.sqrt(program.power_limits[list(size.serving)] / sent)[..., None, None]
    heard = links.users.reshape(len(usual), size.transmitters, -1, size.tx_antennas)
    gains, directions = np.linalg.eigh(adjoint(heard) @ heard)
    limits, quietest = program.power_limits[:, None], slice(program.noise_streams)
    weights = 1 / (1 + limits * np.maximum(gains[..., quietest], 0))
    weights *= limits / weights.sum(axis=-1, keepdims=True)
    noise = directions[..., quietest] * np.sqrt(weights)[..., None, :]
    splits = np.array(
        [join_signals(signals * share**0.5, noise * (1 - share) ** 0.5) for share in SIGNAL_SHARES]
    )
    splits = program.within_limits(splits)
    slacks = [program.slacks(sampling.expectation(links, beams)[0]) for beams in splits]
    best: ComplexArray = splits[np.min(slacks, -1, initial=np.inf).argmax(0), range(len(usual))]
    return best


def _offer(
    solver: KnownSolver, links: Links, starts: ComplexArray, draws: Draws, beams: ComplexArray
) -> None:
    """Let `beams` replace the first start of `draws`, where they can be made feasible."""
    beams = repair(solver, links.select(draws), beams)[0]
    starts[draws[~is_missing(beams)], 0] = beams[~is_missing(beams)]


def repair(
    solver: KnownSolver, links: Links, beams: ComplexArray
) -> tuple[ComplexArray, NDArray[np.bool_]]:
    """Points that the evaluator finds feasible, or NaN; and where a convex solver failed."""
    unsolved, hopeful = np.zeros(len(beams), bool), np.ones(len(beams), bool)
    if not len(beams):
        return beams, unsolved
    space = sampling.essential_space(links, solver.program, beams)
    links, beams = space.links, space.enter(beams)
    rates, leakage = sampling.expectation(links, beams)
    for count, margin in LATER_SEARCHES:
        missed = np.flatnonzero(hopeful & ~solver.meets_floors(rates))
        for some in sampling.in_blocks(missed, links, count):
            overstated = (1 + margin) * leakage[some]
            samples = sampling.stand_in(links.select(some), count, beams[some], overstated)
            if count == FIRST_SAMPLES:  # few enough to try other starts too
                found = solver.start(samples, 1, beams[some])
            else:
                found = solver.restore(samples, beams[some])
            unsolved[some], lost = found.unsolved, is_missing(found.beams[:, 0])
            hopeful[some[lost]] = count < LATER_SEARCHES[-1][0]
            moved = some[~lost]
            beams[moved] = found.beams[~lost, 0]
            rates[moved], leakage[moved] = sampling.expectation(links.select(moved), beams[moved])
    beams[~solver.meets_floors(rates)] = np.nan
    return space.leave(beams), unsolved
