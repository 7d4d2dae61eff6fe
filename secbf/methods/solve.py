"""The public entry points: run a method on every draw, then score and check what it returns."""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from secbf.methods.engines import stopping
from secbf.methods.engines.interface import Limits
from secbf.methods.method import Answer
from secbf.methods.own.function import OwnFunction
from secbf.methods.registry import AnyMethod, resolve
from secbf.methods.request import AUTO, Request
from secbf.methods.starts.feasibility import is_missing
from secbf.methods.verdict import NOT_FOUND, OVERFLOW, SOLVER_ERROR, judge
from secbf.model import checks
from secbf.model import solution as status
from secbf.model.channels import Channels
from secbf.model.checks import ComplexArray, FloatArray
from secbf.model.links import Links, join_signals
from secbf.model.problem import Problem
from secbf.model.rates import NATS_PER_BIT
from secbf.model.solution import Solution, StartingPoints

Result = TypeVar("Result", Solution, StartingPoints)


def find_feasible(
    channels: Channels,
    problem: Problem,
    method: AnyMethod = "see",
    engine: str = "native",
    starts: int | str = 1,
    *,
    threads: int = 1,
    progress: bool | None = None,
    seed: int = 0,
    draw_indices: ArrayLike | None = None,
) -> StartingPoints:
    """Feasible points for `solve(..., start=...)`, by the max-min search. Arguments as `solve`.

    For zero-forcing these are the aligned directions, whose powers `solve` has still to set. For a
    function, or a baseline with fixed directions, they are its answer.
    """
    request = Request(
        channels, problem, resolve(method), engine, starts, threads, progress, seed, draw_indices
    )
    beams, noise = (
        np.full((channels.draws, request.first_starts, *shape), np.nan, complex)
        for shape in (request.beam_shape, request.noise_shape)
    )
    points = StartingPoints(beams, *_labels(request), noise)

    def work(draws: slice) -> None:
        links = request.links(draws)
        found = _initialise(request, draws, links, None)
        if isinstance(request.method, OwnFunction):
            _drop_infeasible(request, links, found)
        made = slice(found.beamformers.shape[1])
        beams[draws, made], noise[draws, made] = found.beamformers, found.noise_beamformers
        points.status[draws], points.reason[draws] = found.status, found.reason

    if not request.obstacle():
        request.for_each_block(work)
    return points if channels.batched else _only_draw(points)


def solve(
    channels: Channels,
    problem: Problem,
    method: AnyMethod = "see",
    engine: str = "native",
    starts: int | str = AUTO,
    max_iterations: int | None = None,
    *,
    start: ArrayLike | StartingPoints | None = None,
    accelerate: bool = True,
    history: bool = False,
    threads: int = 1,
    progress: bool | None = None,
    seed: int = 0,
    draw_indices: ArrayLike | None = None,
) -> Solution:
    """Design beamformers for each draw. A draw's result does not depend on the other draws.

    Args:
        method: a name such as `see`; your own `Design`; or your own function of one draw's
            (channels, problem), which returns V, or V and the noise beamformers, or None.
        engine: `native`, or `cvxpy` for the paper's own programs, which are far slower.
        starts: how many reproducible starts to try; the best result is kept. `auto` goes on
            while a draw's optima differ, unless `start` is yours or holds several.
        max_iterations: convex programs for each start, 3000 if None. Every iterate is feasible.
        start: the result of `find_feasible`, or beamformers ([draw,] D, N, d) to take the place of
            the first start. These are made feasible first; a draw's NaN means the usual start.
        accelerate: False takes the paper's plain steps.
        history: whether to record the objective after each step.
        threads: how many threads share the draws.
        progress: whether to show a progress bar; by default, for long calls in a terminal.
        seed: of the generator that your function gets if it has a parameter `rng`.
        draw_indices: the draws' numbers in a larger study, on which that generator then depends.
            Otherwise it depends on the draw's channels.
    """
    request = Request(
        channels, problem, resolve(method), engine, starts, threads, progress, seed, draw_indices
    )
    if max_iterations is None:
        max_iterations = stopping.MAX_ITERATIONS
    most = 10**6 if history else 10**9  # a history is allocated in full
    max_iterations = checks.whole_number("max_iterations", max_iterations, 0, most)
    stored = given = None
    if isinstance(start, StartingPoints):
        stored = request.stored_starts(start)
    elif start is not None:
        given = request.given_start(start)
    explore = starts == AUTO and given is None and not (stored and stored.beamformers.shape[1] > 1)
    limits = Limits(
        max_iterations, accelerate=bool(accelerate), history=bool(history), explore=explore
    )
    result = _blank_solution(request)
    histories: list[tuple[Any, FloatArray]] = []

    def work(block: slice) -> None:
        links = request.links(block)
        if stored is None:
            points = _initialise(request, block, links, None if given is None else given(block))
        else:
            points = StartingPoints(*(values[block] for values in vars(stored).values()))
        result.status[block], result.reason[block] = points.status, points.reason
        feasible = np.flatnonzero(points.status == status.FEASIBLE)
        if not feasible.size:
            return
        beams = join_signals(points.beamformers, points.noise_beamformers)
        if len(feasible) < len(beams):
            links, beams = links.select(feasible), beams[feasible]
        answer = request.method.optimise(links, problem, engine, beams, limits)
        solved = _score(request, limits, links, answer, block.start + feasible, result)
        draws = block.start + feasible[solved]
        if answer.history is not None:
            histories.append((draws, answer.history[solved] / NATS_PER_BIT))
        elif history:
            histories.append((draws, result.objective[draws, None]))

    if not request.obstacle():
        request.for_each_block(work)
    if history:
        result = replace(result, history=_join_histories(channels.draws, histories))
    return result if channels.batched else _only_draw(result)


def _initialise(
    request: Request, block: slice, links: Links, given: ComplexArray | None
) -> StartingPoints:
    if isinstance(request.method, OwnFunction) and given is None:
        return request.method.ask(request, block)
    beams, broken, unsolved = request.method.initialise(
        links, request.problem, request.engine, request.first_starts, given
    )
    outcome = np.where(broken, 2, is_missing(beams).all(axis=1) * np.where(unsolved, 3, 1))
    labels = np.array([status.FEASIBLE, status.INFEASIBLE, status.FAILED, status.FAILED])
    reasons = np.array(["", NOT_FOUND, OVERFLOW, SOLVER_ERROR], object)
    beamformers, noise = request.split(beams)
    return StartingPoints(beamformers, labels[outcome], reasons[outcome], noise)


def _drop_infeasible(request: Request, links: Links, points: StartingPoints) -> None:
    """Hold the one start of each draw to the evaluator's check, in place."""
    draws = np.flatnonzero(points.status == status.FEASIBLE)
    if draws.size:
        beams = join_signals(points.beamformers, points.noise_beamformers)[draws, 0]
        verdict = judge(request, Limits(), links.select(draws), Answer.as_it_is(beams))
        points.status[draws], points.reason[draws] = verdict.status, verdict.reason
        lost = draws[~verdict.solved]
        points.beamformers[lost] = points.noise_beamformers[lost] = np.nan


def _score(
    request: Request, limits: Limits, links: Links, answer: Answer, draws: Any, out: Solution
) -> Any:
    """Write the answers that pass the evaluator's check to `out`, and return which those are."""
    scores, objective, solved, out.status[draws], out.reason[draws] = judge(
        request, limits, links, answer
    )
    beamformers, noise = request.split(answer.beams)
    numbers = vars(scores) | {
        "beamformers": beamformers,
        "noise_beamformers": noise,
        "objective": objective,
        "iterations": answer.iterations,
        "kkt_residual": answer.residuals,
        "residual_interference": np.full(len(draws), answer.residual_interference),
    }
    draws = draws[solved]
    for name, values in numbers.items():
        getattr(out, name)[draws] = values[solved]
    return solved


def _labels(request: Request) -> tuple[Any, Any]:
    """Status and reason, as they stay if the method does not apply."""
    reasons = np.empty(request.channels.draws, object)
    reasons.fill(request.obstacle() or "")
    return np.full(len(reasons), status.NOT_APPLICABLE, status.STATUS_DTYPE), reasons


def _blank_solution(request: Request) -> Solution:
    draws, users = request.channels.draws, request.beam_shape[0]
    statuses, reasons = _labels(request)
    return Solution(
        see=np.full(draws, np.nan),
        rates=np.full((draws, users), np.nan),
        leakage_rates=np.full((draws, users), np.nan),
        transmit_power=np.full(draws, np.nan),
        beamformers=np.full((draws, *request.beam_shape), np.nan, complex),
        noise_beamformers=np.full((draws, *request.noise_shape), np.nan, complex),
        status=statuses,
        reason=reasons,
        objective=np.full(draws, np.nan),
        iterations=np.zeros(draws, np.int64),
        kkt_residual=np.full(draws, np.nan),
        residual_interference=np.full(draws, np.nan),
    )


def _join_histories(draws: int, pieces: list[tuple[Any, FloatArray]]) -> FloatArray:
    history = np.full((draws, max((bits.shape[1] for _, bits in pieces), default=1)), np.nan)
    for rows, bits in pieces:
        history[rows, : bits.shape[1]] = bits
    return history


def _only_draw(result: Result) -> Result:
    fields = {name: values[0] for name, values in vars(result).items() if values is not None}
    return type(result)(**fields)
