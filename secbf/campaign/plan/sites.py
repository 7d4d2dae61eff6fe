"""What all methods share at one grid point: its problem, and where its channels come from."""

import inspect
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from secbf import sources
from secbf.campaign.config.channel import FileChannel
from secbf.campaign.config.schema import Config
from secbf.campaign.config.values import text, with_flags
from secbf.campaign.plan import checks, code
from secbf.campaign.plan.grid import DIMENSION_KEYS, Scenario
from secbf.campaign.plan.pinned_files import PinnedFiles
from secbf.campaign.plan.tasks import FileSource, RandomSource, Source
from secbf.model.channels import Channels, scale_advice
from secbf.model.dimensions import Dimensions
from secbf.model.problem import Problem
from secbf.user_code import short_name

SAMPLE_ENTRIES = 2**14


class Site(NamedTuple):
    size: Dimensions
    problem: Problem
    noise: dict[str, Any]
    known: Source
    truth: Source
    trusting: bool
    snr: float


class Sites:
    """Makes each source once, however many points share it.

    Args:
        file: the dimensions of the channel file, if there is one.
        given: as for `make_plan`.
    """

    def __init__(
        self, config: Config, file: Dimensions | None, given: Mapping[str, Any] | None
    ) -> None:
        self.config, self.file = config, file
        self.model = checks.checked_model(config, given or {})
        self.warnings: list[str] = []
        self._sources: dict[str, Source] = {}
        self._samples: dict[Source, np.ndarray] = {}
        if isinstance(channel := config.channel, FileChannel):
            self._files, model = PinnedFiles.of(channel.file), None
        else:
            model = channel.model
        self._function = (given or {}).get(model or "")
        self._code = code.channel_code(model, config.depends_on) if given is None else code.Code()

    def at(self, scenario: Scenario) -> Site | str:
        """Or else why the scenario is impossible."""
        try:
            size = scenario.dimensions(self.model, self.file)
            problem = scenario.problem(size)
        except ValueError as error:
            return str(error)
        eve_error = scenario.keys["eve_error"] if size.eavesdroppers else 0.0
        known, truth = (self._source(scenario, size, error) for error in (eve_error, 0.0))
        trusting = bool(eve_error and scenario.keys["trust_estimate"])
        snr = self._snr(scenario, problem, truth)
        return Site(size, problem, scenario.noise, known, truth, trusting, snr)

    def _source(self, scenario: Scenario, size: Dimensions, eve_error: float) -> Source:
        channel, settings = self.config.channel, scenario.settings
        source: Source
        chance: dict[str, Any] = {"seed": self.config.seed, "eve_error": eve_error}
        if isinstance(channel, FileChannel):
            joint = {"joint": True} if size.joint else {}
            read = (chance if eve_error else {}) | settings
            read |= {"elements": size.elements} if self.file and self.file.elements else {}
            inputs: dict[str, Any] = {
                "contents": self._files.digest,
                "options": channel.options | joint,
            }
            source = FileSource(size, inputs | {"read": read}, self._code, self._files)
        else:
            if callable(self.model):
                taken = inspect.signature(self.model).parameters
                settings = with_flags(settings, {key: taken[key].default for key in taken})
            sizes = {key: getattr(size, key) for key in DIMENSION_KEYS}
            if size.joint or size.elements:  # apart from a model's own settings of those names
                sizes["joint, elements"] = size.joint, size.elements
            if not size.elements:  # the same channels, wherever the surface would stand
                _, ours = sources.split_settings(self.model, settings)
                idle = ours.keys() & sources.SURFACE_SETTINGS
                settings = {key: value for key, value in settings.items() if key not in idle}
            inputs = {"model": short_name(channel.model), **chance, **sizes, **settings}
            source = RandomSource(size, inputs, self._code, channel.model, settings, self._function)
        return self._sources.setdefault(source.stored.folder.name, source)

    def _snr(self, scenario: Scenario, problem: Problem, source: Source) -> float:
        """The users' mean SNR at full power in the first draws; warns if it is absurd."""
        size = source.dimensions
        if source not in self._samples:
            count = min(self.config.draws, 16, 1 + SAMPLE_ENTRIES // size.entries)
            with source.open() as read:
                self._samples[source] = _amplitudes(read(range(count)))
        network: dict[str, Any] = {"serving": size.serving, "joint": size.joint}
        sample = Channels(self._samples[source], **scenario.noise, **network)
        if advice := scale_advice(sample, problem.p_max):
            shown = [key for key in ("p_max_db", "noise_db") if key in self.config.keys_in_use]
            where = " and ".join(f"{key} {text(scenario.keys[key])}" for key in shown)
            self.warnings.append(f"Warning: at {where}, {advice}.")
        with np.errstate(over="ignore"):
            return float(np.mean(np.abs(sample.links().direct) ** 2) * np.max(problem.p_max))


def _amplitudes(channels: Channels) -> np.ndarray:
    """The size of the users' coefficients, with all that a surface could add to them in phase."""
    if not (surface := channels.surface):
        return channels.users
    reflected = np.abs(surface.to_users)[:, None] @ np.abs(surface.incoming)[:, :, None]
    return np.abs(channels.users) + reflected
