"""An item of the config's `methods`: a method, the name that it goes by, and its settings."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from secbf import user_code
from secbf.campaign.config import values
from secbf.methods.registry import ENGINES, METHODS
from secbf.model.problem import MAX_PHASE_BITS

MAX_STARTS = 1024
MAX_ITERATIONS = 10**7
MAX_NAME = 100

# The config's keys that one method can set for itself.
SOLVER_KEYS: dict[str, values.Parser] = {
    "engine": partial(values.name, known=ENGINES),
    "starts": values.auto_or(values.whole(1, MAX_STARTS)),
    "max_iterations": values.none_or(values.whole(1, MAX_ITERATIONS)),
}
parse_bits = values.none_or(values.whole(1, MAX_PHASE_BITS))


@dataclass(frozen=True)
class MethodItem:
    """
    Attributes:
        name: what tables and figures call it.
        method: a built-in method's name, or `mine.py:name`.
        fixed: the settings that have one value.
        swept: those that were given as a list.
    """

    name: str
    method: str
    fixed: dict[str, Any] = field(default_factory=dict)
    swept: dict[str, tuple[Any, ...]] = field(default_factory=dict)

    def written(self) -> str | dict[str, Any]:
        keys = {"name": self.name} if self.name != user_code.short_name(self.method) else {}
        for key, value in self.fixed.items():
            keys[key] = values.written(value)
        keys |= {key: values.written(sweep) for key, sweep in self.swept.items()}
        return {"method": self.method} | keys if keys else self.method


def parse_methods(written: Any) -> tuple[MethodItem, ...]:
    """The distinct items, each under a name of its own."""
    items: dict[str, MethodItem] = {}
    for item in values.sweep(written, _item):
        other = items.setdefault(item.name, item)
        if other != item or (item.name in METHODS and item.name != item.method):
            which = "two methods" if other != item else "it and a built-in method"
            remedy = f"give one another, as in {{method: ..., name: {item.name}_2}}"
            raise values.BadItem(item.name, f"{which} share a name; {remedy}")
    return tuple(items.values())


def _item(written: Any) -> MethodItem:
    keys = dict(written) if isinstance(written, Mapping) else {"method": written}
    if "method" not in keys:
        raise ValueError("say which method it is, as in {method: slnr, power: equal}")
    method = _method(keys.pop("method"))
    name = _name(keys.pop("name")) if "name" in keys else user_code.short_name(method)
    fixed, swept = {}, {}
    for key, value in keys.items():
        if not (isinstance(key, str) and key.isidentifier()):
            raise ValueError(f"{key!r} cannot name a setting: write `setting: value`")
        # Among other rules, a false is YAML's off. Alone, it may be a function's own flag.
        rules = key == "phases" and isinstance(value, list | tuple) and str in map(type, value)
        parse = _parser(key, built_in=rules or method in METHODS)
        try:
            if isinstance(value, list | tuple):
                swept[key] = values.sweep(value, parse)
            else:
                fixed[key] = parse(value)
        except ValueError as error:
            raise values.BadItem(
                getattr(error, "item", value), str(error), f"{name}.{key}"
            ) from None
    return MethodItem(name, method, fixed, swept)


def _parser(key: str, built_in: bool) -> values.Parser:
    if key == "timeout_s":
        return values.time_limit
    if key == "phase_bits" and built_in:
        return parse_bits
    if key == "phases" and built_in:  # most readers of YAML take off for false
        return lambda written: "off" if written is False else _any_case(written)
    # The user's function may have a keyword `starts`, say, and mean something else by it.
    return SOLVER_KEYS.get(key, _any_case) if built_in else _setting


def _any_case(written: Any) -> Any:
    value = _setting(written)
    return value.lower().replace("-", "_") if isinstance(value, str) else value


def _method(written: Any) -> str:
    own = isinstance(written, str) and user_code.is_reference(written.strip())
    return str(written.strip()) if own else values.name(written, METHODS)


def _name(written: Any) -> str:
    name = str(written).strip() if isinstance(written, str | int | float) else ""
    if not (0 < len(name) <= MAX_NAME and name.isprintable()):
        raise ValueError(f"its name must be one line of text, of up to {MAX_NAME} characters")
    return name


def _setting(written: Any) -> Any:
    """One value of a setting, which goes to the method as it is."""
    if isinstance(written, list | tuple):
        return tuple(map(_setting, written))
    if isinstance(written, dict):
        if written.keys() & values.PER_NODE:
            return values.one_or_per_user(_setting)(written)
        return values.Keyed(tuple((str(key), _setting(each)) for key, each in written.items()))
    if (spelt := str(written).strip()).isdecimal():  # a float would round a 64-bit seed
        return int(spelt)
    infinities = {"inf": math.inf, "-inf": -math.inf}
    return infinities.get(spelt.lower().replace(".", "")) or values.as_written(written)
