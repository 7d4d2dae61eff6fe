"""Every figure of a campaign, by file name."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from secbf.analysis.figures import beampattern, convergence, distribution, layout, means, tradeoff
from secbf.analysis.figures.built_in import CONVERGENCE, BuiltIn, built_in
from secbf.analysis.figures.chart import Chart
from secbf.analysis.figures.declaration import Declaration
from secbf.analysis.grid import Grid, Point, numeric
from secbf.analysis.labels import Wording, has_math
from secbf.campaign.config.figure import DeclaredFigure
from secbf.campaign.errors import as_campaign_error
from secbf.model.checks import suggest

# A new kind of figure is a function here. It returns a `Chart`, which says what to measure.
KINDS: dict[str, Callable[[Declaration], Chart | layout.Layout]] = {
    "line": means.chart,
    "cdf": distribution.chart,
    "convergence": convergence.chart,
    "beampattern": beampattern.chart,
    "tradeoff": tradeoff.chart,
    "layout": layout.chart,
}
# Slashes would leave the folder, and Snakemake reads braces as wildcards.
FILE_NAME = re.compile(r"(?![.\s])[^/\\{}\x00-\x1f]{1,60}(?<!\s)")


@dataclass(frozen=True)
class Drawable:
    """A figure that fits its grid: what it measures, and how it is to look.

    Attributes:
        skipped_if: as for a `BuiltIn`. A declared figure is always drawn.
    """

    chart: Chart | layout.Layout
    keys: DeclaredFigure
    wording: Wording
    caption: str = ""
    skipped_if: tuple[str, ...] = ()

    @property
    def traced(self) -> bool:
        return isinstance(self.chart, convergence.Convergence)


class Catalogue:
    """The built-in and declared figures. Asking for one that does not fit raises CampaignError.

    Args:
        config: as the tables' metadata holds it.
        recorded, traced: as for a `Declaration`.
    """

    def __init__(
        self,
        grid: Grid,
        config: dict[str, Any],
        recorded: Collection[str] | None = (),
        traced: list[Point] | None = None,
    ) -> None:
        probes = beampattern.most_probes(grid, config)
        self._blank = Declaration(DeclaredFigure(), grid, recorded, traced, probes)
        self._declared: dict[str, Any] = config["figures"]
        self._built_in = built_in(grid, config)
        unasked = [name for name in self._built_in if name != CONVERGENCE or traced != []]
        self.names = list(dict.fromkeys([*unasked, *self._declared]))

    def __getitem__(self, name: str) -> Drawable:
        with as_campaign_error(f"in the config, figures.{name}"):
            given, usual = self._declared.get(name, {}), self._built_in.get(name)
            if usual and given.get("kind") in (None, usual.kind):
                keys = DeclaredFigure(**_overlaid(usual, given))
                figure = drawable(replace(self._blank, keys=keys, built_in=True), usual.kind)
                same = not given.keys() & {"x", "y"}
                skipped_if = () if name in self._declared else usual.skipped_if
                caption = usual.caption if same else figure.caption
                return replace(figure, caption=caption, skipped_if=skipped_if)
            earlier = [*self._built_in, *self.names[: self.names.index(name)]]
            _check_name(name, (each for each in earlier if each != name))
            if not (given.get("x") or given.get("kind")):
                raise ValueError(
                    "x is missing: add it, or use the name of the built-in figure that you want "
                    f"to change; {suggest(name, self._built_in)}"
                )
            return drawable(replace(self._blank, keys=DeclaredFigure(**given)))

    def all(self) -> dict[str, Drawable]:
        return {name: self[name] for name in self.names}


def drawable(declaration: Declaration, kind: str = "line", strict: bool = True) -> Drawable:
    """Raises ValueError on a slip. Unless `strict`, a label may be for something that is absent."""
    keys, grid = declaration.keys, declaration.grid
    chart, units = KINDS[keys.kind or kind](declaration), dict(grid.units)
    if isinstance(chart, Chart):
        view = chart.view
        named = chart.x.label is None and not numeric(grid.axes[chart.x.column])
        labelled = [view.hue, "method", *view.panels, view.along if named else None]
        if keys.xscale not in (None, "linear") and named:
            raise ValueError(f"xscale needs numbers, and not every {view.along} is one; remove it")
        y = chart.y.column.removesuffix("_mean")
        caption = f"Declared in the config: {y} against {chart.x.column}."
    else:
        labelled, caption = [chart.along], ""
    if keys.x_unit:
        if not (isinstance(chart, Chart) and chart.x.unit):
            raise ValueError("x_unit is for a power along x, such as p_max_db; remove it")
        units[chart.x.column] = keys.x_unit
    labels = declaration.labels(filter(None, labelled), strict)
    names = (name for name in grid.axes["method"] if ("method", name) not in labels)
    for words in (keys.xlabel, keys.ylabel, keys.title, *labels.values(), *names):
        _check_math(words or "")
    return Drawable(chart, keys, Wording(units, labels), caption)


def _overlaid(usual: BuiltIn, given: Mapping[str, Any]) -> dict[str, Any]:
    """A built-in figure's keys under the user's. The roles that the user gives come first."""
    panels = given.get("panels") or []
    taken = [given.get("x"), given.get("hue"), *([panels] if isinstance(panels, str) else panels)]
    kept = {role: key for role, key in usual.keys.items() if role in ("x", "y") or key not in taken}
    held = {key: cell for key, cell in usual.keys.get("filter", {}).items() if key not in taken}
    return kept | dict(given) | {"filter": held | (given.get("filter") or {})}


def _check_name(name: str, others: Iterable[str]) -> None:
    if not FILE_NAME.fullmatch(name):
        raise ValueError("use a name of up to 60 characters, with no /, \\, { or }")
    if name.casefold() in map(str.casefold, others):
        raise ValueError("another figure has that name, in another case; choose a new one")


def _check_math(words: str) -> None:
    for line in filter(has_math, words.splitlines()):
        from matplotlib.mathtext import MathTextParser  # slow to import

        try:
            MathTextParser("path").parse(line)
        except ValueError as error:
            cause = str(error).strip().splitlines()[-1].split("Exception: ")[-1].split("  (at")[0]
            raise ValueError(
                f"the math in {line!r} cannot be set ({cause}); mend it, or write a plain "
                "dollar as \\$"
            ) from None
