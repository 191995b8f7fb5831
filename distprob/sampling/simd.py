"""A vector of 32 float32 lanes for numba, so that kernels keep their running values in registers.

numba's own vectoriser streams such values through memory and does not vectorise a float minimum.
These intrinsics emit portable LLVM vector instructions, which become AVX2, AVX-512 or NEON.
Offsets count elements from the start of a C-contiguous array, and are not checked.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

if TYPE_CHECKING:
    from numba.core.base import BaseContext
    from numba.core.datamodel import DataModelManager
    from numba.core.typing import Context, Signature

WIDTH = 32  # several hardware vectors, to hide latency; and one bit per lane fills a uint32
STATE_WORDS = 4  # uint32 words in one lane's random generator

_Values: TypeAlias = Sequence[ir.Value]
_Typed: TypeAlias = tuple["Signature", Callable[..., ir.Value]]  # and the code that implements it

_INT = ir.IntType(32)
_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
_INTS = ir.VectorType(_INT, WIDTH)


class Lanes(types.Type):
    """WIDTH float32 values that a kernel holds and computes with as one."""

    def __init__(self) -> None:
        super().__init__(name=f"float32x{WIDTH}")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, numba_type: types.Type) -> None:
        super().__init__(manager, numba_type, _FLOATS)


_V = Lanes()


def _constant(kind: ir.Type, value: float) -> ir.Value:
    return ir.Constant(kind, [value] * kind.count if isinstance(kind, ir.VectorType) else value)


def _address(
    context: BaseContext, builder: ir.IRBuilder, array_type: types.Array, args: _Values, to: ir.Type
) -> ir.Value:
    """The pointer that the arguments (array, offset, ...) stand for."""
    data = context.make_array(array_type)(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), to.as_pointer())


def _call(builder: ir.IRBuilder, name: str, *values: ir.Value) -> ir.Value:
    kind = values[0].type
    suffix = {str(_FLOATS): f"v{WIDTH}f32", "double": "f64", "i32": "i32"}[str(kind)]
    signature = ir.FunctionType(kind, [value.type for value in values])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}")
    return builder.call(function, values)


def _lesser(builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


def _greater(builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _greatest(builder: ir.IRBuilder, a: ir.Value) -> ir.Value:
    """Of all the lanes."""
    for level in reversed(range(WIDTH.bit_length() - 1)):
        swapped = ir.Constant(_INTS, [lane ^ 2**level for lane in range(WIDTH)])
        a = _greater(builder, a, builder.shuffle_vector(a, a, swapped))
    return builder.extract_element(a, _INT(0))


def _unary(emit: Callable[..., ir.Value]) -> Callable[..., Lanes]:
    return intrinsic(lambda _, a: (_V(_V), lambda c, builder, s, args: emit(builder, *args)))


def _binary(emit: Callable[..., ir.Value], result: types.Type = _V) -> Callable[..., Lanes]:
    return intrinsic(
        lambda _, a, b: (result(_V, _V), lambda c, builder, s, args: emit(builder, *args))
    )


def _register(symbol: Callable[..., object], instruction: str) -> None:
    apply = _binary(lambda builder, a, b: getattr(builder, instruction)(a, b))
    overload(symbol)(lambda a, b: (lambda a, b: apply(a, b)) if a == b == _V else None)


_DIGITS, _BIAS, _FRACTION = (
    _constant(_INTS, field) for field in (23, 127, 2**23 - 1)
)  # of float32

_register(operator.add, "fadd")
_register(operator.sub, "fsub")
_register(operator.mul, "fmul")
_register(operator.truediv, "fdiv")

minimum = _binary(_lesser)
maximum = _binary(_greater)
absolute = _unary(lambda builder, a: _call(builder, "fabs", a))
root = _unary(lambda builder, a: _call(builder, "sqrt", a))
nearest = _unary(lambda builder, a: _call(builder, "rint", a))
# A positive number is `mantissa * two_to(exponent)`, with a mantissa from 1 to 2.
exponent = _unary(
    lambda b, a: b.sitofp(b.sub(b.lshr(b.bitcast(a, _INTS), _DIGITS), _BIAS), _FLOATS)
)
mantissa = _unary(
    lambda b, a: b.bitcast(
        b.or_(b.and_(b.bitcast(a, _INTS), _FRACTION), b.shl(_BIAS, _DIGITS)), _FLOATS
    )
)
two_to = _unary(lambda b, a: b.bitcast(b.shl(b.add(b.fptosi(a, _INTS), _BIAS), _DIGITS), _FLOATS))
greatest = intrinsic(lambda _, a: (types.float32(_V), lambda c, b, s, args: _greatest(b, *args)))
# Bit i of the result says whether a > b in lane i.
above = _binary(
    lambda builder, a, b: builder.bitcast(builder.fcmp_ordered(">", a, b), _INT), types.uint32
)


@intrinsic
def load(_: Context, array: types.Array, offset: types.Integer) -> _Typed:
    """32 consecutive elements."""

    def emit(context: BaseContext, builder: ir.IRBuilder, _: Signature, args: _Values) -> ir.Value:
        return builder.load(_address(context, builder, array, args, _FLOATS), align=4)

    return _V(array, types.intp), emit


@intrinsic
def store(_: Context, array: types.Array, offset: types.Integer, value: types.Type) -> _Typed:
    """Write 32 consecutive elements."""

    def emit(context: BaseContext, builder: ir.IRBuilder, _: Signature, args: _Values) -> ir.Value:
        builder.store(args[2], _address(context, builder, array, args, _FLOATS), align=4)
        return context.get_dummy_value()

    return types.void(array, types.intp, _V), emit


@intrinsic
def splat(_: Context, value: types.Type) -> _Typed:
    """One number in every lane."""

    def emit(context: BaseContext, builder: ir.IRBuilder, _: Signature, args: _Values) -> ir.Value:
        first = builder.insert_element(ir.Constant(_FLOATS, ir.Undefined), args[0], _INT(0))
        return builder.shuffle_vector(first, first, _constant(_INTS, 0))

    return _V(types.float32), emit


@intrinsic
def fma(_: Context, a: types.Type, b: types.Type, c: types.Type) -> _Typed:
    """a * b + c."""
    return _V(_V, _V, _V), lambda context, builder, signature, args: _call(
        builder, "fmuladd", *args
    )


@intrinsic
def lowest_bit(_: Context, bits: types.Integer) -> _Typed:
    """The position of the lowest bit that is set."""
    return types.int64(types.int64), lambda c, builder, s, args: builder.cttz(
        args[0], cgutils.true_bit
    )


@intrinsic
def count_bits(_: Context, bits: types.Integer) -> _Typed:
    """How many bits are set."""

    def emit(context: BaseContext, builder: ir.IRBuilder, _: Signature, args: _Values) -> ir.Value:
        return builder.zext(_call(builder, "ctpop", args[0]), ir.IntType(64))

    return types.int64(types.uint32), emit


@intrinsic
def uniform(_: Context, state: types.Array, offset: types.Integer) -> _Typed:
    """A number in (0, 1) in each lane, by Blackman and Vigna's xoshiro128+.

    The generators' state is the STATE_WORDS * WIDTH words at the offset. The shifts are the
    published ones, and the top 23 bits of the output fill a float32's mantissa.
    """

    def emit(context: BaseContext, builder: ir.IRBuilder, _: Signature, args: _Values) -> ir.Value:
        first = _address(context, builder, state, args, _INTS)
        slots = [builder.gep(first, [_INT(word)]) for word in range(STATE_WORDS)]
        s0, s1, s2, s3 = (builder.load(slot, align=4) for slot in slots)
        top = builder.lshr(builder.add(s0, s3), _constant(_INTS, 9))
        s2, s3 = builder.xor(s2, s0), builder.xor(s3, s1)
        following = (
            builder.xor(s0, s3),
            builder.xor(s1, s2),
            builder.xor(s2, builder.shl(s1, _constant(_INTS, 9))),
            builder.or_(
                builder.shl(s3, _constant(_INTS, 11)), builder.lshr(s3, _constant(_INTS, 21))
            ),
        )
        for word, slot in zip(following, slots, strict=True):
            builder.store(word, slot, align=4)
        step, half = _constant(_FLOATS, 2.0**-23), _constant(_FLOATS, 2.0**-24)
        return _call(builder, "fmuladd", builder.sitofp(top, _FLOATS), step, half)

    return _V(state, types.intp), emit


@intrinsic
def power(_: Context, base: types.Type, exponent: types.Type) -> _Typed:
    """base ** exponent for base >= 0, on lanes or on one float64.

    It has no branch and no library call, so a loop around it vectorises. The relative error is
    about 1e-11 * exponent in float64, and rounding error in float32.
    """
    single = base == _V
    real, whole = (_FLOATS, _INTS) if single else (ir.DoubleType(), ir.IntType(64))
    # IEEE 754's mantissa bits and exponent bias, and the series' length for the error above.
    digits, bias, terms = (23, 127, 4) if single else (52, 1023, 6)
    root_half = 0x3F3504F3 if single else 0x3FE6A09E667F3BCD  # the bits of sqrt(1/2)
    magic = 1.5 * 2.0**digits  # adding it rounds to a whole number, which lands in the low bits
    magic_bits = ((bias + digits) << digits) + (1 << (digits - 1))

    def emit(context: BaseContext, b: ir.IRBuilder, _: Signature, args: _Values) -> ir.Value:
        def number(value: float) -> ir.Value:
            return _constant(real, value)

        def integer(value: int) -> ir.Value:
            return _constant(whole, value)

        def series(x: ir.Value, coefficients: list[float]) -> ir.Value:
            total = number(coefficients[-1])
            for coefficient in reversed(coefficients[:-1]):
                total = _call(b, "fmuladd", total, x, number(coefficient))
            return total

        # base = mantissa * 2 ** k, with the mantissa between sqrt(1/2) and sqrt(2).
        bits = b.add(b.bitcast(args[0], whole), integer((bias << digits) - root_half))
        k = b.bitcast(b.add(b.lshr(bits, integer(digits)), integer(magic_bits)), real)
        k = b.fsub(k, number(magic + bias))
        mantissa = b.add(b.and_(bits, integer((1 << digits) - 1)), integer(root_half))
        mantissa = b.bitcast(mantissa, real)
        ratio = b.fdiv(b.fsub(mantissa, number(1)), b.fadd(mantissa, number(1)))
        atanh = series(b.fmul(ratio, ratio), [2 / math.log(2) / (2 * i + 1) for i in range(terms)])
        log = b.fmul(_call(b, "fmuladd", ratio, atanh, k), args[1])
        # Half the exponent's range: sums of results neither overflow nor turn subnormal.
        log = _lesser(b, _greater(b, log, number(-bias // 2)), number(bias // 2))
        shifted = b.fadd(log, number(magic))
        rest = b.fsub(log, b.fsub(shifted, number(magic)))
        exp = series(rest, [math.log(2) ** i / math.factorial(i) for i in range(terms + 4)])
        scale = b.shl(b.bitcast(shifted, whole), integer(digits))
        return b.bitcast(b.add(b.bitcast(exp, whole), scale), real)

    kind = _V if single else types.float64
    return kind(kind, kind), emit
