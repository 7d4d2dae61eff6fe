"""The setting `power`: how a baseline sets the powers on the directions that it has chosen."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from secbf.methods.design import SEE, SUM_SECRECY, Design
from secbf.model import checks
from secbf.model.checks import FloatArray

EQUAL = "equal"
# What each rule is scored by. Only `see` looks at the power model.
DESIGNS = {"see": SEE, "sum_secrecy": SUM_SECRECY, EQUAL: SUM_SECRECY}


@dataclass(frozen=True, kw_only=True)
class WithPowerRule:
    power: str = "see"

    @property
    def design(self) -> Design:
        return DESIGNS[self.power]

    @property
    def settings(self) -> dict[str, Any]:
        return {"power": self.power}

    def with_settings(self, settings: Mapping[str, Any]) -> Self:
        if not settings:
            return self
        return replace(self, power=checks.one_of("power", settings["power"], DESIGNS))


def equal_powers(used: Any, senders: Any, limits: FloatArray) -> FloatArray:
    """Each limit split evenly over its transmitter's `used` columns, (draw, signal, column)."""
    counts = used.sum(axis=-1) @ np.equal.outer(senders, senders)
    each: FloatArray = limits[np.asarray(senders)] / np.maximum(counts, 1)
    return used * each[..., None]
