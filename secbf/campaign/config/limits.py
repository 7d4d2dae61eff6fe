"""The users' weights, and limits on a power that may be absent, as people type them."""

import math
from typing import Any

from secbf.campaign.config.values import (
    PerUser,
    none_or,
    one_or_per_user,
    positive,
    power_db,
    power_unit,
    sweep,
)
from secbf.model.units import split_quantity


def limit_db(value: Any, unbounded: float = math.inf) -> float | None:
    """A limit on a power. Null is none, and so are `unbounded` dB, which for a floor is 0 W."""
    spelt = str(value).strip().lower().replace(".", "").replace("−", "-").removeprefix("+")
    quantity = split_quantity(str(value))
    no_watts = unbounded < 0 and quantity and not quantity[0] and power_unit(value) == "W"
    return None if no_watts or spelt in ("none", "null", str(unbounded)) else power_db(value)


def parse_weights(value: Any) -> tuple[PerUser | None, ...]:
    """A list of numbers is one value here, since only their ratios matter. Null is all ones."""

    def one(written: Any) -> PerUser | None:
        if isinstance(written, list | tuple):
            written = {"per_user": list(written)}
        if isinstance(parsed := one_or_per_user(positive)(written), PerUser):
            return parsed
        if parsed != 1:
            raise ValueError("give one weight for each user, as in [3, 2, 1]")
        return None

    several = isinstance(value, list | tuple) and any(
        isinstance(each, list | tuple | dict | PerUser | None) for each in value
    )
    return sweep(value if several else [value], none_or(one))
