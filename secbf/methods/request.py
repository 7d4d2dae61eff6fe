"""The checked arguments of `solve` and `find_feasible`."""

import difflib
import warnings
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from secbf.methods import blocks
from secbf.methods.method import Method
from secbf.methods.registry import ENGINES, METHODS
from secbf.model import checks
from secbf.model.channels import Channels, ScaleWarning, scale_advice
from secbf.model.checks import ComplexArray
from secbf.model.problem import Problem
from secbf.model.solution import StartingPoints

MAX_STARTS = 4096
MAX_THREADS = 1024


@dataclass(frozen=True)
class Request:
    channels: Channels
    problem: Problem
    method_name: str
    engine: str
    starts: int
    threads: int
    progress: bool | None

    def __post_init__(self) -> None:
        for name, kind in [("channels", Channels), ("problem", Problem)]:
            if not isinstance(value := getattr(self, name), kind):
                raise ValueError(
                    f"{name} must be a secbf.{kind.__name__}, not {type(value).__name__}"
                )
        _require_known("method", self.method_name, METHODS)
        _require_known("engine", self.engine, ENGINES)
        checks.whole_number("starts", self.starts, 1, MAX_STARTS)
        checks.whole_number("threads", self.threads, 1, MAX_THREADS)
        self.problem.check_fits(self.channels.dimensions)
        if advice := scale_advice(self.channels, self.problem.p_max):
            warnings.warn(advice, ScaleWarning, stacklevel=4)

    @property
    def method(self) -> Method:
        return METHODS[self.method_name]

    @property
    def beam_shape(self) -> tuple[int, int, int]:
        size = self.channels.dimensions
        return size.users, size.tx_antennas, self.problem.streams

    def obstacle(self) -> str | None:
        """Why the method does not apply, if it does not."""
        return self.method.applies(self.channels.dimensions, self.problem.streams)

    def for_each_block(self, work: Callable[[slice], None]) -> None:
        def quietly(draws: slice) -> None:
            with np.errstate(all="ignore"):  # overflow shows as a failed draw, not as a warning
                work(draws)

        users, antennas, streams = self.beam_shape
        entries = self.channels.dimensions.entries + self.starts * users * antennas * streams
        draws = self.channels.draws
        size = 1 if self.engine == "cvxpy" else blocks.block_size(draws, entries, self.threads)
        blocks.for_each_block(quietly, draws, size, self.threads, self.progress)

    def given_start(self, start: ArrayLike) -> ComplexArray:
        """`start` with a draw axis. One start may serve all draws; a draw's may be all NaN."""
        beams = checks.numeric_array("start", start)
        shape = (self.channels.draws, *self.beam_shape)
        if beams.shape != shape[1:] and (beams.shape != shape or not self.channels.batched):
            wanted = shape if self.channels.batched else shape[1:]
            raise ValueError(
                f"start has shape {beams.shape}, but must be {wanted}: [draw,] D, N, d"
            )
        beams = np.broadcast_to(beams, shape)
        for draw in np.flatnonzero(~np.isfinite(beams.sum(axis=(1, 2, 3)))):
            if not np.isnan(beams[draw]).all():
                checks.require_finite(f"the start of draw {draw}", beams[draw])
        return beams

    def stored_starts(self, points: StartingPoints) -> StartingPoints:
        """`points` with a draw axis."""
        select = ... if self.channels.batched else np.newaxis
        beams, status, reason = (np.asarray(values)[select] for values in vars(points).values())
        draws = self.channels.draws
        if beams.shape[:1] + beams.shape[2:] != (draws, *self.beam_shape) or len(status) != draws:
            raise ValueError(
                f"the starting points have shape {np.shape(points.beamformers)}, which does not "
                "fit these channels and streams: pass find_feasible's result for the same ones"
            )
        if self.starts not in (1, beams.shape[1]):
            raise ValueError(
                "stored starting points fix the starts: give `starts` to find_feasible"
            )
        return StartingPoints(beams, status, reason)


def _require_known(name: str, value: Any, known: Collection[str]) -> None:
    if isinstance(value, str) and value in known:
        return
    close = difflib.get_close_matches(str(value).lower(), known, n=1)
    hint = f"did you mean {close[0]!r}? " if close else ""
    raise ValueError(f"unknown {name} {value!r}: {hint}Choose from {', '.join(known)}")
