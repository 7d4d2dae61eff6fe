"""From a picture to a Matplotlib figure."""

import io
from contextlib import AbstractContextManager
from typing import Any

import matplotlib.style
import numpy as np
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator, MaxNLocator, NullFormatter

from secbf.analysis.figures import style
from secbf.analysis.figures.lettering import annotate, title, wrap
from secbf.analysis.figures.picture import Curve, Panel, Picture, Scale

LETTERS = 65  # that fit across a column
MARKER_SPACING = 0.15  # on a sparse curve, as a share of the panel's diagonal


def house_style() -> AbstractContextManager[None]:
    return matplotlib.style.context(["default", sns.axes_style("ticks"), style.SETTINGS])


class PaperFigure(Figure):
    """Keeps its embedded TrueType fonts wherever it is saved, and shows itself in a notebook."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with house_style():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        self.savefig(png := io.BytesIO(), format="png", dpi=150)
        return png.getvalue()


def render(picture: Picture) -> Figure:
    """The figure, not yet laid out. Call it under `house_style`."""
    columns, count = picture.columns, len(picture.panels)
    rows = -(-count // columns)
    figure = PaperFigure(figsize=picture.size or (style.COLUMN_INCHES, _height(picture, rows)))
    figure.subplots(rows, columns, sharex=True, sharey=picture.share_y)
    for unused in figure.axes[count:]:
        unused.remove()

    inches = figure.get_figwidth() / columns - (0.25 if columns > 1 else 0.1)
    for index, (axes, panel) in enumerate(zip(figure.axes, picture.panels, strict=True)):
        axes.set(xscale=panel.x.kind, yscale=panel.y.kind)
        _draw_curves(axes, panel)
        for place in sorted(panel.rules):
            axes.axvline(place, **style.RULE, zorder=1.8)
        axes.set_title(title(panel.title, inches))
        axes.set(xlabel="", ylabel="")
        if index + columns >= count or not picture.share_y:
            axes.tick_params(labelbottom=True)
            axes.set_xlabel(wrap(panel.x.label, inches), visible=True)
        if index % columns == 0 or not picture.share_y:
            axes.set_ylabel(wrap(panel.y.label, figure.get_figheight() / rows - 0.2), visible=True)
    curves = [curve for panel in picture.panels for curve in panel.curves]
    for axes, panel in zip(figure.axes, picture.panels, strict=True):
        _mark_axis(axes.xaxis, panel.x, [curve.x for curve in curves])
        _mark_axis(
            axes.yaxis, panel.y, [c.y for c in (curves if picture.share_y else panel.curves)]
        )
        _frame(axes, panel)
    annotate(figure, picture)
    return figure


def _height(picture: Picture, rows: int) -> float:
    if picture.panels[0].to_scale:
        return 3.1
    crowded = len(picture.legend) > style.FEW_CURVES
    return rows * (1.9 if picture.columns == 1 else 1.6) * (1.3 if crowded else 1) + 0.5


def _draw_curves(axes: Axes, panel: Panel) -> None:
    if not (curves := panel.curves):
        return
    x, y = (np.concatenate([getattr(curve, name) for curve in curves]) for name in "xy")
    units = np.repeat(range(len(curves)), [len(curve.x) for curve in curves])
    sns.lineplot(x=x, y=y, units=units, estimator=None, sort=False, ax=axes)
    for index, (line, curve) in enumerate(zip(list(axes.lines), curves, strict=True)):
        # Seaborn takes the values through the axis's scale and back, which rounds them.
        line.set(**curve.look, data=(curve.x, curve.y))
        line.set_drawstyle("steps-post" if curve.steps else "default")
        if curve.sparse and len(curve.x) > 1:  # Staggered, since such curves often coincide.
            line.set_markevery((MARKER_SPACING * index / len(curves), MARKER_SPACING))
        _draw_intervals(axes, curve, panel.band_opacity)


def _draw_intervals(axes: Axes, curve: Curve, opacity: float) -> None:
    colour = curve.look["color"]
    if curve.y_interval is None:
        return
    if curve.bars:
        across = None if curve.x_interval is None else np.abs(curve.x_interval - curve.x)
        upright = np.abs(curve.y_interval - curve.y)
        axes.errorbar(curve.x, curve.y, upright, across, fmt="none", ecolor=colour, elinewidth=0.6)
    else:
        low, high = curve.y_interval
        step: Any = "post" if curve.steps else None
        axes.fill_between(curve.x, low, high, step=step, color=colour, alpha=opacity, linewidth=0)


def _mark_axis(axis: Axis, scale: Scale, curves: list[np.ndarray]) -> None:
    """Choose the ticks."""
    values = np.unique(np.concatenate(curves)) if curves else np.array([])
    across = axis is axis.axes.xaxis
    if not values.size:
        axis.set_ticks([])
    elif scale.names:
        axis.set_ticks(range(len(scale.names)), scale.names)
        if len(scale.names) * max(map(len, scale.names)) > LETTERS * axis.axes.get_position().width:
            axis.set_tick_params(labelrotation=30, labelrotation_mode="xtick")
    elif scale.kind == "symlog":
        least = np.abs(values[values != 0]).min() if values.any() else 1
        set_scale = axis.axes.set_xscale if across else axis.axes.set_yscale
        set_scale("symlog", linthresh=10 ** np.floor(np.log10(least)), linscale=0.3)
        axis.set_major_formatter("{x:g}")
    elif scale.degrees and scale.kind == "linear":
        axis.set_major_locator(MaxNLocator("auto", steps=[1, 3, 4.5, 5, 9, 10]))
    elif across and scale.whole and 1 < values.size <= 8 and _evenly_spread(axis, values):
        axis.set_ticks(values, [f"{value:g}".replace("-", "−") for value in values])
        axis.set_ticks([], minor=True)
    elif scale.kind == "log" and 3 < values[-1] / values[0] < 100:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())
    elif scale.kind == "linear":
        if scale.whole:
            axis.set_major_locator(
                MaxNLocator("auto", steps=[1, 2, 5], integer=True, min_n_ticks=1)
            )
        # Prefixes, as in "20 M": a factor such as ×10⁶ would sit where the title is.
        if values.any() and not 1e-4 < np.abs(values).max() < 1e5:
            axis.set_major_formatter(EngFormatter())


def _evenly_spread(axis: Axis, values: np.ndarray) -> bool:
    """Whether a tick at each value leaves room for the labels."""
    places = axis.get_transform().transform(values)
    return bool(np.diff(places).min() > np.ptp(places) / 10)


def _frame(axes: Axes, panel: Panel) -> None:
    if panel.to_scale:
        axes.set_aspect("equal", adjustable="datalim")
    if panel.x.limits != (None, None):
        axes.set_xlim(*panel.x.limits)
    if panel.y.limits != (None, None):
        axes.set_ylim(*panel.y.limits)
