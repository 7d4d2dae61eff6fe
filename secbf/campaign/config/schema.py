"""The schema of config.yaml. Defaults are the paper's values; docs/configuration.md explains them.

A scenario key always holds a tuple of distinct values, however it was written. Powers are in dB.
"""

from functools import partial
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, model_validator

from secbf import user_code
from secbf.campaign.config import values
from secbf.campaign.config.channel import Channel, RandomChannel, parse_setting
from secbf.campaign.config.figure import DeclaredFigure as DeclaredFigure
from secbf.campaign.config.values import AUTO, PerUser, auto_or, none_or, power_db, whole
from secbf.methods.registry import ENGINES, METHODS
from secbf.model.dimensions import MAX_ANTENNAS, MAX_EAVESDROPPERS, MAX_USERS
from secbf.model.problem import LEAKAGES

MAX_DRAWS = 10**9
MAX_STARTS = 1024
MAX_ITERATIONS = 10**7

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
)
SCENARIO_KEYS = PAPERS_KEYS + FURTHER_KEYS
NOISE_POWERS = ("noise_db", "eve_noise_db")


def _one(parse: values.Parser) -> BeforeValidator:
    return BeforeValidator(lambda value: parse(value))


def _sweep(parse: values.Parser) -> BeforeValidator:
    return _one(partial(values.sweep, parse=parse))


def _sweep_or_none(parse: values.Parser) -> BeforeValidator:
    return _one(none_or(partial(values.sweep, parse=parse)))


def _method(value: Any) -> str:
    own = isinstance(value, str) and user_code.is_reference(value.strip())
    return str(value.strip()) if own else values.name(value, METHODS)


_rate = partial(values.number, least=0)
Powers = Annotated[tuple[float, ...], _sweep(power_db)]
UserPowers = Annotated[tuple[float | PerUser, ...], _sweep(values.one_or_per_user(power_db))]
UserRates = Annotated[tuple[float | PerUser, ...], _sweep(values.one_or_per_user(_rate))]
Antennas = Annotated[tuple[int, ...], _sweep(whole(1, MAX_ANTENNAS))]
AntennasOrNone = Annotated[tuple[int, ...], _sweep(whole(0, MAX_ANTENNAS))]
Floats = tuple[float, ...]


class Config(BaseModel):
    """A validated campaign. Validating one opens no file and runs none of the user's code."""

    model_config = ConfigDict(extra="forbid", frozen=True, validate_default=True)

    seed: Annotated[int, _one(whole(0, 2**64 - 1))] = 2017
    draws: Annotated[int, _one(whole(1, MAX_DRAWS))] = 200
    methods: Annotated[tuple[str, ...], _sweep(_method)] = ("see", "ee", "sum_secrecy", "zf")

    p_max_db: UserPowers = (-10, -5, -2.5, 0, 2.5, 5, 10, 15, 20)
    circuit_power_db: Powers = (7, 10)
    streams: Antennas = (3, 4)
    users: Annotated[tuple[int, ...], _sweep(whole(1, MAX_USERS))] = (3,)
    tx_antennas: Antennas = (12,)
    rx_antennas: Antennas = (6,)
    eve_antennas: AntennasOrNone = (9,)
    noise_db: UserPowers = (0,)
    eve_noise_db: Powers = (0,)
    min_rate_bits: UserRates = (1,)
    max_leakage_bits: Annotated[Floats, _sweep(_rate)] = (0.05,)
    inefficiency: Annotated[Floats, _sweep(values.positive)] = (1,)
    bandwidth_hz: Annotated[Floats | None, _sweep_or_none(values.hertz)] = None
    channel: Channel = RandomChannel()

    engine: Annotated[str, _one(partial(values.name, known=ENGINES))] = "native"
    starts: Annotated[int | str, _one(auto_or(whole(1, MAX_STARTS)))] = AUTO
    max_iterations: Annotated[int | None, _one(none_or(whole(1, MAX_ITERATIONS)))] = None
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

    @model_validator(mode="after")
    def _check_noise(self) -> Self:
        if self.noise_density_dbm_hz is None:
            if self._is_set("noise_figure_db"):
                raise ValueError("noise_figure_db needs noise_density_dbm_hz, such as -174")
        elif not self.bandwidth_hz:
            raise ValueError("noise_density_dbm_hz needs bandwidth_hz, such as 20 MHz")
        elif also := [key for key in NOISE_POWERS if self._is_set(key)]:
            raise ValueError(f"noise_density_dbm_hz and {also[0]} both set the noise: remove one")
        return self

    @model_validator(mode="after")
    def _check_method_names(self) -> Self:
        taken = {name: name for name in METHODS}
        for method in self.methods:
            if (other := taken.setdefault(user_code.short_name(method), method)) != method:
                raise ValueError(f"methods {method} and {other} share a name: rename the function")
        return self

    def _is_set(self, key: str) -> bool:
        return bool(getattr(self, key) != Config.model_fields[key].default)

    @property
    def scenario(self) -> dict[str, tuple[Any, ...]]:
        """The values of each scenario key that is in use, channel settings included.

        These keys are the tables' scenario columns.
        """
        replaced = NOISE_POWERS if self.noise_density_dbm_hz else ()
        keys = [key for key in PAPERS_KEYS if key not in replaced]
        keys += filter(self._is_set, FURTHER_KEYS)
        return {key: getattr(self, key) for key in keys} | self.channel.settings

    @property
    def swept_keys(self) -> list[str]:
        """The scenario keys with more than one value."""
        return [key for key, sweep in self.scenario.items() if len(sweep) > 1]

    @property
    def axes(self) -> dict[str, list[Any]]:
        """The cells of `method` and of each scenario key, as the tables hold them."""
        cells = {key: _cells(sweep) for key, sweep in self.scenario.items()}
        return {"method": list(map(user_code.short_name, self.methods))} | cells

    def written(self) -> dict[str, Any]:
        """Every key with its value, as a config file would hold them."""
        keys = self.model_dump(mode="json")
        keys["figures"] = {
            name: figure.model_dump(mode="json", exclude_unset=True)
            for name, figure in self.figures.items()
        }
        return keys


def _cells(sweep: tuple[Any, ...]) -> list[Any]:
    """A column has one type: text, unless all its values are numbers or all are truths."""
    kinds = set(map(type, sweep))
    if kinds in ({int}, {bool}):
        return list(sweep)
    return list(map(float if kinds <= {int, float} else values.text, sweep))


def parse_value(key: str, written: Any) -> Any:
    """One value of a scenario key or a channel setting, however spelt. Raises ValueError."""
    if key not in SCENARIO_KEYS:
        return parse_setting(key, written)
    return Config.model_fields[key].metadata[0].func([written])[0]
