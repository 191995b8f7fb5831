"""The noise of readings that are yet to be taken, under a learnt law."""

from dataclasses import dataclass

import numpy as np

from distprob.noise.learning.coordinates import Coordinates
from distprob.noise.learning.correlation import correlate
from distprob.noise.learning.new_outliers import NewOutliers
from distprob.noise.learning.shape import Core, Shape
from distprob.noise.learning.spread.features import SpreadTerm, spread_at_new_rows
from distprob.support.arrays import Floats


@dataclass(frozen=True)
class FromMixture:
    """A `NewNoise` that draws from the law which each point of the posterior stands for.

    The outliers are an exception: they follow the data, and not the family's Cauchy law.
    """

    coordinates: Coordinates
    core: Core
    onto: Floats  # takes a point p of the region to `q = onto @ [p, 1]`
    outliers: NewOutliers
    unit: float  # what 1 in the frame is in the units of y
    spread_terms: tuple[SpreadTerm, ...]

    def __call__(
        self, points: Floats, rng: np.random.Generator, design: Floats, *, white: bool = False
    ) -> Floats:
        q = np.einsum("ij,dj->id", self.onto[:, :-1], points) + self.onto[:, -1:]
        shape = Shape.at(q, self.coordinates, self.core)
        size = (len(design), len(points))

        noise = _draw_core(shape, rng, size)
        spread: Floats | float = 1.0
        if self.spread_terms:
            spread = spread_at_new_rows(self.spread_terms, design, shape.slopes)
        # The step is the same in every row, so the spread that multiplies it later is taken out.
        noise += self.core.cell * rng.uniform(-1, 1, size) / spread
        _add_outliers(noise, shape, self.outliers, rng)
        if self.coordinates.lags and not white:
            correlate(noise, shape.partials)
        return self.unit * spread * noise


def _draw_core(shape: Shape, rng: np.random.Generator, size: tuple[int, int]) -> Floats:
    if shape.core.gaussian:
        return shape.deviation * rng.standard_normal(size)
    return shape.edge * rng.uniform(-1, 1, size) + shape.width * rng.logistic(size=size)


def _add_outliers(
    noise: Floats, shape: Shape, outliers: NewOutliers, rng: np.random.Generator
) -> None:
    """Replace a random share of the noise by outliers, in place.

    Within the reach of the ordinary rows, the Cauchy part describes the shoulders of the noise and
    is kept. Beyond that reach it gives way to the outliers that the data show.
    """
    rows, points = np.nonzero(rng.random(noise.shape) < shape.share)
    scales = np.broadcast_to(shape.outlier_scale, noise.shape)[rows, points]
    errors = scales * rng.standard_cauchy(len(scales))
    within_reach = np.abs(errors) < outliers.ordinary_reach
    noise[rows[within_reach], points[within_reach]] = errors[within_reach]

    if outliers.share:
        wild = rng.random(noise.shape) < outliers.share
        noise[wild] = outliers.draw(int(wild.sum()), rng)
