"""Arrays of lane numbers, and moving one draw between NumPy arrays and a lane."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

from secbf.methods.engines.native.lanes.compilation import allocating_kernel, kernel
from secbf.methods.engines.native.lanes.numbers import (
    COMPLEX,
    REAL,
    WIDTH,
    Matrix,
    Reals,
    only_lane,
    where,
)
from secbf.model.checks import ComplexArray, FloatArray

_ALIGNMENT = 8 * WIDTH


def _view_as(lane_type: Any) -> Any:
    """An intrinsic that views a float buffer, from its first aligned address, as lane numbers."""

    @intrinsic
    def view(_: Any, buffer_type: Any, count_type: Any) -> Any:
        view_type = types.Array(lane_type, 1, "C")

        def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            buffer = context.make_array(buffer_type)(context, builder, arguments[0])
            array = context.make_array(view_type)(context, builder)
            word = context.get_value_type(types.intp)
            address = builder.add(builder.ptrtoint(buffer.data, word), word(_ALIGNMENT - 1))
            data = builder.inttoptr(builder.and_(address, word(-_ALIGNMENT)), array.data.type)
            size = word(context.get_abi_sizeof(context.get_data_type(lane_type)))
            populate_array(array, data, [arguments[1]], [size], size, buffer.meminfo)
            context.nrt.incref(builder, buffer_type, arguments[0])
            return array._getvalue()

        return view_type(buffer_type, types.intp), emit

    return view


_as_reals, _as_complexes = _view_as(REAL), _view_as(COMPLEX)


@allocating_kernel
def reals(count: int) -> Reals:
    """A vector of zeros."""
    return _as_reals(np.zeros(WIDTH * (count + 1)), count)


@allocating_kernel
def matrices(count: int, rows: int, columns: int) -> Matrix:
    """A stack of zero matrices."""
    size = count * rows * columns
    return _as_complexes(np.zeros(WIDTH * (2 * size + 1)), size).reshape(count, rows, columns)


def _point_to_floats(_: Any, array_type: Any) -> Any:
    """A pointer to an array's plain numbers. A Complex is its real lanes, then its imaginary."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array_type)(context, builder, arguments[0]).data
        return builder.bitcast(data, context.get_value_type(signature.return_type))

    return types.CPointer(types.float64)(array_type), emit


_floats: Any = intrinsic(_point_to_floats)


@kernel
def load(source: ComplexArray, lane: int, out: Matrix) -> None:
    """Copy a NumPy matrix into one lane of `out`."""
    floats, down, across = _floats(out), out.strides[0] >> 3, out.strides[1] >> 3
    for i in range(source.shape[0]):
        for j in range(source.shape[1]):
            at = i * down + j * across + lane
            floats[at], floats[at + WIDTH] = source[i, j].real, source[i, j].imag


@kernel
def unload(source: Matrix, lane: int, out: ComplexArray) -> None:
    """Copy one lane of `source` into a NumPy matrix."""
    floats, down, across = _floats(source), source.strides[0] >> 3, source.strides[1] >> 3
    for i in range(source.shape[0]):
        for j in range(source.shape[1]):
            at = i * down + j * across + lane
            out[i, j] = complex(floats[at], floats[at + WIDTH])


@kernel
def load_reals(source: FloatArray, lane: int, out: Reals) -> None:
    for i in range(len(source)):
        out[i] = where(only_lane(lane), source[i], out[i])
