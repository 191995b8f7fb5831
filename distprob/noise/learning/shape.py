"""The family of laws from which one row's noise is learnt.

Its core is uniform noise on [-b, b] plus logistic noise of scale w. b is called the edge, w the
width, and s = b / w the sharpness. The core has the variance (b^2 + pi^2 w^2) / 3 and the density

    sinh(s) / (2 b (cosh(r / w) + cosh(s)))

A large s gives the paper's uniform noise, s = pi is close to Gaussian, and a small s has
exponential tails. Rounding adds uniform noise on [-cell, cell]. A share of the rows are outliers
instead, with Cauchy's law at a scale of twice the standard deviation or more.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from distprob.noise.learning.coordinates import ABSENT, Coordinates, Guess
from distprob.support.arrays import TINY, Floats

OUTLIER_SCALE = 2.0  # the least, in standard deviations: narrower outliers would be the core
FARTHEST = 1e6  # residuals are clipped to this many deviations, so that float32 holds their squares

BELL_SOFTNESS = (1 + math.pi / 3) ** -0.5  # at which the core is nearest to Gaussian
# The likelihood is raised to this power. The true law is never quite of the family, which can then
# find a sharper edge than there is. With it, triangular and blurred noise are covered at a nominal
# 0.90 as promised, and without it 0.87 of the time.
TEMPERING = 0.92

_UNUSUAL = 0.003  # the core's two tails beyond an outlier hold less than this
_ALL_BUT_INFINITE = 50.0  # a sharpness from which hyperbolic functions have reached their limits
_CELL_POINTS = np.arange(-31, 32, 2) / 32  # the midpoints of 32 equal parts of [-1, 1]

_SHARPNESS_PER_ROW = 30  # no record can tell a sharpness of this times its rows from a true edge
_FLOAT32_SHARPNESS = 3e5  # float32 residuals cannot show a sharper edge
_SOFTEST = (1 + math.exp(-1) / 3) ** -0.5  # a sharpness of 1/e, where the core is all but logistic
_START_SOFTNESS = 0.6  # a sharpness near 5: chains close in on an edge more easily than leave one

# The range of the core's deviation, as multiples of its first estimate.
_MOST_DEVIATION = 100.0
_LEAST_DEVIATION = 0.05  # without this, tied readings would pass for no noise at all
_LEAST_INNOVATION = 0.5  # with lags: a sawtooth would pass for tiny innovations and a few outliers


class Core(NamedTuple):
    """What is fixed about the law, and so has no coordinate. Lengths are in the frame's unit."""

    root_deviation: float = 0.0  # the value of that coordinate, or 0 if it is learnt
    softness: float = 0.0  # likewise
    gaussian: bool = False  # the core is Gaussian, in place of the soft edge
    cell: float = 0.0  # half the step, where each row's likelihood is its cell's probability
    least_width: float = 0.0  # half a step too fine for cells, which is added to w in quadrature
    power: float = 1.0  # the likelihood is raised to this

    @property
    def deviation_is_known(self) -> bool:
        return self.root_deviation > 0

    @property
    def step(self) -> float:
        """The step that the readings were rounded to, or 0."""
        return 2 * (self.cell or self.least_width)

    @property
    def rounding_deviation(self) -> float:
        """The standard deviation of an error that is uniform over the cell."""
        return self.cell / math.sqrt(3)


@dataclass(frozen=True)
class Shape:
    """One law of the family, in NumPy, for describing it and drawing from it."""

    core: Core
    deviation: float  # the core's standard deviation, before rounding
    edge: float
    width: float
    share: float  # of the rows that are outliers
    farness: float  # the outliers' scale, in units of `total_deviation`
    slopes: Floats  # of the log spread on the standardised features
    partials: Floats  # the partial autocorrelations

    @classmethod
    def at(cls, q: Floats, coordinates: Coordinates, core: Core) -> "Shape":
        """The law at one point q. For points in columns, its fields hold one value for each."""

        def value_at(place: int, fixed: float) -> float:
            return fixed if place == ABSENT else q[place]

        zeros = 0 * q[0]  # adding these repeats a fixed deviation for each point
        deviation = value_at(coordinates.root_deviation, core.root_deviation) ** 2 + zeros
        sharpness = 3 * (value_at(coordinates.softness, core.softness) ** -2 - 1)
        width = deviation * math.sqrt(3) / np.hypot(sharpness, math.pi)
        return cls(
            core=core,
            deviation=deviation,
            edge=sharpness * width,
            width=np.hypot(width, core.least_width),
            share=q[coordinates.share] ** 4,
            farness=OUTLIER_SCALE / q[coordinates.nearness] ** 4,
            slopes=q[coordinates.slope_places],
            partials=np.tanh(q[coordinates.lag_places]),
        )

    @property
    def total_deviation(self) -> float:
        """The standard deviation with rounding, and without outliers."""
        return np.hypot(self.deviation, self.core.rounding_deviation)

    @property
    def outlier_scale(self) -> float:
        """The scale of the outliers' Cauchy law."""
        return self.farness * self.total_deviation

    def distribution(self, values: Floats) -> Floats:
        """The distribution function of the whole law: core, rounding and outliers."""
        rounding_errors = self.core.cell * _CELL_POINTS[:, None]
        ordinary = self._core_distribution(values + rounding_errors).mean(axis=0)
        wild = 0.5 + np.arctan(values / self.outlier_scale) / math.pi
        return (1 - self.share) * ordinary + self.share * wild

    def outlier_chances(self, values: Floats) -> Floats:
        """The probability that each residual is an outlier, by Bayes' rule.

        Cauchy's law gives small values too, but a residual that the core could well have given is
        never called an outlier.
        """
        # The law is symmetric, and its lower tail keeps more digits than its upper one.
        lower = -np.minimum(np.abs(values), FARTHEST)
        half = self.core.cell or self.width / 100  # without a cell, this takes a derivative
        in_cell = self._core_distribution(lower + half) - self._core_distribution(lower - half)
        ordinary_density = np.abs(in_cell) / (2 * half)

        scale = self.outlier_scale
        wild = self.share * scale / (math.pi * (scale**2 + lower**2))
        unusual = 2 * self._core_distribution(lower + self.core.cell) < _UNUSUAL
        return unusual * wild / (wild + (1 - self.share) * ordinary_density)

    @property
    def blur(self) -> float:
        """The standard deviation of what softens the edge, rounding included."""
        return math.hypot(self.width * math.pi / math.sqrt(3), self.core.rounding_deviation)

    def working_residuals(self, values: Floats) -> Floats:
        """The core's scores `-f'/f`, scaled to the variance `1 / I`, with I its Fisher information.

        To first order, the fit under this law is least squares on these. Under a sharp edge they
        are 0 but for the few rows near it. With s = b / w, `I = (coth(s) - s / sinh(s)^2) / (2 b
        w)`.
        """
        width = self.blur * math.sqrt(3) / math.pi
        scores = special.expit((values - self.edge) / width)
        scores -= special.expit((-values - self.edge) / width)
        sharpness = min(self.edge / width, _ALL_BUT_INFINITE)
        shape_factor = 1 / math.tanh(sharpness) - sharpness / math.sinh(sharpness) ** 2
        information = shape_factor / (2 * self.edge * width)
        return scores / math.sqrt(information * np.mean(scores**2) + TINY)

    def _core_distribution(self, values: Floats) -> Floats:
        """The distribution function of the core, before rounding."""
        if self.core.gaussian:
            return special.ndtr(values / self.deviation)
        # log(1 + exp(z)) is the integral of the logistic distribution function.
        upper = np.logaddexp(0, (values + self.edge) / self.width)
        lower = np.logaddexp(0, (values - self.edge) / self.width)
        return (upper - lower) * self.width / (2 * self.edge)


def least_softness(rows: int) -> float:
    """The softness of the sharpest edge that a record of this length is allowed."""
    return (1 + _greatest_sharpness(rows) / 3) ** -0.5


def guess_softness(rows: int) -> Guess:
    error = min(1 / math.sqrt(rows), 0.1)
    return Guess(_START_SOFTNESS, error, low=least_softness(rows), high=_SOFTEST)


def guess_root_deviation(scatter: float, core: Core, rows: int, *, correlated: bool) -> Guess:
    """The guess for that coordinate. `scatter` is the RMS of the ordinary rows' innovations."""
    rounding = core.rounding_deviation
    # Rounding's variance is taken out, as in Sheppard's correction, but some noise must remain.
    deviation = math.sqrt(max(scatter**2 - rounding**2, (rounding / 2) ** 2))

    if correlated:
        least = deviation * _LEAST_INNOVATION
    elif core.cell:  # the noise may be rounding alone, with the cell's edge as its own
        least = core.cell / _greatest_sharpness(rows)
    else:
        least = deviation * _LEAST_DEVIATION
    most = _MOST_DEVIATION * max(deviation, rounding)

    value = math.sqrt(deviation)
    relative_error = 1 / math.sqrt(rows)
    return Guess(value, value * relative_error / 2, low=math.sqrt(least), high=math.sqrt(most))


def _greatest_sharpness(rows: int) -> float:
    return min(_SHARPNESS_PER_ROW * rows, _FLOAT32_SHARPNESS)
