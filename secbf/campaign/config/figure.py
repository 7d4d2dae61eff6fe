"""A figure as the config declares it. Whether it fits the grid is for the analysis to say."""

from functools import partial
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, model_validator

from secbf.campaign.config import values
from secbf.model.checks import suggest

KINDS = ("line", "cdf", "convergence", "beampattern")
POWER_UNITS = ("dB", "dBm", "W")
# Each scale, and the open interval on which it is defined.
SCALES = {
    "linear": (-float("inf"), float("inf")),
    "log": (0, float("inf")),
    "symlog": (-float("inf"), float("inf")),
    "logit": (0, 1),
}
_ROWS, _SIDES = ("upper", "lower"), ("left", "right")
LEGEND_PLACES = (
    *("best", "right", "center"),
    *(f"{row} {column}" for row in _ROWS for column in (*_SIDES, "center")),
    *(f"center {side}" for side in _SIDES),
    *(f"outside upper {column}" for column in (*_SIDES, "center")),
    *(f"outside right {row}" for row in (*_ROWS, "center")),
)
MIN_INCHES, MAX_INCHES = 1, 30


def _choice(value: Any, known: Any) -> str:
    spelt = {each.lower(): each for each in known}
    if (written := str(value).strip().lower()) not in spelt:
        raise ValueError(f"unknown name; {suggest(written, known)}")
    return str(spelt[written])


def _pair(value: Any, parse: values.Parser, example: str) -> tuple[Any, Any]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError(f"write it as {example}")
    return parse(value[0]), parse(value[1])


def _limits(value: Any) -> tuple[float | None, float | None]:
    low, high = _pair(value, values.none_or(values.number), "[0, 10], with null for a free end")
    if low is not None and low == high:
        raise ValueError("give two different ends")
    return low, high


def _size(value: Any) -> tuple[float, float]:
    size = _pair(value, values.number, "[3.5, 2.5], the width and height in inches")
    if not all(MIN_INCHES <= inches <= MAX_INCHES for inches in size):
        raise ValueError(f"give the width and height in inches, from {MIN_INCHES} to {MAX_INCHES}")
    return size


def _legend(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return _pair(value, values.number, "[0.1, 0.6], its lower left corner within the panel")
    spelt = str(value).strip().lower()
    return values.TRUTHS[spelt] if spelt in values.TRUTHS else _choice(spelt, LEGEND_PLACES)


def _words(value: Any) -> str:
    if not isinstance(value, str | int | float):
        raise ValueError('must be text; quote it if it has a comma, a colon or braces: "$N_{e}$"')
    return str(value)


def _labels(value: Any) -> dict[str, str]:
    if not isinstance(value, dict):
        raise ValueError("write it as {see: Proposed}, a method or a value with its legend entry")
    return {str(cell): _words(label) for cell, label in value.items()}


def _optional(parse: values.Parser) -> BeforeValidator:
    return BeforeValidator(lambda value: None if value is None else parse(value))


Words = Annotated[str | None, _optional(_words)]
ScaleName = Annotated[str | None, _optional(partial(_choice, known=SCALES))]
Limits = Annotated[tuple[float | None, float | None] | None, _optional(_limits)]
Switch = Annotated[bool, BeforeValidator(values.truth)]


class DeclaredFigure(BaseModel):
    """docs/figures.md explains the keys."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    # What it shows.
    kind: Annotated[str | None, _optional(partial(_choice, known=KINDS))] = None
    x: str | None = None
    y: str | None = None
    hue: str | None = None
    panels: str | list[str] | None = None
    filter: dict[str, Any] | None = None

    # How it looks.
    xlabel: Words = None
    ylabel: Words = None
    title: Words = None
    labels: Annotated[dict[str, str] | None, _optional(_labels)] = None
    xscale: ScaleName = None
    yscale: ScaleName = None
    xlim: Limits = None
    ylim: Limits = None
    size: Annotated[tuple[float, float] | None, _optional(_size)] = None
    legend: Annotated[Any, _optional(_legend)] = None
    x_unit: Annotated[str | None, _optional(partial(_choice, known=POWER_UNITS))] = None
    bands: Switch = True
    note: Switch = True

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        for axis, scale, limits in (("x", self.xscale, self.xlim), ("y", self.yscale, self.ylim)):
            low, high = SCALES[scale or "linear"]
            if outside := [e for e in limits or () if e is not None and not low < e < high]:
                raise ValueError(
                    f"a {scale} scale cannot reach {outside[0]:g}: change {axis}lim, "
                    "where null leaves an end free"
                )
        return self
