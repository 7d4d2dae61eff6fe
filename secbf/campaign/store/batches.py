"""NumPy arrays to Arrow columns and back.

These work on raw buffers because `pyarrow.array` imports pandas, which would take longer than a
small job's solving.
"""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from secbf.model.scores import given_way


def to_array(values: np.ndarray, valid: np.ndarray | None = None) -> pa.Array:
    """Matrices become bytes, of float64 or complex128. Cells that are not `valid` become null.

    By default those are the NaNs, since no tool ranks null above a number.
    """
    buffers: list[np.ndarray]
    if values.dtype.kind in "OU":
        texts = [text.encode() for text in values.tolist()]
        kind, buffers = pa.string(), [np.cumsum([0, *map(len, texts)], dtype=np.int32)]
        buffers.append(np.frombuffer(b"".join(texts), np.uint8))
    elif values.dtype == bool:
        kind, buffers = pa.bool_(), [np.packbits(values, bitorder="little")]
    elif values.ndim == 1:
        kind, buffers = pa.from_numpy_dtype(values.dtype), [np.ascontiguousarray(values)]
        if valid is None and values.dtype.kind == "f":
            valid = ~np.isnan(values)
    else:
        buffers = [np.ascontiguousarray(values, dtype=_stored_type(values))]
        kind = pa.binary(buffers[0][0].nbytes)
    mask = None if valid is None or valid.all() else np.packbits(valid, bitorder="little")
    held = [None if each is None else pa.py_buffer(each) for each in (mask, *buffers)]
    return pa.Array.from_buffers(kind, len(values), held)


def _stored_type(matrices: np.ndarray) -> str:
    return "<c16" if matrices.dtype.kind == "c" else "<f8"


def from_cells(cells: Sequence[Any], like: Iterable[Any] = ()) -> pa.Array:
    """None becomes null. `like` are other cells of the same column, which settle its type."""
    if None not in cells:
        return to_array(np.array(cells))
    filler = next((cell for cell in like if cell is not None), 0.0)
    filled = np.array([filler if cell is None else cell for cell in cells])
    return to_array(filled, np.array([cell is not None for cell in cells]))


def repeated(cell: Any, count: int, like: Iterable[Any] = ()) -> pa.Array:
    return pa.repeat(from_cells([cell], like)[0], count)


def keyed(
    point: Mapping[str, Any], axes: Mapping[str, list[Any]], rows: Mapping[str, Any]
) -> pa.Table:
    """A point's rows, after a column for each of its keys.

    A setting may be called `step` or `rate`, as a column of some table is. There it gives way.
    """
    count = len(next(iter(rows.values())))
    keys = {
        given_way(key) if key in rows else key: repeated(cell, count, axes[key])
        for key, cell in point.items()
    }
    arrays = {name: v if isinstance(v, pa.Array) else to_array(v) for name, v in rows.items()}
    return pa.table(keys | arrays)


def to_batch(draws: range, columns: Mapping[str, np.ndarray]) -> pa.RecordBatch:
    """A row for each draw, with the shape of matrices on their field, and truths as 0 and 1."""
    fields, arrays = [], []
    for name, values in {"draw": np.arange(draws.start, draws.stop), **columns}.items():
        stored = values.view(np.int8) if values.dtype == bool else values
        arrays.append(to_array(stored, np.ones(len(draws), bool)))
        about = {}
        if values.ndim > 1:
            about = {"dtype": _stored_type(values), "shape": json.dumps(values.shape[1:])}
        fields.append(pa.field(name, arrays[-1].type, nullable=False, metadata=about))
    return pa.RecordBatch.from_arrays(arrays, schema=pa.schema(fields))


def from_batch(batch: pa.RecordBatch, name: str) -> np.ndarray:
    """A column that `to_batch` stored. Numbers are not copied, and are read-only."""
    array, about = batch[name], batch.schema.field(name).metadata
    if pa.types.is_string(array.type):
        return np.array(array.to_pylist())
    if not pa.types.is_fixed_size_binary(array.type):
        return np.from_dlpack(array)
    width = array.type.byte_width
    data = array.buffers()[1].slice(array.offset * width, len(array) * width)
    dtype = about.get(b"dtype", b"<c16").decode()
    return np.frombuffer(data, dtype).reshape(len(array), *json.loads(about[b"shape"]))
