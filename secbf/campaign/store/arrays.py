"""Channels, starting points and solutions as the columns of a job's file, and back."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from secbf.model.channels import Channels
from secbf.model.solution import Solution, StartingPoints
from secbf.model.surface import AXES as SURFACE_ARRAYS
from secbf.model.surface import Surface

Columns = dict[str, Any]

# The fields of a `Solution` that make up its design, and those that follow a number step by step.
DESIGN = ("beamformers", "noise_beamformers", "phases")
HISTORIES = {"objective": "history", "sum_secrecy_rate": "secrecy_history"}


def channel_columns(channels: Channels) -> Columns:
    columns: Columns = {"users": np.asarray(channels.users, complex)}
    if channels.eavesdroppers is not None:
        columns["eavesdroppers"] = np.asarray(channels.eavesdroppers, complex)
        shape = channels.eavesdroppers.shape[:3]
        columns["error"] = np.broadcast_to(channels.eavesdropper_error, shape)
    further = {"probes": channels.probes} | (channels.surface.arrays if channels.surface else {})
    return columns | {
        name: np.asarray(array, complex)
        for name, array in further.items()
        if array is not None and array.size
    }


def as_channels(columns: Columns, task: Mapping[str, Any]) -> Channels:
    """With the noise, `serving` and `joint` of a task, as `Task.described` gives it."""
    reflected = {name: columns[name] for name in SURFACE_ARRAYS if name in columns}
    return Channels(
        columns["users"],
        columns.get("eavesdropper"),  # format 1
        eavesdroppers=columns.get("eavesdroppers"),
        serving=task.get("serving"),
        eavesdropper_error=0.0 if task.get("trusting") else np.real(columns.get("error", 0.0)),
        joint=task.get("joint", False),
        probes=columns.get("probes"),
        surface=Surface(**reflected) if reflected else None,
        **task["noise"],
    )


def start_columns(points: StartingPoints) -> Columns:
    return _present(points, vars(points))


def as_starts(columns: Columns) -> StartingPoints:
    fields = {name: values for name, values in columns.items() if name != "seconds"}
    return StartingPoints(**fields | {"reason": columns["reason"].astype(object)})


def design_columns(solution: Solution) -> Columns:
    return _present(solution, DESIGN)


def history_columns(solution: Solution) -> Columns:
    return _present(solution, HISTORIES.values())


def _present(result: Solution | StartingPoints, names: Iterable[str]) -> Columns:
    fields = {name: getattr(result, name) for name in names}
    return {name: v for name, v in fields.items() if isinstance(v, np.ndarray) and v.size}


def joined(pieces: Sequence[Columns]) -> Columns:
    """The rows of all, with NaN where a piece lacks a recorded number or has a shorter history."""
    if len(pieces) == 1:
        return pieces[0]
    columns: Columns = {}
    for name in dict.fromkeys(name for piece in pieces for name in piece):
        shape = max(piece[name].shape[1:] for piece in pieces if name in piece)
        columns[name] = np.concatenate([_padded(piece, name, shape) for piece in pieces])
    return columns


def _padded(piece: Columns, name: str, shape: tuple[int, ...]) -> Any:
    if name not in piece:
        return np.full((len(piece["status"]), *shape), np.nan)
    if (values := piece[name]).shape[1:] == shape:
        return values
    return np.pad(values, [(0, 0), (0, shape[0] - values.shape[1])], constant_values=np.nan)
