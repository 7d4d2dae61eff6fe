"""What there is to compute, and where its results live.

A folder's name holds two digests: one of the inputs, and one of the code. So a result is found
again whenever a config asks for the same thing, and never when it asks for anything else. The
second digest alone tells stale results from those of other settings.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from secbf import sources, user_code
from secbf.campaign.errors import as_campaign_error
from secbf.campaign.plan.code import Code
from secbf.campaign.plan.digests import digest
from secbf.campaign.plan.pinned_files import PinnedFiles
from secbf.campaign.store import arrays, layout
from secbf.campaign.store.draw_folder import DrawFolder, overlap
from secbf.model.channels import Channels
from secbf.model.dimensions import Dimensions
from secbf.model.problem import Problem

Reader = Callable[[range], Channels]

TRACED_DRAWS = 20


def _folder(stage: str, name: str, inputs: Any, code: str) -> DrawFolder:
    return DrawFolder(Path(layout.JOBS, stage, f"{name}-{digest(inputs)}-{code}"))


@dataclass(frozen=True, eq=False)
class Source:
    """Channels with unit noise, as the transmitters know them.

    `inputs` is all that they depend on, as plain data.
    """

    dimensions: Dimensions
    inputs: dict[str, Any]
    code: Code

    @cached_property
    def stored(self) -> DrawFolder:
        return _folder("channels", "channels", self.inputs, self.code.digest)

    @property
    def bytes(self) -> int:
        """The memory that making or reading a batch takes, beyond what any job needs."""
        return 8 * 16 * self.dimensions.entries

    @contextmanager
    def open(self) -> Iterator[Reader]:
        """Yield a function from draws to their channels, straight from the model or the file."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class RandomSource(Source):
    """The inputs hold the `seed` and the `eve_error`. A sweep may give the model's function."""

    model: str
    settings: dict[str, Any]
    function: Callable[..., Any] | None = None

    @contextmanager
    def open(self) -> Iterator[Reader]:
        def read(draws: range) -> Channels:
            chance = self.inputs["seed"], self.inputs["eve_error"]
            with as_campaign_error("channel.model"):
                channels = sources.draw_channels(
                    draws, self.dimensions, model, self.settings, *chance
                )
                if (channels.user_noise, channels.eavesdropper_noise) != (1, 1):
                    raise ValueError(
                        f"{self.model} sets a noise power, which in a campaign is for noise_db "
                        "and eve_noise_db to do"
                    )
            return channels

        with as_campaign_error("channel.model"):
            model: Any = self.function or self.model
            if isinstance(model, str) and user_code.is_reference(model):
                model = user_code.load(model).value
        yield read


@dataclass(frozen=True, eq=False)
class FileSource(Source):
    """The inputs are the files' `contents`, the `options` to open them, and how to `read`."""

    files: PinnedFiles

    @property
    def bytes(self) -> int:
        """Some formats have to be read whole, as old MATLAB files do."""
        return super().bytes + 3 * min(self.files.largest, 2**32)

    @contextmanager
    def open(self) -> Iterator[Reader]:
        def read(draws: range) -> Channels:
            channels = file.read(draws.start, draws.stop, **self.inputs["read"])
            self.files.check_unchanged()
            return channels

        self.files.check_unchanged()
        with (
            as_campaign_error("channel.file"),
            sources.open_channel_file(
                self.files.matched, **self.inputs["options"], checked=True
            ) as file,
        ):
            yield read


@dataclass(frozen=True, eq=False)
class Task:
    """One method on one problem. Points that differ in nothing that it depends on share a task.

    Attributes:
        method: a built-in method's name, or `mine.py:name`.
        settings: the method's own.
        options: those keywords of `solve` that can change the method's results.
        tuned: those of them that its item in `methods` sets.
        known, truth: the channels that it designs for, and those that it is scored on.
        trusting: whether it takes the known channels for exact.
        noise: linear powers, as keywords of `Channels`.
        seconds: a rough guess at one solve, for sizing jobs. It changes no result.
        own: whether it is a user's function, which needs no start and may take any time.
        traceable: whether it takes steps that can be traced.
    """

    method: str
    settings: dict[str, Any]
    problem: Problem
    options: dict[str, Any]
    tuned: dict[str, Any]
    known: Source
    truth: Source
    trusting: bool
    noise: dict[str, Any]
    code: Code
    seconds: float
    own: bool
    traceable: bool

    @property
    def name(self) -> str:
        return user_code.short_name(self.method)

    @property
    def sources(self) -> list[Source]:
        return list(dict.fromkeys([self.known, self.truth]))

    @property
    def first_starts(self) -> int:
        """How many starts are stored. With `auto`, the optimization goes on from one."""
        starts = self.options.get("starts")
        return starts if isinstance(starts, int) else 1

    @property
    def needs_kernels(self) -> bool:
        return bool(self.options.get("engine") == "native")

    @cached_property
    def inputs(self) -> dict[str, Any]:
        posed = {"problem": asdict(self.problem), "noise": self.noise, "trusting": self.trusting}
        optional = {"settings": self.settings, "joint": self.known.dimensions.joint}
        return posed | {key: value for key, value in optional.items() if value}

    def channels(self, columns: arrays.Columns) -> Channels:
        """A source's stored columns, with this task's noise."""
        return arrays.as_channels(columns, self.inputs | {"serving": self.known.dimensions.serving})

    def cut(self, draws: range) -> list[range]:
        """A function's traced draws apart from the rest, since only they store each step."""
        traced = overlap(draws, range(TRACED_DRAWS if self.own and self.traceable else 0))
        return list(filter(None, [traced, draws[len(traced) :]]))

    @cached_property
    def starts(self) -> DrawFolder:
        """They outlast an edit of the config's `max_iterations`, but serve one task of a plan."""
        apart = {"tuned": self.tuned} if self.tuned else {}
        return self._folder("starts", starts=self.first_starts, max_iterations=None, **apart)

    @cached_property
    def solutions(self) -> DrawFolder:
        return self._folder("solutions")

    def _folder(self, stage: str, **fixed: Any) -> DrawFolder:
        inputs = [self.inputs, self.options | fixed, self.known.inputs]
        return _folder(stage, self.name, inputs, digest([self.code.digest, self.known.code.digest]))

    def described(self) -> dict[str, Any]:
        """What a stored file says of its task. It is all that `read_design` needs."""
        return self.inputs | {
            "method": self.method,
            "options": self.options,
            "serving": self.known.dimensions.serving,
            "channels": self.known.stored.folder.name,
            "truth": self.truth.stored.folder.name,
            "code": self.code.digests,
            "channel_code": self.known.code.digests,
        }


def by_source(tasks: Iterable[Task]) -> dict[Source, list[Task]]:
    groups = defaultdict(list)
    for task in tasks:
        groups[task.known].append(task)
    return groups
