"""The status of a method's answer, from the evaluator's scores. The answer is never altered."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from secbf.methods.calls.phases import off_level
from secbf.methods.calls.reasons import (
    NOT_FOUND,
    OVERFLOW,
    STALLED,
    VIOLATED,
    explain,
    misplaced_phase,
    missed_floor,
    overload,
)
from secbf.methods.calls.request import Request
from secbf.methods.design import SECRECY_RATE, Design
from secbf.methods.engines.interface import Limits
from secbf.methods.method import Answer
from secbf.methods.program import NOBODY, Program
from secbf.model import solution as status
from secbf.model.checks import ComplexArray, FloatArray
from secbf.model.links import Links
from secbf.model.problem import Problem
from secbf.model.rates import NATS_PER_BIT, Performance, performance

MAX_VIOLATION = 1e-6  # bits for a floor, a share of the limit for a power, radians for a phase


class Verdict(NamedTuple):
    scores: Performance
    objective: FloatArray
    solved: NDArray[np.bool_]
    status: NDArray[np.str_]
    reason: NDArray[Any]
    program: Program


def score(
    design: Design, problem: Problem, links: Links, beams: ComplexArray
) -> tuple[Performance, FloatArray, FloatArray]:
    """What `beams` achieve, the design's objective, and by how much each floor is cleared.

    That is in bits for a rate, and as a share of the limit for a probe.
    """
    program, scores = design.program(problem, links), performance(links, problem, beams)
    nats = NATS_PER_BIT * np.concatenate([scores.rates, scores.leakage_rates], axis=-1)
    if links.probes is not None:
        nats = np.concatenate([nats, scores.probe_powers, scores.probe_powers], axis=-1)
    units = program.derived("units", lambda: np.where(program.owners == NOBODY, 1, NATS_PER_BIT))
    slacks = program.slacks(nats) / units
    if problem.min_rate is None:
        # Floors of 0 only stood in for none. A leakage limit of 0 has no rate in it, and stays.
        slacks[:, (program.floors == 0) & (program.constraints > 0).any(axis=1)] = np.inf
        if design.objective == SECRECY_RATE:  # a negative one counts as 0
            leaked = nats[:, program.users : 2 * program.users]
            np.minimum(leaked, nats[:, : program.users], out=leaked)
    return scores, program.reported(program.value(nats, scores.transmit_power)), slacks


def judge(request: Request, limits: Limits, links: Links, answer: Answer) -> Verdict:
    design, problem = request.method.design, request.problem
    program, beams, phases = design.program(problem, links), answer.beams, None
    scores, objective, slacks = score(design, problem, links, beams)
    if links.surface:
        beams, phases = links.detach(beams)
    load = program.load(beams)
    misplaced = None
    if phases is not None and problem.phase_bits:
        misplaced = off_level(phases, problem.phase_bits) > MAX_VIOLATION
    statuses, reasons = np.empty(len(load), status.STATUS_DTYPE), np.empty(len(load), object)
    reasons.fill("")
    if (  # the usual case, which is quicker to see than to diagnose
        answer.converged is not None
        and answer.converged.all()
        and slacks.min(initial=0) >= -MAX_VIOLATION
        and load.max() <= 1 + MAX_VIOLATION
        and math.isfinite((objective + answer.residuals).sum())
        and (misplaced is None or not misplaced.any())
    ):
        statuses.fill(status.CONVERGED)
        return Verdict(scores, objective, answer.converged, statuses, reasons, program)

    missed = ~(slacks >= -MAX_VIOLATION).all(axis=-1)
    illegal = np.asarray((load > 1 + MAX_VIOLATION).any(axis=-1))
    broken = ~np.isfinite(objective + scores.transmit_power)
    declined = np.isnan(beams[:, 0, 0, 0])
    reasons[missed] = [missed_floor(program, each, MAX_VIOLATION) for each in slacks[missed]]
    if answer.converged is None:
        statuses[:] = np.where(missed, status.INFEASIBLE, status.FEASIBLE)
    else:
        statuses[:] = np.where(answer.converged, status.CONVERGED, status.ITERATION_LIMIT)
        reasons[~(answer.converged | missed) & (answer.iterations < limits.max_iterations)] = (
            STALLED
        )
        statuses[missed] = status.FAILED
        reasons[missed] = [VIOLATED.format(each) for each in reasons[missed]]
        broken |= ~np.isfinite(answer.residuals)
        declined &= np.isfinite(answer.residuals)
    reasons[broken] = OVERFLOW
    reasons[illegal] = [overload(request, program, each) for each in load[illegal]]
    if phases is not None and misplaced is not None:
        for draw in np.flatnonzero(misplaced.any(axis=-1)):
            illegal[draw], reasons[draw] = (
                True,
                misplaced_phase(problem, phases[draw], misplaced[draw]),
            )
    statuses[broken | illegal] = status.FAILED
    statuses[declined], reasons[declined] = status.INFEASIBLE, NOT_FOUND
    if missed.any():
        explain(request, links, statuses, reasons)
    return Verdict(scores, objective, ~(missed | broken | illegal), statuses, reasons, program)
