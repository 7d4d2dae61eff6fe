"""A Matplotlib figure's title, legend and note, and text that fits its width."""

import re
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path

from secbf.analysis.figures import style
from secbf.analysis.figures.picture import Picture
from secbf.analysis.labels import FORMULA, has_math

HANDLE_POINTS = 5 * style.TEXT_POINTS  # a legend's sample line, with the gaps around it
WORD = rf"(?:{FORMULA}|\S)+"
# A word, a formula, a position, or a setting such as "d = 3".
UNBROKEN = re.compile(
    rf"(?:{WORD} = )?(?:\([\d.,− ]+\)\S*|{WORD})(?: (?:%|(?:dBm?|m?W|m|deg)\b)\S*)?"
)


def annotate(figure: Figure, picture: Picture) -> None:
    """Add what stands around the panels. A figure of no set size grows taller for it."""
    inches = figure.get_figwidth() - 0.1
    room = 0.0
    if picture.title:
        heading = wrap(picture.title, inches)
        room = 0.15 * (heading.count("\n") + 1)
        if len(picture.panels) == 1 and not picture.panels[0].title:
            figure.axes[0].set_title(heading)
        else:
            figure.suptitle(heading, fontsize=style.TEXT_POINTS)
    if picture.legend:
        room += _add_legend(figure, picture, below=len(figure.get_suptitle().splitlines()))
    if note := "\n".join(wrap(each, inches, style.NOTE_POINTS) for each in picture.note):
        figure.supxlabel(note, x=0.012, ha="left", fontsize=style.NOTE_POINTS)
        room += 0.13 * (note.count("\n") + 1)
    if not picture.size:
        figure.set_figheight(figure.get_figheight() + room)


def _add_legend(figure: Figure, picture: Picture, below: int) -> float:
    """Put it `below` so many lines of title. Returns the inches that it takes from the panels."""
    labels = [label for label, _ in picture.legend]
    handles = [Line2D([], [], **look) for _, look in picture.legend]
    place: Any = picture.legend_at or "outside upper center"
    if not str(place).startswith("outside"):
        figure.axes[0].legend(handles, labels, loc=place, **style.INNER_LEGEND)
        return 0
    above = place.startswith("outside upper")
    columns = next((n for n in (3, 2) if above and _fits(labels, n, figure.get_figwidth())), 1)
    # The layout puts a title and an outside legend at the same height, so this keeps them apart.
    spacer = "\n".join(" " * below) if above else None
    figure.legend(handles, labels, loc=place, ncols=columns, title=spacer)
    return 0.15 * -(-len(labels) // columns) if above else 0


def _fits(labels: Sequence[str], columns: int, inches: float) -> bool:
    """Whether a legend needs this many columns, and has room for them."""
    if columns > 2 and len(labels) <= style.FEW_CURVES:
        return False
    widths = [_width(label, style.TEXT_POINTS) for label in labels]
    widest = [max(column, default=0) for column in np.array_split(widths, columns)]
    return bool(sum(widest) + columns * HANDLE_POINTS <= 72 * inches)


def title(settings: list[str], inches: float) -> str:
    """On one line if they fit, and else each setting on its own."""
    joined = wrap(", ".join(settings), inches)
    return ",\n".join(wrap(each, inches) for each in settings) if "\n" in joined else joined


def wrap(text: str, inches: float, points: float = style.TEXT_POINTS) -> str:
    """Break lines to fit, but never inside a formula or a setting."""
    if "\n" in text:
        return "\n".join(wrap(line, inches, points) for line in text.splitlines())
    space = _width("n n", points) - _width("nn", points)
    lines: list[str] = []
    used = 0.0
    for word in UNBROKEN.findall(text):
        width = _width(word, points)
        if lines and used + space + width <= 72 * inches:
            lines[-1] += f" {word}"
            used += space + width
        else:
            lines.append(word)
            used = width
    return "\n".join(lines)


@cache
def _width(words: str, points: float) -> float:
    font, measure = FontProperties(size=points), text_to_path.get_text_width_height_descent
    return max(float(measure(line, font, has_math(line))[0]) for line in words.split("\n"))
