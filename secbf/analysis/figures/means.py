"""`kind: line`: a mean against a key of the grid, as in the paper's Figures 1 and 2."""

from dataclasses import dataclass

from secbf.analysis.figures.chart import Axis, Chart, Row, Series
from secbf.analysis.figures.declaration import Declaration
from secbf.analysis.figures.quantities import OF_USERS, QUANTITIES, Quantity
from secbf.analysis.grid import Grid, Point
from secbf.analysis.source import Source
from secbf.campaign.config.values import POWER_KEYS


@dataclass(frozen=True)
class Means(Chart):
    quantity: Quantity

    def measure(self, source: Source, point: Point) -> list[Row]:
        return [self.quantity.measure(source, point)]

    def y_label(self, series: Series, grid: Grid) -> str:
        return str(self.quantity.among(grid, [series.source]).axis.label)


def chart(declaration: Declaration) -> Means:
    y = declaration.keys.y or "see"
    if y in OF_USERS:
        raise ValueError(f"y is {y}, of which each user has one; use kind: cdf, with x: {y}")
    key = declaration.key("x", declaration.keys.x)
    view, quantity = declaration.view(key), declaration.quantity("y", y, QUANTITIES)
    quantity = quantity.among(declaration.grid, view.sources(declaration.grid))
    x = Axis(key, unit="dB" if key in POWER_KEYS else None)
    return Means(x, quantity.axis, view, quantity.note, quantity)
