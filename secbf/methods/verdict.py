"""The status of a method's answer, from the evaluator's scores. The answer is never altered."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from secbf.methods.design import SECRECY_RATE, Design
from secbf.methods.engines.interface import Limits
from secbf.methods.method import Answer
from secbf.methods.program import Program
from secbf.methods.request import Request
from secbf.model import solution as status
from secbf.model.checks import ComplexArray, FloatArray
from secbf.model.links import Links
from secbf.model.problem import Problem
from secbf.model.rates import NATS_PER_BIT, Performance, performance, ratio

MAX_VIOLATION = 1e-6  # bits for a floor, and a share of the limit for a power

NOT_FOUND = "no feasible point was found: lower the rate floors or raise the power limit"
OVERFLOW = "the arithmetic broke down: check the scale of this draw's channels against the noise"
SOLVER_ERROR = "Clarabel failed in the search for a feasible point: try the native engine"
STALLED = "the steps stalled short of a stationary point: try more starts, or the other engine"
VIOLATED = "the result breaks a constraint: check the channels' scale, and that the start fits"


class Verdict(NamedTuple):
    scores: Performance
    objective: FloatArray
    solved: NDArray[np.bool_]
    status: NDArray[np.str_]
    reason: NDArray[Any]


def _score(
    design: Design, program: Program, problem: Problem, links: Links, beams: ComplexArray
) -> tuple[Performance, FloatArray, FloatArray]:
    """What `beams` achieve, the design's objective, and by how many bits each floor is cleared."""
    scores = performance(links, problem, beams)
    bits = np.concatenate([scores.rates, scores.leakage_rates], axis=-1)
    objective = program.value(bits, scores.transmit_power)
    slacks = program.slacks(NATS_PER_BIT * bits) / NATS_PER_BIT
    if problem.min_rate is None:
        # Floors of 0 only stood in for none. A leakage limit of 0 has no rate in it, and stays.
        slacks[:, (program.floors == 0) & (program.constraints > 0).any(axis=1)] = np.inf
        if design.objective == SECRECY_RATE:
            consumed = program.inefficiency * scores.transmit_power + program.circuit_power
            objective = ratio(scores.secrecy_rates.sum(axis=-1), consumed)
    return scores, objective, slacks


def judge(request: Request, limits: Limits, links: Links, answer: Answer) -> Verdict:
    design = request.method.design
    program = design.program(request.problem, links)
    scores, objective, slacks = _score(design, program, request.problem, links, answer.beams)
    load = program.load(answer.beams)
    statuses, reasons = np.empty(len(load), status.STATUS_DTYPE), np.empty(len(load), object)
    reasons.fill("")
    if (  # the usual case, which is quicker to see than to diagnose
        answer.converged is not None
        and answer.converged.all()
        and slacks.min(initial=0) >= -MAX_VIOLATION
        and load.max() <= 1 + MAX_VIOLATION
        and math.isfinite((objective + answer.residuals).sum())
    ):
        statuses.fill(status.CONVERGED)
        return Verdict(scores, objective, answer.converged, statuses, reasons)

    missed = ~(slacks >= -MAX_VIOLATION).all(axis=-1)
    overloaded = (load > 1 + MAX_VIOLATION).any(axis=-1)
    broken = ~np.isfinite(objective + scores.transmit_power)
    declined = np.isnan(answer.beams[:, 0, 0, 0])
    if answer.converged is None:
        statuses[:] = np.where(missed, status.INFEASIBLE, status.FEASIBLE)
        reasons[missed] = [_missed_floor(program, each) for each in slacks[missed]]
    else:
        statuses[:] = np.where(answer.converged, status.CONVERGED, status.ITERATION_LIMIT)
        reasons[~answer.converged & (answer.iterations < limits.max_iterations)] = STALLED
        statuses[missed], reasons[missed] = status.FAILED, VIOLATED
        broken |= ~np.isfinite(answer.residuals)
        declined &= np.isfinite(answer.residuals)
    statuses[broken | overloaded], reasons[broken] = status.FAILED, OVERFLOW
    reasons[overloaded] = [_overload(each) for each in load[overloaded]]
    statuses[declined], reasons[declined] = status.INFEASIBLE, NOT_FOUND
    return Verdict(scores, objective, ~(missed | broken | overloaded), statuses, reasons)


def _missed_floor(program: Program, slacks: FloatArray) -> str:
    worst = slacks.argmin()
    floor = program.floors[worst] / NATS_PER_BIT
    return (
        f"user {program.owners[worst]} misses its floor of {floor:g} bit/s/Hz "
        f"by {-slacks[worst]:.3g}"
    )


def _overload(load: FloatArray) -> str:
    return (
        f"too much power: transmitter {load.argmax()} sends {load.max():.7g} times p_max, "
        "counting all its users and its noise"
    )
