"""HDF5 files, among them MATLAB's -v7.3, which stores every array with its axes reversed."""

from functools import cache, partial

import h5py
import numpy as np

from secbf.sources.files.hdf5_storage import holes, require_free_handles
from secbf.sources.files.variable import (
    Box,
    Cells,
    Group,
    Node,
    Unusable,
    Variable,
    from_parts,
    not_numbers,
    require_numbers,
    require_room,
)

COMPLEX_FIELDS = [("real", "imag"), ("re", "im"), ("r", "i")]
UNWRITTEN = "has parts that were never written: they count as its fill value, which is 0 by default"
USABLE_CLASSES = ("double", "single", "int", "uint", "cell")


def hdf5_contents(file: h5py.File, from_matlab: bool) -> Group:
    # MATLAB keeps the contents of cells and objects in groups such as #refs#.
    names = [name for name in file if not name.startswith("#")]
    return Group({name: partial(_member, file, name, from_matlab) for name in names})


def _member(group: h5py.Group, name: str, from_matlab: bool) -> Node:
    link = group.get(name, getlink=True)
    if isinstance(link, h5py.ExternalLink) and group.get(name) is None:
        raise Unusable(
            f"is a link to {link.path} in {link.filename}, which cannot be opened: restore it"
        )
    return _open(group[name], from_matlab)


def _open(item: h5py.HLObject, from_matlab: bool) -> Node:
    matlab_class = np.bytes_(item.attrs.get("MATLAB_class", "")).decode()
    from_matlab = from_matlab or bool(matlab_class)
    if "MATLAB_sparse" in item.attrs:
        raise not_numbers("sparse matrix")
    # Objects are stored as handles, text as integers and an empty array as its size. All of these
    # look like data.
    if item.attrs.get("MATLAB_object_decode") in (1, 3):
        raise not_numbers(matlab_class)
    if isinstance(item, h5py.Group):
        return _group(item, from_matlab)
    if not isinstance(item, h5py.Dataset) or item.shape is None or item.attrs.get("MATLAB_empty"):
        raise Unusable("is empty, or has an empty cell")
    if matlab_class and matlab_class.rstrip("0123456789") not in USABLE_CLASSES:
        raise not_numbers(matlab_class)
    if from_matlab and h5py.check_ref_dtype(item.dtype):
        return _cells(item)
    return _array(item, from_matlab)


def _group(group: h5py.Group, from_matlab: bool) -> Node:
    def is_field_of_an_array(item: object) -> bool:
        references = isinstance(item, h5py.Dataset) and h5py.check_ref_dtype(item.dtype)
        return bool(references) and "MATLAB_class" not in getattr(item, "attrs", ())

    if (
        "MATLAB_class" in group.attrs
        and len(group)
        and all(map(is_field_of_an_array, group.values()))
    ):
        # A struct array is stored field by field.
        fields = {name: _cells(item) for name, item in group.items()}
        return Cells(
            next(iter(fields.values())).shape,
            lambda index: Group({name: partial(fields[name].open, index) for name in fields}, True),
        )
    return Group({name: partial(_member, group, name, from_matlab) for name in group}, from_matlab)


def _cells(dataset: h5py.Dataset) -> Cells:
    require_room(dataset.shape, "save one numeric array instead of cells")
    file, references = dataset.file, np.asarray(dataset[()]).T
    return Cells(references.shape, lambda index: _open(file[references[index]], True))


def _array(dataset: h5py.Dataset, from_matlab: bool) -> Variable:
    fields = {name.lower(): name for name in dataset.dtype.names or ()}
    parts = next((pair for pair in COMPLEX_FIELDS if set(pair) == set(fields)), None)
    if parts is None:
        require_numbers(dataset.dtype)
    order = slice(None, None, -1 if from_matlab else 1)

    missing, is_virtual = cache(partial(holes, dataset)), dataset.is_virtual

    def numbers(stored: np.ndarray) -> np.ndarray:
        return from_parts(*(stored[fields[part]] for part in parts)) if parts else stored

    def read(box: Box) -> np.ndarray:
        missing().require_whole(box[order])
        stored = numbers(np.asarray(dataset[box[order]]))
        if is_virtual:
            require_free_handles()
        return stored.T if from_matlab else stored

    def fills() -> list[complex]:
        return [complex(numbers(np.asarray(fill))) for fill in missing().fills]

    def check() -> list[str]:
        return [UNWRITTEN] if fills() else []

    return Variable(dataset.shape[order], read, from_matlab, check=check, fills=fills)
