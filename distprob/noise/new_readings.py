"""The noise of readings that are yet to be taken, given each draw of the posterior.

The stated laws are here, and learnt noise is in learning/new_readings.py.
"""

from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from distprob.errors import InputError
from distprob.geometry.region import Region
from distprob.support.arrays import Floats, Ints


class NewNoise(Protocol):
    """Draws the noise of new readings. It is sent to Ray's actors, so it should hold no data."""

    def __call__(
        self, points: Floats, rng: np.random.Generator, design: Floats, *, white: bool = False
    ) -> Floats:
        """Noise in the units of y, shaped (rows of the design, points).

        Args:
            points: Draws from the posterior's region, one in each row.
            rng: The source of the randomness.
            design: The regressors of the new readings, one row for each.
            white: Leave out the part of the noise that earlier rows predict.
        """


@runtime_checkable
class Pooling(Protocol):
    """A `NewNoise` under which the readings of one unknown are not independent."""

    def of_means(
        self, points: Floats, rng: np.random.Generator, design: Floats, counts: Ints
    ) -> Floats:
        """The noise of the mean of so many readings at each row, shaped (rows, points)."""


def means_of_runs(noise: Floats, counts: Ints) -> Floats:
    """The mean of each run of consecutive rows. The runs have these lengths."""
    return np.add.reduceat(noise, counts.cumsum() - counts) / counts[:, None]


def unknowable() -> InputError:
    """The error for a law that does not extend to new rows."""
    return InputError(
        "This noise model says nothing of new readings, which --readings, --invert and an "
        "output-error --predict rest on. Leave out the noise flags, or give one --bound or "
        "--sigma for all rows."
    )


@dataclass(frozen=True)
class WithinBound:
    """Uniform noise. A point's bound is `size` over the region's weight at that point."""

    region: Region
    size: float

    def __call__(
        self, points: Floats, rng: np.random.Generator, design: Floats, *, white: bool = False
    ) -> Floats:
        bounds = self.size / self.region.weight(points)
        return rng.uniform(-1, 1, (len(design), len(points))) * bounds


@dataclass(frozen=True)
class Normal:
    """Gaussian noise. An unknown sigma is drawn afresh for each point, or is in its weight."""

    region: Region
    size: float  # sigma or, if that is unknown, its estimate at the least-squares fit
    mean: float
    rows: int | None = None  # how many rows sigma was estimated from; None if it is not drawn

    def __call__(
        self, points: Floats, rng: np.random.Generator, design: Floats, *, white: bool = False
    ) -> Floats:
        sigma = self.size / self.region.weight(points)
        if self.rows is not None:
            t = self.region.center + np.einsum("dj,ij->di", points, self.region.linear)
            sigma *= draw_sigmas(t, self.rows, rng)
        return self.mean + sigma * rng.standard_normal((len(design), len(points)))


def draw_sigmas(t: Floats, m: int, rng: np.random.Generator) -> Floats:
    """Draw an unknown sigma given each row of t, in units of least squares' estimate of it.

    Given x, sigma^2 is the sum of the m squared residuals over a chi-squared with m degrees of
    freedom. In the frame, with n parameters, that sum is `m - n + m |t|^2`.
    """
    draws, n = t.shape
    squares = m - n + m * (t**2).sum(axis=1)
    return np.sqrt(squares / rng.chisquare(m, draws))
