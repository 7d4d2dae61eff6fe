"""Match the names that a user gives to a variable's axes, in every way that they fit.

MATLAB drops an array's trailing axes of length one, pads a vector of cells to two axes, and does
both at each level of nesting. The user may leave out axes of length one too. So a name's place in
the list does not say which axis it means.
"""

import itertools
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache

from secbf.sources.files.layout import DRAW_AXES, LINK_AXES, PART_AXES, Layout
from secbf.sources.files.variable import Unusable, Variable

AxisNames = str | Sequence[str]
Axes = tuple[str, ...]

COMPANIONS_OWN_AXES = ("probe", "element")
KNOWN_AXES = LINK_AXES + COMPANIONS_OWN_AXES + DRAW_AXES + PART_AXES
MATRIX_AXES = {"rx_antenna", "tx_antenna", "element", *PART_AXES}
SYNONYMS = {"tx": "transmitter", "rx": "user", "receiver": "user", "eve": "eavesdropper"}
SYNONYMS |= {
    "eve_antenna": "rx_antenna",
    "probe_antenna": "rx_antenna",
    "tap": "path",
    "batche": "batch",
}
MAX_AXES = 16
AXES_AFTER_FIRST_RELEASE = {"eavesdropper", "cell", *COMPANIONS_OWN_AXES, *PART_AXES}


def parse_axes(names: AxisNames) -> Axes:
    if isinstance(names, str):
        names = names.strip("[]() ").split("," if "," in names else None)
    elif not isinstance(names, Iterable):
        names = [names]
    words = [re.sub(r"[\s-]+", "_", str(name).strip().lower()).removesuffix("s") for name in names]
    axes = tuple(SYNONYMS.get(word, word) for word in words)
    for name, axis in zip(names, axes, strict=True):
        if axis not in KNOWN_AXES:
            known = ", ".join(KNOWN_AXES)
            raise Unusable(f"is given the unknown axis {name!r}: choose from {known}")
        if axis not in DRAW_AXES and axes.count(axis) > 1:
            raise Unusable(f"is given the axis {axis} twice: only draw axes may repeat")
    if len(axes) > MAX_AXES:
        raise Unusable(f"is given {len(axes)} axes, above the limit of {MAX_AXES}")
    return axes


def layouts(variable: Variable, names: Axes) -> list[Layout]:
    """The ways in which the names fit and that follow the file's structure best.

    If the cells can hold whole matrices, they do. And if the names can cover every axis of the
    numbers, they do.
    """
    rank = _rank_of_numbers(variable)
    by_oddness: dict[tuple[bool, bool], set[Axes]] = {}
    for *of_containers, of_numbers in _shares(names, len(variable.nesting) + 1):
        splits_matrices = not MATRIX_AXES.isdisjoint(itertools.chain(*of_containers))
        for axes in _fits(variable, of_containers, of_numbers):
            by_oddness.setdefault((splits_matrices, len(of_numbers) < rank), set()).add(axes)
    best = by_oddness[min(by_oddness)] if by_oddness else set()
    found = [Layout(variable, axes) for axes in sorted(best)]
    return [each for each in found if "complex" not in names or each.length("complex") == 2]


def by_position(variable: Variable, names: Axes) -> Layout | None:
    """The names in order, whatever cells and structs lie between, as secbf 0.1.0 took them."""
    shape = variable.shape
    if not variable.in_first_release or AXES_AFTER_FIRST_RELEASE.intersection(names):
        return None
    if len(shape) > MAX_AXES or (len(names) > len(shape) and not variable.from_matlab):
        return None
    # Too few names pass over axes of length one, if all ways to do so give the same lengths.
    choices = {
        tuple(shape[i] for i in places): places
        for places in itertools.combinations(range(len(shape)), min(len(names), len(shape)))
        if math.prod(shape[i] for i in places) == math.prod(shape)
    }
    if len(choices) != 1:
        return None
    meanings = dict(zip(choices.popitem()[1], names, strict=False))
    return Layout(variable, tuple(meanings[i] if n > 1 else "" for i, n in enumerate(shape)))


def _rank_of_numbers(variable: Variable) -> int:
    """How many axes the innermost array has, without MATLAB's padding of a vector to two."""
    shape = variable.shape[sum(variable.nesting) :]
    padded = variable.from_matlab and len(shape) == 2
    return len(shape) - (shape.count(1) if padded else 0)


def _shares(names: Axes, levels: int) -> Iterator[list[Axes]]:
    """Every way to deal the names, in order, to the levels of nesting."""
    for cuts in itertools.combinations_with_replacement(range(len(names) + 1), levels - 1):
        yield [names[start:stop] for start, stop in itertools.pairwise((0, *cuts, len(names)))]


def _fits(variable: Variable, of_containers: list[Axes], of_numbers: Axes) -> Iterator[Axes]:
    shape, levels = variable.shape, []
    for names, rank in zip(of_containers, variable.nesting, strict=True):
        # A lone struct may be a struct array of one draw or one user. A file is only ever draws.
        plausible = variable.from_matlab or set(names) <= set(DRAW_AXES)
        if rank == 0 and names and (not plausible or len(of_numbers) < _rank_of_numbers(variable)):
            return
        levels.append(_fit_array(names, shape[:rank], dropping=True))
        shape = shape[rank:]
    levels.append(_fit_array(of_numbers, shape, variable.from_matlab))
    for choice in itertools.product(*levels):
        yield tuple(itertools.chain(*choice))


def _fit_array(names: Axes, shape: tuple[int, ...], dropping: bool) -> frozenset[Axes]:
    """One array. With a name for every axis, they go in order and any further ones were dropped."""
    if len(names) < len(shape):
        return _fit_skipping(names, shape, dropping)
    if len(names) > len(shape) and not dropping:
        return frozenset()
    return frozenset([tuple(name if n > 1 else "" for name, n in zip(names, shape, strict=False))])


@lru_cache(maxsize=4096)
def _fit_skipping(names: Axes, shape: tuple[int, ...], dropping: bool) -> frozenset[Axes]:
    """The fits in which any axis of length one may have gone unnamed."""
    if not shape:
        return frozenset([()] if dropping or not names else [])
    # What the first axis means, and the names that are then left.
    if shape[0] == 1:
        options = [("", names), ("", names[1:])]
    else:
        options = [(names[0], names[1:])] if names else []
    return frozenset(
        (first, *rest)
        for first, left in options
        for rest in _fit_skipping(left, shape[1:], dropping)
    )
