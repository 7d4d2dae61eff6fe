"""A campaign's grid as plain data, as the plan, the tables' metadata and the figures share it."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from secbf.campaign.config import values
from secbf.campaign.config.values import NOISE_POWERS, POWER_KEYS
from secbf.methods.registry import METHODS, settings_of
from secbf.model.scores import COLUMNS, given_way

if TYPE_CHECKING:
    from secbf.campaign.config.schema import Config

# The cells of each key, as the tables hold them.
Columns = dict[str, list[Any]]


def key_column(key: str) -> str:
    """A key that is named after a score gives way in all tables, so that they can be joined."""
    return given_way(key) if key in COLUMNS else key


class Entry(NamedTuple):
    """A method of the study: what it is, its settings with one value, and the swept ones' cells."""

    method: str
    fixed: dict[str, Any]
    swept: Columns


@dataclass(frozen=True)
class Study:
    """
    Attributes:
        methods: by the names that the tables call them.
        scenario: each scenario key's cells. Those of a tied key may repeat.
        together: the groups of keys whose lists are read side by side.
        units: "dBm" or "W", for each power key that the config did not give in dB.
    """

    methods: dict[str, Entry]
    scenario: Columns
    together: list[list[str]] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(
        cls, config: "Config", keys: Mapping[str, Any], column: Callable[[str], str] = key_column
    ) -> Self:
        """`keys` are the config as the user wrote it, units and all. `column` names a key's."""
        methods = {}
        for item in config.methods:
            fixed = {key: values.unwrapped(value) for key, value in item.fixed.items()}
            if item.method in METHODS:  # a figure's note needs a baseline's usual `power` too
                usual = settings_of(METHODS[item.method])
                fixed = {key: usual[key] for key in usual if key not in item.swept} | fixed
            # A column has one type, whichever methods fill it.
            swept = {
                key: _cells(sweep, [v for each in config.methods for v in each.swept.get(key, ())])
                for key, sweep in item.swept.items()
            }
            methods[item.name] = Entry(item.method, fixed, swept)
        scenario = {column(key): _cells(sweep, sweep) for key, sweep in config.scenario.items()}
        units = {key: values.power_unit(keys.get(key)) for key in POWER_KEYS}
        units = {key: unit for key, unit in units.items() if unit != "dB"}
        return cls(methods, scenario, [[*map(column, tie)] for tie in config.together], units)

    @classmethod
    def stored(cls, about: Mapping[str, Any]) -> Self:
        """The study of a table's metadata. Formats 1 and 2 hold only the config."""
        if "study" not in about:
            from secbf.campaign.config.schema import Config  # slow, and no job needs it

            return cls.of(Config.model_validate({**about["config"], "figures": {}}), {}, str)
        methods = {name: Entry(**entry) for name, entry in about["study"]["methods"].items()}
        return cls(**{**about["study"], "methods": methods})

    def written(self) -> dict[str, Any]:
        return asdict(self) | {"methods": {k: each._asdict() for k, each in self.methods.items()}}

    @cached_property
    def settings(self) -> list[str]:
        """The settings that some method sweeps."""
        return list(dict.fromkeys(key for each in self.methods.values() for key in each.swept))

    @cached_property
    def axes(self) -> Columns:
        """The distinct cells of `method`, of each scenario key and of each swept setting."""
        swept = {
            key: [cell for each in self.methods.values() for cell in each.swept.get(key, ())]
            for key in self.settings
        }
        columns = {"method": list(self.methods)} | self.scenario | swept
        return {key: list(dict.fromkeys(cells)) for key, cells in columns.items()}

    def points(self) -> list[dict[str, Any]]:
        """A cell for each key of the axes, at every point, in the order of the tables."""
        return [self.cells(name, places) for name in self.methods for places in self.places(name)]

    def places(self, name: str) -> Iterator[dict[str, int]]:
        """Each of a method's points, by the place of its value in each key's list."""
        return _places(self.scenario | self.methods[name].swept, self.together)

    def cells(self, name: str, places: Mapping[str, int]) -> dict[str, Any]:
        """A point's cells. A setting that the method does not sweep has None."""
        columns = self.scenario | self.methods[name].swept
        blank = dict.fromkeys(self.axes) | {"method": name}
        return blank | {key: columns[key][place] for key, place in places.items()}

    def count(self) -> int:
        """The number of points, by arithmetic alone."""
        return sum(
            math.prod(map(len, _factors(self.scenario | each.swept, self.together)))
            for each in self.methods.values()
        )

    @cached_property
    def noise(self) -> Columns:
        """The cells of `noise_db` and `eve_noise_db`, also where a noise density sets them."""
        if "noise_density_dbm_hz" not in self.scenario:
            return {key: self.axes[key] for key in NOISE_POWERS}
        keys = [key for key in THERMAL_KEYS if key in self.scenario]
        columns = {key: self.scenario[key] for key in keys}
        found = (
            round(thermal_noise_db(*(columns[key][places[key]] for key in keys)), 9)
            for places in _places(columns, self.together)
        )
        cells = list(dict.fromkeys(found))
        return {key: cells.copy() for key in NOISE_POWERS}


THERMAL_KEYS = ("noise_density_dbm_hz", "bandwidth_hz", "noise_figure_db")


def thermal_noise_db(density_dbm_hz: float, bandwidth_hz: float, figure_db: float = 0) -> float:
    return density_dbm_hz - 30 + 10 * math.log10(bandwidth_hz) + figure_db


def _places(columns: Columns, together: list[list[str]]) -> Iterator[dict[str, int]]:
    for chosen in itertools.product(*_factors(columns, together)):
        yield {key: place for places in chosen for key, place in places.items()}


def _factors(columns: Columns, together: list[list[str]]) -> list[list[dict[str, int]]]:
    """The distinct choices for each key, or tied group. The grid is their product."""
    tied = {key: tuple(k for k in group if k in columns) for group in together for key in group}
    factors = []
    for group in dict.fromkeys(tied.get(key, (key,)) for key in columns):
        firsts: dict[Any, int] = {}
        for place, cells in enumerate(zip(*(columns[key] for key in group), strict=True)):
            firsts.setdefault(cells, place)
        factors.append([dict.fromkeys(group, place) for place in firsts.values()])
    return factors


def _cells(sweep: Sequence[Any], column: Sequence[Any]) -> list[Any]:
    """A column has one type: text, unless all its values are numbers or all are truths."""
    kinds = {type(value) for value in column if value is not None}
    huge = any(type(value) is int and abs(value) >= 2**63 for value in column)
    if kinds in ({int}, {bool}) and not huge:
        return list(sweep)
    cell = float if kinds <= {int, float} and not huge else values.text
    return [None if value is None else cell(value) for value in sweep]
