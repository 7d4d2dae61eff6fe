"""The reference engine: Algorithm 1 on the paper's own convex programs, solved by Clarabel."""

import numpy as np
from numpy.typing import NDArray

from secbf.methods.engines import stopping
from secbf.methods.engines.interface import UNSOLVED, Limits, Paths
from secbf.methods.engines.reference.programs import solve_step
from secbf.methods.engines.reference.stationarity import kkt_residual
from secbf.methods.program import Program, all_rates
from secbf.model.checks import ComplexArray
from secbf.model.links import Links
from secbf.model.rates import powers, rates_in_nats

ACCEPTED_SLACK = -1e-7  # nats; Clarabel's answers are about this accurate
IDLE_GAIN = 1e-10  # relative
IDLE_SEARCH_GAIN = 1e-4


def follow(
    links: Links, draws: NDArray[np.int64], starts: ComplexArray, program: Program, limits: Limits
) -> Paths:
    """See `interface.Engine`."""
    paths = Paths.blank(draws, starts, limits)
    for task, draw in enumerate(draws):
        one = links.select(draw)
        try:
            beams, values = _follow_path(one, program, starts[task], limits)
            if not program.searching:
                paths.residuals[task] = kkt_residual(one, program, beams)
                paths.stationary[task] = _stationary(one, program, beams, limits)
        except (np.linalg.LinAlgError, ValueError):
            continue  # overflow: the value stays NaN, and the draw is reported as failed
        paths.beams[task], paths.values[task] = beams, values[-1]
        paths.iterations[task] = len(values) - 1
        if limits.history:
            paths.history[task, : len(values)] = values
    return paths


def _follow_path(
    links: Links, program: Program, beams: ComplexArray, limits: Limits
) -> tuple[ComplexArray, list[float]]:
    """The last iterate and the value after each step.

    Steps expand at Nesterov's point, and restart from the iterate whenever that brings no gain.
    """
    values, previous, run, idle_steps = [_merit(links, program, beams)], beams, 0, 0
    least_gain = IDLE_SEARCH_GAIN if program.searching else IDLE_GAIN
    while len(values) <= limits.max_iterations and idle_steps < stopping.MAX_IDLE_STEPS:
        if program.searching and values[-1] >= 0:
            break
        centre = beams + run / (run + 3) * (beams - previous)
        centre = stopping.silence_faded_users(program, all_rates(links, centre), centre, beams)
        candidate = _checked_step(links, program, centre)
        value = -np.inf if candidate is None else _merit(links, program, candidate)
        idle_steps = 0 if value > values[-1] + least_gain * abs(values[-1]) else idle_steps + 1
        values.append(max(values[-1], value))
        if candidate is not None and value > values[-2]:
            beams, previous, run = candidate, beams, run + limits.accelerate
        elif run:
            run = 0
        elif candidate is None and program.searching:
            values[-1] = UNSOLVED  # which says nothing of whether a feasible point exists
            break
        else:
            break  # a plain step without gain would only repeat itself
        if not program.searching and _stationary(links, program, beams, limits):
            break
    return beams, values


def _checked_step(links: Links, program: Program, centre: ComplexArray) -> ComplexArray | None:
    """Clarabel returns values even when it stops short, so the evaluator has the last word."""
    beams = solve_step(links, program, centre) if centre.any() else centre
    if beams is None:
        return None
    beams = program.within_limits(beams)
    feasible = (program.slacks(all_rates(links, beams)) >= ACCEPTED_SLACK).all()
    return beams if feasible or program.searching else None


def _merit(links: Links, program: Program, beams: ComplexArray) -> float:
    rates = all_rates(links, beams)
    if program.searching:
        return float(program.slacks(rates)[program.binding(beams)].min(initial=np.inf))
    return float(program.value(rates, powers(beams).sum()))


def _stationary(links: Links, program: Program, beams: ComplexArray, limits: Limits) -> bool:
    streams = min(beams.shape[-1], links.users.shape[-2])
    tolerance = stopping.tolerance(limits.tolerance, rates_in_nats(links, beams)[0], streams)
    return kkt_residual(links, program, beams) <= tolerance
