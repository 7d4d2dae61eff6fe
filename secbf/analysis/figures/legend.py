"""Which curve and panel each series of a chart belongs to, and the words and looks for them."""

from typing import Any

from secbf.analysis.figures import style
from secbf.analysis.figures.chart import Chart, Series, Sheet
from secbf.analysis.grid import Grid, Point, varying
from secbf.analysis.labels import Wording


class Titles:
    """The words for a point's cells of `keys`, and of the keys that are tied to them."""

    def __init__(self, keys: list[str], sheet: Sheet, grid: Grid, wording: Wording) -> None:
        self._keys, self._grid, self._wording = keys, grid, wording
        self._tied = grid.tied_to(keys, [each.source for each in sheet]) if keys else []

    def of(self, point: Point) -> list[str]:
        """The user's label for a value says it all."""
        settings = [key for key in self._keys if key != "method"]
        labelled = any((key, point[key]) in self._wording.labels for key in settings)
        keys = self._keys if labelled else self._keys + self._tied
        had = (key for key in keys if point[key] is not None or not self._grid.lacks(point, key))
        return [self._wording.setting(key, point[key]) for key in had]


class Legend:
    """
    Args:
        sheet: the series that have something to show.

    Attributes:
        keys: those that tell curves apart: the hue, and whatever else would be left without a role.
        entries: the label and the look of each curve.
    """

    def __init__(self, chart: Chart, sheet: Sheet, grid: Grid, wording: Wording) -> None:
        view, points = chart.view, [each.point for each in sheet]
        several = "method" not in view.shown and len(grid.cells("method", points)) > 1
        self.keys = ["method"] * several + ([view.hue] if view.hue else [])
        while left := varying(points, [*view.shown, *self.keys]):
            self.keys.append(left[0])

        curves: dict[Any, list[Point]] = {}
        for series in sorted(sheet, key=lambda each: each.variant):
            curves.setdefault(self.curve(series), []).append(series.point)
        others = [c for c, points in curves.items() if not (c[0] or self._is_method(points, grid))]
        looks, titles = style.method_looks(grid.methods), Titles(self.keys, sheet, grid, wording)
        # The labels of a setting's values need no method before them, if only one sweeps it.
        alone = len({curves[curve][0]["method"] for curve in others}) == 1
        self.entries: dict[Any, tuple[str, style.Look]] = {}
        for curve, (point, *_) in curves.items():
            if variant := curve[0]:
                entry = chart.variants[variant]
            elif curve in others:
                given = (
                    view.hue != "method" and (view.hue, point.get(view.hue or "")) in wording.labels
                )
                words = titles.of(point)[several and alone and given :]
                entry = ", ".join(words), style.setting_look(others.index(curve), len(others))
            else:
                entry = wording.cell("method", point["method"]), looks[point["method"]]
            self.entries[curve] = entry

    def curve(self, series: Series) -> tuple[Any, ...]:
        return series.variant, *(series.point[key] for key in self.keys)

    @property
    def listed(self) -> list[tuple[str, style.Look]]:
        """A variant stands once. A lone curve needs no legend: the note names its method."""
        distinct = {curve[0] or curve: entry for curve, entry in self.entries.items()}
        return list(distinct.values()) if self.keys or len(distinct) > 1 else []

    def _is_method(self, points: list[Point], grid: Grid) -> bool:
        """Whether a curve is all that one method has in a panel, and so may look like it."""
        lacking = all(key == "method" or grid.lacks(points[0], key) for key in self.keys)
        return lacking and len({point["method"] for point in points}) == 1
