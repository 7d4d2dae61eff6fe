"""Why a draw has no solution, in words."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from secbf.methods.calls.request import Request
from secbf.methods.method import overflows
from secbf.methods.program import NOBODY, Program
from secbf.methods.starts.reach import unreachable
from secbf.model import solution as status
from secbf.model.checks import FloatArray
from secbf.model.links import Links
from secbf.model.problem import Problem
from secbf.model.rates import NATS_PER_BIT

NOT_FOUND = "no feasible point was found: lower the rate floors or raise the power limit"
NOT_FOUND_WITH_PROBES = (
    "no feasible point was found: lower the floors on the rates or the probes, or raise the limits"
)
OVERFLOW = "the arithmetic broke down: check the scale of this draw's channels against the noise"
SOLVER_ERROR = "Clarabel failed in the search for a feasible point: try the native engine"
STALLED = "the steps stalled short of a stationary point: try more starts, or the other engine"
VIOLATED = "the result breaks a constraint ({}): check the channels' scale, and that the start fits"


def explain(request: Request, links: Links, statuses: NDArray[Any], reasons: NDArray[Any]) -> None:
    """Add to the reasons of infeasible draws, in place, whatever more is known."""
    draws = np.flatnonzero(statuses == status.INFEASIBLE)
    if not (draws := draws[~overflows(links)[draws]]).size:
        return
    method, problem, links = request.method, request.problem, links.select(draws)
    causes = unreachable(links, method.design.program(problem, links))
    for draw, cause in zip(draws, causes, strict=True):
        if reasons[draw] != NOT_FOUND:
            reasons[draw] += cause and f"; {cause}"
        elif cause or problem.limits_probes:
            reasons[draw] = cause or NOT_FOUND_WITH_PROBES
        elif links.surface and problem.phase_bits:
            reasons[draw] += ", or phase_bits"
        if not cause and problem.limits_probes and hasattr(method, "power"):
            reasons[draw] += "; a baseline sets only its powers, so a design may still succeed"


def missed_floor(program: Program, slacks: FloatArray, tolerance: float) -> str:
    """A probe comes first: a baseline that cannot reach its floor has not tried for the users'."""
    probing = (program.owners == NOBODY) & (slacks < -tolerance)
    worst = int(np.where(probing | ~probing.any(), slacks, np.inf).argmin())
    if program.owners[worst] == NOBODY:
        share = 1 + program.floors[worst] * slacks[worst]
        return f"{program.floor_name(worst)} is broken: it receives {share:.7g} times that"
    floor = program.floors[worst] / NATS_PER_BIT
    return (
        f"user {program.owners[worst]} misses its floor of {floor:g} bit/s/Hz "
        f"by {-slacks[worst]:.3g}"
    )


def overload(request: Request, program: Program, load: FloatArray) -> str:
    """Under joint transmission too, transmitters and antennas are numbered as in the channels."""
    worst, size = int(load.argmax()), request.channels.dimensions
    transmitter, first, last = program.spans[worst].tolist()
    site, antenna = divmod(first, size.tx_antennas)
    culprit, limit = f"transmitter {transmitter + site}", "p_max"
    if program.caps[worst] < request.problem.power_limits(size.transmitters)[transmitter + site]:
        limit = "antenna_max"
        if last - first == 1:
            culprit = f"antenna {antenna} of {culprit}"
    return (
        f"too much power: {culprit} sends {load[worst]:.7g} times {limit}, "
        "counting all its users and its noise"
    )


def misplaced_phase(problem: Problem, phases: FloatArray, misplaced: NDArray[np.bool_]) -> str:
    element, bits = int(misplaced.argmax()), problem.phase_bits or 0
    return (
        f"the phase of element {element} is {phases[element]:.7g}, but phase_bits = {bits} allows "
        f"only multiples of 2π/{2**bits}"
    )
