"""The likelihood of learnt noise, and the priors of its parameters.

The core is uniform on [-b, b] plus logistic noise of scale w. With t = b / w its density is

    sinh(t) / (2 b (cosh(r / w) + cosh(t)))          variance (b^2 + pi^2 w^2) / 3

Large t is the paper's noise, t = pi is close to Gaussian, and small t has exponential tails. A
share of the rows are outliers instead: Cauchy, at twice the standard deviation or more.

The walk's coordinates are those in which the posterior is most nearly a bell:

    size       the root of the core's standard deviation
    softness   (1 + t / 3) ** -0.5
    share      the fourth root of the outliers' share
    nearness   the fourth root of twice the standard deviation over the outliers' scale
    slope      of the log spread on a feature
    lags       atanh of each partial autocorrelation
"""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from scipy import special

from distprob.noise.learning.correlation import MOST_LAGS
from distprob.sampling.compiled import inline, kernel
from distprob.sampling.elementary import LOG_2, exp, log
from distprob.sampling.simd import (
    WIDTH,
    Lanes,
    absolute,
    exponent,
    fma,
    load,
    mantissa,
    maximum,
    minimum,
    root,
    splat,
    store,
)
from distprob.support.arrays import Floats, Singles

OUTLIER_SCALE = 2.0  # the least, in standard deviations: narrower outliers would be the core
_TILT = 0.7  # the prior on log t falls as (1 + t / 3) to this power, so an edge must be earned
_FEW_OUTLIERS = 9.0  # the share's prior is Beta(1/2, 1 + this)
_UNUSUAL = 0.003  # the usual noise's two tails beyond an outlier
FARTHEST = 1e6  # deviations: the square of a larger residual would strain float32
_LEAST_DENSITY = 1e-30  # keeps a product of densities from reaching 0


class Core(NamedTuple):
    """What is fixed of the law. A size or a softness of 0 is learnt."""

    size: float = 0.0
    softness: float = 0.0
    gaussian: bool = False  # in place of the soft edge
    cell: float = 0.0  # half the step, where each row's likelihood is its cell's probability
    least_width: float = 0.0  # is added to w, for a step too fine for cells
    power: float = 1.0  # of the likelihood


@dataclass(frozen=True)
class Mixture:
    """The log density of t, followed by those coordinates above that are learnt."""

    design: Floats
    residual: Floats
    core: Core
    feature: Singles  # of mean 0, or empty
    history: np.ndarray  # how many unbroken rows precede each row
    lags: int
    by_lanes: ClassVar = True

    def __call__(self, q: Singles) -> Floats:
        out = np.empty(q.shape[1])
        _log_density(
            q, self.design, self.residual, self.feature, self.history, self.lags, *self.core, out
        )
        return out

    def errors(self, q: Floats) -> Floats:
        """The residuals at one point, each over its row's share of the spread."""
        values = self.residual - self.design @ q[: self.design.shape[1]]
        if len(self.feature):
            values *= np.exp(-self.parameters(q).slope * self.feature)
        return values

    def parameters(self, q: Floats) -> "Shape":
        """The law at one point; or, for points in columns, a law whose fields are arrays."""
        core, rest = self.core, iter(q[self.design.shape[1] :])
        deviation = (core.size or next(rest)) ** 2 + 0 * q[0]
        t = 3 * ((core.softness or next(rest)) ** -2 - 1)
        w, share = deviation * math.sqrt(3) / np.hypot(t, math.pi), next(rest) ** 4
        farness = OUTLIER_SCALE / next(rest) ** 4
        slope = next(rest) if len(self.feature) else 0.0
        width = np.hypot(w, core.least_width)
        return Shape(core, deviation, t * w, width, share, farness, slope, np.tanh(list(rest)))


@dataclass(frozen=True)
class Shape:
    """One law of the family, in NumPy: for describing and drawing it."""

    core: Core
    deviation: float
    edge: float
    width: float
    share: float
    farness: float  # the outliers' scale, in standard deviations
    slope: float
    partials: Floats

    @property
    def total(self) -> float:
        """The standard deviation with rounding, and without outliers."""
        return np.hypot(self.deviation, self.core.cell / math.sqrt(3))

    def distribution(self, values: Floats) -> Floats:
        shifts = self.core.cell * (np.arange(-31, 32, 2) / 32)[:, None]
        wild = 0.5 + np.arctan(values / (self.farness * self.total)) / math.pi
        return (1 - self.share) * self._unrounded(values + shifts).mean(axis=0) + self.share * wild

    def outlier_chances(self, values: Floats) -> Floats:
        half, scale = self.core.cell or self.width / 100, self.farness * self.total
        below = -np.minimum(np.abs(values), FARTHEST)
        usual = np.abs(self._unrounded(below + half) - self._unrounded(below - half)) / (2 * half)
        wild = self.share * scale / (math.pi * (scale**2 + below**2))
        # Cauchy's law has a core too. A row that the usual noise could well give is no outlier.
        unusual = 2 * self._unrounded(below + self.core.cell) < _UNUSUAL
        return unusual * wild / (wild + (1 - self.share) * usual)

    def _unrounded(self, values: Floats) -> Floats:
        if self.core.gaussian:
            return special.ndtr(values / self.deviation)
        upper, lower = (np.logaddexp(0, (values + b) / self.width) for b in (self.edge, -self.edge))
        return (upper - lower) * self.width / (2 * self.edge)


@inline
def _in_cell(a: Lanes, b: Lanes, half: Lanes) -> Lanes:
    """4 b half times the density of the core plus rounding at a >= 0, all in units of w."""
    outer, inner, overlap = b + half - a, absolute(b - half), splat(2.0) * minimum(b, half)
    one, zero, far = splat(1.0), splat(0.0), exp(splat(0.0) - inner - a)
    above = (one + exp(zero - absolute(outer))) * fma(far, exp(zero - overlap), one)
    below = (one + exp(zero - absolute(inner - a))) * (one + far)
    return maximum(minimum(maximum(outer, zero), overlap) + log(above / below), zero)


@kernel
def _log_density(
    q: Singles, design: Floats, residual: Floats, feature: Singles, history: np.ndarray, lags: int,
    fixed_size: float, fixed_softness: float, gaussian: bool, cell: float, least_width: float,
    power: float, out: Floats,
) -> None:  # fmt: skip
    """Densities are multiplied, with their exponents kept apart, so that no row needs a log."""
    (m, n), chains = design.shape, len(out)
    # For each lag: its partial autocorrelation k, the root of 1 - k^2, and the backward error.
    work = np.zeros((3 * MOST_LAGS + 2, WIDTH), dtype=np.float32)
    one, zero = splat(1.0), splat(0.0)
    for lane in range(0, chains, WIDTH):
        at, prior = n * chains + lane, zero
        size, softness, slope = splat(fixed_size), splat(fixed_softness), zero
        if fixed_size == 0:
            size, at = load(q, at), at + chains
            # Flat in the log; under rounding, noise far below the step is as unlikely as an edge.
            prior = splat(-_TILT) * log(one + splat(cell / 2) / (size * size)) - log(size)
        if fixed_softness == 0:
            softness, at = load(q, at), at + chains
            prior = prior + splat(2 * _TILT - 1) * log(softness) - log(one - softness * softness)
        rooted, nearness, at = load(q, at), load(q, at + chains), at + 2 * chains
        share = rooted * rooted * rooted * rooted
        prior = prior + log(rooted * nearness) + splat(_FEW_OUTLIERS) * log(one - share)
        if len(feature):
            slope, at = load(q, at), at + chains
        for lag in range(lags):
            partial = one - splat(2.0) / (one + exp(splat(2.0) * load(q, at + lag * chains)))
            store(work, 3 * lag * WIDTH, partial)
            store(work, (3 * lag + 1) * WIDTH, root(one - partial * partial))
            prior = prior + log(one - partial * partial)

        deviation, t = size * size, splat(3.0) / (softness * softness) - splat(3.0)
        w = deviation * root(splat(3.0) / fma(t, t, splat(math.pi**2)))
        b, steep = t * w, one / root(fma(w, w, splat(least_width**2)))
        overlap = exp(zero - b * steep) * exp(zero - b * steep)
        height = (one - share) * (one - overlap) / (b + b)
        if gaussian:
            height, steep = (
                (one - share) / (splat(math.sqrt(2 * math.pi)) * deviation),
                one / deviation,
            )
        elif cell > 0:
            height = (one - share) / (splat(4 * cell) * b * steep)
        farness = splat(OUTLIER_SCALE) / (nearness * nearness * nearness * nearness)
        square = farness * farness * fma(deviation, deviation, splat(cell**2 / 3))
        wild = share * root(square) * splat(1 / math.pi)

        product, twos = one, zero
        for i in range(m):
            error, half, factor = splat(residual[i]), splat(cell), one
            for j in range(n):
                error = fma(splat(-design[i, j]), load(q, j * chains + lane), error)
            if len(feature):  # these factors multiply to 1, so the density needs none
                narrowing = exp(slope * splat(-feature[i]))
                error, half = error * narrowing, half * narrowing
            backward = error
            for lag in range(lags):
                earlier, partial = load(work, (3 * lag + 2) * WIDTH), load(work, 3 * lag * WIDTH)
                store(work, (3 * lag + 2) * WIDTH, backward)
                if lag < history[i]:
                    error, backward = error - partial * earlier, earlier - partial * error
                else:  # a record's first rows have less to be predicted from
                    unknown = load(work, (3 * lag + 1) * WIDTH)
                    error, factor = error * unknown, factor * unknown
            a = minimum(absolute(error), splat(FARTHEST))
            if gaussian:
                usual = exp(splat(-0.5) * (a * steep) * (a * steep))
            elif cell > 0:
                usual = _in_cell(a * steep, b * steep, half * steep)
                usual = usual * splat(cell) / half if len(feature) else usual
            else:
                rise = exp((a - b) * steep)
                usual = rise / ((one + rise) * (rise + overlap))
            density = fma(height, usual, wild / fma(a, a, square))
            product = product * fma(density, factor, splat(_LEAST_DENSITY))
            product, twos = mantissa(product), twos + exponent(product)
        store(work, 3 * MOST_LAGS * WIDTH, twos)
        store(work, (3 * MOST_LAGS + 1) * WIDTH, fma(splat(power), log(product), prior))
        for k in range(WIDTH):
            out[lane + k] = power * LOG_2 * work[3 * MOST_LAGS, k] + work[3 * MOST_LAGS + 1, k]
