"""A user's plain function for one draw, as a method."""

import copy
import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from secbf.methods.calls.phases import OFF, RANDOM, effective_channels
from secbf.methods.calls.request import Request
from secbf.methods.design import SEE
from secbf.methods.engines.interface import Limits
from secbf.methods.method import PROBLEM_FIELDS, Answer, Starts
from secbf.methods.own.call import HISTORIES, Call, Questions, refuse_taken_names
from secbf.methods.own.guard import Guard, Lost
from secbf.methods.own.recording import recording
from secbf.model import solution as status
from secbf.model.checks import ComplexArray, FloatArray
from secbf.model.dimensions import Dimensions
from secbf.model.links import Links
from secbf.model.problem import Problem
from secbf.model.solution import StartingPoints
from secbf.user_code import definition

REQUIRED = inspect.Parameter.empty
NAMED = inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY


class OwnFunction:
    """Its answers are its starting points, and the evaluator holds them to the SEE design.

    Attributes:
        yields: whether it is a generator function.
        recorded_names: those that its own source passes to `record`.
        records_more: whether it may record others too, as when it hands `record` on.
    """

    design = SEE

    def __init__(self, label: str, function: Callable[..., Any]) -> None:
        self.label, self.function = label, function
        self._place = definition(function)[1]
        self._defaults, self.takes_any_setting = self._parameters()
        self._chosen: dict[str, Any] = {}
        self.takes_rng = "rng" in self._defaults
        self._defaults.pop("rng", None)
        records = recording(function, self._defaults.get("record", False))
        if records.wanted:
            del self._defaults["record"]
        inner = inspect.unwrap(getattr(function, "func", function))
        self.yields = any(map(inspect.isgeneratorfunction, (inner, type(inner).__call__)))
        self.recorded_names, self.records_more = list(records.names), records.more
        refuse_taken_names(label, self.recorded_names)
        self._call = Call(label, function, self.takes_rng, records)
        self.guard = Guard(self._call)

    def _parameters(self) -> tuple[dict[str, Any], bool]:
        """The defaults of those after the first two, and whether it takes any keyword."""
        signature = inspect.signature(self.function)
        try:
            bound = signature.bind_partial("channels", "problem").arguments
        except TypeError as error:
            raise ValueError(
                f"{self.label}{self._place} must take (channels, problem), and may then take rng, "
                f"record and its settings: {error}"
            ) from None
        others = [each for name, each in signature.parameters.items() if name not in bound]
        open_ended = any(each.kind == each.VAR_KEYWORD for each in others)
        return {each.name: each.default for each in others if each.kind in NAMED}, open_ended

    @property
    def settings(self) -> dict[str, Any]:
        return self._defaults | self._chosen

    def with_settings(self, settings: Mapping[str, Any]) -> "OwnFunction":
        """The copy shares this one's child process."""
        configured = copy.copy(self)
        configured._chosen = {**self._chosen, **settings}
        for name, value in configured.settings.items():
            if value is REQUIRED:
                raise ValueError(
                    f"{self.label}{self._place} needs a value for its setting {name!r}: "
                    "give one, or a default in its definition"
                )
        return configured

    def depends_on(self, problem: Problem) -> frozenset[str]:
        return PROBLEM_FIELDS | {"timeout_s"} | ({"seed"} if self.takes_rng else set())

    def applies(self, dimensions: Dimensions, streams: int) -> str | None:
        return None

    def initialise(
        self, links: Links, problem: Problem, engine: str, starts: int, given: ComplexArray | None
    ) -> Starts:
        """Reached only with a given start: otherwise `ask` takes its place."""
        raise ValueError(f"{self.label} takes no starting point: leave `start` out")

    def optimise(
        self, links: Links, problem: Problem, engine: str, starts: ComplexArray, limits: Limits
    ) -> Answer:
        return Answer.as_it_is(starts[:, 0])

    def ask(self, request: Request, block: slice, history: bool) -> StartingPoints:
        """The function's answer to each draw of the block, or why it has none."""
        channels = request.channels[block] if request.channels.batched else request.channels
        if request.rule in (RANDOM, OFF):
            fixed = request.random_phases[block] if request.rule == RANDOM else None
            channels = effective_channels(channels, fixed)
        indices = None if request.draw_indices is None else np.asarray(request.draw_indices)[block]
        questions = Questions(
            channels, request.problem, self._chosen, request.seed, indices, history
        )
        if request.timeout_s is None:
            replies = [self._call(questions, row) for row in range(channels.draws)]
        else:
            replies = [
                (status.FAILED, each.reason, b"", {}) if isinstance(each, Lost) else each
                for each in self.guard.run(questions, channels.draws, request.timeout_s)
            ]

        statuses, reasons, signals, notes = zip(*replies, strict=True)
        draws, noise_from = len(replies), math.prod(request.beam_shape)
        phases_from = noise_from + math.prod(request.noise_shape)
        flat = np.full((draws, phases_from + channels.dimensions.elements), np.nan, complex)
        for row, answer in enumerate(signals):
            if answer:
                flat[row] = np.frombuffer(answer, complex)
        return StartingPoints(
            flat[:, :noise_from].reshape(draws, 1, *request.beam_shape),
            np.array(statuses, status.STATUS_DTYPE),
            np.array([reason and f"{self.label} {reason}" for reason in reasons], object),
            flat[:, noise_from:phases_from].reshape(draws, 1, *request.noise_shape),
            _stacked(notes),
            flat[:, None, phases_from:].real % (2 * np.pi)
            if channels.dimensions.elements
            else None,
        )


def _stacked(notes: Sequence[dict[str, Any]]) -> dict[str, FloatArray]:
    """Each note for all draws, with NaN where it is absent or shorter."""
    stacked = {"seconds": np.full(len(notes), np.nan)}
    if steps := max(len(each.get("history", ())) for each in notes):
        stacked |= {name: np.full((len(notes), steps), np.nan) for name in HISTORIES}
    for row, each in enumerate(notes):
        for name, value in each.items():
            if name not in stacked:
                stacked[name] = np.full(len(notes), np.nan)
            stacked[name][(row, slice(len(value))) if name in HISTORIES else row] = value
    return stacked
