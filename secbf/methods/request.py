"""The checked arguments of `solve` and `find_feasible`."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from secbf.methods import blocks
from secbf.methods.design import Design
from secbf.methods.engines import stopping
from secbf.methods.engines.interface import ENGINES
from secbf.methods.method import Method, obstacle
from secbf.model import checks
from secbf.model.channels import Channels, ScaleWarning, scale_advice
from secbf.model.checks import ComplexArray
from secbf.model.dimensions import Dimensions
from secbf.model.links import Links, join_signals, split_signals
from secbf.model.problem import Problem
from secbf.model.solution import StartingPoints, select

AUTO = "auto"
MAX_STARTS = 4096
MAX_THREADS = 1024
OPTIONS = ("starts", "engine", "max_iterations", "timeout_s")  # also allowed among `settings`
FAINT = 1e-6  # of a transmitter's power limit


def checked_option(name: str, value: Any) -> Any:
    """The value of one of `OPTIONS`, or a ValueError."""
    if name == "engine":
        return checks.one_of(name, value, ENGINES)
    if name == "max_iterations":
        steps = stopping.MAX_ITERATIONS if value is None else value
        return checks.whole_number(name, steps, 0, 10**9)
    if name == "starts":
        if not isinstance(value, str):
            return checks.whole_number(name, value, 1, MAX_STARTS)
        if value != AUTO:
            raise ValueError(f"starts must be a whole number or 'auto', not {value!r}")
        return value
    if value is not None and (
        isinstance(value, bool) or not isinstance(value, Real) or not float(value) > 0
    ):
        raise ValueError(f"timeout_s must be a number of seconds above 0, or None, not {value!r}")
    return None if value is None else float(value)


@dataclass(frozen=True)
class Request:
    channels: Channels
    problem: Problem
    method: Method
    threads: int
    progress: bool | None
    seed: int
    draw_indices: ArrayLike | None
    engine: str
    starts: int | str
    timeout_s: float | None
    max_iterations: int = stopping.MAX_ITERATIONS

    def __post_init__(self) -> None:
        for name, kind in [("channels", Channels), ("problem", Problem)]:
            if not isinstance(value := getattr(self, name), kind):
                raise ValueError(
                    f"{name} must be a secbf.{kind.__name__}, not {type(value).__name__}"
                )
        vars(self).update({name: checked_option(name, getattr(self, name)) for name in OPTIONS})
        checks.whole_number("threads", self.threads, 1, MAX_THREADS)
        checks.whole_number("seed", self.seed, 0)
        if self.draw_indices is not None:
            vars(self)["draw_indices"] = _indices(self.draw_indices, self.channels.draws)
        _check_fit(self.method.design, self.problem, self.channels.dimensions)
        if advice := scale_advice(self.channels, self.problem.p_max):
            warnings.warn(advice, ScaleWarning, stacklevel=4)

    @property
    def first_starts(self) -> int:
        """The starts made before any optimisation. With `auto`, a method may add more later."""
        return 1 if isinstance(self.starts, str) else int(self.starts)

    @property
    def noise_shape(self) -> tuple[int, int, int]:
        size = self.channels.dimensions
        return size.transmitters, size.tx_antennas, self.problem.noise_streams

    @property
    def beam_shape(self) -> tuple[int, int, int]:
        size = self.channels.dimensions
        return size.users, size.tx_antennas, self.problem.streams

    def links(self, draws: slice) -> Links:
        return self.channels.links(draws, self.problem.leakage)

    def split(self, beams: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """The users' beamformers and the noise beamformers in a method's signals."""
        if not self.problem.noise_streams:
            return beams, np.empty((*beams.shape[:-3], *self.noise_shape), complex)
        return split_signals(beams, self.channels.dimensions, self.problem.noise_streams)

    def obstacle(self) -> str | None:
        """Why the method does not apply, if it does not."""
        return obstacle(self.method, self.channels.dimensions, self.problem)

    def for_each_block(self, work: Callable[[slice], None]) -> None:
        def quietly(draws: slice) -> None:
            with np.errstate(all="ignore"):  # overflow shows as a failed draw, not as a warning
                work(draws)

        each_start = math.prod(self.beam_shape) + math.prod(self.noise_shape)
        entries = self.channels.dimensions.entries + self.first_starts * each_start
        draws = self.channels.draws
        size = 1 if self.engine == "cvxpy" else blocks.block_size(draws, entries, self.threads)
        # A guarded function has one process, and a fork is safest from a lone thread.
        guarded = self.timeout_s is not None and hasattr(self.method, "guard")
        blocks.for_each_block(quietly, draws, size, 1 if guarded else self.threads, self.progress)

    def given_start(self, start: ArrayLike) -> Callable[[slice], ComplexArray]:
        """The signals of `start` for a block of draws. A draw's may be all NaN.

        With artificial noise, `start` may be a pair of V and the noise beamformers. Without
        those, the noise starts faint, since from zero it could never grow.
        """
        paired = self.problem.noise_streams and isinstance(start, tuple) and len(start) == 2
        given: Any = start if paired and np.ndim(start[0]) > 2 else (start, None)  # type: ignore[index]
        beams = self._for_each_draw("start", given[0], self.beam_shape, "D, N, d")
        noise = given[1]
        if noise is None:
            limits = self.problem.power_limits(self.noise_shape[0])
            noise = np.sqrt(FAINT * limits)[:, None, None] * np.eye(*self.noise_shape[1:])
        noise = self._for_each_draw("the start's noise", noise, self.noise_shape, "B, N, streams")
        return lambda draws: join_signals(np.array(beams[draws], complex, order="C"), noise[draws])

    def _for_each_draw(
        self, name: str, value: ArrayLike, each: tuple[int, ...], axes: str
    ) -> ComplexArray:
        """`value` with a draw axis. One value may serve all draws."""
        beams, shape = checks.numeric_array(name, value), (self.channels.draws, *each)
        if beams.shape != each and (beams.shape != shape or not self.channels.batched):
            wanted = shape if self.channels.batched else each
            raise ValueError(
                f"{name} has shape {beams.shape}, but must be {wanted}: [draw,] {axes}"
            )
        beams = np.broadcast_to(beams, shape)
        for draw in np.flatnonzero(~np.isfinite(beams.sum(axis=(1, 2, 3)))):
            if not np.isnan(beams[draw]).all():
                checks.require_finite(f"{name} of draw {draw}", beams[draw])
        return beams

    def stored_starts(self, points: StartingPoints) -> StartingPoints:
        """`points` with a draw axis."""
        points = select(points, ... if self.channels.batched else np.newaxis)
        beams, status, noise = points.beamformers, points.status, points.noise_beamformers
        given = beams.shape[not self.channels.batched :]
        draws = self.channels.draws
        if beams.shape[:1] + beams.shape[2:] != (draws, *self.beam_shape) or len(status) != draws:
            raise ValueError(
                f"the starting points have shape {given}, which does not "
                "fit these channels and streams: pass find_feasible's result for the same ones"
            )
        wanted = (*beams.shape[:2], *self.noise_shape)
        if noise.shape != wanted and (noise.size or self.problem.noise_streams):
            raise ValueError(
                f"the starting points' noise_beamformers have shape {noise.shape}, but must be "
                f"{wanted}: pass find_feasible's result for the same noise_streams"
            )
        if self.first_starts not in (1, beams.shape[1]):
            raise ValueError(
                "stored starting points fix the starts: give `starts` to find_feasible"
            )
        return replace(points, noise_beamformers=noise.reshape(wanted))


@lru_cache(maxsize=32)  # a user's loop asks the same for every draw
def _check_fit(design: Design, problem: Problem, size: Dimensions) -> None:
    problem.check_fits(size)
    for bits in design.floors(problem.with_floors()).values():
        if np.size(bits) > 1:
            checks.for_each_user("a floor of the design", bits, size.users)


def _indices(given: ArrayLike, draws: int) -> ArrayLike:
    indices = np.atleast_1d(checks.numeric_array("draw_indices", given))
    if indices.shape != (draws,) or (
        draws and (indices.dtype.kind not in "iu" or indices.min() < 0)
    ):
        raise ValueError(
            f"draw_indices must hold a whole number, 0 or more, for each of the {draws} draws"
        )
    return indices
