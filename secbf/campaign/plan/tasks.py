"""What there is to compute, and where its results live.

A folder's name holds two digests: one of the inputs, and one of the code. So a result is found
again whenever a config asks for the same thing, and never when it asks for anything else. The
second digest alone tells stale results from those of other settings.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from secbf import sources, user_code
from secbf.campaign.errors import CampaignError, as_campaign_error
from secbf.campaign.plan.code import Code, digest, file_stamp
from secbf.campaign.store import layout
from secbf.campaign.store.draw_folder import DrawFolder
from secbf.model.channels import Channels
from secbf.model.dimensions import Dimensions
from secbf.model.problem import Problem

Reader = Callable[[range], Channels]


def _shelf(stage: str, name: str, inputs: Any, code: str) -> DrawFolder:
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
    def shelf(self) -> DrawFolder:
        return _shelf("channels", "channels", self.inputs, self.code.digest)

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
    """The inputs are the keywords of `generate_channels`."""

    model: str

    @contextmanager
    def open(self) -> Iterator[Reader]:
        def read(draws: range) -> Channels:
            keywords: dict[str, Any] = self.inputs | {"model": model}
            channels = sources.generate_channels(draws, **keywords)
            if (channels.user_noise, channels.eavesdropper_noise) != (1, 1):
                raise ValueError(
                    f"{self.model} sets a noise power, which in a campaign is for noise_db and "
                    "eve_noise_db to do"
                )
            return channels

        with as_campaign_error("channel.model"):
            own = user_code.is_reference(self.model)
            model = user_code.load(self.model).value if own else self.model
            yield read


@dataclass(frozen=True, eq=False)
class FileSource(Source):
    """The inputs are the files' `contents`, the `options` to open them, and how to `read`."""

    file: str | list[str]
    stamps: dict[Path, Any]

    @property
    def bytes(self) -> int:
        """Some formats have to be read whole, as old MATLAB files do."""
        return super().bytes + 3 * min(max(size for size, _ in self.stamps.values()), 2**32)

    @contextmanager
    def open(self) -> Iterator[Reader]:
        for path, stamp in self.stamps.items():
            if file_stamp(path) != stamp:
                raise CampaignError(f"{path} has changed or moved since this run began. Run again.")
        with (
            as_campaign_error("channel.file"),
            sources.open_channel_file(self.file, **self.inputs["options"]) as file,
        ):
            yield lambda draws: file.read(draws.start, draws.stop, **self.inputs["read"])


@dataclass(frozen=True, eq=False)
class Task:
    """One method on one problem. Points that differ in nothing that it depends on share a task.

    Attributes:
        method: as the config names it.
        options: those keywords of `solve` that can change the method's results.
        known, truth: the channels that it designs for, and those that it is scored on.
        trusting: whether it takes the known channels for exact.
        noise: linear powers, as keywords of `Channels`.
        seconds: a rough guess at one solve, for sizing jobs. It changes no result.
    """

    method: str
    problem: Problem
    options: dict[str, Any]
    known: Source
    truth: Source
    trusting: bool
    noise: dict[str, Any]
    code: Code
    seconds: float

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
        return {"problem": asdict(self.problem), "noise": self.noise, "trusting": self.trusting}

    @cached_property
    def starts(self) -> DrawFolder:
        return self._shelf("starts", starts=self.first_starts, max_iterations=None)

    @cached_property
    def solutions(self) -> DrawFolder:
        return self._shelf("solutions")

    def _shelf(self, stage: str, **fixed: Any) -> DrawFolder:
        inputs = [self.inputs, self.options | fixed, self.known.inputs]
        return _shelf(stage, self.name, inputs, digest([self.code.digest, self.known.code.digest]))

    def described(self) -> dict[str, Any]:
        """What a stored file says of its task. It is all that `read_design` needs."""
        return self.inputs | {
            "method": self.method,
            "options": self.options,
            "serving": self.known.dimensions.serving,
            "channels": self.known.shelf.folder.name,
            "truth": self.truth.shelf.folder.name,
            "code": self.code.digests,
            "channel_code": self.known.code.digests,
        }
