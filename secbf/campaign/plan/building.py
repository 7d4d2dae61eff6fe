"""From a config to its plan. Every slip that can be found before a job starts is raised here."""

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from secbf import sources, user_code
from secbf.campaign.config.channel import FileChannel
from secbf.campaign.config.reading import validate
from secbf.campaign.config.schema import Config
from secbf.campaign.config.values import PerUser, text
from secbf.campaign.errors import CampaignError, as_campaign_error
from secbf.campaign.plan import checks, code, resources
from secbf.campaign.plan.grid import DIMENSION_KEYS, Scenario, scenarios
from secbf.campaign.plan.plan import RESCORED, Plan, Point
from secbf.campaign.plan.source_code import PACKAGE
from secbf.campaign.plan.tasks import FileSource, RandomSource, Source, Task
from secbf.methods.method import depends_on, obstacle
from secbf.methods.path_following import PathFollowing
from secbf.methods.registry import resolve
from secbf.model.channels import Channels, scale_advice
from secbf.model.dimensions import Dimensions
from secbf.user_code import short_name

SAMPLE_ENTRIES = 2**14
TABLE_FILES = ("jobs/tables.py", "jobs/traces.py", "statistics.py", "store/columns.py")


def make_plan(keys: Mapping[str, Any]) -> tuple[Plan, list[str]]:
    """The plan for a config's keys, and notices for the user. Raises `CampaignError` on a slip."""
    config, serving, notices = checks.adopt_file(validate(keys))
    checks.check_size(config)
    builder = _Builder(config)
    points = builder.points(serving)
    if blocked := [point for point in points if not point.task]:
        example = f"{blocked[0].columns['method']}, {blocked[0].obstacle}"
        if len(blocked) == len(points):
            raise CampaignError(f"no point of the grid is possible. For {example}")
        notices.append(
            f"Note: {len(blocked)} of {len(points)} points are not_applicable. "
            f"For example, for {example}"
        )
    table_code = code.Code.of(PACKAGE / "campaign" / file for file in TABLE_FILES)
    plan = Plan(config.written(), config.axes, points, builder.traced(points), table_code)
    return plan, notices + builder.warnings[:1]


class _Builder:
    """Makes each source, task and digest once, however many points share it."""

    def __init__(self, config: Config) -> None:
        self.config = config
        with as_campaign_error("in the config, methods"):
            self.methods = {name: resolve(name) for name in config.methods}
        self.model = checks.checked_model(config)
        self.method_code = cache(code.method_code)
        self.samples: dict[Source, Channels] = {}
        self.sources: dict[str, Source] = {}
        self.tasks: dict[Any, Task] = {}
        self.warnings: list[str] = []
        if isinstance(config.channel, FileChannel):
            self.channel_code = code.package_code("sources/files/__init__.py")
            paths = sources.channel_paths(config.channel.file)
            self.stamps = {path: code.file_stamp(path) for path in paths}
            self.contents = code.digest(list(map(_contents, paths)))
        else:
            self.channel_code = code.package_code("sources/generate.py")
            if user_code.is_reference(config.channel.model):
                self.channel_code |= code.own_code(config.channel.model)

    def points(self, serving: tuple[int, ...] | None) -> list[Point]:
        """In the order of the tables: by method, then by each scenario key."""
        by_scenario = map(self._points_at, scenarios(self.config, serving))
        return [point for points in zip(*by_scenario, strict=True) for point in points]

    def traced(self, points: list[Point]) -> list[Point]:
        """Each path-following method at the highest power limit, with all else at its first."""
        axes = self.config.axes
        peaks = [max(p.per_user) if isinstance(p, PerUser) else p for p in self.config.p_max_db]
        held = {key: cells[0] for key, cells in axes.items() if key != "method"}
        held["p_max_db"] = axes["p_max_db"][peaks.index(max(peaks))]
        return [
            point
            for point in points
            if point.task and held.items() <= point.columns.items()
            if isinstance(self.methods[point.task.method], PathFollowing)
        ]

    def _points_at(self, scenario: Scenario) -> list[Point]:
        columns = [{"method": short_name(name)} | scenario.columns for name in self.methods]
        try:
            size, problem = scenario.dimensions, scenario.problem
            if self.model:
                sources.check_fit(self.model, size, **scenario.settings)
        except ValueError as error:
            return [Point(each, None, str(error), {}) for each in columns]

        eve_error = scenario.keys["eve_error"] if size.eavesdroppers else 0.0
        known, truth = (self._source(scenario, size, error) for error in (eve_error, 0.0))
        trusting = bool(eve_error and scenario.keys["trust_estimate"])
        snr, rescored = self._snr(scenario, truth), {key: vars(problem)[key] for key in RESCORED}
        points = []
        for cells, (name, method) in zip(columns, self.methods.items(), strict=True):
            if reason := obstacle(method, size, problem):
                points.append(Point(cells, None, reason, {}))
                continue
            used = depends_on(method, problem)
            posed = replace(problem, **{key: RESCORED[key] for key in RESCORED.keys() - used})
            options: dict[str, Any] = {
                key: getattr(self.config, key)
                for key in ("engine", "starts", "max_iterations", "seed")
                if key in used
            }
            uncertain = bool(eve_error) and not trusting
            seconds = resources.solve_seconds(method, size, posed, options, snr, uncertain)
            behind = self.method_code(name, options.get("engine"))
            task = Task(
                name, posed, options, known, truth, trusting, scenario.noise, behind, seconds
            )
            points.append(Point(cells, self.tasks.setdefault(task.solutions, task), "", rescored))
        return points

    def _source(self, scenario: Scenario, size: Dimensions, eve_error: float) -> Source:
        channel = self.config.channel
        source: Source
        chance: dict[str, Any] = {"seed": self.config.seed, "eve_error": eve_error}
        if isinstance(channel, FileChannel):
            read = chance if eve_error else {}
            inputs = {"contents": self.contents, "options": channel.options, "read": read}
            source = FileSource(size, inputs, self.channel_code, channel.file, self.stamps)
        else:
            sizes = {key: getattr(size, key) for key in DIMENSION_KEYS}
            inputs = {"model": short_name(channel.model), **chance, **sizes, **scenario.settings}
            source = RandomSource(size, inputs, self.channel_code, channel.model)
        return self.sources.setdefault(source.shelf.folder.name, source)

    def _snr(self, scenario: Scenario, source: Source) -> float:
        """The direct links' mean SNR at full power in the first draws; warns if it is absurd."""
        if source not in self.samples:
            count = min(self.config.draws, 16, 1 + SAMPLE_ENTRIES // source.dimensions.entries)
            with source.open() as read:
                sample = read(range(count))
            self.samples[source] = Channels(sample.users, serving=sample.serving)
        sample, p_max = self.samples[source], scenario.problem.p_max
        sample = Channels(sample.users, None, **scenario.noise, serving=sample.serving)
        if advice := scale_advice(sample, p_max):
            shown = [key for key in ("p_max_db", "noise_db") if key in scenario.columns]
            where = " and ".join(f"{key} {text(scenario.keys[key])}" for key in shown)
            self.warnings.append(f"Warning: at {where}, {advice}.")
        with np.errstate(over="ignore"):
            return float(np.mean(np.abs(sample.links().direct) ** 2) * np.max(p_max))


def _contents(path: Any) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
