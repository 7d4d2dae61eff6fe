"""A declared figure's keys, held against the grid. Slips raise ValueError."""

from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeVar

from secbf.analysis.figures.quantities import OF_USERS, QUANTITIES, Mean, optional, probe_power
from secbf.analysis.figures.view import View
from secbf.analysis.grid import Grid, Point
from secbf.campaign.config.figure import DeclaredFigure
from secbf.campaign.config.schema import parse_value
from secbf.campaign.config.values import nested, text
from secbf.model.checks import suggest
from secbf.model.scores import PROBE_COLUMN, is_probe_column
from secbf.user_code import short_name

MAX_PANELS = MAX_CURVES = 24
# The tables have these quantities only if a key is in use.
NEEDS = {"bits_per_joule": "bandwidth_hz", "expected_see": "eve_error"}

Known = TypeVar("Known")


@dataclass(frozen=True)
class Declaration:
    """
    Attributes:
        recorded: the further columns that the rows have; None if only solving will tell.
        traced: the points that will have convergence traces, if that is known.
        probes: the most that a point has, if that is known.
        built_in: whether keys without a role get panels, where they would be a slip.
    """

    keys: DeclaredFigure
    grid: Grid
    recorded: Collection[str] | None = ()
    traced: list[Point] | None = None
    probes: int | None = None
    built_in: bool = False

    def key(self, role: str, written: str | None) -> str:
        axes = self.grid.axes
        if written is None:
            example = (self.grid.swept or ["p_max_db"])[0]
            raise ValueError(f"{role} is missing: add it, as in {role}: {example}")
        keys = {key.lower(): key for key in axes} | {"methods": "method"}
        spelt = written.strip().removeprefix("channel.")
        if spelt not in axes and spelt.lower() not in keys:
            fixed = any(spelt in entry.fixed for entry in self.grid.methods.values())
            remedy = "sweep that setting with a list" if fixed else suggest(spelt, axes)
            raise ValueError(f"{role} has {written!r}, which is no key of the grid; {remedy}")
        return spelt if spelt in axes else keys[spelt.lower()]

    def quantity(self, role: str, written: str, known: Mapping[str, Known]) -> Known | Mean:
        spelt = written.strip()
        name = spelt.lower().removesuffix("_mean")
        if name == "probe_power" or is_probe_column(name):
            return self._probe(role, name)
        recorded = self.recorded or ()
        unheard_of = self.recorded is None and name not in (*QUANTITIES, *OF_USERS, *self.grid.axes)
        if spelt not in known and (spelt in recorded or unheard_of):
            return optional(spelt, spelt)
        if name not in known:
            remedy = suggest(name, [*known, *recorded])
            raise ValueError(f"{role} is {written!r}, which cannot be drawn there; {remedy}")
        needed = NEEDS.get(name)
        if needed and name not in recorded and not any(self.grid.axes.get(needed, [])):
            raise ValueError(
                f"{role} is {name}, which needs the key {needed}, with a value above 0"
            )
        return known[name]

    def _probe(self, role: str, name: str) -> Mean:
        if not is_probe_column(name):
            raise ValueError(f"{role} is {name}, of which each probe has one; write {name}_0")
        probe = int(name.removeprefix(PROBE_COLUMN))
        if self.probes is not None and probe >= self.probes:
            raise ValueError(
                f"{role} is {name}, but probes count from 0, and there are {self.probes}; "
                "add one under channel, with probes or probe_angle_deg"
            )
        return probe_power(probe)

    def roles(self, along: str | None = None) -> View:
        """The view as it was written. Methods are the hue if no scenario key runs along x."""
        keys = self.keys
        hue = self.key("hue", keys.hue) if keys.hue else None
        listed = [keys.panels] if isinstance(keys.panels, str) else keys.panels or []
        panels = tuple(self.key("panels", key) for key in listed)
        filters = {self.key("filter", key): kept for key, kept in (keys.filter or {}).items()}
        only = {key: self._filtered(key, kept) for key, kept in filters.items()}
        view = View(along, hue, panels, only)
        if repeated := [key for key in view.shown if view.shown.count(key) > 1]:
            raise ValueError(f"{repeated[0]} is used twice; keep it in one of x, hue and panels")
        if not view.place(self.grid):
            raise ValueError(
                f"no point of the grid passes the filter on {' and '.join(only)}; "
                "of keys that are tied together, filter one"
            )
        several = len(only.get("method", self.grid.axes["method"])) > 1
        free = several and not hue and "method" not in view.shown
        return (
            view._replace(hue="method") if free and along in (None, *self.grid.settings) else view
        )

    def view(self, along: str | None = None) -> View:
        """Every swept key is in x, hue, panels or filter, or is tied to one that is."""
        view, grid = self.roles(along), self.grid
        if self.built_in:
            view = view.completed(grid)
        points = view.sources(grid)
        if hidden := view.hidden(grid):
            example = f"{{{hidden[0]}: {grid.spelt(hidden[0], grid.cells(hidden[0], points)[0])}}}"
            raise ValueError(
                f"it would average over {', '.join(hidden)}; put each in hue or panels, "
                f"or keep one value, as in filter: {example}"
            )
        curves = len(grid.cells(view.hue, points)) if view.hue and not self.built_in else 1
        if view.panel_count(grid) > MAX_PANELS or curves > MAX_CURVES:
            raise ValueError(
                f"the limit is {MAX_PANELS} panels of {MAX_CURVES} curves; add a filter"
            )
        return view

    def labels(self, keys: Iterable[str], strict: bool) -> dict[tuple[str, Any], str]:
        """The user's words by key and cell. Each goes to the first of `keys` with such a cell."""
        axes, labels = {key: self.grid.axes[key] for key in keys}, {}
        for written, label in (self.keys.labels or {}).items():
            found = [(key, cell) for key in axes for cell in matches(key, written, axes[key])]
            if found:
                labels[found[0]] = label
            elif strict:
                cells = (self.grid.spelt(key, cell) for key in axes for cell in axes[key])
                raise ValueError(
                    f"labels has {written!r}, which is no method, and no value of its hue or "
                    f"panels; {suggest(written, cells)}"
                )
        return labels

    def _filtered(self, key: str, kept: Any) -> list[Any]:
        available = self.grid.axes[key]
        values = list(kept) if isinstance(kept, list | tuple) and kept else [kept]
        found = [matches(key, written, available) for written in values]
        if not all(found) and (whole := matches(key, kept, available)):
            return whole[:1]  # one value that is itself a list, such as positions
        if not all(found):
            written = nested(values[found.index([])], str)
            raise ValueError(
                f"filter has {key}: {text(written)}, which is not in the grid; "
                f"choose from {', '.join(self.grid.spelt(key, cell) for cell in available)}"
            )
        return list(dict.fromkeys(each[0] for each in found))


def matches(key: str, written: Any, available: list[Any]) -> list[Any]:
    """The cells that a value may mean, in any spelling that the key itself takes."""
    by_text = {text(cell).lower(): cell for cell in available}
    by_text |= {text(cell): cell for cell in available}
    return [by_text[spelt] for spelt in _spellings(key, written) if spelt in by_text]


def _spellings(key: str, written: Any) -> list[str]:
    plain = str(written).strip()
    if key == "method":
        name = short_name(plain)
        return [plain, name, name.lower().replace("-", "_")]
    with suppress(ValueError):
        return [text(parse_value(key, written)), plain, text(written)]
    return [plain, plain.lower(), text(written)]
