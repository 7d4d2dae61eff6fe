""".npy and .npz files. Only headers and raw numbers are read, so no pickle is ever run."""

import math
import struct
import zipfile
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
from numpy.lib import format as npy

from secbf.sources.files.variable import (
    Box,
    Group,
    Unusable,
    Variable,
    require_numbers,
    require_room,
)

SLAB_BYTES = 2**24
CHECKED_BYTES = 2**20


class Header(NamedTuple):
    shape: tuple[int, ...]
    fortran_order: bool
    dtype: np.dtype


def npy_contents(path: Path) -> Group:
    """The file's one array, which has no name of its own."""
    return Group({"users": partial(_mapped, path, 0, path.stat().st_size)})


def npz_contents(path: Path, resources: ExitStack) -> Group:
    archive = resources.enter_context(zipfile.ZipFile(path))

    def open_member(member: zipfile.ZipInfo) -> Variable:
        if not member.filename.endswith(".npy"):
            raise Unusable("is no NumPy array: save the channels with np.savez")
        if member.compress_type == zipfile.ZIP_STORED:
            start = _data_offset(path, member)
            variable = _mapped(path, start, start + member.file_size)
        else:
            variable = _streamed(resources.enter_context(archive.open(member)))
        return replace(variable, check=partial(_verified, archive, member))

    members = {member.filename.removesuffix(".npy"): member for member in archive.infolist()}
    return Group({name: partial(open_member, member) for name, member in members.items()})


def _verified(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> list[str]:
    """zipfile compares a member's checksum only once it has been read to the end."""
    with archive.open(member) as stream:
        while stream.read(CHECKED_BYTES):
            pass
    return []


def _read_header(stream: IO[bytes]) -> Header:
    first_version = npy.read_magic(stream) == (1, 0)
    read = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
    header = Header(*read(stream))
    if header.dtype.hasobject:
        raise Unusable(
            "is a pickled array, which is never loaded because it can run code: "
            "save a plain numeric array, such as np.stack(matrices)"
        )
    require_numbers(header.dtype)
    return header


def _data_offset(path: Path, member: zipfile.ZipInfo) -> int:
    """Skip a member's local header: 30 bytes, of which the last four size two further fields."""
    with path.open("rb") as stream:
        stream.seek(member.header_offset)
        return member.header_offset + 30 + sum(struct.unpack("<26x2H", stream.read(30)))


def _mapped(path: Path, offset: int, end: int) -> Variable:
    with path.open("rb") as stream:
        stream.seek(offset)
        shape, fortran_order, dtype = _read_header(stream)
        offset = stream.tell()
    if offset + math.prod(shape) * dtype.itemsize > end:
        raise EOFError(f"too short for an array of shape {shape}")

    def read(box: Box) -> np.ndarray:
        # A fresh map for each read, because a lasting one keeps every page it has touched.
        return np.memmap(path, dtype, "r", offset, shape, "F" if fortran_order else "C")[box]

    return Variable(shape, read)


def _streamed(stream: IO[bytes]) -> Variable:
    """A compressed array, unpacked in slabs along the axis that varies slowest on disk."""
    shape, fortran_order, dtype = _read_header(stream)
    if not shape:
        number = np.frombuffer(stream.read(dtype.itemsize), dtype).reshape(())
        return Variable(shape, lambda box: number)
    offset = stream.tell()
    order = slice(None, None, -1 if fortran_order else 1)
    row_shape = shape[order][1:]
    row_bytes = math.prod(row_shape) * dtype.itemsize

    def read(box: Box) -> np.ndarray:
        require_room(row_shape, "save it without compression")
        rows, *within_row = box[order]
        stream.seek(offset + rows.start * row_bytes)
        parts = []
        step = max(1, SLAB_BYTES // row_bytes)
        for first in range(rows.start, rows.stop, step):
            count = min(step, rows.stop - first)
            slab = np.frombuffer(stream.read(count * row_bytes), dtype).reshape(count, *row_shape)
            parts.append(slab[:, *within_row].copy())
        return np.concatenate(parts).T if fortran_order else np.concatenate(parts)

    return Variable(shape, read)
