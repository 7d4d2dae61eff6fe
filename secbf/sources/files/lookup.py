"""Find a variable by a name such as `s/H`, `H{2}` or `{real: re, imag: im}`, and list them all."""

import itertools
import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from secbf.sources.files.variable import (
    Box,
    Cells,
    Group,
    Node,
    Unusable,
    Variable,
    about,
    from_parts,
)

Name = str | Mapping[str, str]

INDEX = re.compile(r"[{(] *(\d+(?: *, *\d+)*) *[})]")  # {2}, or (2, 1)
MAX_DEPTH = 8
MAX_CELLS_COMPARED = 64
MAX_LISTED = 20


def find(contents: Group, name: Name, option: str) -> Variable:
    """The variable that the user has named with an option."""
    if isinstance(name, Mapping):
        return _joined(contents, name, option)
    name = str(name).removeprefix("/")
    if _member(contents, name) is None:
        raise Unusable(f"has no variable {name!r}: choose one with the option {option}")
    with about(name):
        variable = _follow(contents, f"/{name}")
        if 0 in variable.shape:
            raise Unusable("is empty")
    return variable


def _joined(contents: Group, parts: Mapping[str, str], option: str) -> Variable:
    if set(parts) != {"real", "imag"}:
        raise Unusable(f"is given {option} as {dict(parts)}: write {{real: NAME, imag: NAME}}")
    real, imaginary = (find(contents, parts[part], option) for part in ("real", "imag"))
    if real.shape != imaginary.shape:
        raise Unusable(
            f"has a real part of shape {real.shape} but an imaginary part of {imaginary.shape}"
        )
    return replace(
        real,
        read=lambda box: from_parts(real.read(box), imaginary.read(box)),
        check=lambda: real.check() + imaginary.check(),
        fills=lambda: [a + 1j * b for a in real.fills() for b in imaginary.fills()],
        in_first_release=False,
    )


def _member(group: Group, steps: str) -> str | None:
    """The member that `steps` begins with. Outside MATLAB, its name may hold any character."""
    ends = [len(steps), *(i for i in reversed(range(len(steps))) if steps[i] in "/.{(")]
    return next((steps[:end] for end in ends if steps[:end] in group.members), None)


def _follow(node: Node, steps: str) -> Variable:
    """The array that the rest of a name leads to. Cells on the way are stacked."""
    if index := INDEX.match(steps):
        variable = _follow(_chosen(node, index[1]), steps[index.end() :])
        return replace(enclosed(variable), in_first_release=False)
    if isinstance(node, Cells):
        return _stacked(node.shape, lambda index: _follow(node.open(index), steps))
    if isinstance(node, Variable):
        if steps:
            raise Unusable(f"reaches a plain array, which has no {steps!r}")
        return node
    steps = steps[1:]  # past the / or .
    if (member := _member(node, steps)) is None:
        fault = f"has no field {steps!r}" if steps else "is a struct or a group"
        raise Unusable(f"{fault}: name one of its fields after a /")
    variable = _follow(node.members[member](), steps[len(member) :])
    if not node.in_first_release:
        variable = replace(variable, in_first_release=False)
    return enclosed(variable) if node.is_struct else variable


def enclosed(variable: Variable) -> Variable:
    """The variable as the content of a lone struct, cell or file."""
    return replace(variable, nesting=(0, *variable.nesting))


def _chosen(node: Node, subscripts: str) -> Node:
    """One cell, counted from 1. As in MATLAB, a single number counts down the columns."""
    index = tuple(int(each) - 1 for each in subscripts.split(","))
    if isinstance(node, Group) and node.is_struct and not any(index):
        return node
    if not isinstance(node, Cells):
        raise Unusable("indexes something that is no cell or struct array")
    shape = (math.prod(node.shape),) if len(index) == 1 else node.shape
    if len(index) != len(shape) or not all(0 <= i < n for i, n in zip(index, shape, strict=True)):
        raise Unusable(f"is outside the {node.shape} cells: count from 1, as MATLAB does")
    if len(index) == 1:
        index = tuple(map(int, np.unravel_index(index[0], node.shape, order="F")))
    return node.open(index)


def _stacked(shape: tuple[int, ...], open_cell: Callable[[tuple[int, ...]], Variable]) -> Variable:
    """Cells as one array: the axes of the cells, then those of their contents."""
    if 0 in shape:
        raise Unusable("is an empty cell array")
    first = open_cell((0,) * len(shape))

    def read(box: Box) -> np.ndarray:
        ranges = [range(part.start, part.stop) for part in box[: len(shape)]]
        blocks = []
        for index in itertools.product(*ranges):
            cell = open_cell(index)
            if cell.shape != first.shape:
                place = ",".join(str(i + 1) for i in index)
                raise Unusable(
                    f"has cells of shapes {first.shape} and {cell.shape}, the latter at "
                    f"{{{place}}}: give all the same shape, or choose one, as in H{{2}}"
                )
            blocks.append(cell.read(box[len(shape) :]))
        return np.reshape(blocks, (*map(len, ranges), *blocks[0].shape))

    nesting = (len(shape), *first.nesting)
    return Variable(
        shape + first.shape, read, True, nesting, in_first_release=first.in_first_release
    )


def variables(contents: Group) -> Iterator[tuple[str, Variable | str]]:
    """Every array by the name that finds it, or what keeps a name from being used."""
    for name, open_member in contents.members.items():
        yield from _leaves(contents, name, open_member, 0)


def _leaves(
    contents: Group, name: str, open_node: Callable[[], Node], depth: int
) -> Iterator[tuple[str, Variable | str]]:
    try:
        node = open_node()
        while isinstance(node, Cells) and _alike(node):
            node = node.open((0,) * len(node.shape))
        if isinstance(node, Variable) or depth == MAX_DEPTH:
            yield name, _follow(contents, f"/{name}")
        elif isinstance(node, Group):
            for field, open_field in node.members.items():
                yield from _leaves(contents, f"{name}/{field}", open_field, depth + 1)
        else:
            for number in range(1, math.prod(node.shape) + 1):
                open_cell = partial(_chosen, node, str(number))
                yield from _leaves(contents, f"{name}{{{number}}}", open_cell, depth + 1)
    except Unusable as error:
        yield name, str(error).partition(":")[0]
    except Exception as error:  # Damage to one variable is no reason to hide the others.
        yield name, f"cannot be read ({error})"


def _alike(cells: Cells) -> bool:
    """Whether the first cells hold one kind of thing, so that they can be read as one array."""

    def kind(index: tuple[int, ...]) -> object:
        try:
            node = cells.open(index)
        except Unusable:
            return None
        return tuple(node.members) if isinstance(node, Group) else (type(node), node.shape)

    if 0 in cells.shape:
        raise Unusable("is an empty cell array")
    return len(set(map(kind, itertools.islice(np.ndindex(cells.shape), MAX_CELLS_COMPARED)))) == 1


def listing(contents: Group) -> str:
    """The first variables and their shapes, for an error message."""
    found = list(itertools.islice(variables(contents), MAX_LISTED + 1))
    shown = [
        f"{name} {each.shape if isinstance(each, Variable) else '(no usable array)'}"
        for name, each in found[:MAX_LISTED]
    ]
    more = " and more, which `secbf inspect` lists" if len(found) > MAX_LISTED else ""
    return (", ".join(shown) or "no variables") + more
