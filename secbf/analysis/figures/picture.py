"""A figure as plain data. Every kind of figure makes one, and Matplotlib or pgfplots renders it."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from secbf.analysis.figures.style import BAND_OPACITY, FEW_CURVES, Look
from secbf.campaign.config.figure import SCALES, DeclaredFigure

FLAT = 0.005  # A smaller share of a panel's level is no change to speak of.


@dataclass(frozen=True)
class Scale:
    """One axis of a panel.

    Attributes:
        kind: the name of a Matplotlib scale.
        names: the ticks at 0, 1, 2 and so on, if the values are no numbers.
        whole: whether only whole numbers make sense.
        degrees: whether it is an angle, whose ticks should divide 90.
    """

    label: str
    kind: str = "linear"
    limits: tuple[float | None, float | None] = (None, None)
    names: tuple[str, ...] = ()
    whole: bool = False
    degrees: bool = False

    def holds(self, values: np.ndarray) -> np.ndarray:
        low, high = SCALES[self.kind]
        return np.asarray((low < values) & (values < high))


@dataclass(frozen=True)
class Curve:
    """Points with one look. Intervals have the shape (2, points): the low ends, then the high.

    Attributes:
        bars: whether intervals are error bars, and not a band.
        steps: whether each y holds until the next x.
        sparse: whether there are too many points to mark each one.
    """

    x: np.ndarray
    y: np.ndarray
    look: Look
    x_interval: np.ndarray | None = None
    y_interval: np.ndarray | None = None
    bars: bool = False
    steps: bool = False
    sparse: bool = False

    def part(self, kept: np.ndarray) -> Self:
        arrays: dict[str, Any] = {k: v for k, v in vars(self).items() if isinstance(v, np.ndarray)}
        return replace(self, **{name: each[..., kept] for name, each in arrays.items()})


@dataclass(frozen=True)
class Panel:
    """
    Attributes:
        title: settings, between which a line may break.
        to_scale: for maps.
        rules: the places along x that get an upright line.
    """

    x: Scale
    y: Scale
    curves: list[Curve]
    title: list[str] = field(default_factory=list)
    to_scale: bool = False
    rules: set[float] = field(default_factory=set)

    @property
    def band_opacity(self) -> float:
        return BAND_OPACITY * min(1, FEW_CURVES / max(1, len(self.curves))) ** 2


@dataclass(frozen=True)
class Picture:
    """Panels, two abreast. In all text, `$…$` is math and the rest is plain.

    Attributes:
        note: the paragraphs of small print.
        legend_at: a location as Matplotlib takes it; None for above the panels.
        size: the width and height in inches; None for one column, and the height that it needs.
    """

    panels: list[Panel]
    legend: list[tuple[str, Look]]
    note: list[str]
    share_y: bool = True
    title: str = ""
    legend_at: Any = None
    size: tuple[float, float] | None = None

    @property
    def columns(self) -> int:
        return min(2, len(self.panels))

    def blankness(self) -> str:
        """Why the picture shows nothing, or "" if some panel has a slope or a gap to see."""
        filled = [panel.curves for panel in self.panels if panel.curves]
        for curves in filled:
            heights = np.concatenate([curve.y for curve in curves])
            if len(heights) > len(curves) and np.ptp(heights) > FLAT * np.abs(heights).max():
                return ""
        return "flat" if filled else "empty"

    def as_declared(self, declared: DeclaredFigure) -> "Picture":
        """With the declaration's say on how it looks, which is the same for every kind."""
        panels = [_panel_as_declared(panel, declared) for panel in self.panels]
        note = self.note
        if hidden := _points(self.panels) - _points(panels):
            note = [*note, f"Points that this scale cannot show, such as 0: {hidden}."]
        return replace(
            self,
            panels=panels,
            legend=[] if declared.legend is False else self.legend,
            note=note if declared.note else [],
            title=declared.title or "",
            legend_at=None if isinstance(declared.legend, bool) else declared.legend,
            size=declared.size,
        )


def _panel_as_declared(panel: Panel, declared: DeclaredFigure) -> Panel:
    x = _scale_as_declared(panel.x, declared.xlabel, declared.xscale, declared.xlim)
    y = _scale_as_declared(panel.y, declared.ylabel, declared.yscale, declared.ylim)
    curves = [curve.part(x.holds(curve.x) & y.holds(curve.y)) for curve in panel.curves]
    if not declared.bands:
        curves = [replace(curve, x_interval=None, y_interval=None) for curve in curves]
    rules = {place for place in panel.rules if x.holds(np.array(place))}
    return replace(panel, x=x, y=y, curves=[c for c in curves if c.y.size], rules=rules)


def _scale_as_declared(scale: Scale, label: str | None, kind: str | None, limits: Any) -> Scale:
    if kind and not scale.names:
        scale = replace(scale, kind=kind, limits=(None, None))
    scale = replace(scale, label=scale.label if label is None else label)
    if limits and not scale.holds(np.array([end for end in limits if end is not None])).all():
        scale = replace(scale, kind="linear")  # The figure chose the logarithm, not the user.
    return replace(scale, limits=limits or scale.limits)


def _points(panels: list[Panel]) -> int:
    return sum(curve.y.size for panel in panels for curve in panel.curves)
