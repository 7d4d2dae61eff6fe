"""From a picture to pgfplots, with no further TikZ or pgfplots library.

The curves come from the picture. Limits, ticks and places come from its Matplotlib figure, so that
both look alike, and this one fits the same column.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cbook import pts_to_poststep
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from secbf.analysis.figures import style
from secbf.analysis.figures.picture import Curve, Panel, Picture, Scale
from secbf.analysis.figures.rendering import MARKER_SPACING
from secbf.analysis.figures.tex import to_tex

HEADER = r"""% Needs \usepackage{pgfplots}. Put it in a figure environment with \input.
% secbf writes this file again whenever it draws the figure, so copy it before you edit it."""
# Matplotlib's markers as TikZ's: the name, the rotation and the relative size.
MARKS = {
    **{"o": ("*", 0, 1), ".": ("*", 0, 0.5), "s": ("square*", 0, 1), "D": ("square*", 45, 1)},
    **{"^": ("triangle*", 0, 1.3), "<": ("triangle*", 90, 1.3), "d": ("diamond*", 0, 1.4)},
    **{"v": ("triangle*", 180, 1.3), ">": ("triangle*", 270, 1.3), "p": ("pentagon*", 0, 1.1)},
    **{"h": ("pentagon*", 180, 1.1), "*": ("star", 0, 1.3), "x": ("x", 0, 1.4), "+": ("+", 0, 1.1)},
    **{"X": ("x", 0, 1.3), "P": ("+", 0, 1.2), "H": ("pentagon*", 180, 1.1)},
}
BOLD_MARKS = "XP"
EDGE = 3  # points around the title and the note
FAR = 20  # axis lengths beyond the limits, past which TeX's lengths would overflow


def source(picture: Picture, figure: Figure) -> str:
    """A `tikzpicture`. `figure` is the picture as Matplotlib has laid it out."""
    figure.draw_without_rendering()  # Saving it has left the legend in the file's own pixels.
    width, height = 72 * figure.get_size_inches()
    lines = [
        HEADER,
        rf"\begin{{tikzpicture}}[font={_font(style.TEXT_POINTS)}]",
        r"\pgfplotsset{compat=1.16}",
        rf"\useasboundingbox (0pt,0pt) rectangle ({width:.1f}pt,{height:.1f}pt);",
    ]
    # The first panel holds the legend, and comes last so that no other covers it.
    for panel, axes in reversed(list(zip(picture.panels, figure.axes, strict=True))):
        with_legend = picture.legend and axes is figure.axes[0]
        options = [*_frame(panel, axes), *(_legend_style(figure) if with_legend else [])]
        lines += [r"\begin{axis}[", *(f"  {option}," for option in options), "]"]
        for curve in panel.curves:
            lines += _intervals(curve, panel, axes)
        for place in sorted(panel.rules):
            lines.append(
                _plot(Curve(np.full(2, place), np.array(axes.get_ylim()), style.RULE), axes)
            )
        lines += [_plot(curve, axes) for curve in panel.curves]
        for label, look in picture.legend if with_legend else []:
            lines += [rf"\addlegendimage{{{_look(look)}}}", rf"\addlegendentry{{{to_tex(label)}}}"]
        lines.append(r"\end{axis}")
    if figure.get_suptitle():
        style_of_title = "anchor=north west, align=flush center"
        lines.append(_paragraphs([picture.title], style_of_title, height - EDGE, width))
    if picture.note:
        style_of_note = f"anchor=south west, align=flush left, font={_font(style.NOTE_POINTS)}"
        lines.append(_paragraphs(picture.note, style_of_note, EDGE, width))
    return "\n".join([*lines, "\\end{tikzpicture}%\n"])


def _paragraphs(paragraphs: list[str], options: str, height: float, width: float) -> str:
    """Text across the figure, whose lines TeX breaks."""
    node = rf"\node[inner sep=0pt, text width={width - 2 * EDGE:.1f}pt, {options}]"
    words = to_tex("\n".join(paragraphs))
    return f"{node}\n  at ({EDGE}pt,{height:.1f}pt) {{{words}}};"


def _font(points: Any) -> str:
    return rf"\fontsize{{{points:g}}}{{{1.15 * points:.1f}}}\selectfont"


def _frame(panel: Panel, axes: Axes) -> Iterator[str]:
    x, y, width, height = np.multiply(axes.bbox.bounds, 72 / axes.figure.dpi)
    yield f"at={{({x:.1f}pt,{y:.1f}pt)}}, width={width:.1f}pt, height={height:.1f}pt"
    yield "scale only axis, scaled ticks=false, grid=major, grid style={black!10}"
    yield "tick align=outside, tick pos=left, tick style={black}"
    yield "major tick length=2pt, minor tick length=1pt, tick label style={inner sep=2pt}"
    yield "label style={align=center, inner sep=2pt}"
    if title := axes.get_title():
        yield f"title={{{to_tex(title)}}}, title style={{align=center, inner sep=0pt, yshift=-3pt}}"
    yield from _axis("x", panel.x, axes.xaxis)
    yield from _axis("y", panel.y, axes.yaxis)


def _axis(name: str, scale: Scale, axis: Axis) -> Iterator[str]:
    ends = axis.get_view_interval()
    low, high = _places(axis, np.sort(ends))
    yield f"{name}min={low:.7g}, {name}max={high:.7g}"
    if ends[0] > ends[1]:
        yield f"{name} dir=reverse"
    if scale.kind == "log":
        yield f"{name}mode=log"
    elif scale.kind != "linear":
        yield f"% pgfplots has no {scale.kind} axis, so each {name} is its place on that scale"
    if label := axis.get_label_text():
        yield f"{name}label={{{to_tex(label)}}}"

    major, minor = _ticks(axis, minor=False), _ticks(axis, minor=True)
    labelled = major | {place: label for place, label in minor.items() if label}
    yield f"{name}tick={{{','.join(labelled)}}}" if labelled else rf"{name}tick=\empty"
    if minor:
        yield f"minor {name}tick={{{','.join(minor)}}}"
    shown = bool(axis.get_ticklabels())
    labels = ",".join(f"{{{to_tex(label) if shown else ''}}}" for label in labelled.values())
    yield f"{name}ticklabels={{{labels},}}"
    if shown and axis.get_ticklabels()[0].get_rotation():
        yield f"{name}ticklabel style={{rotate=30, anchor=north east}}"


def _ticks(axis: Axis, minor: bool) -> dict[str, str]:
    """The label of each tick within the limits, by its coordinate."""
    values, (low, high) = axis.get_ticklocs(minor=minor), np.sort(axis.get_view_interval())
    formatter = axis.get_minor_formatter() if minor else axis.get_major_formatter()
    labels = zip(values, formatter.format_ticks(list(values)), strict=True)
    return {f"{_places(axis, at):.7g}": label for at, label in labels if low <= at <= high}


def _places(axis: Axis, values: Any) -> Any:
    """Coordinates for these values, of which none lies far outside the axis."""
    scale, values = axis.get_transform(), np.asarray(values, float)
    low, high = np.sort(scale.transform(axis.get_view_interval()))
    reach = FAR * (high - low) if axis.get_scale() != "log" else min(FAR * (high - low), 30)
    places = np.nan_to_num(scale.transform(values.ravel()), nan=-np.inf).reshape(values.shape)
    places = np.clip(places, low - reach, high + reach)
    return 10**places if axis.get_scale() == "log" else places


def _coordinates(axes: Axes, x: Any, y: Any) -> str:
    places = zip(_places(axes.xaxis, x), _places(axes.yaxis, y), strict=True)
    pairs = [f"({across:.7g},{up:.7g})" for across, up in places]
    rows = (" ".join(pairs[first : first + 5]) for first in range(0, len(pairs), 5))
    return "coordinates {\n  " + "\n  ".join(rows) + "}"


def _plot(curve: Curve, axes: Axes) -> str:
    options = [_look(curve.look), "forget plot", *["const plot"] * curve.steps]
    if curve.sparse and len(curve.x) > 1:
        pixels = axes.transData.transform(np.column_stack([curve.x, curve.y]))
        walked = np.cumsum(np.hypot(*np.diff(pixels, axis=0, prepend=pixels[:1]).T))
        _, marked = np.unique(walked // (MARKER_SPACING * np.hypot(*axes.bbox.size)), True)
        options.append(f"mark indices={{{','.join(map(str, marked + 1))}}}")
    return rf"\addplot[{', '.join(options)}] {_coordinates(axes, curve.x, curve.y)};"


def _intervals(curve: Curve, panel: Panel, axes: Axes) -> Iterator[str]:
    if curve.y_interval is None or not np.isfinite(curve.y_interval).all():
        return
    colour = _colour(curve.look["color"])
    if curve.bars:
        bars = [((x, x), ends) for x, ends in zip(curve.x, curve.y_interval.T, strict=True)]
        if curve.x_interval is not None:
            bars += [(ends, (y, y)) for y, ends in zip(curve.y, curve.x_interval.T, strict=True)]
        for bar in bars:
            yield rf"\addplot[color={colour}, forget plot] {_coordinates(axes, *bar)};"
        return
    edges = (curve.x, *curve.y_interval)
    x, low, high = pts_to_poststep(*edges) if curve.steps else edges
    outline = _coordinates(axes, np.r_[x, x[::-1]], np.r_[low, high[::-1]])
    fill = f"fill={colour}, fill opacity={panel.band_opacity:.3f}"
    yield rf"\addplot[draw=none, {fill}, forget plot] {outline} -- cycle;"


def _colour(colour: Any) -> str:
    red, green, blue = np.round(255 * np.array(to_rgb(colour))).astype(int)
    return f"{{rgb,255:red,{red};green,{green};blue,{blue}}}"


def _look(look: style.Look) -> str:
    options = [f"color={_colour(look['color'])}", f"line width={look.get('linewidth', 1)}pt"]
    if (dashes := look.get("linestyle", "-")) == "none":
        options.append("only marks")
    elif dashes != "-":
        lengths = (f"{('on', 'off')[index % 2]} {each}pt" for index, each in enumerate(dashes[1]))
        options.append(f"dash pattern={' '.join(lengths)}")
    if "alpha" in look:
        options.append(f"opacity={look['alpha']}")
    if marker := look.get("marker"):
        mark, angle, size = MARKS[marker]
        if look.get("markerfacecolor") == "none":
            mark = mark.removesuffix("*") or "o"
        edge = 1.4 if marker in BOLD_MARKS else 0.6
        options += [
            f"mark={mark}, mark size={size * look.get('markersize', 3.5) / 2:.2f}pt",
            f"mark options={{solid, line width={edge}pt, rotate={angle}}}",
        ]
    return ", ".join(options)


def _legend_style(figure: Figure) -> Iterator[str]:
    axes = figure.axes[0]
    legend = axes.get_legend() or figure.legends[0]
    box = Bbox.union([each.get_window_extent() for each in (*legend.texts, *legend.get_lines())])
    # TeX's math is wider than Matplotlib's, so the legend is held by the side nearest the edge.
    side = int(np.digitize(box.intervalx.mean() / figure.bbox.width, (0.4, 0.6)))
    x, y = axes.transAxes.inverted().transform(
        (box.x0 + side * box.width / 2, box.intervaly.mean())
    )
    lefts = [round(text.get_window_extent().x0) for text in legend.texts]
    rows = lefts.count(lefts[0])
    yield f"legend columns={rows}, transpose legend" if rows > 1 else "legend columns=-1"
    yield "legend cell align=left"
    fill = "fill opacity=0.9, text opacity=1" if legend.get_frame_on() else "fill=none"
    anchor = ("west", "center", "east")[side]
    yield f"legend style={{at={{({x:.3f},{y:.3f})}}, anchor={anchor}, draw=none, {fill}"
    yield "  inner sep=1pt, nodes={inner ysep=0.7pt}, cells={align=left}"
    yield "  /tikz/every even column/.append style={column sep=8pt}}"
