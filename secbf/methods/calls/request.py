"""The checked arguments of `solve` and `find_feasible`."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from secbf.methods import blocks
from secbf.methods.calls import phases
from secbf.methods.design import Design
from secbf.methods.engines import stopping
from secbf.methods.engines.interface import ENGINES
from secbf.methods.method import Method, obstacle
from secbf.model import checks
from secbf.model.channels import Channels, ScaleWarning, scale_advice
from secbf.model.checks import ComplexArray, FloatArray
from secbf.model.dimensions import Dimensions
from secbf.model.links import Links, join_signals, split_signals
from secbf.model.problem import Problem
from secbf.model.solution import StartingPoints

AUTO = "auto"
MAX_STARTS = 4096
MAX_THREADS = 1024
OPTIONS = ("starts", "engine", "max_iterations", "timeout_s")  # also allowed among `settings`

Parts = tuple[ComplexArray, ComplexArray, FloatArray | None]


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
    """`rule` is the setting `phases`, and None without a surface."""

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
    rule: str | None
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
            warnings.warn(advice, ScaleWarning, stacklevel=5)

    @property
    def first_starts(self) -> int:
        """The starts made before any optimisation. With `auto`, a method may add more later."""
        return 1 if isinstance(self.starts, str) else int(self.starts)

    @property
    def noise_shape(self) -> tuple[int, int, int]:
        size = self.channels.dimensions.merged
        return size.transmitters, size.tx_antennas, self.problem.noise_streams

    @property
    def beam_shape(self) -> tuple[int, int, int]:
        size = self.channels.dimensions.merged
        return size.users, size.tx_antennas, self.problem.streams

    @property
    def elements(self) -> int:
        """How many phases a result has."""
        return 0 if self.rule in (None, phases.OFF) else self.channels.dimensions.elements

    @cached_property
    def random_phases(self) -> FloatArray:
        bits = self.problem.phase_bits
        return phases.random_phases(self.channels, self.seed, self.draw_indices, bits)

    def links(self, draws: slice) -> Links:
        """They have a surface only if the method is to choose its phases."""
        links = self.channels.links(draws, self.problem.leakage)
        if self.rule == phases.RANDOM:
            return links.with_phases(self.random_phases[draws])
        return links.without_surface() if self.rule == phases.OFF else links

    def split(self, links: Links, beams: ComplexArray) -> Parts:
        """The users' beamformers, the noise beamformers and any phases in a method's beams."""
        chosen = None
        if links.surface:
            beams, chosen = links.detach(beams)
            chosen = phases.tidied(chosen, self.problem.phase_bits)
        if not self.problem.noise_streams:
            return beams, np.empty((*beams.shape[:-3], *self.noise_shape), complex), chosen
        return *split_signals(beams, links.dimensions, self.problem.noise_streams), chosen

    def obstacle(self) -> str | None:
        """Why the method does not apply, if it does not."""
        return obstacle(self.method, self.channels.dimensions, self.problem)

    def for_each_block(self, work: Callable[[slice], None]) -> None:
        def quietly(draws: slice) -> None:
            with np.errstate(all="ignore"):  # overflow shows as a failed draw, not as a warning
                work(draws)

        each_start = math.prod(self.beam_shape) + math.prod(self.noise_shape) + self.elements
        entries = self.channels.dimensions.entries + self.first_starts * each_start
        draws = self.channels.draws
        size = 1 if self.engine == "cvxpy" else blocks.block_size(draws, entries, self.threads)
        # A guarded function has one process, and a fork is safest from a lone thread.
        guarded = self.timeout_s is not None and hasattr(self.method, "guard")
        blocks.for_each_block(quietly, draws, size, 1 if guarded else self.threads, self.progress)


def joined(links: Links, points: StartingPoints) -> ComplexArray:
    """The inverse of `Request.split`."""
    beams = join_signals(points.beamformers, points.noise_beamformers)
    return links.attach(beams, points.phases) if links.surface else beams  # type: ignore[arg-type]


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
