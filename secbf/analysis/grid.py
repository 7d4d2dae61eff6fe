"""The points that a campaign's rows have, and the methods and units behind them."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

from secbf.analysis.objectives import DESIGN_UNITS, UNKNOWN
from secbf.campaign.config.study import Entry, Study
from secbf.campaign.config.values import text
from secbf.campaign.store.columns import EFFICIENCY, RATE

BASELINES = ("zf", "zf_exact", "mrt", "slnr", "gsvd", "null_space_noise")

# The cells of `method`, of each scenario key and of each swept setting, as the tables hold them.
Axes = dict[str, list[Any]]
# One cell for each key of the axes.
Point = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Grid:
    """Some or all points of a study. Ties and methods' settings keep them from being a product.

    Attributes:
        methods: what each name stands for. A method has None for a setting that it does not sweep.
        swept: the keys with several cells in the whole study, `method` aside.
        units: the unit in which the config gave each power key, if not dB.
        objective_units: that of each method's `objective`, where the tables state it.
    """

    points: list[Point]
    methods: dict[str, Entry]
    swept: list[str]
    units: dict[str, str] = field(default_factory=dict)
    objective_units: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, study: Study, objective_units: Mapping[str, str] | None = None) -> Self:
        swept = swept_keys(study.axes)
        return cls(study.points(), study.methods, swept, study.units, objective_units or {})

    @cached_property
    def settings(self) -> set[str]:
        swept = {key for entry in self.methods.values() for key in entry.swept}
        return swept.intersection(self.points[0])

    @cached_property
    def axes(self) -> Axes:
        return {key: self.cells(key, self.points) for key in self.points[0]}

    def is_baseline(self, name: str) -> bool:
        return (self.methods[name].method or name) in BASELINES

    def power_rule(self, point: Point) -> str | None:
        """What a baseline sets its powers for. None for other methods, or if nothing says."""
        if not self.is_baseline(point["method"]):
            return None
        return point.get("power") or self.methods[point["method"]].fixed.get("power")

    def objective_unit(self, point: Point) -> str:
        if rule := self.power_rule(point):
            return EFFICIENCY if rule == "see" else RATE
        name = point["method"]
        usual = DESIGN_UNITS.get(self.methods[name].method or name, UNKNOWN)
        return self.objective_units.get(name) or usual

    def lacks(self, point: Point, key: str) -> bool:
        """Whether `key` is a setting that only other methods sweep."""
        return key in self.settings and key not in self.methods[point["method"]].swept

    def cells(self, key: str, points: Iterable[Point]) -> list[Any]:
        return list(dict.fromkeys(point[key] for point in points if not self.lacks(point, key)))

    def name(self, point: Point) -> str:
        """A point in a message."""
        keys = (key for key in self.axes if key in ("method", *self.swept))
        return ", ".join(f"{k} {self.spelt(k, point[k])}" for k in keys if not self.lacks(point, k))

    def spelt(self, key: str, cell: Any) -> str:
        """A cell as the config would have it."""
        if cell is None or key not in self.units:
            return "null" if cell is None else text(cell)
        return f"{text(in_unit(cell, self.units[key]))} {self.units[key]}"

    def tied_to(self, keys: list[str], points: list[Point]) -> list[str]:
        """The other keys that have several cells among these points, but follow from `keys`."""
        tied = []
        for key in (key for key in self.swept if key not in keys and key in self.axes):
            having = [p for p in points if not any(self.lacks(p, each) for each in (key, *keys))]
            if len(self.cells(key, having)) > 1 and key not in varying(having, keys):
                tied.append(key)
        return tied

    def scenario(self, point: Point) -> tuple[Any, ...]:
        """The cells that all methods share."""
        return tuple(point[key] for key in point if key != "method" and key not in self.settings)


def varying(points: Iterable[Point], given: Iterable[str]) -> list[str]:
    """The keys that tell apart some points which agree in the `given` ones."""
    keys, firsts, found = list(given), dict[tuple[Any, ...], Point](), set[str]()
    first: Point = {}
    for point in points:
        first = firsts.setdefault(tuple(point[key] for key in keys), point)
        if first is not point:
            found.update(key for key, cell in point.items() if cell != first[key])
    return [key for key in first if key in found]


def swept_keys(axes: Axes) -> list[str]:
    return [key for key, cells in axes.items() if len(cells) > 1 and key != "method"]


def numeric(cells: Iterable[Any]) -> bool:
    """False for names, flags, nulls and values for each user, which no line should join."""
    return all(type(cell) in (int, float) for cell in cells)


def numbers(cell: Any) -> list[float]:
    """A numeric cell's value, or its values for each node: such a column is text, as "[0, 3]".

    A limit that is not set is NaN.
    """
    return [float(each) for each in str(cell).replace("null", "nan").strip("[]").split(",")]


def from_decibels(decibels: Any, unit: str) -> Any:
    """A power in dB over 1 W, in dB, dBm or W."""
    return 10 ** (decibels / 10) if unit == "W" else decibels + (30 if unit == "dBm" else 0)


def in_unit(cell: Any, unit: str) -> Any:
    """A power's cell in dB, dBm or W, to the digits that people type."""
    if cell is None:
        return cell
    each: Any = tuple(float(f"{from_decibels(number, unit):.6g}") for number in numbers(cell))
    each = tuple(number if math.isfinite(number) else "none" for number in each)
    return each if str(cell).startswith("[") else each[0]
