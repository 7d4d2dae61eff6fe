"""Numbers that hold one value for each of several draws, so that kernels run them in step (SIMD).

Inside a kernel, a `Real` or a `Complex` behaves like a scalar, and each operation on it is one
vector instruction. Comparisons give a `Mask`, and `where` takes the place of `if`. Lanes never
mix and every lane runs the same instructions, so a draw's result does not depend on its batch.
LLVM splits the vectors on processors with narrower registers.
"""

import math
import operator
import sys
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

# One register's worth. Wider numbers are no faster, and leave more lanes idle beside a lone draw.
WIDTH = 8 if binding.get_host_cpu_features().get("avx512f") else 4

# These exist only in compiled code; the aliases tell the reader what a kernel takes.
Real: TypeAlias = Any
Complex: TypeAlias = Any
Mask: TypeAlias = Any
Reals: TypeAlias = Any  # an array of Real
Matrix: TypeAlias = Any  # an array of Complex

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_PAIR = ir.LiteralStructType([_VECTOR, _VECTOR])
_STORAGE = {"Real": _VECTOR, "Complex": _PAIR, "Mask": ir.VectorType(ir.IntType(1), WIDTH)}


class LaneType(types.Type):
    pass


@register_model(LaneType)
class _LaneModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lane_type: LaneType) -> None:
        super().__init__(manager, lane_type, _STORAGE[lane_type.name])


REAL, COMPLEX, MASK = (LaneType(name) for name in _STORAGE)
_Emit = Callable[..., Any]
_FORMS: dict[Any, list[tuple[Any, tuple[Any, ...], _Emit]]] = {}


def _define(function: Any, result: Any, operands: tuple[Any, ...], emit: _Emit) -> None:
    """Compile `function` on `operands` to the instructions of `emit(builder, *values)`.

    A plain number is accepted in place of a Real, and copied to every lane.
    """
    if function not in _FORMS:
        _FORMS[function] = []
        _register(function, len(operands))
    _FORMS[function].append((result, operands, emit))


def _form(function: Any, given: Any) -> tuple[Any, tuple[Any, ...], _Emit] | None:
    if function.__module__ != __name__ and not any(isinstance(t, LaneType) for t in given):
        return None  # ordinary arithmetic is Numba's
    for form in _FORMS[function]:
        if len(given) == len(form[1]) and all(
            types.unliteral(found) == wanted
            or (wanted == REAL and isinstance(found, types.Float | types.Integer))
            for found, wanted in zip(given, form[1], strict=True)
        ):
            return form
    return None


def _register(function: Any, arity: int) -> None:
    @infer_global(function)
    class Typing(AbstractTemplate):
        def generic(self, arguments: Any, keywords: Any) -> Any:
            form = _form(function, arguments)
            return form and form[0](*map(types.unliteral, arguments))

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        form = _form(function, signature.args)
        assert form is not None
        values = [
            value if found == wanted else _broadcast(context, builder, value, found)
            for value, found, wanted in zip(arguments, signature.args, form[1], strict=True)
        ]
        return form[2](builder, *values)

    if function.__module__ == __name__:
        lower_builtin(function, types.VarArg(types.Any))(lower)
        return
    number = types.Number
    for kinds in (
        [(LaneType,)]
        if arity == 1
        else [(LaneType, LaneType), (LaneType, number), (number, LaneType)]
    ):
        lower_builtin(function, *kinds)(lower)


def _broadcast(context: Any, builder: Any, number: Any, number_type: Any) -> Any:
    number = context.cast(builder, number, number_type, types.float64)
    first = builder.insert_element(_VECTOR(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _intrinsic(name: str) -> _Emit:
    def emit(builder: Any, *values: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(values))
        called = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
        return builder.call(called, values)

    return emit


def _compiled_only(name: str, meaning: str) -> Callable[..., Any]:
    def function(*_: Any) -> Any:
        raise TypeError(f"{name} exists only inside compiled kernels")

    function.__name__ = function.__qualname__ = name
    function.__doc__ = meaning
    return function


splat = _compiled_only("splat", "A number in every lane.")
from_parts = _compiled_only("from_parts", "The Complex with these real and imaginary parts.")
real = _compiled_only("real", "The real part.")
imag = _compiled_only("imag", "The imaginary part.")
conj = _compiled_only("conj", "The complex conjugate.")
fma = _compiled_only("fma", "a·b + c, rounded once for each product.")
sqrt = _compiled_only("sqrt", "The square root.")
log = _compiled_only("log", "The natural logarithm.")
larger = _compiled_only("larger", "a where a > b, else b.")
smaller = _compiled_only("smaller", "a where a < b, else b.")
where = _compiled_only("where", "a in the lanes of the mask, b in the others.")
any_lane = _compiled_only("any_lane", "Whether the mask holds in some lane.")
only_lane = _compiled_only("only_lane", "The mask of one lane.")
in_lane = _compiled_only("in_lane", "The plain value in one lane.")

_fma = _intrinsic("fmuladd")
_BITS_OF_ROOT_HALF = 0x3FE6A09E667F3BCD


def _parts(builder: Any, number: Any) -> tuple[Any, Any]:
    return builder.extract_value(number, 0), builder.extract_value(number, 1)


def _join(builder: Any, re: Any, im: Any) -> Any:
    return builder.insert_value(builder.insert_value(_PAIR(None), re, 0), im, 1)


def _on_both_parts(emit: _Emit) -> _Emit:
    def split(builder: Any, *values: Any) -> Any:
        pairs = [_parts(builder, v) if v.type == _PAIR else (v, v) for v in values]
        return _join(builder, *(emit(builder, *part) for part in zip(*pairs, strict=True)))

    return split


def _complex_fma(builder: Any, a: Any, b: Any, c: Any) -> Any:
    (a_re, a_im), (b_re, b_im), (re, im) = (_parts(builder, each) for each in (a, b, c))
    re = _fma(builder, builder.fneg(a_im), b_im, _fma(builder, a_re, b_re, re))
    im = _fma(builder, a_im, b_re, _fma(builder, a_re, b_im, im))
    return _join(builder, re, im)


def _conj(builder: Any, number: Any) -> Any:
    re, im = _parts(builder, number)
    return _join(builder, re, builder.fneg(im))


def _compare(symbol: str) -> _Emit:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


def _choose(symbol: str) -> _Emit:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(symbol, a, b), a, b)


def _log(builder: Any, x: Any) -> Any:
    """LLVM's own goes lane by lane. With x = 2^e·m, ln m = 2·artanh((m − 1)/(m + 1))."""
    words = ir.VectorType(ir.IntType(64), WIDTH)

    def each(value: float, kind: Any = _VECTOR) -> Any:
        return kind([value] * WIDTH)

    bits = builder.bitcast(x, words)
    exponent = builder.ashr(builder.sub(bits, each(_BITS_OF_ROOT_HALF, words)), each(52, words))
    m = builder.bitcast(builder.sub(bits, builder.shl(exponent, each(52, words))), _VECTOR)
    s = builder.fdiv(builder.fsub(m, each(1.0)), builder.fadd(m, each(1.0)))
    square, series = builder.fmul(s, s), each(2 / 21)
    for odd in range(19, 0, -2):
        series = _fma(builder, series, square, each(2 / odd))
    whole = builder.sitofp(builder.trunc(exponent, ir.VectorType(ir.IntType(32), WIDTH)), _VECTOR)
    result = _fma(builder, whole, each(math.log(2)), builder.fmul(s, series))
    result = builder.select(builder.fcmp_ordered("<", x, each(math.inf)), result, x)
    edge = builder.select(builder.fcmp_ordered(">=", x, each(0.0)), each(-math.inf), each(math.nan))
    return builder.select(builder.fcmp_ordered(">=", x, each(sys.float_info.min)), result, edge)


def _any_lane(builder: Any, mask: Any) -> Any:
    bits = builder.bitcast(mask, ir.IntType(WIDTH))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


def _only_lane(builder: Any, lane: Any) -> Any:
    return builder.fcmp_ordered("==", lane, _VECTOR([float(i) for i in range(WIDTH)]))


_Builder = ir.IRBuilder
for _functions, _emit in [
    ((operator.add, operator.iadd), _Builder.fadd),
    ((operator.sub, operator.isub), _Builder.fsub),
]:
    for _function in _functions:
        _define(_function, REAL, (REAL, REAL), _emit)
        _define(_function, COMPLEX, (COMPLEX, COMPLEX), _on_both_parts(_emit))
for _function in (operator.mul, operator.imul):
    _define(_function, REAL, (REAL, REAL), _Builder.fmul)
    _define(_function, COMPLEX, (REAL, COMPLEX), _on_both_parts(_Builder.fmul))
    _define(_function, COMPLEX, (COMPLEX, REAL), _on_both_parts(_Builder.fmul))
for _function, _symbol in [
    (operator.lt, "<"),
    (operator.le, "<="),
    (operator.eq, "=="),
    (operator.ge, ">="),
    (operator.gt, ">"),
]:
    _define(_function, MASK, (REAL, REAL), _compare(_symbol))
for _function, _emit in [
    (operator.and_, _Builder.and_),
    (operator.iand, _Builder.and_),
    (operator.or_, _Builder.or_),
    (operator.ior, _Builder.or_),
]:
    _define(_function, MASK, (MASK, MASK), _emit)
_define(operator.invert, MASK, (MASK,), _Builder.not_)
_define(operator.truediv, REAL, (REAL, REAL), _Builder.fdiv)
_define(operator.neg, REAL, (REAL,), _Builder.fneg)
_define(operator.neg, COMPLEX, (COMPLEX,), _on_both_parts(_Builder.fneg))
_define(abs, REAL, (REAL,), _intrinsic("fabs"))
_define(splat, REAL, (REAL,), lambda builder, value: value)
_define(
    splat,
    MASK,
    (types.boolean,),
    lambda builder, truth: builder.bitcast(
        builder.sext(truth, ir.IntType(WIDTH)), _STORAGE["Mask"]
    ),
)
_define(from_parts, COMPLEX, (REAL, REAL), _join)
_define(real, REAL, (COMPLEX,), lambda builder, number: _parts(builder, number)[0])
_define(imag, REAL, (COMPLEX,), lambda builder, number: _parts(builder, number)[1])
_define(conj, COMPLEX, (COMPLEX,), _conj)
_define(fma, REAL, (REAL, REAL, REAL), _fma)
_define(fma, COMPLEX, (REAL, COMPLEX, COMPLEX), _on_both_parts(_fma))
_define(fma, COMPLEX, (COMPLEX, COMPLEX, COMPLEX), _complex_fma)
_define(sqrt, REAL, (REAL,), _intrinsic("sqrt"))
_define(log, REAL, (REAL,), _log)
_define(larger, REAL, (REAL, REAL), _choose(">"))
_define(smaller, REAL, (REAL, REAL), _choose("<"))
_define(where, REAL, (MASK, REAL, REAL), _Builder.select)
_define(where, COMPLEX, (MASK, COMPLEX, COMPLEX), _on_both_parts(_Builder.select))
_define(any_lane, types.boolean, (MASK,), _any_lane)
_define(only_lane, MASK, (REAL,), _only_lane)
_define(in_lane, types.float64, (REAL, types.int64), _Builder.extract_element)
_define(in_lane, types.boolean, (MASK, types.int64), _Builder.extract_element)
