"""From a config to its plan. Every slip that can be found before a job starts is raised here."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

from secbf import sources
from secbf.campaign.config.method import SOLVER_KEYS, MethodItem, parse_bits
from secbf.campaign.config.reading import validate
from secbf.campaign.config.schema import Config
from secbf.campaign.config.study import Study
from secbf.campaign.config.values import unwrapped, with_flags
from secbf.campaign.errors import CampaignError, as_campaign_error
from secbf.campaign.plan import checks, code, resources
from secbf.campaign.plan.grid import Scenario
from secbf.campaign.plan.plan import RESCORED, Plan, Point
from secbf.campaign.plan.sites import Site, Sites
from secbf.campaign.plan.source_code import PACKAGE
from secbf.campaign.plan.tasks import Task
from secbf.campaign.plan.tracing import traced_points
from secbf.campaign.store.columns import EFFICIENCY, RATE, check_recorded
from secbf.methods.calls.phases import OFF
from secbf.methods.method import Method, depends_on, obstacle
from secbf.methods.own.function import OwnFunction
from secbf.methods.path_following import PathFollowing
from secbf.methods.registry import (
    METHODS,
    configure,
    phase_rule,
    resolve,
    settings_of,
    surface_refusal,
)
from secbf.model.dimensions import Dimensions

OPTIONS = (*SOLVER_KEYS, "timeout_s", "seed")
TABLE_FILES = (
    "jobs/tables.py",
    "jobs/beampatterns.py",
    "jobs/summary.py",
    "jobs/traces.py",
    "statistics.py",
    "store/columns.py",
)


def make_plan(
    keys: Mapping[str, Any], given: Mapping[str, Any] | None = None
) -> tuple[Plan, list[str]]:
    """The plan for a config's keys, and notices for the user. Raises `CampaignError` on a slip.

    Args:
        given: for `secbf.sweep`, the objects that stand for `mine.py:name`. It stores nothing, so
            no code is read to tell what is stale.
    """
    config, file, notices = checks.adopt_file(validate(keys))
    study = Study.of(config, keys)
    checks.check_size(config, study)
    checks.check_swept_settings(config)
    builder = _Builder(config, study, file, given)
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
        builder.objective_units,
    )
    notices += checks.idle_surface(config, builder.sites.model)
    if warning := sources.taken_unnamed(builder.sites.model, config.channel.settings):
        notices.append(f"Warning: {warning}.")
    return plan, notices + builder.sites.warnings[:1]


def _objective_unit(method: Method) -> str:
    design = method.design
    return "W" if design.objective is None else EFFICIENCY if design.per_watt else RATE


class _Variant(NamedTuple):
    """A method at one value of each of its settings."""

    reference: str
    method: Method
    settings: dict[str, Any]
    options: dict[str, Any]  # the keywords of `solve` that it sets for itself
    keys: dict[str, Any]  # and the scenario's keys


class _Builder:
    """Makes each source, task and digest once, however many points share it."""

    def __init__(
        self, config: Config, study: Study, file: Dimensions | None, given: Mapping[str, Any] | None
    ) -> None:
        self.config, self.study = config, study
        with as_campaign_error("in the config, methods"):
            references = dict.fromkeys(item.method for item in config.methods)
            self.methods = {each: resolve((given or {}).get(each, each)) for each in references}
        self.sites = Sites(config, file, given)
        self.objective_units: dict[str, str] = {}
        self.tasks: dict[Any, Task] = {}
        self.method_code: Callable[..., code.Code] = lambda *_: code.Code()
        if given is None:
            self.method_code = cache(partial(code.method_code, depends_on=config.depends_on))

    def points(self) -> list[Point]:
        """In the order of the tables."""
        sites: dict[Any, Site | str] = {}
        points = []
        for item in self.config.methods:
            variants: dict[Any, _Variant] = {}
            for places in self.study.places(item.name):
                if (chosen := tuple(places[key] for key in item.swept)) not in variants:
                    variants[chosen] = self._variant(item, places)
                variant = variants[chosen]
                where = (*(places[key] for key in self.study.scenario), *variant.keys.items())
                if where not in sites:
                    sites[where] = self.sites.at(Scenario.at(self.config, places, variant.keys))
                points.append(
                    self._point(self.study.cells(item.name, places), variant, sites[where])
                )
            units = {_objective_unit(each.method) for each in variants.values()}
            self.objective_units[item.name] = units.pop() if len(units) == 1 else ""
        return points

    def recorded(self) -> list[str] | None:
        functions = [each for each in self.methods.values() if isinstance(each, OwnFunction)]
        if any(each.records_more for each in functions):
            return None
        return sorted({name for each in functions for name in each.recorded_names})

    def _variant(self, item: MethodItem, places: Mapping[str, int]) -> _Variant:
        chosen = item.fixed | {key: sweep[places[key]] for key, sweep in item.swept.items()}
        base = self.methods[item.method]
        settings = with_flags({k: unwrapped(v) for k, v in chosen.items()}, settings_of(base))
        with as_campaign_error("in the config, methods"):
            keys = {}
            if "phase_bits" in settings.keys() - settings_of(base).keys():
                keys["phase_bits"] = parse_bits(settings.pop("phase_bits"))
            if shared := settings.keys() & self.config.scenario - settings_of(base).keys():
                raise ValueError(f"{min(shared)} holds for all methods: take it out of {item.name}")
            method, options = configure(base, settings)
        if options.get("phases") == OFF:  # solved once for all M, and no element draws power
            keys["surface_elements"] = 0
        if isinstance(method, OwnFunction):
            check_recorded(item.name, method.recorded_names, self.study.axes)
        # Spelling out what a built-in method does anyway solves nothing anew.
        usual = settings_of(base).items() if item.method in METHODS else ()
        own = {k: v for k, v in settings.items() if k not in options and (k, v) not in usual}
        return _Variant(item.method, method, own, options, keys)

    def _point(self, cells: dict[str, Any], variant: _Variant, site: Site | str) -> Point:
        if isinstance(site, str):
            return Point(cells, None, site, {})
        size, problem, noise, known, truth, trusting, snr = site
        method, tuned = variant.method, dict(variant.options)
        used = set(depends_on(method, problem))
        rule = phase_rule(method, tuned.pop("phases", None))
        if size.elements:
            used.add("seed")  # of random phases
            tuned |= {"phases": rule} if rule != phase_rule(method) else {}
        options = {key: getattr(self.config, key) for key in OPTIONS if key in used} | tuned
        reason = obstacle(method, size, problem)
        if size.elements and not reason:
            engine = options.get("engine", "native")
            reason = surface_refusal(method, rule, engine, known is not truth)
        if reason:
            return Point(cells, None, reason, {})
        posed = replace(problem, **{key: RESCORED[key] for key in RESCORED.keys() - used})
        uncertain = known is not truth and not trusting
        seconds = resources.solve_seconds(method, size, posed, options, snr, uncertain)
        task = Task(
            variant.reference,
            variant.settings,
            posed,
            options,
            tuned,
            known,
            truth,
            trusting,
            noise,
            self.method_code(variant.reference, options.get("engine")),
            seconds,
            own=isinstance(method, OwnFunction),
            traceable=isinstance(method, PathFollowing) or getattr(method, "yields", False),
        )
        # In a sweep there is no code to tell two functions of one name apart.
        key = task.solutions, task.method if not task.code.digests else None
        rescored = {field: vars(problem)[field] for field in RESCORED}
        return Point(cells, self.tasks.setdefault(key, task), "", rescored)
