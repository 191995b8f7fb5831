"""The noise of readings that are yet to be taken, under a learnt law."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from distprob.noise.learning.coordinates import Coordinates
from distprob.noise.learning.correlation import correlate
from distprob.noise.learning.new_outliers import NewOutliers
from distprob.noise.learning.shape import Core, Shape
from distprob.noise.learning.spread.features import SpreadTerm, spread_at_new_rows
from distprob.noise.new_readings import means_of_runs
from distprob.support.arrays import Floats, Ints, Mask


class SharedErrors(Protocol):
    """What `new_shared.NewShared` does for a walk, which itself knows of no shared error."""

    def draw(
        self, design: Floats, follows: Mask, spread: Floats, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """The errors, and for each draw the factor by which the walk's noise then shrinks."""


@dataclass(frozen=True)
class FromMixture:
    """A `Pooling` noise that draws from the law which each point of the posterior stands for.

    The outliers are an exception: they follow the data, and not the family's Cauchy law.
    """

    coordinates: Coordinates
    core: Core
    onto: Floats  # takes a point p of the region to `q = onto @ [p, 1]`
    outliers: NewOutliers
    unit: float  # what 1 in the frame is in the units of y
    spread_terms: tuple[SpreadTerm, ...]
    chance_of_even: float = 0.0  # that the spread follows none of those after all
    even_spread: float = 1.0  # the least relative spread of any row then
    shared: SharedErrors | None = None
    redundancy: float = 1.0  # so many replicates are worth one, where their sharing is not modelled

    def __call__(
        self, points: Floats, rng: np.random.Generator, design: Floats, *, white: bool = False
    ) -> Floats:
        return self._readings(points, rng, design, np.ones(len(design), dtype=np.int64), white)

    def of_means(
        self, points: Floats, rng: np.random.Generator, design: Floats, counts: Ints
    ) -> Floats:
        counts = np.maximum(np.rint(counts / self.redundancy), 1).astype(np.int64)
        return means_of_runs(self._readings(points, rng, design, counts, white=False), counts)

    def _readings(
        self, points: Floats, rng: np.random.Generator, design: Floats, counts: Ints, white: bool
    ) -> Floats:
        """The noise of so many consecutive readings of one true value at each row of the design."""
        of_walk = points[:, : self.onto.shape[1] - 1]  # an allowance's coordinates come after these
        q = np.einsum("ij,dj->id", self.onto[:, :-1], of_walk) + self.onto[:, -1:]
        shape = Shape.at(q, self.coordinates, self.core)
        row_of_reading = np.repeat(np.arange(len(design)), counts)
        design = design[row_of_reading]
        size = (len(design), len(points))

        noise = _draw_core(shape, rng, size)
        spread = np.broadcast_to(1.0, size)
        if self.spread_terms:
            spread = spread_at_new_rows(self.spread_terms, design, shape.slopes)
            if self.chance_of_even:
                is_even = rng.random(len(points)) < self.chance_of_even
                spread[:, is_even] = np.maximum(spread[:, is_even], self.even_spread)
        shared: Floats | float = 0.0
        is_foreseen = white and self.coordinates.lags  # the lags then predict a shared error too
        if self.shared is not None and not is_foreseen:
            follows = np.diff(row_of_reading, prepend=-1) == 0
            shared, shrinkage = self.shared.draw(design, follows, spread, rng)
            noise *= shrinkage
        if self.core.cell:
            rounding = _rounding_errors(spread * noise + shared, counts, self.core.step, rng)
            # The step is the same in every row, so the spread that multiplies it is taken out.
            noise += rounding / spread
        _add_outliers(noise, shape, self.outliers, rng)
        if self.coordinates.lags and not white:
            correlate(noise, shape.partials)
        return self.unit * (spread * noise + shared)


def _rounding_errors(noise: Floats, counts: Ints, step: float, rng: np.random.Generator) -> Floats:
    """`round(u + noise) - (u + noise)` in steps, where u is the true value's place within a step.

    u is uniform, and so is each error. But replicates have the same u, so their errors average out
    only as far as the noise carries them to different steps.
    """
    places = rng.random((len(counts), noise.shape[1]))
    unrounded = np.repeat(places, counts, axis=0) + noise / step
    return step * (np.rint(unrounded) - unrounded)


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
