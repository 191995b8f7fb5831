"""One row's density under the law of shape.py, on lanes, for use inside likelihood.py's kernel."""

import math
from typing import NamedTuple

from distprob.kernels.compiling import inline
from distprob.noise.learning.shape import FARTHEST, OUTLIER_SCALE, Core
from distprob.sampling.elementary import exp, log
from distprob.sampling.simd import (
    Lanes,
    absolute,
    fma,
    maximum,
    minimum,
    root,
    splat,
)

_STEEP = 1e20  # times a value, this makes a step at 0


class Point(NamedTuple):
    """The noise's coordinates but the slopes and lags, learnt or fixed, and the outliers' share."""

    root_deviation: Lanes
    softness: Lanes
    fourth_root_of_share: Lanes
    share: Lanes
    nearness: Lanes


class Law(NamedTuple):
    """The parts of a row's density that are the same for every row."""

    edge: Lanes
    steepness: Lanes  # 1 over the width, or over a Gaussian core's deviation
    overlap: Lanes  # exp(-2 edge / width), which is small where the two edges are far apart
    height: Lanes  # the core's share of the rows, times its normalising constant
    wild_height: Lanes  # the same for the outliers
    wild_square: Lanes  # the square of the outliers' scale


@inline
def law_at(point: Point, core: Core) -> Law:
    """The counterpart of `Shape.at`, with the constants that `row_density` needs."""
    one = splat(1.0)
    deviation = point.root_deviation * point.root_deviation
    sharpness = splat(3.0) / (point.softness * point.softness) - splat(3.0)
    width = deviation * root(splat(3.0) / fma(sharpness, sharpness, splat(math.pi**2)))
    edge = sharpness * width
    steepness = one / root(fma(width, width, splat(core.least_width**2)))
    decay = exp(splat(0.0) - edge * steepness)
    overlap = decay * decay

    core_share = one - point.share
    if core.gaussian:
        height = core_share / (splat(math.sqrt(2 * math.pi)) * deviation)
        steepness = one / deviation
    elif core.cell > 0:
        height = core_share / (splat(4 * core.cell) * edge * steepness)
    else:
        height = core_share * (one - overlap) / (edge + edge)

    nearness = point.nearness
    farness = splat(OUTLIER_SCALE) / (nearness * nearness * nearness * nearness)
    wild_square = farness * farness * fma(deviation, deviation, splat(core.cell**2 / 3))
    wild_height = point.share * root(wild_square) * splat(1 / math.pi)
    return Law(edge, steepness, overlap, height, wild_height, wild_square)


@inline
def row_density(innovation: Lanes, cell: Lanes, law: Law, core: Core, narrowed: bool) -> Lanes:
    """The density of the core and the outliers together.

    `cell` is half this row's step. It differs from `core.cell` if the row was `narrowed`.
    """
    distance = minimum(absolute(innovation), splat(FARTHEST))
    steepness = law.steepness
    if core.gaussian:
        ordinary = exp(splat(-0.5) * (distance * steepness) * (distance * steepness))
    elif core.cell > 0:
        ordinary = _rounded_core(distance * steepness, law.edge * steepness, cell * steepness)
        if narrowed:  # the height was normalised for the common cell
            ordinary = ordinary * splat(core.cell) / cell
    else:
        # This is shape.py's ratio of hyperbolic functions, with one exponential for each row.
        rise = exp((distance - law.edge) * steepness)
        ordinary = rise / ((splat(1.0) + rise) * (rise + law.overlap))
    wild = law.wild_height / fma(distance, distance, law.wild_square)
    return fma(law.height, ordinary, wild)


@inline
def _rounded_core(a: Lanes, b: Lanes, h: Lanes) -> Lanes:
    """`4 b h` times the density at a >= 0 of the core plus rounding, all in units of the width.

    With b the edge, h half the step and S(z) = log(1 + exp(z)), that is

        S(b + h - a) - S(|b - h| - a) - S(-|b - h| - a) + S(-b - h - a).

    Each S(z) is taken as max(z, 0) + log(1 + exp(-|z|)), which cannot overflow. The maxima add up
    to the trapezoid of two uniform laws, and the logs to the blur of its corners.
    """
    zero = splat(0.0)
    one = splat(1.0)
    to_foot = b + h - a
    shoulder = absolute(b - h)
    plateau = splat(2.0) * minimum(b, h)
    trapezoid = minimum(maximum(to_foot, zero), plateau)

    far_shoulder = exp(zero - shoulder - a)
    feet = (one + exp(zero - absolute(to_foot))) * fma(far_shoulder, exp(zero - plateau), one)
    shoulders = (one + exp(zero - absolute(shoulder - a))) * (one + far_shoulder)
    return maximum(trapezoid + log(feet / shoulders), zero)


@inline
def tail(value: Lanes, law: Law, share: Lanes) -> Lanes:
    """The probability that the noise exceeds this value, which is a censored row's likelihood.

    With S as above and all in units of the width, the core's tail at a >= 0 is
    `(S(b - a) - S(-b - a)) / (2 b)`. Cauchy's, at u scales, is `atan(1 / u) / pi`, for which
    `pi / (4 u + sqrt(34 u^2 + 4 pi^2))` is within half a percent.
    """
    zero = splat(0.0)
    one = splat(1.0)
    distance = minimum(absolute(value), splat(FARTHEST))
    a = distance * law.steepness
    b = law.edge * law.steepness
    corners = (one + exp(zero - absolute(b - a))) / (one + exp(zero - b - a))
    ordinary = maximum(maximum(b - a, zero) + log(corners), zero) / (b + b)
    u = distance / root(law.wild_square)
    wild = splat(math.pi) / fma(splat(4.0), u, root(fma(splat(34.0) * u, u, splat(4 * math.pi**2))))
    far_tail = fma(share, wild - ordinary, ordinary)
    # Below 0 it is 1 minus that. `below` is 1 there and 0 above, and either serves at 0 itself.
    below = minimum(maximum(value * splat(-_STEEP), zero), one)
    return fma(below, one - far_tail - far_tail, far_tail)
