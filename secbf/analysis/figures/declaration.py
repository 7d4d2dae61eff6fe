"""The figures that a user declares under `figures:` in config.yaml."""

import math
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from secbf.analysis.figures.chart import Chart, View
from secbf.analysis.figures.means import mean_chart
from secbf.analysis.figures.quantities import QUANTITIES
from secbf.analysis.grid import Axes
from secbf.campaign.config.schema import parse_value
from secbf.campaign.config.values import nested, text
from secbf.campaign.errors import CampaignError
from secbf.model.checks import suggest
from secbf.user_code import short_name

MAX_PANELS = MAX_CURVES = 24
# Slashes would leave the folder, and Snakemake reads braces as wildcards.
FILE_NAME = re.compile(r"(?![.\s])[^/\\{}\x00-\x1f]{1,60}(?<!\s)")
# The tables have these quantities only if a key is in use.
NEEDS = {
    "bits_per_joule": "bandwidth_hz",
    "secrecy_outage": "eve_error",
    "expected_see": "eve_error",
}


def declared_chart(name: str, figure: Mapping[str, Any], axes: Axes, taken: Iterable[str]) -> Chart:
    """A mean `y` against the key `x`. Every other swept key is in `hue`, `panels` or `filter`."""
    try:
        if not FILE_NAME.fullmatch(name):
            raise ValueError("use a name of up to 60 characters, with no /, \\, { or }")
        if name.casefold() in map(str.casefold, taken):
            raise ValueError("another figure has that name; choose a new one")
        view, y = _view(figure, axes), _quantity(figure.get("y", "see"), axes)
    except ValueError as error:
        raise CampaignError(f"in the config, figures.{name}: {error}") from None
    return mean_chart(y, view, f"Declared in the config: {y} against {view.along}.")


def _view(figure: Mapping[str, Any], axes: Axes) -> View:
    x = _key("x", figure["x"], axes)
    hue = _key("hue", figure["hue"], axes) if figure.get("hue") else None
    listed = figure.get("panels") or []
    panels = tuple(
        _key("panels", k, axes) for k in ([listed] if isinstance(listed, str) else listed)
    )
    filters = {_key("filter", k, axes): kept for k, kept in (figure.get("filter") or {}).items()}
    only = {key: _cells(key, kept, axes[key]) for key, kept in filters.items()}

    shown = [key for key in (x, hue, *panels) if key]
    sizes = {key: len(cells) for key, cells in (axes | only).items()}
    if repeated := [key for key in shown if shown.count(key) > 1]:
        raise ValueError(f"{repeated[0]} is used twice; keep it in one of x, hue and panels")
    if hidden := [key for key, size in sizes.items() if size > 1 and key not in shown]:
        example = f"{{{hidden[0]}: {(axes | only)[hidden[0]][0]}}}"
        raise ValueError(
            f"it would average over {', '.join(hidden)}; put each in hue or panels, "
            f"or keep one value, as in filter: {example}"
        )
    if math.prod(sizes[key] for key in panels) > MAX_PANELS or (hue and sizes[hue] > MAX_CURVES):
        raise ValueError(f"the limit is {MAX_PANELS} panels of {MAX_CURVES} curves; add a filter")
    return View(x, hue, panels, only, stated=tuple(only))


def _key(role: str, written: str, axes: Axes) -> str:
    keys = {key.lower(): key for key in axes} | {"methods": "method"}
    spelt = written.strip().removeprefix("channel.")
    if spelt not in axes and spelt.lower() not in keys:
        raise ValueError(
            f"{role} has {written!r}, which is no key of the grid; {suggest(spelt, axes)}"
        )
    return spelt if spelt in axes else keys[spelt.lower()]


def _quantity(written: str, axes: Axes) -> str:
    name = written.strip().lower().removesuffix("_mean")
    if name not in QUANTITIES:
        raise ValueError(f"y is {written!r}, which cannot be drawn; {suggest(name, QUANTITIES)}")
    if name in NEEDS and not any(axes.get(NEEDS[name], [])):
        raise ValueError(f"y is {name}, which needs the key {NEEDS[name]}, with a value above 0")
    return name


def _cells(key: str, kept: Any, available: list[Any]) -> list[Any]:
    """The grid's cells for a filter's values, in any spelling that the key itself takes."""
    by_text = {text(cell).lower(): cell for cell in available}
    by_text |= {text(cell): cell for cell in available}

    def matches(written: Any) -> list[Any]:
        return [by_text[spelt] for spelt in _spellings(key, written) if spelt in by_text]

    values = kept if isinstance(kept, list) and kept else [kept]
    if not all(map(matches, values)) and matches(kept):
        values = [kept]  # one value that is itself a list, such as positions
    for written in values:
        if not matches(written):
            raise ValueError(
                f"filter has {key}: {text(nested(written, str))}, which is not in the grid; "
                f"choose from {', '.join(map(str, available))}"
            )
    return list(dict.fromkeys(matches(written)[0] for written in values))


def _spellings(key: str, written: Any) -> list[str]:
    plain = str(written).strip()
    if key == "method":
        name = short_name(plain)
        return [name, name.lower().replace("-", "_")]
    with suppress(ValueError):
        return [text(parse_value(key, written)), plain]
    return [plain, plain.lower()]
