"""The public entry points. A solve checks its arguments, then starts, climbs and scores."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from secbf.methods.baselines.fixed_directions import FixedDirections
from secbf.methods.calls.given_starts import given_start, stored_starts
from secbf.methods.calls.reasons import NOT_FOUND, OVERFLOW, SOLVER_ERROR, explain
from secbf.methods.calls.request import AUTO, Request, joined
from secbf.methods.calls.verdict import judge
from secbf.methods.engines.interface import Limits
from secbf.methods.method import Answer
from secbf.methods.own.function import OwnFunction
from secbf.methods.registry import AnyMethod, checked_request
from secbf.methods.results import Solutions, Starting
from secbf.methods.starts.feasibility import is_missing
from secbf.model import checks
from secbf.model import solution as status
from secbf.model.channels import Channels
from secbf.model.checks import ComplexArray
from secbf.model.links import Links
from secbf.model.problem import Problem
from secbf.model.solution import Solution, StartingPoints, select

MOST_HISTORY = 10**6  # steps; a history is allocated in full

# How a search for a start can end: with one, with none, in overflow, or in a solver's error.
_START_STATUSES = np.array([status.FEASIBLE, status.INFEASIBLE, status.FAILED, status.FAILED])
_START_REASONS = np.array(["", NOT_FOUND, OVERFLOW, SOLVER_ERROR], object)


def solve(
    channels: Channels,
    problem: Problem,
    method: AnyMethod = "see",
    engine: str = "native",
    starts: int | str = AUTO,
    max_iterations: int | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    phases: str | None = None,
    start: ArrayLike | tuple[Any, ...] | StartingPoints | None = None,
    accelerate: bool = True,
    history: bool = False,
    timeout_s: float | None = None,
    threads: int = 1,
    progress: bool | None = None,
    seed: int = 0,
    draw_indices: ArrayLike | None = None,
) -> Solution:
    """Design beamformers for each draw. A draw's result does not depend on the other draws.

    The built-in designs maximise secrecy energy efficiency (`see`), energy efficiency under a
    leakage limit (`ee`), the sum secrecy rate (`sum_secrecy`), the least secrecy rate (`max_min`)
    or the plain sum rate (`sum_rate`), or they minimise the transmit power (`min_power`). The
    baselines are `zf`, `zf_exact`, `mrt`, `slnr`, `gsvd` and `null_space_noise`.

    Your own function is called as `function(channels, problem)` for one draw at a time. It returns
    V, shape (D, N, d), or None if it finds no solution. In a tuple, V may be followed by the noise
    beamformers, (B, N, noise_streams), and by a surface's phases, (M,), which are otherwise 0. It
    may instead yield one answer after another, and then the last counts. If it has a parameter
    `rng`, that gets a NumPy generator. If it has `record`, calls such as `record(gap=0.1)` fill
    `Solution.recorded`. Its other parameters are its settings.

    Under joint transmission, read B·N for N and 1 for B in these shapes.

    Args:
        channels: one draw or a batch, from `Channels`, `generate_channels` or `load_channels`.
        problem: the streams, the power model, the weights and the limits.
        method: a name from above, your own function, "file.py:function", or your own `Design`.
        engine: `native`, or `cvxpy` for the paper's own programs, which are far slower.
        starts: how many reproducible starts a design tries; the best result is kept. `auto` goes
            on while a draw's optima differ, unless `start` is yours or holds several.
        max_iterations: convex programs for each start, 3000 if None. Every iterate is feasible.
        settings: the method's settings, by name. Every baseline has `power`, which sets its powers
            for `see` (the default), for `sum_secrecy`, or `equal`: as high as the limits allow, and
            even. `starts`, `engine`, `max_iterations`, `timeout_s` and `phases` may stand here too.
        phases: how a surface's phases are set. `optimised` leaves them to the method, and is the
            default for designs and your own function. `random`, the baselines' default, is the
            same for all methods on a draw. `off` solves as if there were no surface.
        start: the result of `find_feasible`, or beamformers ([draw,] D, N, d) to take the place of
            the first start. These are made feasible first; a draw's NaN means the usual start. In
            a tuple, the noise beamformers and the phases may follow them.
        accelerate: False takes the paper's plain steps.
        history: whether to keep the objective after each step, or of each answer yielded.
        timeout_s: the seconds that your function may take over one draw. With any number, even
            `math.inf`, it runs in a child process, where a hang or a crash fails only that draw.
            Built-in methods ignore it.
        threads: how many threads share the draws.
        progress: whether to show a progress bar; by default, for long calls in a terminal.
        seed: of random phases, and of the generator that your function gets as `rng`.
        draw_indices: the draws' numbers in a larger study, on which those then depend. Otherwise
            they depend on the draw's channels.

    Returns:
        The beamformers, with their rates in bits/s/Hz, SEE and `status`. Its arrays lead with the
        draw axis if the channels have one. A draw with no solution has NaN and a `reason`.

    Raises:
        ValueError: if an argument or a setting is wrong, or does not fit the channels. Also if the
            `cvxpy` engine is to optimise phases, or an uncertain eavesdropper hears a surface.

    Example:
        >>> import secbf
        >>> channels = secbf.generate_channels(10, seed=1)
        >>> problem = secbf.Problem(streams=2, p_max=10, circuit_power=5, min_rate=None)
        >>> solution = secbf.solve(channels, problem, "slnr", settings={"power": "sum_secrecy"})
        >>> solution.see.shape
        (10,)
    """
    request = checked_request(
        method,
        settings,
        channels=channels,
        problem=problem,
        threads=threads,
        progress=progress,
        seed=seed,
        draw_indices=draw_indices,
        engine=engine,
        starts=starts,
        max_iterations=max_iterations,
        timeout_s=timeout_s,
        phases=phases,
    )
    if history:
        checks.whole_number("max_iterations", request.max_iterations, 0, MOST_HISTORY)
    stored = given = None
    if isinstance(start, StartingPoints):
        stored = stored_starts(request, start)
    elif start is not None:
        given = given_start(request, start)
    several = stored is not None and stored.beamformers.shape[1] > 1
    limits = Limits(
        request.max_iterations,
        accelerate=bool(accelerate),
        history=bool(history),
        explore=request.starts == AUTO and given is None and not several,
    )
    results = Solutions(request, limits.history)

    def work(block: slice) -> None:
        links = request.links(block)
        if stored is None:
            first = given(links, block) if given else None
            points = _start(request, block, links, first, limits.history)
        else:
            points = select(stored, block)
        results.started(block, points)

        feasible = (points.status == status.FEASIBLE).nonzero()[0]
        if not feasible.size:
            return
        beams = joined(links, points)
        if len(feasible) < len(beams):
            links, beams = links.select(feasible), beams[feasible]
        answer = request.method.optimise(links, problem, request.engine, beams, limits)

        results.scored(block.start + feasible, links, answer, judge(request, limits, links, answer))

    if not results.obstacle:
        request.for_each_block(work)
    return results.finished()


def find_feasible(
    channels: Channels,
    problem: Problem,
    method: AnyMethod = "see",
    engine: str = "native",
    starts: int | str = 1,
    *,
    settings: Mapping[str, Any] | None = None,
    phases: str | None = None,
    timeout_s: float | None = None,
    threads: int = 1,
    progress: bool | None = None,
    seed: int = 0,
    draw_indices: ArrayLike | None = None,
) -> StartingPoints:
    """Feasible points for `solve(..., start=...)`, by the max-min search.

    For zero-forcing these are the aligned directions, whose powers `solve` has still to set. For a
    function, or a baseline with fixed directions, they are its answer.

    Args:
        channels: one draw or a batch.
        problem: the streams, the power model, the weights and the limits.
        method: as for `solve`. Continue with the same method and settings.
        engine: `native` or `cvxpy`.
        starts: how many reproducible starts to make for each draw.
        settings: the method's settings, as for `solve`.
        phases: how a surface's phases are set, as for `solve`.
        timeout_s: the seconds that your function may take over one draw, as for `solve`.
        threads: how many threads share the draws.
        progress: whether to show a progress bar; by default, for long calls in a terminal.
        seed: of random phases, and of the generator that your function gets as `rng`.
        draw_indices: the draws' numbers in a larger study, on which those then depend.

    Returns:
        The points, shape ([draw,] starts, D, N, d), and for each draw whether any is feasible.
    """
    request = checked_request(
        method,
        settings,
        channels=channels,
        problem=problem,
        threads=threads,
        progress=progress,
        seed=seed,
        draw_indices=draw_indices,
        engine=engine,
        starts=starts,
        timeout_s=timeout_s,
        phases=phases,
    )
    results = Starting(request)

    def work(block: slice) -> None:
        links = request.links(block)
        points = _start(request, block, links, None, history=True)
        if isinstance(request.method, OwnFunction) or (
            problem.limits_probes and isinstance(request.method, FixedDirections)
        ):
            _drop_infeasible(request, links, points)
        results.started(block, points)

    if not results.obstacle:
        request.for_each_block(work)
    return results.finished()


def _start(
    request: Request, block: slice, links: Links, given: ComplexArray | None, history: bool
) -> StartingPoints:
    if isinstance(request.method, OwnFunction) and given is None:
        points = request.method.ask(request, block, history)
    else:
        beams, broken, unsolved = request.method.initialise(
            links, request.problem, request.engine, request.first_starts, given
        )
        outcome = np.where(broken, 2, is_missing(beams).all(axis=1) * (1 + 2 * unsolved))
        beamformers, noise, phases = request.split(links, beams)
        statuses, reasons = _START_STATUSES[outcome], _START_REASONS[outcome]
        points = StartingPoints(beamformers, statuses, reasons, noise, None, phases)
    if any(points.reason):
        explain(request, links, points.status, points.reason)
    return points


def _drop_infeasible(request: Request, links: Links, points: StartingPoints) -> None:
    """Hold the one start of each draw to the evaluator's check, in place."""
    draws = np.flatnonzero(points.status == status.FEASIBLE)
    if draws.size:
        beams = joined(links, points)[draws, 0]
        verdict = judge(request, Limits(), links.select(draws), Answer.as_it_is(beams))
        points.status[draws], points.reason[draws] = verdict.status, verdict.reason
        lost = draws[~verdict.solved]
        points.beamformers[lost] = points.noise_beamformers[lost] = np.nan
