"""From a config to its plan. Every slip that can be found before a job starts is raised here."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from secbf import sources
from secbf.campaign.config.channel import FileChannel
from secbf.campaign.config.method import SOLVER_KEYS, MethodItem
from secbf.campaign.config.reading import validate
from secbf.campaign.config.schema import Config
from secbf.campaign.config.study import Study
from secbf.campaign.config.values import text, unwrapped
from secbf.campaign.errors import CampaignError, as_campaign_error
from secbf.campaign.plan import checks, code, resources
from secbf.campaign.plan.grid import DIMENSION_KEYS, Scenario
from secbf.campaign.plan.pinned_files import PinnedFiles
from secbf.campaign.plan.plan import RESCORED, Plan, Point
from secbf.campaign.plan.source_code import PACKAGE
from secbf.campaign.plan.tasks import FileSource, RandomSource, Source, Task
from secbf.campaign.plan.tracing import traced_points
from secbf.methods.method import Method, depends_on, obstacle
from secbf.methods.own.function import OwnFunction
from secbf.methods.path_following import PathFollowing
from secbf.methods.registry import METHODS, configure, resolve, settings_of
from secbf.model.channels import Channels, scale_advice
from secbf.model.dimensions import Dimensions
from secbf.model.problem import Problem
from secbf.user_code import short_name

SAMPLE_ENTRIES = 2**14
OPTIONS = (*SOLVER_KEYS, "timeout_s", "seed")
TABLE_FILES = ("jobs/tables.py", "jobs/traces.py", "statistics.py", "store/columns.py")


def make_plan(
    keys: Mapping[str, Any], given: Mapping[str, Any] | None = None
) -> tuple[Plan, list[str]]:
    """The plan for a config's keys, and notices for the user. Raises `CampaignError` on a slip.

    Args:
        given: for `secbf.sweep`, the objects that stand for `mine.py:name`. It stores nothing, so
            no code is read to tell what is stale.
    """
    config, serving, notices = checks.adopt_file(validate(keys))
    study = Study.of(config, keys)
    checks.check_size(config, study)
    checks.check_swept_settings(config)
    builder = _Builder(config, study, serving, given)
    points = builder.points()
    if blocked := [point for point in points if not point.task]:
        example = f"{blocked[0].columns['method']}, {blocked[0].obstacle}"
        if len(blocked) == len(points):
            raise CampaignError(f"no point of the grid is possible. For {example}")
        notices.append(
            f"Note: {len(blocked)} of {len(points)} points are not_applicable. "
            f"For example, for {example}"
        )
    files = TABLE_FILES if given is None else ()
    table_code = code.Code.of(PACKAGE / "campaign" / file for file in files)
    plan = Plan(
        config.written(),
        study,
        points,
        traced_points(config, study, points),
        table_code,
        builder.recorded(),
    )
    return plan, notices + builder.warnings[:1]


class _Variant(NamedTuple):
    """A method at one value of each of its settings."""

    reference: str
    method: Method
    settings: dict[str, Any]
    options: dict[str, Any]  # the keywords of `solve` that it sets for itself


class _Site(NamedTuple):
    """What all methods share at one scenario."""

    size: Dimensions
    problem: Problem
    noise: dict[str, Any]
    known: Source
    truth: Source
    trusting: bool
    snr: float


class _Builder:
    """Makes each source, task and digest once, however many points share it."""

    def __init__(
        self,
        config: Config,
        study: Study,
        serving: tuple[int, ...] | None,
        given: Mapping[str, Any] | None,
    ) -> None:
        self.config, self.study, self.serving = config, study, serving
        objects = given or {}
        with as_campaign_error("in the config, methods"):
            references = dict.fromkeys(item.method for item in config.methods)
            self.methods = {each: resolve(objects.get(each, each)) for each in references}
        self.model = checks.checked_model(config, objects)
        self.samples: dict[Source, Channels] = {}
        self.sources: dict[str, Source] = {}
        self.tasks: dict[Any, Task] = {}
        self.warnings: list[str] = []
        if isinstance(channel := config.channel, FileChannel):
            self.files, model = PinnedFiles.of(channel.file), None
        else:
            model = channel.model
        self.function = objects.get(model or "")
        self.method_code: Callable[..., code.Code]
        if given is None:
            self.method_code = cache(partial(code.method_code, depends_on=config.depends_on))
            self.channel_code = code.channel_code(model, config.depends_on)
        else:
            self.method_code, self.channel_code = lambda *_: code.Code(), code.Code()

    def points(self) -> list[Point]:
        """In the order of the tables."""
        sites: dict[Any, _Site | str] = {}
        points = []
        for item in self.config.methods:
            variants: dict[Any, _Variant] = {}
            for places in self.study.places(item.name):
                if (chosen := tuple(places[key] for key in item.swept)) not in variants:
                    variants[chosen] = self._variant(item, places)
                if (where := tuple(places[key] for key in self.study.scenario)) not in sites:
                    sites[where] = self._site(Scenario.at(self.config, places, self.serving))
                cells = self.study.cells(item.name, places)
                points.append(self._point(cells, variants[chosen], sites[where]))
        return points

    def recorded(self) -> list[str] | None:
        functions = [each for each in self.methods.values() if isinstance(each, OwnFunction)]
        if any(each.records_more for each in functions):
            return None
        return sorted({name for each in functions for name in each.recorded_names})

    def _variant(self, item: MethodItem, places: Mapping[str, int]) -> _Variant:
        chosen = item.fixed | {key: sweep[places[key]] for key, sweep in item.swept.items()}
        settings, base = {k: unwrapped(v) for k, v in chosen.items()}, self.methods[item.method]
        with as_campaign_error("in the config, methods"):
            if shared := settings.keys() & self.config.scenario - settings_of(base).keys():
                raise ValueError(f"{min(shared)} holds for all methods: take it out of {item.name}")
            method, options = configure(base, settings)
        if isinstance(method, OwnFunction):
            checks.check_recorded(item.name, method.recorded_names, self.study.axes)
        # Spelling out what a built-in method does anyway solves nothing anew.
        usual = settings_of(base).items() if item.method in METHODS else ()
        own = {k: v for k, v in settings.items() if k not in options and (k, v) not in usual}
        return _Variant(item.method, method, own, options)

    def _site(self, scenario: Scenario) -> _Site | str:
        """Or else why the scenario is impossible."""
        try:
            size, problem = scenario.dimensions, scenario.problem
            if self.model:
                sources.check_fit(self.model, size, **scenario.settings)
        except ValueError as error:
            return str(error)
        eve_error = scenario.keys["eve_error"] if size.eavesdroppers else 0.0
        known, truth = (self._source(scenario, size, error) for error in (eve_error, 0.0))
        trusting = bool(eve_error and scenario.keys["trust_estimate"])
        snr = self._snr(scenario, truth)
        return _Site(size, problem, scenario.noise, known, truth, trusting, snr)

    def _point(self, cells: dict[str, Any], variant: _Variant, site: _Site | str) -> Point:
        if isinstance(site, str):
            return Point(cells, None, site, {})
        size, problem, noise, known, truth, trusting, snr = site
        if reason := obstacle(variant.method, size, problem):
            return Point(cells, None, reason, {})
        used = depends_on(variant.method, problem)
        posed = replace(problem, **{key: RESCORED[key] for key in RESCORED.keys() - used})
        options = {key: getattr(self.config, key) for key in OPTIONS if key in used}
        options |= variant.options
        uncertain = known is not truth and not trusting
        seconds = resources.solve_seconds(variant.method, size, posed, options, snr, uncertain)
        own = isinstance(method := variant.method, OwnFunction)
        task = Task(
            variant.reference,
            variant.settings,
            posed,
            options,
            variant.options,
            known,
            truth,
            trusting,
            noise,
            self.method_code(variant.reference, options.get("engine")),
            seconds,
            own,
            traceable=isinstance(method, PathFollowing) or getattr(method, "yields", False),
        )
        # In a sweep there is no code to tell two functions of one name apart.
        key = task.solutions, task.method if not task.code.digests else None
        rescored = {field: vars(problem)[field] for field in RESCORED}
        return Point(cells, self.tasks.setdefault(key, task), "", rescored)

    def _source(self, scenario: Scenario, size: Dimensions, eve_error: float) -> Source:
        channel = self.config.channel
        source: Source
        chance: dict[str, Any] = {"seed": self.config.seed, "eve_error": eve_error}
        if isinstance(channel, FileChannel):
            read = chance if eve_error else {}
            inputs = {"contents": self.files.digest, "options": channel.options, "read": read}
            source = FileSource(size, inputs, self.channel_code, self.files)
        else:
            sizes = {key: getattr(size, key) for key in DIMENSION_KEYS}
            inputs = {"model": short_name(channel.model), **chance, **sizes, **scenario.settings}
            source = RandomSource(size, inputs, self.channel_code, channel.model, self.function)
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
            shown = [key for key in ("p_max_db", "noise_db") if key in self.study.scenario]
            where = " and ".join(f"{key} {text(scenario.keys[key])}" for key in shown)
            self.warnings.append(f"Warning: at {where}, {advice}.")
        with np.errstate(over="ignore"):
            return float(np.mean(np.abs(sample.links().direct) ** 2) * np.max(p_max))
