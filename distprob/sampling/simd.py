"""A vector of 32 float32 lanes for numba, so that kernels keep their running values in registers.

numba's own vectoriser streams such values through memory and does not vectorise a float minimum.
These intrinsics emit portable LLVM vector instructions, which become AVX2, AVX-512 or NEON. They
can be called only from compiled code, where `+`, `-`, `*` and `/` also work lane by lane.

Offsets count elements from the start of a C-contiguous array, and are not checked.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

from distprob.sampling.vector_ir import (
    ALIGNMENT,
    FLOATS,
    INT32,
    INTS,
    WIDTH,
    Implementation,
    Values,
    call_llvm,
    constant,
    greater,
    lesser,
    vector_pointer,
)

if TYPE_CHECKING:
    from numba.core.base import BaseContext
    from numba.core.datamodel import DataModelManager
    from numba.core.typing import Context, Signature

ALL_LANES = 2**WIDTH - 1  # a mask with the bit of every lane set

_FRACTION_BITS = constant(INTS, 23)  # the low bits of a float32, which hold its mantissa
_FRACTION_MASK = constant(INTS, 2**23 - 1)  # selects those bits
_EXPONENT_BIAS = constant(INTS, 127)  # a float32 stores its exponent plus this


class Lanes(types.Type):
    """WIDTH float32 values that a kernel holds and computes with as one."""

    def __init__(self) -> None:
        super().__init__(name=f"distprob_float32x{WIDTH}")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    """Tells numba to hold Lanes as an LLVM vector."""

    def __init__(self, manager: DataModelManager, numba_type: types.Type) -> None:
        super().__init__(manager, numba_type, FLOATS)


LANES = Lanes()


def _operation(signature: Signature) -> Callable[[Callable[..., ir.Value]], Any]:
    """Turn a function `emit(builder, *arguments)` into an intrinsic with this signature.

    Kernels call the result with the arguments alone.
    """

    def decorate(emit: Callable[..., ir.Value]) -> Any:
        def generate(
            _: BaseContext, builder: ir.IRBuilder, __: Signature, args: Values
        ) -> ir.Value:
            return emit(builder, *args)

        @wraps(emit)  # numba reads the names of the arguments, all but the first
        def implement(_: Context, *argument_types: types.Type) -> Implementation:
            return signature, generate

        return intrinsic(implement)

    return decorate


def _define_operator(symbol: Callable[..., object], instruction: str) -> None:
    """Let a Python operator between two Lanes stand for an LLVM instruction.

    numba offers every use of the operator to this overload, those in the user's own code too. So
    it declines unless both operands are Lanes, which only our own intrinsics can produce.
    """

    @_operation(LANES(LANES, LANES))
    def apply(builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
        return getattr(builder, instruction)(a, b)

    @overload(symbol)
    def on_lanes(a: Any, b: Any) -> Callable[..., Lanes] | None:
        if not (isinstance(a, Lanes) and isinstance(b, Lanes)):
            return None

        def implementation(a: Any, b: Any) -> Lanes:
            return apply(a, b)

        return implementation


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")


@intrinsic
def load(_: Context, array: types.Array, offset: types.Integer) -> Implementation:
    """Read WIDTH consecutive elements of a float32 array."""

    def emit(context: BaseContext, builder: ir.IRBuilder, _: Signature, args: Values) -> ir.Value:
        pointer = vector_pointer(context, builder, array, args, FLOATS)
        return builder.load(pointer, align=ALIGNMENT)

    return LANES(array, types.intp), emit


@intrinsic
def store(_: Context, array: types.Array, offset: types.Integer, value: Lanes) -> Implementation:
    """Write WIDTH consecutive elements of a float32 array."""

    def emit(context: BaseContext, builder: ir.IRBuilder, _: Signature, args: Values) -> ir.Value:
        pointer = vector_pointer(context, builder, array, args, FLOATS)
        builder.store(args[2], pointer, align=ALIGNMENT)
        return context.get_dummy_value()

    return types.void(array, types.intp, LANES), emit


@_operation(LANES(types.float32))
def splat(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
    """One number, rounded to float32, in every lane."""
    in_first_lane = builder.insert_element(ir.Constant(FLOATS, ir.Undefined), value, INT32(0))
    return builder.shuffle_vector(in_first_lane, in_first_lane, constant(INTS, 0))


@_operation(LANES(LANES, LANES, LANES))
def fma(builder: ir.IRBuilder, a: ir.Value, b: ir.Value, c: ir.Value) -> ir.Value:
    """`a * b + c`, as one fused instruction where the processor has it."""
    return call_llvm(builder, "fmuladd", a, b, c)


@_operation(LANES(LANES, LANES))
def minimum(builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
    """The smaller of a and b in each lane, or b if either is NaN."""
    return lesser(builder, a, b)


@_operation(LANES(LANES, LANES))
def maximum(builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
    """The larger of a and b in each lane, or b if either is NaN."""
    return greater(builder, a, b)


@_operation(LANES(LANES))
def absolute(builder: ir.IRBuilder, a: ir.Value) -> ir.Value:
    """The absolute value of each lane."""
    return call_llvm(builder, "fabs", a)


@_operation(LANES(LANES))
def root(builder: ir.IRBuilder, a: ir.Value) -> ir.Value:
    """The square root of each lane."""
    return call_llvm(builder, "sqrt", a)


@_operation(LANES(LANES))
def nearest(builder: ir.IRBuilder, a: ir.Value) -> ir.Value:
    """The whole number nearest to each lane."""
    return call_llvm(builder, "rint", a)


@_operation(LANES(LANES))
def exponent(builder: ir.IRBuilder, a: ir.Value) -> ir.Value:
    """`floor(log2(a))` for a positive a, so that `a = mantissa(a) * two_to(exponent(a))`."""
    biased = builder.lshr(builder.bitcast(a, INTS), _FRACTION_BITS)
    return builder.sitofp(builder.sub(biased, _EXPONENT_BIAS), FLOATS)


@_operation(LANES(LANES))
def mantissa(builder: ir.IRBuilder, a: ir.Value) -> ir.Value:
    """A positive a, scaled by a power of two to lie from 1 to 2."""
    fraction = builder.and_(builder.bitcast(a, INTS), _FRACTION_MASK)
    bits_of_one = builder.shl(_EXPONENT_BIAS, _FRACTION_BITS)
    return builder.bitcast(builder.or_(fraction, bits_of_one), FLOATS)


@_operation(LANES(LANES))
def two_to(builder: ir.IRBuilder, a: ir.Value) -> ir.Value:
    """`2 ** a` for a whole number a from -126 to 127."""
    biased = builder.add(builder.fptosi(a, INTS), _EXPONENT_BIAS)
    return builder.bitcast(builder.shl(biased, _FRACTION_BITS), FLOATS)


@_operation(types.float32(LANES))
def greatest(builder: ir.IRBuilder, a: ir.Value) -> ir.Value:
    """The largest of all the lanes, as one number."""
    # Each lane is compared with the one 16 lanes away, then 8, 4, 2 and 1.
    for level in reversed(range(WIDTH.bit_length() - 1)):
        partners = ir.Constant(INTS, [lane ^ 2**level for lane in range(WIDTH)])
        a = greater(builder, a, builder.shuffle_vector(a, a, partners))
    return builder.extract_element(a, INT32(0))


@_operation(types.uint32(LANES, LANES))
def above(builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
    """A mask whose bit i says whether a > b in lane i."""
    return builder.bitcast(builder.fcmp_ordered(">", a, b), INT32)


@_operation(types.int64(types.int64))
def lowest_bit(builder: ir.IRBuilder, bits: ir.Value) -> ir.Value:
    """The position of the lowest bit that is set. There must be one."""
    never_zero = ir.Constant(ir.IntType(1), True)
    return builder.cttz(bits, never_zero)


@_operation(types.int64(types.uint32))
def count_bits(builder: ir.IRBuilder, bits: ir.Value) -> ir.Value:
    """How many bits are set."""
    return builder.zext(call_llvm(builder, "ctpop", bits), ir.IntType(64))
