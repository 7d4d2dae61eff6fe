"""From a chart to its CSV, PDF and PNG."""

import re
from typing import Any

import matplotlib as mpl
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.textpath import TextPath

from secbf.campaign.figures import style
from secbf.campaign.figures.chart import Axis, Chart
from secbf.campaign.figures.labels import setting_label
from secbf.campaign.figures.notes import notes
from secbf.campaign.plan import Plan
from secbf.campaign.storage import PathLike, atomic


def write_figure(chart: Chart, plan: Plan, csv: PathLike, pdf: PathLike, png: PathLike) -> None:
    with mpl.style.context(["default", style.SETTINGS]):
        figure, table = draw(chart, plan)
        with atomic(csv) as scratch:
            table.to_csv(scratch, index=False)
        with atomic(pdf) as scratch:
            figure.savefig(scratch, metadata={"CreationDate": None})  # Same data, same bytes.
        with atomic(png) as scratch:
            figure.savefig(scratch)


def draw(chart: Chart, plan: Plan) -> tuple[Figure, pd.DataFrame]:
    """The figure, and the table of exactly the points in it."""
    table = _tabulate(chart, plan)
    note = _wrap(" ".join(notes(chart, plan, table)))
    table = table.dropna(subset=chart.y.column)
    panels = _panels(chart, plan)
    looks = _looks(chart, table)

    columns = min(2, len(panels))
    rows = -(-len(panels) // columns)
    panel_inches = 1.9 if columns == 1 else 1.6
    text_inches = 0.5 + 0.12 * (note.count("\n") + 1) + 0.14 * -(-len(looks) // 2)
    size = (style.COLUMN_INCHES, rows * panel_inches + text_inches)
    figure = Figure(figsize=size, layout="constrained")
    grid = figure.subplots(rows, columns, sharex=True, sharey=chart.share_y, squeeze=False)
    for index, (axes, panel) in enumerate(zip(grid.flat, panels, strict=False)):
        inside = table[(table[list(panel)] == pd.Series(panel, dtype=object)).all(axis=1)]
        for cell, look in looks.items():
            curve = inside[inside[chart.view.hue] == cell] if chart.view.hue else inside
            if not curve.empty:
                _draw_curve(axes, curve, chart, look or style.method_look(curve["method"].iloc[0]))
        lowest = index + columns >= len(panels)
        axes.tick_params(labelbottom=lowest)
        axes.set_title(_wrap(", ".join(map(setting_label, panel, panel.values())), columns))
        axes.set_xlabel(_wrap(chart.x.label, columns) if lowest else "", visible=True)
        leftmost = index % columns == 0
        axes.set_ylabel(chart.y_label(panel) if leftmost or not chart.share_y else "")
    for unused in grid.flat[len(panels) :]:
        unused.remove()
    _scale(figure.axes, chart, table)
    if chart.view.hue and looks:
        handles = [Line2D([], [], **look) for look in looks.values()]
        labels = [setting_label(chart.view.hue, cell) for cell in looks]
        figure.legend(handles, labels, loc="outside upper center", ncols=2)
    figure.supxlabel(note, x=0.012, ha="left", fontsize=style.NOTE_POINTS)
    return figure, table


def _tabulate(chart: Chart, plan: Plan) -> pd.DataFrame:
    points, along = chart.points(plan), chart.view.along
    rows = [p.columns | row for p in points if not p.obstacle for row in chart.measure(plan, p)]
    if not rows:
        columns = [*points[0].columns, chart.x.column, chart.y.column, chart.view.hue or "method"]
        return pd.DataFrame(columns=list(dict.fromkeys(columns)))
    table = pd.DataFrame(rows)
    if along and pd.api.types.is_numeric_dtype(table[along]):  # A config may list them unsorted.
        table = table.sort_values(along, kind="stable")
    return table


def _panels(chart: Chart, plan: Plan) -> list[dict[str, Any]]:
    keys = chart.view.panels
    cells = dict.fromkeys(tuple(p.columns[key] for key in keys) for p in chart.points(plan))
    return [dict(zip(keys, each, strict=True)) for each in cells]


def _looks(chart: Chart, table: pd.DataFrame) -> dict[Any, dict[str, Any]]:
    """The look of each hue. Without a hue it is empty, and a curve takes that of its method."""
    hue = chart.view.hue
    if hue is None:
        return {None: style.setting_look(0, 1) if chart.x.column == "method" else {}}
    cells = table.sort_index()[hue].unique().tolist()
    if hue == "method":
        return {cell: style.method_look(cell) for cell in cells}
    return {cell: style.setting_look(index, len(cells)) for index, cell in enumerate(cells)}


def _draw_curve(axes: Axes, curve: pd.DataFrame, chart: Chart, look: dict[str, Any]) -> None:
    x, y = curve[chart.x.column], curve[chart.y.column]
    named = not pd.api.types.is_numeric_dtype(x)  # Methods, or values for each user.
    if chart.x.column == "method":
        x = x.map(lambda method: setting_label("method", method))
    line = look | ({"linestyle": "none"} if named else {})
    if chart.marks in ("steps", "dense") and len(curve) > 1:
        line |= {"markevery": 0.15, "drawstyle": "steps-post" if chart.marks == "steps" else None}
    sns.lineplot(x=x.to_numpy(), y=y.to_numpy(), estimator=None, sort=False, ax=axes, **line)

    if chart.marks == "bars" or named or len(curve) == 1:
        xerr, yerr = _errors(curve, chart.x), _errors(curve, chart.y)
        axes.errorbar(x, y, yerr, xerr, fmt="none", ecolor=look["color"], elinewidth=0.6)
    elif chart.y.ends[0] in curve:
        axes.fill_between(
            x,
            *(curve[end] for end in chart.y.ends),
            step="post" if chart.marks == "steps" else None,
            color=look["color"],
            alpha=style.BAND_OPACITY,
            linewidth=0,
        )


def _errors(curve: pd.DataFrame, axis: Axis) -> list[pd.Series] | None:
    if axis.ends[0] not in curve:
        return None
    return [(curve[end] - curve[axis.column]).abs() for end in axis.ends]


def _scale(panels: list[Axes], chart: Chart, table: pd.DataFrame) -> None:
    x, y = table[chart.x.column], table[chart.y.column]
    for axes in panels:
        if table.empty:
            axes.set(xticks=[], yticks=[])
            continue
        # A logarithmic axis would hide a zero, and is no help within one decade.
        if y.min() > 0 and y.max() > 10 * y.min():
            axes.set_yscale(chart.y.scale)
        if chart.x.scale == "symlog":
            axes.set_xscale("symlog", linthresh=1, linscale=0.3)
            axes.xaxis.set_major_formatter("{x:g}")
        elif not pd.api.types.is_numeric_dtype(x):
            axes.tick_params("x", labelrotation=30, labelrotation_mode="xtick")
        elif pd.api.types.is_integer_dtype(x):
            axes.locator_params("x", integer=True, min_n_ticks=1)


def _wrap(text: str, columns: int = 1) -> str:
    """Break lines to fit one of `columns` panels, never inside a formula or a setting."""
    width = 72 * (style.COLUMN_INCHES - 0.1 if columns == 1 else 1.5)
    size = style.NOTE_POINTS if columns == 1 else None
    lines: list[str] = []
    for word in re.findall(r"\S+ = \S+(?: dB\S*)?|\S+ %|\S+", text):
        if lines and TextPath((0, 0), f"{lines[-1]} {word}", size).get_extents().x1 <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return "\n".join(lines)
