"""The LLVM types and instructions from which the operations on lanes are built.

A function here runs while numba compiles a kernel. It computes nothing itself: it appends
instructions to the builder, and returns the value that they will produce.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, TypeAlias

from llvmlite import ir

if TYPE_CHECKING:
    from numba import types
    from numba.core.base import BaseContext
    from numba.core.typing import Signature

WIDTH = 32  # several hardware vectors, to hide latency; and one bit per lane fills a uint32

INT32 = ir.IntType(32)
FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
INTS = ir.VectorType(INT32, WIDTH)
ALIGNMENT = 4  # bytes: a vector in memory may start at any float32 or uint32

Values: TypeAlias = Sequence[ir.Value]
# What a numba intrinsic returns: its signature, and the function that emits its instructions.
Implementation: TypeAlias = tuple["Signature", Callable[..., ir.Value]]

# The name of one of LLVM's own functions ends with the type that it works on.
_TYPE_SUFFIXES = {str(FLOATS): f"v{WIDTH}f32", "double": "f64", "i32": "i32"}


def constant(kind: ir.Type, value: float) -> ir.Value:
    """A constant of this type. A vector has the value in every lane."""
    if isinstance(kind, ir.VectorType):
        return ir.Constant(kind, [value] * kind.count)
    return ir.Constant(kind, value)


def vector_pointer(
    context: BaseContext,
    builder: ir.IRBuilder,
    array_type: types.Array,
    args: Values,
    kind: ir.Type,
) -> ir.Value:
    """A pointer to the vector of type `kind` at `array.flat[offset]`.

    `args` are an intrinsic's arguments, of which the first two are the array and the offset.
    """
    array, offset = args[:2]
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [offset]), kind.as_pointer())


def call_llvm(builder: ir.IRBuilder, name: str, *values: ir.Value) -> ir.Value:
    """Call the function `llvm.<name>`, whose result has the type of its first argument."""
    kind = values[0].type
    full_name = f"llvm.{name}.{_TYPE_SUFFIXES[str(kind)]}"
    function = builder.module.globals.get(full_name)
    if function is None:
        function_type = ir.FunctionType(kind, [value.type for value in values])
        function = ir.Function(builder.module, function_type, full_name)
    return builder.call(function, values)


def lesser(builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
    """The smaller of a and b, or b if either is NaN."""
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


def greater(builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
    """The larger of a and b, or b if either is NaN."""
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)
