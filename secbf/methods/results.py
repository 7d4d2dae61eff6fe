"""Putting the results of blocks of draws together, in whatever order they come."""

import threading
from collections.abc import Mapping
from typing import Any

import numpy as np

from secbf.methods.calls.phases import RANDOM
from secbf.methods.calls.request import Request
from secbf.methods.calls.verdict import Verdict
from secbf.methods.method import Answer
from secbf.methods.own.call import HISTORIES
from secbf.model import solution as status
from secbf.model.checks import FloatArray
from secbf.model.links import Links
from secbf.model.solution import Solution, StartingPoints, select


class _Results:
    """Statuses, and the notes whose names and lengths are known only at the end."""

    def __init__(self, request: Request) -> None:
        self.request, self.draws = request, request.channels.draws
        self.obstacle = request.obstacle()
        self.status = np.full(self.draws, status.NOT_APPLICABLE, status.STATUS_DTYPE)
        self.reason = np.empty(self.draws, object)
        self.reason.fill(self.obstacle or "")
        self._notes: dict[str, list[tuple[Any, FloatArray]]] = {}

    def started(self, block: slice, points: StartingPoints) -> None:
        self.status[block], self.reason[block] = points.status, points.reason
        self._note(block, points.notes or {})

    def _note(self, draws: Any, notes: Mapping[str, FloatArray]) -> None:
        for name, values in notes.items():
            self._notes.setdefault(name, []).append((draws, values))

    def _joined_notes(self) -> dict[str, FloatArray]:
        """Each for all draws, with NaN where it is absent or shorter."""
        joined = {}
        for name, pieces in self._notes.items():
            each = max(values.shape[1:] for _, values in pieces)
            joined[name] = np.full((self.draws, *each), np.nan)
            for draws, values in pieces:
                joined[name][(draws, *map(slice, values.shape[1:]))] = values
        return joined

    def _blank(self, *shape: int, kind: type = float) -> Any:
        blank = np.empty((self.draws, *shape), kind)  # type: ignore[var-annotated]
        blank.fill(np.nan)
        return blank


class Starting(_Results):
    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self.beams = self._blank(request.first_starts, *request.beam_shape, kind=complex)
        self.noise = self._blank(request.first_starts, *request.noise_shape, kind=complex)
        self.phases = self._blank(request.first_starts, request.elements)

    def started(self, block: slice, points: StartingPoints) -> None:
        super().started(block, points)
        made = block, slice(points.beamformers.shape[1])
        self.beams[made], self.noise[made] = points.beamformers, points.noise_beamformers
        if points.phases is not None:
            self.phases[made] = points.phases

    def finished(self) -> StartingPoints:
        notes = self._joined_notes() or None
        if self.request.rule == RANDOM:
            self.phases[:] = self.request.random_phases[:, None]
        self.phases[np.isnan(self.beams[..., 0, 0, 0])] = np.nan
        points = StartingPoints(
            self.beams, self.status, self.reason, self.noise, notes, self.phases
        )
        return points if self.request.channels.batched else select(points, 0)


class Solutions(_Results):
    def __init__(self, request: Request, history: bool) -> None:
        super().__init__(request)
        self.history = history
        self._fields: dict[str, Any] = {}
        self._lock = threading.Lock()

    def _blank_fields(self) -> dict[str, Any]:
        request, users = self.request, self.request.beam_shape[0]
        each_draw = "see", "transmit_power", "objective", "kkt_residual", "residual_interference"
        return {
            **{name: self._blank() for name in each_draw},
            **{name: self._blank(users) for name in ("rates", "leakage_rates", "secrecy_rates")},
            "probe_powers": self._blank(request.channels.dimensions.probes),
            "beamformers": self._blank(*request.beam_shape, kind=complex),
            "noise_beamformers": self._blank(*request.noise_shape, kind=complex),
            "phases": self._blank(request.elements),
            "iterations": np.zeros(self.draws, np.int64),
            "iterations_known": np.zeros(self.draws, bool),
        }

    def scored(self, draws: Any, links: Links, answer: Answer, verdict: Verdict) -> None:
        """Keep the answers that passed the evaluator's check."""
        self.status[draws], self.reason[draws] = verdict.status, verdict.reason
        beamformers, noise, phases = self.request.split(links, answer.beams)
        if phases is None:
            random = self.request.rule == RANDOM
            phases = self.request.random_phases[draws] if random else np.empty((len(draws), 0))
        numbers = vars(verdict.scores) | {
            "beamformers": np.array(beamformers, complex, order="C"),
            "noise_beamformers": noise,
            "phases": phases,
            "objective": verdict.objective,
            "iterations": np.array(answer.iterations, np.int64),
            "iterations_known": answer.iterations >= (answer.converged is None),
            "kkt_residual": np.array(answer.residuals, float),
            "residual_interference": np.full(len(draws), answer.residual_interference, float),
        }
        solved = slice(None) if verdict.solved.all() else verdict.solved
        draws = draws[solved]
        if len(draws) == self.draws:  # nothing to merge, which shows in a call for one draw
            self._fields = numbers
        else:
            with self._lock:
                self._fields = self._fields or self._blank_fields()
            for name, values in numbers.items():
                self._fields[name][draws] = values[solved]
        if answer.history is not None:
            self._note(draws, {"history": verdict.program.reported(answer.history[solved])})

    def finished(self) -> Solution:
        notes, fields = self._joined_notes(), self._fields or self._blank_fields()
        if (counted := notes.pop("iterations", None)) is not None:
            known = np.isfinite(counted + fields["objective"])
            fields["iterations"][known], fields["iterations_known"] = counted[known], known
        history, secrecy_history = (notes.pop(name, None) for name in HISTORIES)
        if secrecy_history is not None:
            secrecy_history[np.isnan(fields["objective"])] = np.nan
        solution = Solution(
            **fields,
            status=self.status,
            reason=self.reason,
            history=_whole_history(history, fields["objective"]) if self.history else None,
            secrecy_history=secrecy_history if self.history else None,
            seconds=notes.pop("seconds", None),
            recorded=notes or None,
        )
        return solution if self.request.channels.batched else select(solution, 0)


def _whole_history(history: FloatArray | None, objective: FloatArray) -> FloatArray:
    """A method that keeps none has only its result to show, and an unsolved draw nothing."""
    if history is None:
        return objective[:, None].copy()
    history[np.isnan(objective)] = np.nan
    without = np.isnan(history).all(axis=1)
    history[without, 0] = objective[without]
    return history
