"""Argument checks whose errors name the argument, the value and the remedy."""

import difflib
from collections.abc import Collection, Iterable
from contextlib import suppress
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from secbf.model import units

FloatArray = NDArray[np.float64]
ComplexArray = NDArray[np.complex128]
PerUser = float | tuple[float, ...]


def suggest(name: Any, known: Iterable[str]) -> str:
    """The remedy for a misspelt name."""
    spelt = {each.lower(): each for each in known}
    close = difflib.get_close_matches(str(name).lower(), spelt, n=1)
    if close:
        return f"did you mean {spelt[close[0]]}?"
    return f"choose from {', '.join(spelt.values())}"


def one_of(kind: str, name: Any, known: Collection[str]) -> str:
    if not isinstance(name, str) or name not in known:
        raise ValueError(f"unknown {kind} {name!r}; {suggest(name, known)}")
    return name


def whole_number(name: str, value: Any, least: int, most: int | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, (int, Integral)):  # the first is quicker
        raise ValueError(f"{name} must be a whole number, not {value!r}")
    number = int(value)
    if number < least:
        raise ValueError(f"{name} must be at least {least}, not {number}")
    if most is not None and number > most:
        raise ValueError(f"{name} is {number}, above the limit of {most}: use fewer")
    return number


def watts(name: str, value: Any) -> Any:
    """`value`, with any text such as "30 dBm" turned into watts."""
    if isinstance(value, list | tuple):
        return [watts(name, each) for each in value]
    if not isinstance(value, str):
        return value
    quantity = units.split_quantity(value)
    with suppress(ValueError, OverflowError):
        if quantity and (decibels := units.decibels_over_watt(*quantity)) is not None:
            return 10 ** (decibels / 10)
    raise ValueError(f'{name} must be a linear power, or text such as "30 dBm", not {value!r}')


def per_user(name: str, value: Any, *, zero_allowed: bool) -> PerUser:
    """One finite linear value for all users, or a sequence with one for each."""
    try:
        array = np.asarray(value)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "iuf" or array.ndim > 1 or array.size == 0:
        raise ValueError(f"{name} must be a real number in linear units, not {value!r}")
    if not np.all(np.isfinite(array) & ((array >= 0) if zero_allowed else (array > 0))):
        wanted = "zero or more" if zero_allowed else "above zero"
        raise ValueError(
            f"{name} must be finite and {wanted}, not {value!r}; values are linear, not decibels"
        )
    return tuple(float(each) for each in array) if array.ndim else float(array)


def one_number(name: str, value: Any, *, zero_allowed: bool) -> float:
    number = per_user(name, value, zero_allowed=zero_allowed)
    if isinstance(number, tuple):
        raise ValueError(f"{name} must be one number, not {value!r}")
    return number


def for_each_user(name: str, value: Any, users: int, who: str = "users") -> FloatArray:
    """`value` spread over the users, shape (D,), or over the transmitters."""
    if np.ndim(value) and len(value) != users:
        raise ValueError(
            f"{name} has {len(value)} values but the channels have {users} {who}: "
            "give one value for all, or one for each"
        )
    return np.full(users, value, dtype=np.float64)


def numeric_array(name: str, value: Any) -> NDArray[Any]:
    """`value` as a real or complex array, not copied if it is one already."""
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} must be a rectangular array of numbers: {error}") from None
    if array.dtype.kind not in "iufc":
        raise ValueError(f"{name} must hold real or complex numbers, not {array.dtype}")
    return array


def require_finite(name: str, array: NDArray[Any]) -> None:
    """Report the first NaN or infinity, scanning in slabs so that memory stays flat."""
    slab = max(1, 2**18 * len(array) // max(1, array.size))
    for first in range(0, len(array), slab):
        finite = np.isfinite(array[first : first + slab])
        if not finite.all():
            row, *rest = (int(i) for i in np.argwhere(~finite)[0])
            index = (first + row, *rest)
            raise ValueError(
                f"{name} holds {array[index]} at index {index}: mend or remove that draw"
            )
