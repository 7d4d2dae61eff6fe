"""The setting `power`: how a baseline sets the powers on the directions that it has chosen."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from secbf.methods.baselines.linear_limits import LinearLimits, only_totals, side_by_side
from secbf.methods.design import SEE, SUM_SECRECY, Design
from secbf.methods.program import Program
from secbf.model import checks
from secbf.model.checks import ComplexArray, FloatArray
from secbf.model.links import Links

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


def equal_powers(links: Links, program: Program, columns: ComplexArray, used: Any) -> FloatArray:
    """The most power, (draw, signal, column), that is even over a transmitter's `used` columns."""
    senders = links.senders(columns.shape[1])
    counts = used.sum(axis=-1) @ np.equal.outer(senders, senders)
    powers: FloatArray = used * (program.power_limits[senders] / np.maximum(counts, 1))[..., None]
    if only_totals(program) or not powers.size:
        return powers
    senders = senders.repeat(columns.shape[-1])
    limits = LinearLimits.of(links, program, side_by_side(columns), senders)
    return limits.turned_down(powers.reshape(len(powers), -1), senders).reshape(powers.shape)
