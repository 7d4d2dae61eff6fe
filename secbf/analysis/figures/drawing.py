"""From a chart to its picture, and the table of exactly the points in it."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from secbf.analysis.figures import style
from secbf.analysis.figures.chart import Axis, Chart, Row, Series, Sheet
from secbf.analysis.figures.notes import notes
from secbf.analysis.figures.picture import Curve, Panel, Picture, Scale
from secbf.analysis.grid import Grid, Point, from_decibels, numeric, varying
from secbf.analysis.labels import Wording
from secbf.analysis.source import Source

FEW_STEPS = 50  # More get a logarithmic axis.

# Each row that is drawn, with the series that it belongs to.
Drawn = list[tuple[Series, Row]]


def draw(
    chart: Chart, source: Source, wording: Wording, bands: bool = True
) -> tuple[Picture, pd.DataFrame]:
    sheet, grid = chart.tabulate(source), source.grid
    drawn = [(s, row) for s in sheet for row in s.rows if not np.isnan(row[chart.y.column])]
    legend = _Legend(chart, sheet, drawn, grid, wording)
    if (along := chart.view.along) and numeric(each.point[along] for each in sheet):
        drawn.sort(key=lambda each: each[0].point[along])  # A config may list them unsorted.
    across = _Across(chart, drawn, wording)
    y = _y_scale(chart, drawn)

    panels: dict[tuple[Any, ...], dict[Any, Drawn]] = {}
    for series in sheet:
        if series.rows or chart.share_y:
            panels.setdefault(_panel(chart, series), {curve: [] for curve in legend.entries})
    for series, row in drawn:
        panels[_panel(chart, series)][legend.curve(series)].append((series, row))
    titles = _Titles([*chart.view.panels], sheet, grid, wording)
    made = [
        Panel(
            across.scale,
            replace(y, label=label),
            [
                _curve(chart, rows, across, legend.entries[c][1])
                for c, rows in curves.items()
                if rows
            ],
            titles.of(tuple(cells)),
        )
        for (label, *cells), curves in panels.items()
    ]
    entries = list(legend.entries.values()) if legend.keys else []
    note = notes(chart, sheet, source, wording, bands)
    picture = Picture(made or [Panel(across.scale, y, [])], entries, note, chart.share_y)
    return picture, _table(chart, sheet, drawn, across)


def _panel(chart: Chart, series: Series) -> tuple[Any, ...]:
    return chart.y_label(series.rows), *(series.point[key] for key in chart.view.panels)


class _Titles:
    """The words for cells of `keys`, and for those of the keys that are tied to them."""

    def __init__(self, keys: list[str], sheet: Sheet, grid: Grid, wording: Wording) -> None:
        self.keys, self.grid, self.wording = keys, grid, wording
        points = [each.source for each in sheet]
        self.tied = grid.tied_to(keys, points) if keys else []
        # The last word goes to a point that has the most settings.
        fullest = sorted(sheet, key=lambda s: sum(cell is not None for cell in s.source.values()))
        self.points = {tuple(each.point[key] for key in keys): each.point for each in fullest}

    def of(self, cells: tuple[Any, ...]) -> list[str]:
        point = self.points[cells]
        labelled = any(each in self.wording.labels for each in zip(self.keys, cells, strict=True))
        keys = self.keys if labelled else self.keys + self.tied
        had = (key for key in keys if point[key] is not None or not self.grid.lacks(point, key))
        return [self.wording.setting(key, point[key]) for key in had]


class _Legend:
    """Which curve a series belongs to, and each curve's label and look."""

    def __init__(
        self, chart: Chart, sheet: Sheet, drawn: Drawn, grid: Grid, wording: Wording
    ) -> None:
        view, self.grid = chart.view, grid
        self.keys = [view.hue] if view.hue else ["method"] * bool(any(s.variant for s in sheet))
        points = [each.point for each in sheet]
        while left := varying(points, [*view.shown, *self.keys]):
            self.keys.insert(len(self.keys) * (left[0] != "method"), left[0])
        titles = _Titles(self.keys, sheet, grid, wording)
        looks = style.method_looks(grid.methods)

        curves: dict[Any, list[Point]] = {}
        for series, _ in sorted(drawn, key=lambda each: each[0].variant):
            curves.setdefault(self.curve(series), []).append(series.point)
        # Only a curve that is all that a method has in a panel may look like that method.
        others = [curve for curve, points in curves.items() if not self._is_method(points)]
        self.entries: dict[Any, tuple[str, style.Look]] = {}
        for curve, (point, *_) in curves.items():
            if curve in chart.variants:
                self.entries[curve] = chart.variants[curve]
            elif curve in others:
                words = titles.of(curve)
                own = any(
                    key != "method" and (key, point[key]) in wording.labels for key in self.keys
                )
                alone = len({curves[each][0]["method"] for each in others}) == 1
                words = words[1:] if own and alone and self.keys[0] == "method" else words
                look = style.setting_look(others.index(curve), len(others))
                self.entries[curve] = ", ".join(words), look
            else:
                self.entries[curve] = (
                    wording.cell("method", point["method"]),
                    looks[point["method"]],
                )

    def curve(self, series: Series) -> Any:
        return series.variant or tuple(series.point[key] for key in self.keys)

    def _is_method(self, points: list[Point]) -> bool:
        lacking = all(key == "method" or self.grid.lacks(points[0], key) for key in self.keys)
        return lacking and len({point["method"] for point in points}) == 1


class _Across:
    """The x axis: its scale, and where a row stands on it, in the unit shown."""

    def __init__(self, chart: Chart, drawn: Drawn, wording: Wording) -> None:
        self.axis = x = chart.x
        self.unit = x.unit and wording.units.get(x.column, x.unit)
        cells = [self._cell(*each) for each in drawn]
        self.names = [] if x.label or numeric(cells) else list(dict.fromkeys(cells))
        values = self.places(drawn)
        label = (
            x.label.replace(f"({x.unit})", f"({self.unit})") if x.label else wording.axis(x.column)
        )
        kind = "linear"
        if x.scale == "symlog" and values.max(initial=0) > FEW_STEPS:
            kind = "symlog"
        elif (self.unit == "W" or x.scale == "log") and self.unit in (None, "W"):
            kind = "log" if _spans(values, 50) else kind
        names = tuple(wording.cell(x.column, cell) for cell in self.names)
        whole = all(type(cell) is int for cell in cells)
        self.scale = Scale(label, "linear" if names else kind, names=names, whole=whole)

    def _cell(self, series: Series, row: Row) -> Any:
        return (row if self.axis.label else series.point)[self.axis.column]

    def places(self, drawn: Drawn) -> np.ndarray:
        cells = [self._cell(*each) for each in drawn]
        values = np.array(list(map(self.names.index, cells)) if self.names else cells, float)
        if self.names or self.unit == self.axis.unit:
            return values
        with np.errstate(divide="ignore"):
            decibels = 10 * np.log10(values) if self.axis.unit == "W" else values
        shown = from_decibels(decibels, str(self.unit))
        return np.array([float(f"{each:.11g}") for each in shown])  # 2 W, not 1.999999999999


def _spans(values: np.ndarray, ratio: float) -> bool:
    """A logarithmic axis would hide a zero, and is no help over a short range."""
    return bool(values.size and values.min() > 0 and values.max() > ratio * values.min())


def _y_scale(chart: Chart, drawn: Drawn) -> Scale:
    values = np.array([row[chart.y.column] for _, row in drawn])
    kind = chart.y.scale if _spans(values, 10) else "linear"
    # Or the interval around an outage of 0 would fill the panel.
    limits = (-0.05, 1) if values.size and not values.any() else (None, None)
    return Scale(str(chart.y.label), kind, limits)


def _curve(chart: Chart, drawn: Drawn, across: _Across, look: style.Look) -> Curve:
    rows = [row for _, row in drawn]
    return Curve(
        across.places(drawn),
        np.array([row[chart.y.column] for row in rows], float),
        look | {"linestyle": "none"} if across.names else look,
        _interval(rows, chart.x),
        _interval(rows, chart.y),
        bars=chart.marks == "bars" or bool(across.names) or len(rows) == 1,
        steps=chart.marks == "steps",
        sparse=chart.marks in ("steps", "dense"),
    )


def _interval(rows: list[Row], axis: Axis) -> np.ndarray | None:
    if axis.ends[0] not in rows[0]:
        return None
    return np.array([[row[end] for row in rows] for end in axis.ends], float)


def _table(chart: Chart, sheet: Sheet, drawn: Drawn, across: _Across) -> pd.DataFrame:
    if not drawn:
        return pd.DataFrame(
            columns=[*dict.fromkeys([*sheet[0].point, chart.x.column, chart.y.column])]
        )
    table = pd.DataFrame(
        {key + "_setting" * (key in row): cell for key, cell in series.point.items()} | row
        for series, row in drawn
    )
    if across.unit != chart.x.unit and not across.names:
        name = f"{chart.x.column.removesuffix('_db')}_{str(across.unit).lower()}"
        table[name] = across.places(drawn)
    return table
