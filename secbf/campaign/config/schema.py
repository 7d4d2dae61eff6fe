"""The schema of config.yaml. Defaults are the paper's values; docs/configuration.md explains them.

A scenario key always holds a tuple of values, however it was written. They are distinct unless
the key is tied to others. Powers are in dB.
"""

import math
from functools import partial
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, model_validator

from secbf.campaign.config import values
from secbf.campaign.config.channel import Channel, RandomChannel, parse_setting
from secbf.campaign.config.figure import DeclaredFigure as DeclaredFigure
from secbf.campaign.config.limits import limit_db, parse_weights
from secbf.campaign.config.method import SOLVER_KEYS, MethodItem, parse_bits, parse_methods
from secbf.campaign.config.values import AUTO, PerUser, auto_or, none_or, power_db, whole
from secbf.model.checks import suggest
from secbf.model.dimensions import MAX_ANTENNAS, MAX_EAVESDROPPERS, MAX_ELEMENTS, MAX_USERS
from secbf.model.problem import LEAKAGES

MAX_DRAWS = 10**9

PAPERS_KEYS = (
    "p_max_db",
    "circuit_power_db",
    "streams",
    "users",
    "tx_antennas",
    "rx_antennas",
    "eve_antennas",
    "noise_db",
    "eve_noise_db",
    "min_rate_bits",
    "max_leakage_bits",
    "inefficiency",
)
SURFACE_KEYS = ("surface_elements", "phase_bits", "element_power_db")
# A channel model may have had a setting of such a name before the config had the key.
LATER_KEYS = ("weights", "joint", *values.LIMIT_KEYS, *SURFACE_KEYS)
# The tables have a column for each of these only where a config moves it off its default.
FURTHER_KEYS = (
    "bandwidth_hz",
    "transmitters",
    "eavesdroppers",
    "leakage",
    "noise_streams",
    "eve_error",
    "trust_estimate",
    "antenna_power_db",
    "noise_density_dbm_hz",
    "noise_figure_db",
    *LATER_KEYS,
)
SCENARIO_KEYS = PAPERS_KEYS + FURTHER_KEYS


def _one(parse: values.Parser) -> BeforeValidator:
    return BeforeValidator(lambda value: parse(value))


def _sweep(parse: values.Parser) -> BeforeValidator:
    return _one(partial(values.sweep, parse=parse))


def _sweep_or_none(parse: values.Parser) -> BeforeValidator:
    return _one(none_or(partial(values.sweep, parse=parse)))


def _limits(node: str, unbounded: float = math.inf) -> BeforeValidator:
    return _sweep(values.one_or_per_user(partial(limit_db, unbounded=unbounded), node))


def _together(value: Any) -> tuple[tuple[str, ...], ...]:
    """One list of keys, or several."""
    flat = isinstance(value, list | tuple) and value and isinstance(value[0], str)
    groups = [value] if flat else () if value is None else value
    if not isinstance(groups, list | tuple) or not all(
        isinstance(group, list | tuple) and len(group) > 1 and all(type(k) is str for k in group)
        for group in groups
    ):
        raise ValueError("list two or more keys, as in [tx_antennas, eve_antennas], or such lists")
    return tuple(tuple(key.strip().removeprefix("channel.") for key in group) for group in groups)


def _paths(value: Any) -> tuple[str, ...]:
    paths = value if isinstance(value, list | tuple) else () if value is None else [value]
    if not all(isinstance(path, str | int | float) and str(path).strip() for path in paths):
        raise ValueError("give a path or a list of paths, as in [weights.h5, tables/]")
    return tuple(map(str, paths))


def _title(value: Any) -> str:
    if not isinstance(value, str | int | float):
        raise ValueError("must be text; put it in quotes if it holds a colon or a bracket")
    return str(value).strip()


_rate = partial(values.number, least=0)
Powers = Annotated[tuple[float, ...], _sweep(power_db)]
UserPowers = Annotated[tuple[float | PerUser, ...], _sweep(values.one_or_per_user(power_db))]
Floors = Annotated[
    tuple[float | PerUser | None, ...], _sweep(none_or(values.one_or_per_user(_rate)))
]
Methods = Annotated[Any, _one(parse_methods)]  # a tuple of `MethodItem`
Antennas = Annotated[tuple[int, ...], _sweep(whole(1, MAX_ANTENNAS))]
AntennasOrNone = Annotated[tuple[int, ...], _sweep(whole(0, MAX_ANTENNAS))]
Floats = tuple[float, ...]
Limits = tuple[float | PerUser | None, ...]


class Config(BaseModel):
    """A validated campaign. Validating one opens no file and runs none of the user's code."""

    model_config = ConfigDict(extra="forbid", frozen=True, validate_default=True)

    title: Annotated[str | None, _one(none_or(_title))] = None
    seed: Annotated[int, _one(whole(0, 2**64 - 1))] = 2017
    draws: Annotated[int, _one(whole(1, MAX_DRAWS))] = 200
    methods: Methods = ("see", "ee", "sum_secrecy", "zf")

    p_max_db: UserPowers = (-10, -5, -2.5, 0, 2.5, 5, 10, 15, 20)
    circuit_power_db: Powers = (7, 10)
    streams: Antennas = (3, 4)
    users: Annotated[tuple[int, ...], _sweep(whole(1, MAX_USERS))] = (3,)
    tx_antennas: Antennas = (12,)
    rx_antennas: Antennas = (6,)
    eve_antennas: AntennasOrNone = (9,)
    noise_db: UserPowers = (0,)
    eve_noise_db: Powers = (0,)
    min_rate_bits: Floors = (1,)
    max_leakage_bits: Annotated[Floats, _sweep(_rate)] = (0.05,)
    inefficiency: Annotated[Floats, _sweep(values.positive)] = (1,)
    bandwidth_hz: Annotated[Floats | None, _sweep_or_none(values.hertz)] = None
    channel: Channel = RandomChannel()
    together: Annotated[tuple[tuple[str, ...], ...], _one(_together)] = ()

    engine: Annotated[str, _one(SOLVER_KEYS["engine"])] = "native"
    starts: Annotated[int | str, _one(SOLVER_KEYS["starts"])] = AUTO
    max_iterations: Annotated[int | None, _one(SOLVER_KEYS["max_iterations"])] = None
    timeout_s: Annotated[float | None, _one(values.time_limit)] = None
    depends_on: Annotated[tuple[str, ...], _one(_paths)] = ()
    chunk_size: Annotated[int | str, _one(auto_or(whole(1, MAX_DRAWS)))] = AUTO
    keep_beamformers: bool = True
    figures: dict[str, DeclaredFigure] = {}

    transmitters: Annotated[tuple[int, ...] | None, _sweep_or_none(whole(1, MAX_USERS))] = None
    eavesdroppers: Annotated[tuple[int, ...], _sweep(whole(0, MAX_EAVESDROPPERS))] = (1,)
    leakage: Annotated[tuple[str, ...], _sweep(partial(values.name, known=LEAKAGES))] = ("worst",)
    noise_streams: AntennasOrNone = (0,)
    eve_error: Annotated[Floats, _sweep(partial(values.number, least=0, most=1))] = (0,)
    trust_estimate: Annotated[tuple[bool, ...], _sweep(values.truth)] = (False,)
    antenna_power_db: Annotated[Floats | None, _sweep_or_none(power_db)] = None
    noise_density_dbm_hz: Annotated[Floats | None, _sweep_or_none(values.density_dbm)] = None
    noise_figure_db: Annotated[Floats, _sweep(values.noise_figure)] = (0,)
    weights: Annotated[tuple[PerUser | None, ...], _one(parse_weights)] = (None,)
    joint: Annotated[tuple[bool, ...], _sweep(values.truth)] = (False,)
    antenna_max_db: Annotated[Limits, _limits("antenna")] = (None,)
    min_probe_power_db: Annotated[Limits, _limits("probe", -math.inf)] = (None,)
    max_probe_power_db: Annotated[Limits, _limits("probe")] = (None,)
    surface_elements: Annotated[tuple[int, ...], _sweep(whole(0, MAX_ELEMENTS))] = (0,)
    phase_bits: Annotated[tuple[int | None, ...], _sweep(parse_bits)] = (None,)
    element_power_db: Annotated[tuple[float | None, ...], _sweep(none_or(power_db))] = (None,)

    @model_validator(mode="after")
    def _tie(self) -> Self:
        """Check the tied lists, and drop what any other list repeats."""
        ours = (key for key in SCENARIO_KEYS if key not in LATER_KEYS or self._is_set(key))
        sweeps = [(key, vars(self)) for key in ours if getattr(self, key)]
        sweeps += [(key, self.channel.sweeps) for key in self.channel.settings]
        sweeps += [(key, item.swept) for item in self.methods for key in item.swept]
        tied = [key for group in self.together for key in group]
        for key in tied:
            if key not in dict(sweeps):
                remedy = suggest(key, dict(sweeps))
                raise ValueError(f"together names {key}, which has no list of values; {remedy}")
            if tied.count(key) > 1:
                raise ValueError(f"together names {key} twice: tie each key in one list")
        for group in self.together:
            counts = dict.fromkeys((key, len(at[key])) for key, at in sweeps if key in group)
            if len({count for _, count in counts}) > 1:
                listed = ", ".join(f"{key} has {count}" for key, count in counts)
                raise ValueError(
                    f"together ties lists of unequal length ({listed}): give each the same "
                    "number of values, repeating one if need be"
                )
        for key, holder in sweeps:
            if key not in tied:
                holder[key] = tuple(dict.fromkeys(holder[key]))
        return self

    @model_validator(mode="after")
    def _check_noise(self) -> Self:
        if self.noise_density_dbm_hz is None:
            if self._is_set("noise_figure_db"):
                raise ValueError("noise_figure_db needs noise_density_dbm_hz, such as -174")
        elif not self.bandwidth_hz:
            raise ValueError("noise_density_dbm_hz needs bandwidth_hz, such as 20 MHz")
        elif also := [key for key in values.NOISE_POWERS if self._is_set(key)]:
            raise ValueError(f"noise_density_dbm_hz and {also[0]} both set the noise: remove one")
        return self

    def _is_set(self, key: str) -> bool:
        return bool(getattr(self, key) != Config.model_fields[key].default)

    @property
    def keys_in_use(self) -> list[str]:
        """Those of `SCENARIO_KEYS` that the tables have a column for."""
        replaced = values.NOISE_POWERS if self.noise_density_dbm_hz else ()
        keys = [key for key in PAPERS_KEYS if key not in replaced]
        return [*keys, *filter(self._is_set, FURTHER_KEYS)]

    @property
    def scenario(self) -> dict[str, tuple[Any, ...]]:
        """The values of each key in use, and of the channel's settings."""
        return {key: getattr(self, key) for key in self.keys_in_use} | self.channel.settings

    def written(self) -> dict[str, Any]:
        """Every key with its value, as a config file would hold them."""
        keys = self.model_dump(mode="json", exclude={"methods", "figures"})
        keys["methods"] = list(map(MethodItem.written, self.methods))
        keys["figures"] = {
            name: figure.model_dump(mode="json", exclude_unset=True)
            for name, figure in self.figures.items()
        }
        return {key: keys[key] for key in Config.model_fields}


def parse_value(key: str, written: Any) -> Any:
    """One value of a scenario key or a setting, however spelt. Raises ValueError."""
    if key not in SCENARIO_KEYS:
        return parse_setting(key, written)
    return Config.model_fields[key].metadata[0].func([written])[0]
