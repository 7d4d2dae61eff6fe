"""The argument `start` of `solve`: a user's own point, or the result of `find_feasible`."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from secbf.methods.calls.phases import OPTIMISED, RANDOM, real_angles, without_phases
from secbf.methods.calls.request import Request
from secbf.model import checks
from secbf.model.checks import ComplexArray
from secbf.model.links import Links, join_signals
from secbf.model.solution import StartingPoints, select

FAINT = 1e-6  # of a transmitter's power limit


def given_start(request: Request, start: Any) -> Callable[[Links, slice], ComplexArray]:
    """The beams of `start` for a block of draws. A draw's may be all NaN.

    `start` is V, or a tuple of V, the noise beamformers and the phases, without either. Noise that
    is left out starts faint, since from zero it could never grow. Phases start at 0.
    """
    problem, size = request.problem, request.channels.dimensions
    start, phases = without_phases(start, most_axes=2)
    if isinstance(start, tuple) and len(start) == 2 and np.ndim(start[0]) > 2:
        paired = problem.noise_streams or not np.size(start[1]) or start[1] is None
    else:
        paired = False
    beams, noise = start if paired else (start, None)
    beams = _for_each_draw(request, "start", beams, request.beam_shape, "D, N, d")
    if noise is None:
        transmitters, antennas, streams = request.noise_shape
        limits = problem.power_limits(size.transmitters).reshape(transmitters, -1).min(axis=1)
        noise = np.sqrt(FAINT * limits)[:, None, None] * np.eye(antennas, streams)
    axes = "B, N, streams"
    noise = _for_each_draw(request, "the start's noise", noise, request.noise_shape, axes)
    if phases is None or not np.size(phases):
        phases = np.zeros(size.elements)
    elif request.rule != OPTIMISED:
        cause = f"the setting phases is {request.rule}" if request.rule else "there is no surface"
        raise ValueError(f"start has phases, but {cause}: leave them out")
    name = "the start's phases"
    phases = _for_each_draw(request, name, real_angles(name, phases), (size.elements,), "M")

    def of_block(links: Links, draws: slice) -> ComplexArray:
        signals = join_signals(np.array(beams[draws], complex, order="C"), noise[draws])
        return links.attach(signals, np.nan_to_num(phases[draws])) if links.surface else signals

    return of_block


def _for_each_draw(
    request: Request, name: str, value: ArrayLike, each: tuple[int, ...], axes: str
) -> NDArray[Any]:
    """`value` with a draw axis. One value may serve all draws."""
    array, shape = checks.numeric_array(name, value), (request.channels.draws, *each)
    if array.shape != each and (array.shape != shape or not request.channels.batched):
        wanted = shape if request.channels.batched else each
        raise ValueError(f"{name} has shape {array.shape}, but must be {wanted}: [draw,] {axes}")
    array = np.broadcast_to(array, shape)
    for draw in np.flatnonzero(~np.isfinite(array.sum(axis=tuple(range(1, array.ndim))))):
        if not np.isnan(array[draw]).all():
            checks.require_finite(f"{name} of draw {draw}", array[draw])
    return array


def stored_starts(request: Request, points: StartingPoints) -> StartingPoints:
    """`points` with a draw axis."""
    batched, draws = request.channels.batched, request.channels.draws
    points = select(points, ... if batched else np.newaxis)
    beams, status, noise = points.beamformers, points.status, points.noise_beamformers
    if beams.shape[:1] + beams.shape[2:] != (draws, *request.beam_shape) or len(status) != draws:
        raise ValueError(
            f"the starting points have shape {beams.shape[not batched :]}, which does not "
            "fit these channels and streams: pass find_feasible's result for the same ones"
        )
    wanted = (*beams.shape[:2], *request.noise_shape)
    if noise.shape != wanted and (noise.size or request.problem.noise_streams):
        raise ValueError(
            f"the starting points' noise_beamformers have shape {noise.shape}, but must be "
            f"{wanted}: pass find_feasible's result for the same noise_streams"
        )
    if request.first_starts not in (1, beams.shape[1]):
        raise ValueError("stored starting points fix the starts: give `starts` to find_feasible")
    phases = np.empty((*beams.shape[:2], 0)) if points.phases is None else points.phases
    if phases.shape != (*beams.shape[:2], request.elements) or (
        request.rule == RANDOM and (abs(phases - request.random_phases[:, None]) > 0).any()
    ):
        raise ValueError(
            "the starting points were found for other phases: pass find_feasible's result for the "
            "same surface, setting phases, seed and draw_indices"
        )
    return replace(points, noise_beamformers=noise.reshape(wanted))
