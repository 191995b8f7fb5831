"""Small records that an estimate is made of."""

from dataclasses import dataclass

from distprob.support.arrays import Floats


@dataclass(frozen=True)
class NoiseScale:
    """An unknown bound or sigma: its median given the data, and an interval."""

    value: float
    lower: float
    upper: float
    confidence: float


@dataclass(frozen=True, eq=False)
class Intervals:
    """Each interval, taken alone, holds its component except with risk epsilon."""

    lower: Floats
    upper: Floats


@dataclass(frozen=True)
class Volume:
    """A volume in the parameters' space. `stderr` is 0 for an exact one."""

    value: float
    stderr: float


@dataclass(frozen=True, eq=False)
class Ellipsoid:
    """The points `center + axes @ w` with `||w||_2 <= 1`, in z's space."""

    center: Floats
    axes: Floats
