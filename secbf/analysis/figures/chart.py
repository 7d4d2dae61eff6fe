"""What every figure of results is: curves over points of the grid, split by hue and into panels."""

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from secbf.analysis.figures.style import Look
from secbf.analysis.figures.view import View
from secbf.analysis.grid import Grid, Point
from secbf.analysis.source import Source

Row = dict[str, Any]


class Axis(NamedTuple):
    """A column of the CSV, and how to show it.

    Attributes:
        label: None for a key of the grid, which has its words in `labels`.
        unit: dB or W, if the column is a power that may be shown in another unit.
        rate: whether it is a rate that a method would want high.
        depth: for decibels, how far below a curve's peak the axis need reach.
    """

    column: str
    label: str | None = None
    scale: str = "linear"
    unit: str | None = None
    rate: bool = False
    depth: float | None = None

    @property
    def ends(self) -> list[str]:
        """The columns of its confidence interval, which is drawn if the CSV has them."""
        return [f"{self.column.removesuffix('_mean')}_ci_{end}" for end in ("low", "high")]

    def interval(self, mean: Any, low: Any, high: Any) -> Row:
        return {self.column: mean} | dict(zip(self.ends, (low, high), strict=True))


class Series(NamedTuple):
    """A `Placed` point with its rows of the CSV, of which one that is not applicable has none.

    `variant` names one of the chart's further curves for the same point, and `host` the method in
    whose panel it stands, if methods have panels that others visit.
    """

    point: Point
    source: Point
    rows: list[Row]
    variant: str = ""
    host: str = ""


Sheet = list[Series]


@dataclass(frozen=True)
class Chart:
    """A kind of figure says what to measure at a point; `drawing` does the rest."""

    x: Axis
    y: Axis
    view: View
    note: str  # Printed under the panels.

    # "band" joins means and shades their intervals, "bars" gives each mean error bars, and
    # "steps" and "dense" are for curves with too many points to mark each one.
    marks = "band"
    share_y = True
    rule_label = ""  # What the upright lines of `rules` stand for.
    variants: ClassVar[dict[str, tuple[str, Look]]] = {}

    def measure(self, source: Source, point: Point) -> list[Row]:
        """The rows of the CSV for one point: x, y, and the `counts` behind them."""
        raise NotImplementedError

    def points(self, grid: Grid) -> list[Point]:
        """The points whose rows it reads, and so all that is solved for it."""
        return self.view.sources(grid)

    def tabulate(self, source: Source) -> Sheet:
        measured: dict[tuple[Any, ...], list[Row]] = {}
        sheet = []
        for point, origin in self.view.place(source.grid):
            if (cells := tuple(origin.values())) not in measured:
                measured[cells] = self.measure(source, origin) if source.applies(origin) else []
            sheet.append(Series(point, origin, measured[cells]))
        return sheet

    def y_label(self, series: Series, grid: Grid) -> str:
        """Series with different labels get different panels, each with an axis of its own."""
        return str(self.y.label)

    def rules(self, point: Point) -> list[float]:
        """The places along x to mark in this point's panel."""
        return []


def counts(source: Source, point: Point) -> Row:
    draws, solved, failed, _ = source.counts(point)
    return {"draws": draws, "solved": solved, "failed": failed}
