"""exp, log and normal deviates on lanes, good to float32's own rounding."""

import math

import numpy as np

from distprob.sampling.compiled import inline
from distprob.sampling.simd import (
    Lanes,
    absolute,
    exponent,
    fma,
    maximum,
    minimum,
    nearest,
    root,
    splat,
    two_to,
    uniform,
)

LOG_2 = math.log(2)
_REACH = 40.0  # exp is constant beyond this, so a product of two of its values is still a float32
_LEAST = 1e-30  # stands in for 0, which has no logarithm
_EXP = tuple(1 / math.factorial(k) for k in range(6, -1, -1))
_ATANH = tuple(2 / k for k in range(9, 0, -2))
_SIN = tuple((-1) ** (k // 2) / math.factorial(k) for k in range(11, 0, -2))


@inline
def _series(x: Lanes, coefficients: tuple[float, ...]) -> Lanes:
    total = splat(coefficients[0])
    for k in range(1, len(coefficients)):
        total = fma(total, x, splat(coefficients[k]))
    return total


@inline
def exp(x: Lanes) -> Lanes:
    x = minimum(maximum(x, splat(-_REACH)), splat(_REACH))
    twos = nearest(x * splat(1 / LOG_2))
    return _series(fma(twos, splat(-LOG_2), x), _EXP) * two_to(twos)


@inline
def log(x: Lanes) -> Lanes:
    twos = exponent(x * splat(math.sqrt(2)))
    near_one = x * two_to(splat(0.0) - twos)
    ratio = (near_one - splat(1.0)) / (near_one + splat(1.0))
    return fma(twos, splat(LOG_2), ratio * _series(ratio * ratio, _ATANH))


@inline
def size_to_the(x: Lanes, order: float) -> Lanes:
    """`abs(x) ** order`."""
    return exp(splat(order) * log(maximum(absolute(x), splat(_LEAST))))


@inline
def normal(state: np.ndarray, offset: int) -> Lanes:
    """By Box and Muller's method."""
    angle = fma(uniform(state, offset), splat(math.pi), splat(-math.pi / 2))
    length = root(splat(-2.0) * log(uniform(state, offset)))
    return length * angle * _series(angle * angle, _SIN)
