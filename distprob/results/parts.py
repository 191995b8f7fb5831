"""Small records that an estimate is made of."""

from __future__ import annotations

from dataclasses import dataclass

from distprob.support.arrays import Floats


@dataclass(frozen=True)
class NoiseScale:
    """What the data say of a bound or a sigma that was stated as unknown.

    Attributes:
        value: Its posterior median.
        lower: The lower end of an interval for it, with equal tails.
        upper: The upper end of that interval.
        confidence: The probability that the interval holds it: 1 - epsilon, but at most 0.99.
    """

    value: float
    lower: float
    upper: float
    confidence: float


@dataclass(frozen=True, eq=False)
class Intervals:
    """An interval for each component of z, which holds it except with risk epsilon.

    That risk is for each component taken alone. The estimate's own `lower` and `upper` hold for
    all components at once. An interval has equal tails, unless another is clearly shorter.

    Attributes:
        lower: The lower ends, one per component.
        upper: The upper ends, one per component.
    """

    lower: Floats
    upper: Floats


@dataclass(frozen=True)
class Volume:
    """The volume of a set of parameters x.

    Attributes:
        value: The volume, in the product of the parameters' units.
        stderr: Its standard error from sampling, or 0 if it is exact.
    """

    value: float
    stderr: float


@dataclass(frozen=True, eq=False)
class Ellipsoid:
    """The values of z that are `center + axes @ w` for some w with `||w||_2 <= 1`.

    The method "sdp" finds the largest ellipsoid of parameters x that all fit the data and whose
    z lie within the ball. This is that ellipsoid, mapped from x to z.

    Attributes:
        center: Its centre, with one entry per component of z.
        axes: The matrix that maps the unit ball onto it, shaped (components, parameters).
    """

    center: Floats
    axes: Floats
