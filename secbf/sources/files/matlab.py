"""MATLAB files up to -v7. The format allows no partial read, so a variable is loaded whole."""

from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import io, sparse

from secbf.sources.files.variable import (
    Cells,
    Group,
    Node,
    Variable,
    not_numbers,
    require_numbers,
    require_room,
)

NUMERIC_CLASSES = ("double", "single", "sparse", "int", "uint")
CONTAINER_CLASSES = ("cell", "struct", "object")

Entry = tuple[str, tuple[int, ...], str]  # A name, a shape and a class.


def matlab_contents(path: Path) -> Group:
    try:
        entries = io.whosmat(path, appendmat=False)
    except TypeError:  # SciPy cannot list strings, tables and other objects.
        entries = list(_entries_one_by_one(path))
    named = [entry for entry in entries if entry[0] != "__function_workspace__"]
    return Group({entry[0]: cache(partial(_open, path, *entry)) for entry in named})


def _entries_one_by_one(path: Path) -> Iterator[Entry]:
    with path.open("rb") as stream:
        pieces = io.matlab.varmats_from_mat(stream)
    for name, piece in pieces:
        try:
            yield from io.whosmat(piece)
        except TypeError:
            handle = io.loadmat(piece)[name]
            own_name = handle["s0"].item().decode() if "s0" in handle.dtype.names else name
            yield own_name, (), _class_of(handle)


def _class_of(handle: Any) -> str:
    """An object's class, which SciPy puts last but one in its handle."""
    name = handle.item()[-2]
    return name.decode() if isinstance(name, bytes) else str(name)


def _open(path: Path, name: str, shape: tuple[int, ...], matlab_class: str) -> Node:
    @cache
    def load() -> Any:
        return _loaded(io.loadmat(path, appendmat=False, variable_names=[name])[name])

    require_room(shape, "save it with -v7.3, which can be read in parts")
    if matlab_class in CONTAINER_CLASSES:
        container: Node = load()
        return container
    if matlab_class.rstrip("0123456789") not in NUMERIC_CLASSES:
        raise not_numbers(matlab_class)
    return Variable(shape, lambda box: load().read(box), from_matlab=True)


def _loaded(value: Any) -> Node:
    if isinstance(value, io.matlab.MatlabOpaque):
        raise not_numbers(_class_of(value))
    if isinstance(value, io.matlab.MatlabFunction):
        raise not_numbers("function")
    if value is None:  # a struct with no fields
        return Group({}, is_struct=True)
    array: np.ndarray = value.toarray() if sparse.issparse(value) else value
    if array.dtype.names:
        if array.size == 1:
            return _struct(array.flat[0])
        return Cells(array.shape, lambda index: _struct(array[index]))
    if array.dtype == object:
        return Cells(array.shape, lambda index: _loaded(array[index]))
    if array.dtype.kind == "U":
        raise not_numbers("char")
    require_numbers(array.dtype)
    return Variable(array.shape, array.__getitem__, from_matlab=True)


def _struct(record: Any) -> Group:
    fields = record.dtype.names
    return Group(
        {field: partial(_loaded, record[field]) for field in fields},
        is_struct=True,
        in_first_release=False,
    )
