"""Numbers as people type them: with units, as sweeps, and one for each user."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from secbf.model.checks import suggest
from secbf.model.units import decibels_over_watt, split_quantity

AUTO = "auto"
MAX_DECIBELS = 300
TRUTHS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
# Five names for one thing.
PER_NODE = ("per_user", "per_transmitter", "per_eavesdropper", "per_antenna", "per_probe")
LIMIT_KEYS = ("antenna_max_db", "min_probe_power_db", "max_probe_power_db")
NOISE_POWERS = ("noise_db", "eve_noise_db")
POWER_KEYS = (
    "p_max_db",
    "circuit_power_db",
    "antenna_power_db",
    *NOISE_POWERS,
    *LIMIT_KEYS,
    "element_power_db",
)
HERTZ = {"": 1, "hz": 1, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
SECONDS = {"": 1, "ms": 1e-3, "s": 1, "min": 60, "h": 3600}


@dataclass(frozen=True)
class PerUser:
    """One value for each user, spelt `{per_user: [1, 2, 3]}`; a plain list is a sweep."""

    per_user: tuple[Any, ...]

    def __str__(self) -> str:
        return f"[{', '.join('null' if each is None else text(each) for each in self.per_user)}]"


@dataclass(frozen=True)
class Keyed:
    """A mapping as one value of a setting, such as a solver's options."""

    items: tuple[tuple[str, Any], ...]

    def __str__(self) -> str:
        return f"{{{', '.join(f'{key}: {text(value)}' for key, value in self.items)}}}"


Parser = Callable[[Any], Any]


def text(value: Any) -> str:
    """The shortest exact spelling, the same for 3 and 3.0."""
    if isinstance(value, tuple):
        return f"[{', '.join(map(text, value))}]"
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def unwrapped(value: Any) -> Any:
    """A value as the library takes it, where one for each user is a plain list."""
    if isinstance(value, Keyed):
        return {key: unwrapped(each) for key, each in value.items}
    value = value.per_user if isinstance(value, PerUser) else value
    return list(map(unwrapped, value)) if isinstance(value, tuple) else value


def written(value: Any) -> Any:
    """A value as a config file would hold it."""
    if isinstance(value, Keyed):
        return {key: written(each) for key, each in value.items}
    if isinstance(value, PerUser):
        return {"per_user": written(value.per_user)}
    return list(map(written, value)) if isinstance(value, tuple) else value


def linear(decibels: float | PerUser | None, no_limit: float | None = None) -> Any:
    """A linear power, or a list of one for each user, in which null stands for `no_limit`."""
    if decibels is None:
        return None
    if isinstance(decibels, PerUser):
        return [no_limit if each is None else linear(each) for each in decibels.per_user]
    return 10 ** (decibels / 10)


def _quantity(value: Any, units: str = "") -> tuple[float, str]:
    """Split a value into a finite number and its unit. `units` says which the key takes."""
    spelt = str(value) if isinstance(value, str | int | float) else ""
    quantity = split_quantity(spelt)
    if quantity and (units or not quantity[1]):
        return quantity
    if "," in spelt:
        raise ValueError("write a number as 2.5 or 1000, and a list in brackets, as [0, 5]")
    raise ValueError(f"must be a finite number{units}")


def number(value: Any, least: float = -math.inf, most: float = math.inf) -> float:
    amount, _ = _quantity(value)
    _check_range(amount, least, most)
    return amount


def positive(value: Any) -> float:
    if (amount := number(value)) <= 0:
        raise ValueError("must be above 0")
    return amount


def whole(least: int, most: int) -> Parser:
    return partial(_whole, least=least, most=most)


def _whole(value: Any, least: int, most: int) -> int:
    amount = number(value)
    if not amount.is_integer():
        raise ValueError("must be a whole number")
    # A float would round a 64-bit seed.
    exact = int(value) if str(value).strip().isdecimal() else int(amount)
    _check_range(exact, least, most)
    return exact


def _check_range(amount: float, least: float, most: float) -> None:
    if amount < least:
        raise ValueError(f"must be at least {least:,}")
    if amount > most:
        raise ValueError(f"must be at most {most:,}")


def power_db(value: Any) -> float:
    """A power in dB over 1 W, from a bare number of dB or from text such as "30 dBm" or "1 W"."""
    units = ' of dB, or a power such as "30 dBm", "1 W" or "100 mW"'
    amount, unit = _quantity(value, units)
    if (decibels := decibels_over_watt(amount, unit or "dB")) is None:
        raise ValueError(f"must be a number{units}")
    if abs(decibels) > MAX_DECIBELS:
        raise ValueError(f'must lie within ±{MAX_DECIBELS} dB; write a linear power as "1000 W"')
    return round(decibels, 12) + 0.0  # so that "20.1 dBm" and −9.9 are one grid point


def power_unit(value: Any) -> str:
    """Whether a valid power, or the first of several, was written in dB, dBm or W."""
    _, unit = next(filter(None, map(split_quantity, map(str, _leaves(value)))), (0, ""))
    return {"": "dB", "db": "dB", "dbw": "dB", "dbm": "dBm"}.get(unit.lower(), "W")


def _leaves(value: Any) -> list[Any]:
    if not isinstance(value, dict | list | tuple):
        return [value]
    items = value.values() if isinstance(value, dict) else value
    return [leaf for item in items for leaf in _leaves(item)]


def time_limit(value: Any) -> float | None:
    """Seconds. Null and infinity are no limit."""
    if str(value).strip().lower().removeprefix(".") in ("none", "null", "inf"):
        return None
    units = ' of seconds, or a time such as "2 min"'
    amount, unit = _quantity(value, units)
    if unit.lower() not in SECONDS or amount <= 0:
        raise ValueError(f"must be a positive number{units}")
    return amount * SECONDS[unit.lower()]


def hertz(value: Any) -> float:
    units = ' of hertz, or a bandwidth such as "20 MHz"'
    amount, unit = _quantity(value, units)
    if unit.lower() not in HERTZ or amount <= 0:
        raise ValueError(f"must be a positive number{units}")
    return amount * HERTZ[unit.lower()]


def density_dbm(value: Any) -> float:
    """A noise density in dBm/Hz, from a bare number of those or from text such as "4e-21 W/Hz"."""
    power = re.sub(r"(?i)\s*/\s*hz\s*$", "", str(value))
    amount, unit = _quantity(power, " of dBm/Hz, such as -174")
    return round(power_db(f"{amount!r} {unit or 'dBm'}") + 30, 12)


def noise_figure(value: Any) -> float:
    amount, unit = _quantity(value, " of dB")
    if unit.lower() not in ("", "db"):
        raise ValueError("must be a number of dB")
    return number(amount, 0, MAX_DECIBELS)


def truth(value: Any) -> bool:
    if (spelt := str(value).strip().lower()) not in TRUTHS:
        raise ValueError("must be true or false")
    return TRUTHS[spelt]


def with_flags(settings: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    """Where a default is true or false, so are yes, no, on and off. As text, all would be true."""
    return {
        key: TRUTHS.get(str(value).lower(), value) if type(defaults.get(key)) is bool else value
        for key, value in settings.items()
    }


def auto_or(parse: Parser) -> Parser:
    def parse_either(value: Any) -> Any:
        try:
            return AUTO if str(value).strip().lower() == AUTO else parse(value)
        except ValueError as error:
            raise ValueError(f"{error}, or {AUTO}") from None

    return parse_either


def none_or(parse: Parser) -> Parser:
    """Through --config, null arrives as text."""
    return lambda value: None if str(value).lower() in ("none", "null") else parse(value)


def nested(value: Any, parse: Parser) -> Any:
    """Lists in lists as one value."""
    if isinstance(value, list | tuple):
        return tuple(nested(item, parse) for item in value)
    return parse(value)


def as_written(value: Any) -> Any:
    """A setting of the user's own: a whole number, a number, true, false, null or else text."""
    if not isinstance(value, str | int | float | None):
        raise ValueError("must be a number, text, true, false or a list of those")
    spelt = str(value).strip()
    if (quantity := split_quantity(spelt)) and not quantity[1]:
        return quantity[0] if set(spelt) & set(".eE") else int(quantity[0])
    return {"true": True, "false": False, "none": None, "null": None}.get(spelt.lower(), spelt)


def name(value: Any, known: Any) -> str:
    """One of the `known` names, in any case."""
    spelt = value.strip().lower().replace("-", "_") if isinstance(value, str) else ""
    if spelt not in known:
        raise ValueError(f"unknown name; {suggest(spelt, known)}")
    return spelt


def one_or_per_user(parse: Parser, node: str = "user") -> Parser:
    def parse_either(value: Any) -> Any:
        if isinstance(value, PerUser):
            return value
        if not isinstance(value, dict | list):
            return parse(value)
        key, each = next(iter(value.items())) if isinstance(value, dict) and value else ("", None)
        if len(value) != 1 or key not in PER_NODE or not isinstance(each, list) or not each:
            raise ValueError(f"write one value for each {node} as {{per_{node}: [1, 2, 3]}}")
        return PerUser(tuple(map(parse, each)))

    return parse_either


def sweep(value: Any, parse: Parser) -> tuple[Any, ...]:
    """The values of a list. A single value is a list of one."""
    if not isinstance(value, list | tuple):
        return (parse(value),)
    if not value:
        raise ValueError("give at least one value")
    parsed = []
    for item in value:
        try:
            parsed.append(parse(item))
        except ValueError as error:
            if getattr(error, "key", ""):  # it knows its place better
                raise
            raise BadItem(item, str(error)) from None
    return tuple(parsed)


class BadItem(ValueError):
    """A fault in one item of a list, or under one `key`, so that the message can show it alone."""

    def __init__(self, item: Any, remedy: str, key: str = "") -> None:
        super().__init__(remedy)
        self.item, self.key = item, key
