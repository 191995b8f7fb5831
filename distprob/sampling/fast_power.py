"""`base ** exponent` with no branch and no library call, so that a loop around it vectorises.

It is computed as `2 ** (exponent * log2(base))`. The whole part of the logarithm and of the power
comes from the bits of the IEEE 754 format, and the rest from a short series.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from distprob.sampling.simd import LANES
from distprob.sampling.vector_ir import (
    FLOATS,
    INTS,
    Implementation,
    Values,
    call_llvm,
    constant,
    greater,
    lesser,
)

if TYPE_CHECKING:
    from numba.core.base import BaseContext
    from numba.core.typing import Context, Signature


@dataclass(frozen=True)
class _Format:
    """A floating-point format, and the lengths of the series that reach its stated accuracy."""

    real: ir.Type
    whole: ir.Type  # the integer type of the same size
    fraction_bits: int
    exponent_bias: int
    root_half_bits: int  # the bits of sqrt(1/2)
    log_terms: int
    exp_terms: int

    @property
    def rounder(self) -> float:
        """Adding this rounds a number to a whole one, which lands in the sum's low bits."""
        return 1.5 * 2.0**self.fraction_bits

    @property
    def rounder_bits(self) -> int:
        exponent_field = (self.exponent_bias + self.fraction_bits) << self.fraction_bits
        return exponent_field + (1 << (self.fraction_bits - 1))

    def number(self, value: float) -> ir.Value:
        return constant(self.real, value)

    def integer(self, value: int) -> ir.Value:
        return constant(self.whole, value)


_SINGLE = _Format(
    real=FLOATS,
    whole=INTS,
    fraction_bits=23,
    exponent_bias=127,
    root_half_bits=0x3F3504F3,
    log_terms=4,
    exp_terms=8,
)
_DOUBLE = _Format(
    real=ir.DoubleType(),
    whole=ir.IntType(64),
    fraction_bits=52,
    exponent_bias=1023,
    root_half_bits=0x3FE6A09E667F3BCD,
    log_terms=6,
    exp_terms=10,
)


@intrinsic
def power(_: Context, base: types.Type, exponent: types.Type) -> Implementation:
    """`base ** exponent` for base >= 0, on lanes or on one float64.

    The relative error is about `1e-11 * exponent` in float64, and rounding error in float32.
    """
    if base == LANES:
        kind = LANES
        form = _SINGLE
    else:
        kind = types.float64
        form = _DOUBLE

    def emit(_: BaseContext, builder: ir.IRBuilder, __: Signature, args: Values) -> ir.Value:
        log_of_result = builder.fmul(_log2(builder, form, args[0]), args[1])
        return _exp2(builder, form, log_of_result)

    return kind(kind, kind), emit


def _log2(builder: ir.IRBuilder, form: _Format, x: ir.Value) -> ir.Value:
    """Emit `log2(x) = k + 2 atanh((m - 1) / (m + 1)) / log(2)`.

    Here `x = m * 2 ** k`, with a whole k and a mantissa m between sqrt(1/2) and sqrt(2).
    """
    # With this added to the bits, the exponent field steps up at sqrt(2) instead of at 2.
    bits_of_one = form.exponent_bias << form.fraction_bits
    bits = builder.bitcast(x, form.whole)
    bits = builder.add(bits, form.integer(bits_of_one - form.root_half_bits))

    # Putting the exponent field in the rounder's low bits converts it to a float.
    biased_k = builder.lshr(bits, form.integer(form.fraction_bits))
    rounder_plus_k = builder.add(biased_k, form.integer(form.rounder_bits))
    rounder_plus_k = builder.bitcast(rounder_plus_k, form.real)
    k = builder.fsub(rounder_plus_k, form.number(form.rounder + form.exponent_bias))

    fraction = builder.and_(bits, form.integer((1 << form.fraction_bits) - 1))
    m = builder.bitcast(builder.add(fraction, form.integer(form.root_half_bits)), form.real)
    ratio = builder.fdiv(builder.fsub(m, form.number(1)), builder.fadd(m, form.number(1)))
    coefficients = [2 / math.log(2) / (2 * i + 1) for i in range(form.log_terms)]
    series = _power_series(builder, form, builder.fmul(ratio, ratio), coefficients)
    return call_llvm(builder, "fmuladd", ratio, series, k)


def _exp2(builder: ir.IRBuilder, form: _Format, x: ir.Value) -> ir.Value:
    """Emit `2 ** x = 2 ** k * exp((x - k) log(2))`, where k is the whole number nearest to x."""
    # Within half the exponent's range, sums of results neither overflow nor turn subnormal.
    x = greater(builder, x, form.number(-form.exponent_bias // 2))
    x = lesser(builder, x, form.number(form.exponent_bias // 2))

    rounder_plus_k = builder.fadd(x, form.number(form.rounder))
    k = builder.fsub(rounder_plus_k, form.number(form.rounder))
    coefficients = [math.log(2) ** i / math.factorial(i) for i in range(form.exp_terms)]
    series = _power_series(builder, form, builder.fsub(x, k), coefficients)

    # Adding k to the exponent field multiplies by 2 ** k.
    k_in_low_bits = builder.bitcast(rounder_plus_k, form.whole)
    k_in_exponent = builder.shl(k_in_low_bits, form.integer(form.fraction_bits))
    bits = builder.add(builder.bitcast(series, form.whole), k_in_exponent)
    return builder.bitcast(bits, form.real)


def _power_series(
    builder: ir.IRBuilder, form: _Format, x: ir.Value, coefficients: list[float]
) -> ir.Value:
    """Emit the sum of `coefficients[i] * x ** i`, by Horner's rule."""
    total = form.number(coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        total = call_llvm(builder, "fmuladd", total, x, form.number(coefficient))
    return total
