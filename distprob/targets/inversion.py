"""Inverse calibration: the value of one regressor in each unknown that was read."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from distprob.support.arrays import Floats, Ints, column_sizes
from distprob.targets.draws import Draws
from distprob.targets.mapped import Mapped

_ROUNDOFF = 1e-13  # of a column's largest value: a smaller departure from a line is rounding error


@dataclass(frozen=True)
class Inversion(Mapped):
    """For each draw, z is where that draw's curve equals the reading less a draw of its noise.

    Replicates are pooled: both the reading and the noise are then means over them.

    Attributes:
        matrix: The rows of A at `places`, so that `matrix @ x` tabulates the curve.
        places: Values of the regressor, in the order in which the fitted curve rises.
        readings: Each unknown's reading, or the mean of its replicates.
        nearest: For each, the index of the place where the fitted curve is nearest to it.
        counts: How many readings each unknown has. None if each has one.
        spans: With other regressors, the table may hold several curves end to end. These are the
            indices of the first and last place of each unknown's.
        shifts: With other regressors, what each unknown adds to its curve's rows of A.
    """

    places: list[float]
    readings: list[float]
    nearest: list[int]
    counts: list[int] | None = None
    spans: list[list[int]] | None = None
    shifts: list[list[float]] | None = None

    @property
    def noisy(self) -> bool:
        return True

    def values(self, draws: Draws) -> Floats:
        """NaN where a draw's curve does not reach the reading."""
        levels = np.array(self.readings)[:, None] - self._noise(draws)
        if self.shifts is not None:
            levels -= np.einsum("kj,dj->kd", self.shifts, draws.x)

        def curve(indices: Ints) -> Floats:
            return np.einsum("kdj,dj->kd", self.matrix.take(indices, axis=0), draws.x)

        # Bisection on the table's rows, for all readings and draws at once.
        low = np.broadcast_to(self._spans[:, :1], levels.shape)
        high = np.broadcast_to(self._spans[:, 1:], levels.shape)
        for _ in range(self._bisections):
            middle = (low + high) // 2
            is_under = curve(middle) <= levels
            low = np.where(is_under, middle, low)
            high = np.where(is_under, high, middle)

        at_low = curve(low)
        fraction = (levels - at_low) / (curve(high) - at_low)
        places = np.array(self.places)
        interpolated = places[low] + fraction * (places[high] - places[low])
        return np.where((fraction >= 0) & (fraction <= 1), interpolated, np.nan)

    @cached_property
    def _spans(self) -> Ints:
        return np.array(self.spans or [[0, len(self.matrix) - 1]])

    @cached_property
    def _bisections(self) -> int:
        """How many find two adjacent places. Straight lines need none: their ends will do."""
        places = np.array(self.places)
        for first, last in np.unique(self._spans, axis=0):
            A = self.matrix[first : last + 1]
            fractions = (places[first : last + 1] - places[first]) / (places[last] - places[first])
            chord = A[0] + np.outer(fractions, A[-1] - A[0])
            if np.any(np.abs(A - chord) > _ROUNDOFF * column_sizes(A)):
                return (len(self.matrix) - 1).bit_length()
        return 0

    def _noise(self, draws: Draws) -> Floats:
        """The noise of each unknown's mean reading, shaped (unknowns, draws)."""
        design = self.matrix[self.nearest]
        if self.shifts is not None:
            design = design + np.array(self.shifts)
        if self.counts is None:
            return draws.noise(design)
        return draws.mean_noise(design, np.array(self.counts))
