"""Channels and starting points as the columns of a shelf, and back."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from secbf.model.channels import Channels
from secbf.model.solution import StartingPoints

Columns = dict[str, Any]


def channel_columns(channels: Channels) -> Columns:
    columns = {"users": channels.users}
    if channels.eavesdroppers is not None:
        columns["eavesdroppers"] = channels.eavesdroppers
        shape = channels.eavesdroppers.shape[:3]
        columns["error"] = np.broadcast_to(channels.eavesdropper_error, shape)
    return columns


def as_channels(columns: Columns, task: Mapping[str, Any]) -> Channels:
    """With the noise and the `serving` of a task, as `Task.described` gives it."""
    return Channels(
        columns["users"],
        columns.get("eavesdropper"),  # format 1
        eavesdroppers=columns.get("eavesdroppers"),
        serving=task.get("serving"),
        eavesdropper_error=0.0 if task.get("trusting") else np.real(columns.get("error", 0.0)),
        **task["noise"],
    )


def start_columns(points: StartingPoints) -> Columns:
    return {
        name: values
        for name, values in vars(points).items()
        if isinstance(values, np.ndarray) and values.size
    }


def as_starts(columns: Columns) -> StartingPoints:
    return StartingPoints(**columns | {"reason": columns["reason"].astype(object)})
