"""exp, log and powers on lanes, good to float32's own rounding."""

import math

from distprob.kernels.compiling import inline
from distprob.sampling.simd import (
    Lanes,
    absolute,
    exponent,
    fma,
    maximum,
    minimum,
    nearest,
    splat,
    two_to,
)

LOG_2 = math.log(2)
_EXP_LIMIT = 40.0  # exp is constant beyond this, so a product of two of its values is a float32
_NEAR_ZERO = 1e-30  # stands in for 0, which has no logarithm
# Taylor's series of exp(x), from the highest power down.
_EXP_SERIES = tuple(1 / math.factorial(k) for k in range(6, -1, -1))
# Taylor's series of 2 atanh(x) / x in powers of x ** 2, from the highest down.
_ATANH_SERIES = tuple(2 / k for k in range(9, 0, -2))


@inline
def polynomial(x: Lanes, coefficients: tuple[float, ...]) -> Lanes:
    """The polynomial at x, by Horner's rule. The highest power's coefficient comes first."""
    total = splat(coefficients[0])
    for k in range(1, len(coefficients)):
        total = fma(total, x, splat(coefficients[k]))
    return total


@inline
def exp(x: Lanes) -> Lanes:
    """`exp(x) = 2 ** k * exp(x - k log(2))`, with x clipped to the range from -40 to 40.

    The whole number k is chosen to leave the least remainder for the series.
    """
    x = minimum(maximum(x, splat(-_EXP_LIMIT)), splat(_EXP_LIMIT))
    k = nearest(x * splat(1 / LOG_2))
    remainder = fma(k, splat(-LOG_2), x)
    return polynomial(remainder, _EXP_SERIES) * two_to(k)


@inline
def log(x: Lanes) -> Lanes:
    """`log(x) = k log(2) + 2 atanh((m - 1) / (m + 1))` for a positive x.

    Here `x = m * 2 ** k`, with a whole k and a mantissa m between sqrt(1/2) and sqrt(2).
    """
    k = exponent(x * splat(math.sqrt(2)))
    m = x * two_to(splat(0.0) - k)
    ratio = (m - splat(1.0)) / (m + splat(1.0))
    return fma(k, splat(LOG_2), ratio * polynomial(ratio * ratio, _ATANH_SERIES))


@inline
def absolute_power(x: Lanes, order: float) -> Lanes:
    """`abs(x) ** order`."""
    return exp(splat(order) * log(maximum(absolute(x), splat(_NEAR_ZERO))))
