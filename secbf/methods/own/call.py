"""One call of a user's function: what it is given, and what is made of its answer."""

import copy
import inspect
import logging
import os
import time
import traceback
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from secbf.methods.calls.phases import draw_generator, real_angles, without_phases
from secbf.methods.calls.verdict import score
from secbf.methods.design import SEE
from secbf.methods.own.recording import Recording
from secbf.model import checks
from secbf.model import solution as status
from secbf.model.channels import Channels
from secbf.model.checks import ComplexArray, FloatArray
from secbf.model.links import join_signals
from secbf.model.problem import Problem
from secbf.model.scores import COLUMNS, is_probe_column
from secbf.model.surface import Surface
from secbf.user_code import definition, describe

METHODS_STREAM = 1701  # apart from the streams that make a draw's channels from the same seed
SCORED_AT_ONCE = 64  # answers that were yielded
HISTORIES = ("history", "secrecy_history")
TAKEN_NAMES = frozenset(
    {*COLUMNS, *HISTORIES, "method", "seconds", "iterations_known"}
    | {"user", "rate", "leakage_rate", "secrecy_rate"}
)

logger = logging.getLogger("secbf")

Signals = tuple[ComplexArray, ComplexArray, ComplexArray]  # V, the noise beamformers, the phases


class Questions(NamedTuple):
    """Some draws, and all else that the calls on them depend on."""

    channels: Channels
    problem: Problem
    settings: Mapping[str, Any]
    seed: int
    indices: Any  # the draws' numbers in a larger study, or None
    history: bool


# The status; a reason that reads on from the function's name; the bytes of the `Signals`, if
# there is an answer; and notes. Plain types cross between processes several times faster.
Reply = tuple[str, str, bytes, dict[str, Any]]


class _BadAnswerError(Exception):
    pass


class Call:
    """Answers one of some `Questions`."""

    def __init__(
        self, label: str, function: Callable[..., Any], takes_rng: bool, records: Recording
    ) -> None:
        self.label, self.function = label, function
        self.takes_rng, self.records = takes_rng, records
        self.file = definition(function)[0]
        self.logged: set[Any] = set()

    def __call__(self, questions: Questions, row: int) -> Reply:
        reply, error = self._attempt(questions, row, self.records.wanted)
        if self.records.in_doubt and reply[0] == status.FAILED:
            # It may have taken the recorder for a list or a flag of its own.
            reply, error = self._attempt(questions, row, False)
            if reply[0] != status.FAILED:
                self.records = Recording()
        if error:
            self._log_once(error)
        return reply

    def _attempt(
        self, questions: Questions, row: int, with_recorder: bool
    ) -> tuple[Reply, BaseException | None]:
        answers, keywords = _Answers(questions, row), dict(questions.settings)
        recorded: dict[str, float] = {}

        def record(**numbers: Any) -> None:
            if self.records.in_doubt:
                self.records = self.records._replace(in_doubt=False)
            recorded.update(_numbers(numbers))

        # Copies, so that the function cannot change what it is scored on.
        channels, problem = _one_draw(questions.channels, row), copy.copy(questions.problem)
        if self.takes_rng:
            keywords["rng"] = draw_generator(
                questions.channels, row, questions.seed, questions.indices, METHODS_STREAM
            )
        if with_recorder:
            keywords["record"] = record
        began, outcome, signals, notes = _processor_time(), status.FAILED, b"", dict[str, Any]()
        raised = None
        try:
            with np.errstate(all="warn", under="ignore"):  # NumPy's default, off in `solve`
                answers.take(self.function(channels, problem, **keywords))
        except _BadAnswerError as error:
            reason = str(error)
        except (Exception, SystemExit) as error:
            reason, raised = f"raised {describe(error, self.file)}", error
        else:
            outcome, reason, signals, notes = answers.reply()
        notes["seconds"] = _processor_time() - began - answers.scoring_seconds
        refuse_taken_names(self.label, recorded)
        return (outcome, reason, signals, notes | recorded), raised

    def _log_once(self, error: BaseException) -> None:
        places = ((frame.f_code, line) for frame, line in traceback.walk_tb(error.__traceback__))
        if (kind := (type(error), *places)) not in self.logged:
            self.logged.add(kind)
            message = "%s raised an error. Each draw on which it does has the status 'failed'."
            logger.error(message, self.label, exc_info=error)


def refuse_taken_names(label: str, names: Any) -> None:
    if taken := sorted(name for name in names if name in TAKEN_NAMES or is_probe_column(name)):
        raise ValueError(
            f"{label} records {taken[0]!r}, but the results have a column of that name already: "
            f"choose another, such as record(my_{taken[0]}=...)"
        )


class _Answers:
    """What the function returns or yields. The last counts, and the others leave their scores."""

    def __init__(self, questions: Questions, row: int) -> None:
        self.channels, self.row = questions.channels, row
        self.problem, self.history = questions.problem, questions.history
        self.last: Signals | None = None
        self.yielded: int | None = None
        self.unscored: list[Signals | None] = []
        self.objectives: list[FloatArray] = []
        self.scoring_seconds = 0.0

    def take(self, returned: Any) -> None:
        if not inspect.isgenerator(returned):
            self.last = self._signals(returned, "returned")
            return
        self.yielded = 0
        with closing(returned):
            for answer in _with_returned(returned):
                self.last = self._signals(answer, f"yielded, at step {self.yielded},")
                self.yielded += 1
                if self.history:
                    self.unscored.append(self.last)
                if len(self.unscored) == SCORED_AT_ONCE:
                    self._score()

    def reply(self) -> Reply:
        if self.last is None:
            endings = {None: "returned None", 0: "yielded nothing"}
            return status.INFEASIBLE, endings.get(self.yielded, "yielded None last"), b"", {}
        notes: dict[str, Any] = {}
        if self.yielded:
            notes["iterations"] = self.yielded - 1  # the first answer is the start
        if self.unscored:
            self._score()
        if self.objectives:
            notes.update(zip(HISTORIES, np.hstack(self.objectives), strict=True))
        return status.FEASIBLE, "", b"".join(each.tobytes() for each in self.last), notes

    def _score(self) -> None:
        began, objectives = _processor_time(), np.full((2, len(self.unscored)), np.nan)
        if given := [each for each in self.unscored if each]:
            links = self.channels.links(slice(self.row, self.row + 1), self.problem.leakage)
            beamformers, noise, phases = map(np.array, zip(*given, strict=True))
            links, beams = links.repeated(len(given)), join_signals(beamformers, noise)
            found, objective, _ = score(SEE, self.problem, links.with_phases(phases.real), beams)
            steps = [each is not None for each in self.unscored]
            objectives[:, steps] = objective, found.secrecy_rates.sum(axis=1)
        self.objectives.append(objectives)
        self.unscored.clear()
        self.scoring_seconds += _processor_time() - began

    def _signals(self, answer: Any, verb: str) -> Signals | None:
        """Copies of its parts, from any form that an answer may have. Those left out are zero."""
        if answer is None:
            return None
        size, problem = self.channels.dimensions.merged, self.problem
        beam_shape = size.users, size.tx_antennas, problem.streams
        noise_shape = size.transmitters, size.tx_antennas, problem.noise_streams
        sending = "transmitters·tx_antennas" if self.channels.joint else "tx_antennas"
        try:
            answer, phases = without_phases(answer, most_axes=2 if size.elements else 1)
            # The beamformers of two users, one by one, are a pair too.
            paired = (
                isinstance(answer, tuple | list) and len(answer) == 2 and np.ndim(answer[0]) > 2
            )
            beams, noise = answer if paired else (answer, None)
            beams = _checked("V", beams, beam_shape, f"users, {sending}, streams")
            if noise is None:
                noise = np.zeros(noise_shape, complex)
            else:
                axes = f"{1 if self.channels.joint else 'transmitters'}, {sending}, noise_streams"
                noise = _checked("the noise", noise, noise_shape, axes)
            return beams, noise, _phases(phases, size.elements)
        except Exception as error:  # another library's array may raise anything
            raise _BadAnswerError(f"{verb} a bad answer: {error}") from None


def _one_draw(channels: Channels, row: int) -> Channels:
    """A deep copy of `channels[row]`. Checking it anew would cost more than a simple method."""
    one = object.__new__(Channels)
    for name, value in vars(channels).items():
        if isinstance(value, np.ndarray):
            value = np.array(value[row] if channels.batched and name != "serving" else value)
        elif isinstance(value, Surface):
            value = copy.deepcopy(value[row] if channels.batched else value)
        vars(one)[name] = value
    return one


def _with_returned(steps: Generator[Any, Any, Any]) -> Iterator[Any]:
    """What a generator yields, and then what it returns, if anything."""
    if (returned := (yield from steps)) is not None:
        yield returned


def _checked(name: str, value: Any, shape: tuple[int, ...], axes: str) -> ComplexArray:
    array = checks.numeric_array(name, value)
    if array.shape != shape:
        raise ValueError(f"{name} has shape {array.shape}, but must be {shape}: ({axes})")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} holds NaN or infinity; return None where there is no solution")
    return np.array(array, complex)


def _phases(given: Any, elements: int) -> ComplexArray:
    if given is None:
        return np.zeros(elements, complex)
    if np.size(given) and not elements:
        raise ValueError(
            "it ends in phases, but channels.surface is None: return them only where there is a "
            "surface, and the setting phases is optimised"
        )
    return _checked("phases", real_angles("phases", given), (elements,), "elements")


def _numbers(given: Mapping[str, Any]) -> Iterator[tuple[str, float]]:
    for name, value in given.items():
        array = np.asarray(np.nan if value is None else value)
        if array.size != 1 or array.dtype.kind not in "biuf":
            found = f"an array of shape {array.shape}" if array.size != 1 else repr(value)
            raise ValueError(f"record takes one real number for each name, but {name} is {found}")
        yield name, float(array.item())


def _processor_time() -> float:
    """Of this process, and of those that it has started and waited for."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system
