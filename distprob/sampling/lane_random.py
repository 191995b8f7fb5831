"""Random numbers on lanes. Each lane has a generator of its own.

The generators of one vector of chains are STATE_WORDS consecutive vectors of uint32. So those of
the vector that begins at chain `lane` are at the offset `STATE_WORDS * lane`.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from distprob.kernels.compiling import inline
from distprob.sampling.compiled import tiles
from distprob.sampling.elementary import log, polynomial
from distprob.sampling.simd import LANES, Lanes, fma, root, splat
from distprob.sampling.vector_ir import (
    ALIGNMENT,
    FLOATS,
    INT32,
    INTS,
    Implementation,
    Values,
    call_llvm,
    constant,
    vector_pointer,
)

if TYPE_CHECKING:
    from numba.core.base import BaseContext
    from numba.core.typing import Context, Signature

Words = NDArray[np.uint32]

STATE_WORDS = 4  # uint32 words in one lane's generator
_SHIFT = 9  # of xoshiro128+, as published
_ROTATION = 11  # likewise
_USED_BITS = 23  # the top bits of an output, which are its best, fill a float32's mantissa
# Taylor's series of sin(x) / x in powers of x ** 2, from the highest down.
_SINE_SERIES = tuple((-1) ** (k // 2) / math.factorial(k) for k in range(11, 0, -2))


def seeded_generators(source: np.random.BitGenerator, chains: int) -> Words:
    """The states of one generator for each chain, filled from the source's 64-bit words."""
    return source.random_raw(STATE_WORDS * chains // 2).view(np.uint32)


def thread_copy(generators: Words) -> Words:
    """A copy for one thread to work on. It starts on a cache line, which makes draws faster."""
    copy = tiles(len(generators)).view(np.uint32)
    copy[:] = generators
    return copy


@intrinsic
def uniform(_: Context, generators: types.Array, offset: types.Integer) -> Implementation:
    """A number in (0, 1) in each lane, by Blackman and Vigna's xoshiro128+."""

    def emit(context: BaseContext, builder: ir.IRBuilder, _: Signature, args: Values) -> ir.Value:
        first_word = vector_pointer(context, builder, generators, args, INTS)
        pointers = [builder.gep(first_word, [INT32(word)]) for word in range(STATE_WORDS)]
        state = [builder.load(pointer, align=ALIGNMENT) for pointer in pointers]
        output = builder.add(state[0], state[3])
        for word, pointer in zip(_next_state(builder, state), pointers, strict=True):
            builder.store(word, pointer, align=ALIGNMENT)
        return _in_unit_interval(builder, output)

    return LANES(generators, types.intp), emit


def _next_state(builder: ir.IRBuilder, state: Values) -> Values:
    """Emit one step of xoshiro128+ on its words s0 to s3."""
    s0, s1, s2, s3 = state
    shifted = builder.shl(s1, constant(INTS, _SHIFT))
    s2 = builder.xor(s2, s0)
    s3 = builder.xor(s3, s1)
    s1 = builder.xor(s1, s2)
    s0 = builder.xor(s0, s3)
    s2 = builder.xor(s2, shifted)
    s3 = builder.or_(
        builder.shl(s3, constant(INTS, _ROTATION)),
        builder.lshr(s3, constant(INTS, 32 - _ROTATION)),
    )
    return [s0, s1, s2, s3]


def _in_unit_interval(builder: ir.IRBuilder, output: ir.Value) -> ir.Value:
    """Emit `(k + 1/2) / 2 ** 23` for the output's top bits k. That is never 0 or 1."""
    top_bits = builder.lshr(output, constant(INTS, 32 - _USED_BITS))
    spacing = constant(FLOATS, 2.0**-_USED_BITS)
    half_spacing = constant(FLOATS, 2.0**-_USED_BITS / 2)
    return call_llvm(builder, "fmuladd", builder.sitofp(top_bits, FLOATS), spacing, half_spacing)


@inline
def normal(generators: Words, offset: int) -> Lanes:
    """A standard normal deviate in each lane, by Box and Muller's `sqrt(-2 log u) sin(angle)`.

    The angle covers half a turn, which gives its sine the same law as a whole turn does.
    """
    angle = fma(uniform(generators, offset), splat(math.pi), splat(-math.pi / 2))
    length = root(splat(-2.0) * log(uniform(generators, offset)))
    return length * angle * polynomial(angle * angle, _SINE_SERIES)
