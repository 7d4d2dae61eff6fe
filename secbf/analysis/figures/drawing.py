"""From a chart to its picture, and the table of exactly the points in it."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from secbf.analysis.figures import style
from secbf.analysis.figures.chart import Axis, Chart, Row, Series, Sheet
from secbf.analysis.figures.legend import Legend, Titles
from secbf.analysis.figures.notes import notes
from secbf.analysis.figures.picture import Curve, Panel, Picture, Scale
from secbf.analysis.grid import Grid, from_decibels, numeric
from secbf.analysis.labels import Wording
from secbf.analysis.source import ANGLE, Source
from secbf.model.scores import given_way

FEW_STEPS = 50  # More get a logarithmic axis.

# Each row that is drawn, with the series that it belongs to.
Drawn = list[tuple[Series, Row]]


def draw(
    chart: Chart, source: Source, wording: Wording, bands: bool = True
) -> tuple[Picture, pd.DataFrame]:
    sheet, grid = chart.tabulate(source), source.grid
    drawn = [(s, row) for s in sheet for row in s.rows if not np.isnan(row[chart.y.column])]
    legend = Legend(chart, list({id(each): each for each, _ in drawn}.values()), grid, wording)
    if (along := chart.view.along) and numeric(each.point[along] for each in sheet):
        drawn.sort(key=lambda each: each[0].point[along])  # A config may list them unsorted.
    across, y = _Across(chart, drawn, wording), _y_scale(chart, drawn)

    titles, panels = Titles(list(chart.view.panels), sheet, grid, wording), {}
    # A panel's title comes from a method that has its settings, since those may be tied to others.
    for series in [*sheet, *(each for each in sheet if each.point == each.source)]:
        if series.rows or chart.share_y:
            title = titles.of(series.point) + [wording.cell("method", series.host)] * bool(
                series.host
            )
            scale = replace(y, label=chart.y_label(series, grid))
            panels[_panel(chart, series, grid)] = Panel(across.scale, scale, [], title)
    homes = {id(series): _panel(chart, series, grid) for series in sheet}
    for series in (series for series in sheet if series.rows):
        panels[homes[id(series)]].rules.update(chart.rules(series.point))
    curves: dict[Any, dict[Any, Drawn]] = {curve: {} for curve in legend.entries}
    for series, row in drawn:
        curves[legend.curve(series)].setdefault(homes[id(series)], []).append((series, row))
    for curve, parts in curves.items():
        for panel, rows in parts.items():
            panels[panel].curves.append(_curve(chart, rows, across, legend.entries[curve][1]))

    note = notes(chart, sheet, source, wording, bands)
    shown = list(panels.values()) or [Panel(across.scale, y, [])]
    share_y = chart.share_y and len({panel.y.label for panel in shown}) == 1
    listed = legend.listed + [(chart.rule_label, style.RULE)] * any(each.rules for each in shown)
    return Picture(shown, listed, note, share_y), _table(chart, sheet, drawn, across)


def _panel(chart: Chart, series: Series, grid: Grid) -> tuple[Any, ...]:
    cells = (series.point[key] for key in chart.view.panels)
    return chart.y_label(series, grid), series.host, *cells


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
        whole = x.column == "step" or (not x.label and bool(np.all(values % 1 == 0)))
        self.scale = Scale(label, kind, whole=whole)
        if x.label and x.column == ANGLE:
            self.scale = Scale(label, limits=(-90, 90), degrees=True)
        elif names:
            self.scale = Scale(label, limits=(-0.5, len(names) - 0.5), names=names)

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
    return Scale(str(chart.y.label), kind, _above_nulls(chart.y, drawn) or limits)


def _above_nulls(y: Axis, drawn: Drawn) -> tuple[float, float] | None:
    """Limits that cut off what lies deeper than the axis's depth below every curve's peak."""
    if not y.depth:
        return None
    sheet = {id(series): series for series, _ in drawn}.values()
    curves = [[row[y.column] for row in each.rows if row[y.column] > -np.inf] for each in sheet]
    peaks = [max(curve) for curve in curves if curve]
    if not peaks or min(min(curve) for curve in curves if curve) > min(peaks) - y.depth:
        return None
    return min(peaks) - y.depth, max(peaks) + 0.05 * y.depth


def _curve(chart: Chart, drawn: Drawn, across: _Across, look: style.Look) -> Curve:
    rows, (first, _), along = [row for _, row in drawn], drawn[0], chart.view.along
    level = along and first.point[along] != first.source[along]
    return Curve(
        across.places(drawn),
        np.array([row[chart.y.column] for row in rows], float),
        look | {"linestyle": "none"} if across.names and not level else look,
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
        {given_way(key) if key in row else key: cell for key, cell in series.point.items()} | row
        for series, row in drawn
    )
    if across.unit != chart.x.unit and not across.names:
        name = f"{chart.x.column.removesuffix('_db')}_{str(across.unit).lower()}"
        table[name] = across.places(drawn)
    return table
