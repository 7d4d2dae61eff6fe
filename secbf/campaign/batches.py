"""NumPy arrays to Arrow rows and back.

These work on raw buffers because `pyarrow.array` imports pandas, which would take longer than a
small job's solving.
"""

import json
from collections.abc import Mapping

import numpy as np
import pyarrow as pa


def to_batch(draws: range, columns: Mapping[str, np.ndarray]) -> pa.RecordBatch:
    """A row for each draw. Matrices go in as complex128 bytes, with their shape on the field."""
    fields, arrays = [], []
    for name, values in {"draw": np.arange(draws.start, draws.stop), **columns}.items():
        about = None
        if values.dtype.kind in "OU":
            texts = [text.encode() for text in values.tolist()]
            kind, buffers = pa.string(), [np.cumsum([0, *map(len, texts)], dtype=np.int32)]
            buffers.append(np.frombuffer(b"".join(texts), np.uint8))
        elif values.ndim == 1:
            kind, buffers = pa.from_numpy_dtype(values.dtype), [np.ascontiguousarray(values)]
        else:
            buffers = [np.ascontiguousarray(values, dtype="<c16")]
            kind = pa.binary(buffers[0][0].nbytes)
            about = {"dtype": "<c16", "shape": json.dumps(values.shape[1:])}
        fields.append(pa.field(name, kind, nullable=False, metadata=about))
        arrays.append(pa.Array.from_buffers(kind, len(draws), [None, *map(pa.py_buffer, buffers)]))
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
    return np.frombuffer(data, dtype="<c16").reshape(len(array), *json.loads(about[b"shape"]))
