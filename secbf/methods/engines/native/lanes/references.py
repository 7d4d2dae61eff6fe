"""Named tuples that pass between kernels by their address.

Numba passes a tuple of arrays as hundreds of numbers, which are slow to compile and to copy.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed, lower_getattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import intrinsic, models, register_model


class Reference(types.Type):
    def __init__(self, fields: Any) -> None:
        self.fields = fields
        super().__init__(f"&{fields}")


@register_model(Reference)
class _Model(models.StructModel):
    def __init__(self, manager: Any, kind: Reference) -> None:
        owner = types.MemInfoPointer(types.voidptr)  # frees the tuple with the last reference
        super().__init__(manager, kind, [("owner", owner), ("address", types.voidptr)])


@infer_getattr
class _Typing(AttributeTemplate):
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:  # type: ignore[override]
        return self.context.resolve_getattr(kind.fields, name)


def _tuple_at(context: Any, builder: Any, kind: Reference, address: Any) -> Any:
    return builder.bitcast(address, context.get_value_type(kind.fields).as_pointer())


def _field(context: Any, builder: Any, kind: Reference, reference: Any, name: str) -> Any:
    whole = _tuple_at(context, builder, kind, context.make_helper(builder, kind, reference).address)
    index = kind.fields.fields.index(name)
    value = builder.load(cgutils.gep_inbounds(builder, whole, 0, index))
    return impl_ret_borrowed(context, builder, kind.fields[index], value)


def _destructor(context: Any, module: Any, kind: Reference) -> Any:
    word, address = context.get_value_type(types.uintp), cgutils.voidptr_t
    signature = ir.FunctionType(ir.VoidType(), [address, word, address])
    function = ir.Function(module, signature, module.get_unique_name("release"))
    function.linkage = "private"
    builder = ir.IRBuilder(function.append_basic_block())
    fields = builder.load(_tuple_at(context, builder, kind, function.args[0]))
    context.nrt.decref(builder, kind.fields, fields)
    builder.ret_void()
    return function


def _by_reference(_: Any, fields: Any) -> Any:
    """A reference that reads like the named tuple. Its fields must not be lane numbers."""
    kind = Reference(fields)

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        size = context.get_constant(types.uintp, context.get_abi_sizeof(arguments[0].type))
        made = context.make_helper(builder, kind)
        release = _destructor(context, builder.module, kind)
        made.owner = context.nrt.meminfo_alloc_dtor(builder, size, release)
        made.address = context.nrt.meminfo_data(builder, made.owner)
        context.nrt.incref(builder, fields, arguments[0])
        builder.store(arguments[0], _tuple_at(context, builder, kind, made.address))
        return made._getvalue()

    return kind(fields), emit


lower_getattr_generic(Reference)(_field)
by_reference: Any = intrinsic(_by_reference)
