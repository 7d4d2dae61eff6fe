"""The jobs of a campaign, and where each one's result lives.

A job is a task and a chunk of draws. A task is plain JSON that holds all that the result depends
on, and its digest names the result's folder. So a result is found again whenever a config asks
for the same thing, and never when it asks for anything else.
"""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self

from secbf.campaign import layout
from secbf.campaign.config import Config, FileChannel
from secbf.campaign.digests import code_digest, digest, file_digest, file_stamp
from secbf.campaign.grid import DIMENSION_KEYS, Point, grid
from secbf.campaign.sources import open_source
from secbf.model.channels import Channels

Task = dict[str, Any]

# Changing max_leakage_bits solves nothing again for these methods.
NO_LEAKAGE_LIMIT = ("see", "sum_secrecy", "zf", "zf_exact")


class Folders(NamedTuple):
    """The names of a point's folders, one for each stage."""

    channels: str
    starts: str
    solutions: str


@dataclass(frozen=True, eq=False)
class Plan:
    """A config, with the state of the code and of the channel file when the run began.

    The Snakefile holds one as `PLAN`. A script gets it through `params: plan=current_plan` and
    `Plan.from_json(snakemake.params.plan)`.
    """

    config: Config
    state: dict[str, Any]

    @classmethod
    def from_config(cls, config: Config) -> Self:
        state: dict[str, Any] = {"solver_code": code_digest("solver")}
        if isinstance(config.channel, FileChannel):
            path = Path(config.channel.file).expanduser()
            state |= {"stamp": file_stamp(path), "contents": file_digest(path)}
        state["channel_code"] = code_digest("file" if "contents" in state else "fading")
        return cls(config, state)

    @classmethod
    def from_json(cls, text: str) -> Self:
        stored = json.loads(text)
        return cls(Config.model_validate(stored["config"]), stored["state"])

    def to_json(self) -> str:
        return json.dumps({"config": self.config.written(), "state": self.state})

    @property
    def digests(self) -> dict[str, str]:
        return {key: value for key, value in self.state.items() if key != "stamp"}

    @property
    def file_bytes(self) -> int:
        return int(self.state.get("stamp", [0])[0])

    @cached_property
    def points(self) -> list[Point]:
        """Every method at every grid point, inapplicable ones included."""
        return grid(self.config)

    @cached_property
    def chunks(self) -> list[range]:
        return layout.split(range(self.config.draws), self.config.chunk_size)

    @cached_property
    def folders(self) -> dict[Point, Folders]:
        """The folders of each point that has jobs."""
        return {point: self._folders(point) for point in self.points if point.obstacle is None}

    @cached_property
    def owners(self) -> dict[str, Point]:
        """For each folder, a point that it serves."""
        return {name: point for point, folders in self.folders.items() for name in folders}

    def row_files(self, points: Sequence[Point]) -> list[str]:
        """The files that hold these points' rows. An inapplicable point needs none."""
        names = dict.fromkeys(self.folders[p].solutions for p in points if p in self.folders)
        return [layout.job_file("solutions", n, chunk) for n in names for chunk in self.chunks]

    def channels(self, point: Point, draws: range) -> Channels:
        """Some of a point's draws with its noise, straight from the model or the user's file."""
        with open_source(self.channel_task(point)) as read:
            return replace(read(draws), **point.noise)

    def channel_task(self, point: Point) -> Task:
        channel, state = self.config.channel, self.state
        task = {"code": state["channel_code"], "entries": point.dimensions.entries}
        if isinstance(channel, FileChannel):
            return task | {
                "contents": state["contents"],
                "options": channel.options,
                "file": channel.file,
                "stamp": state["stamp"],
            }
        varied = {key: point.scenario[key] for key in (*DIMENSION_KEYS, *channel.settings)}
        return task | {"generate": {"seed": self.config.seed, "model": channel.model, **varied}}

    def start_task(self, point: Point) -> Task:
        problem = asdict(point.problem)
        if point.method in NO_LEAKAGE_LIMIT:
            del problem["max_leakage"]
        return {
            "code": self.state["solver_code"],
            "channels": _name("channels", self.channel_task(point)),
            "entries": point.dimensions.entries,
            "noise": point.noise,
            "problem": problem,
            "method": point.method,
            "engine": self.config.engine,
            "starts": self.config.starts,
        }

    def solution_task(self, point: Point) -> Task:
        return self._continued(self.start_task(point))

    def _continued(self, start: Task) -> Task:
        config = self.config
        return start | {
            "max_iterations": config.max_iterations,
            "keep_beamformers": config.keep_beamformers,
        }

    def _folders(self, point: Point) -> Folders:
        start = self.start_task(point)
        names = (_name(point.method, task) for task in (start, self._continued(start)))
        return Folders(start["channels"], *names)


def _name(prefix: str, task: Task) -> str:
    incidental = ("file", "stamp", "keep_beamformers")  # these change no number
    return f"{prefix}-{digest({key: task[key] for key in task if key not in incidental})}"
