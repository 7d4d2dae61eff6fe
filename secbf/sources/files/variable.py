"""What every file format provides: arrays of which a part can be read, in structs and cells.

Opening is put off throughout, so that an unrelated variable costs nothing and can do no harm.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from secbf.sources.draws import MAX_ENTRIES_IN_MEMORY

Box = tuple[slice, ...]  # A start and a stop for every axis.


class Unusable(ValueError):
    """The file is intact, but does not hold what was asked for."""


@dataclass(frozen=True)
class Variable:
    """A numeric array in a file, with its axes as the program that saved it shows them.

    Attributes:
        from_matlab: MATLAB drops trailing axes of length one.
        nesting: how many of the leading axes belong to each container around the numbers,
            outermost first. A lone struct, cell or file has none, but may take an axis's name.
        check: raises if the array is damaged, and returns what the user should be warned of.
            It may read the whole array.
        fills: the values that stand in parts that were never written, if there are any.
        in_first_release: whether secbf 0.1.0 could reach it by this name.
    """

    shape: tuple[int, ...]
    read: Callable[[Box], np.ndarray]
    from_matlab: bool = False
    nesting: tuple[int, ...] = ()
    check: Callable[[], list[str]] = list
    fills: Callable[[], list[complex]] = list
    in_first_release: bool = True


@dataclass(frozen=True)
class Group:
    """Named members: a file's variables, an HDF5 group or a MATLAB struct."""

    members: dict[str, Callable[[], "Node"]]
    is_struct: bool = False
    in_first_release: bool = True


@dataclass(frozen=True)
class Cells:
    """A MATLAB cell array or struct array."""

    shape: tuple[int, ...]
    open: Callable[[tuple[int, ...]], "Node"]


Node = Variable | Group | Cells


@contextmanager
def about(name: object) -> Iterator[None]:
    """Say which variable an error concerns."""
    try:
        yield
    except Unusable as error:
        raise Unusable(f"has a variable {name!r} that {error}") from None


def not_numbers(matlab_class: str) -> Unusable:
    return Unusable(
        f"is a MATLAB {matlab_class}, not numbers: save its values as a full numeric array"
    )


def require_numbers(dtype: np.dtype) -> None:
    if dtype.kind not in "iufc":
        raise Unusable(f"holds {dtype}, not real or complex numbers")


def require_room(shape: tuple[int, ...], remedy: str) -> None:
    if math.prod(shape) > MAX_ENTRIES_IN_MEMORY:
        raise Unusable(
            f"would put {math.prod(shape):,} numbers in memory at once, "
            f"above the limit of {MAX_ENTRIES_IN_MEMORY:,}: {remedy}"
        )


def from_parts(real: np.ndarray, imaginary: np.ndarray) -> np.ndarray:
    if np.iscomplexobj(real) or np.iscomplexobj(imaginary):
        raise Unusable("is complex already, so it holds no real and imaginary parts apart")
    numbers = np.array(real, complex)
    numbers.imag = imaginary
    return numbers
