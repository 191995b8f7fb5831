"""Inverse calibration: the value of the one regressor behind each new reading."""

from dataclasses import dataclass

import numpy as np

from distprob.support.arrays import Floats, Ints
from distprob.targets.draws import Draws
from distprob.targets.mapped import Mapped


@dataclass(frozen=True)
class Inversion(Mapped):
    """For each draw, z is where that draw's curve equals the reading less a draw of its noise.

    Attributes:
        matrix: The rows of A at `places`, so that `matrix @ x` tabulates the curve.
        places: Values of the regressor, in the order in which the fitted curve rises.
        readings: The new readings.
        nearest: For each reading, the index of the place where the fitted curve is nearest to it.
    """

    places: list[float]
    readings: list[float]
    nearest: list[int]

    @property
    def noisy(self) -> bool:
        return True

    def values(self, draws: Draws) -> Floats:
        """NaN where a draw's curve does not reach the reading."""
        levels = np.array(self.readings)[:, None] - draws.noise(self.matrix[self.nearest])

        def curve(indices: Ints) -> Floats:
            return np.einsum("kdj,dj->kd", self.matrix[indices], draws.x)

        # Bisection on the table's rows, for all readings and draws at once.
        last = len(self.matrix) - 1
        low = np.zeros(levels.shape, int)
        high = np.full(levels.shape, last)
        for _ in range(last.bit_length()):
            middle = (low + high) // 2
            is_under = curve(middle) <= levels
            low = np.where(is_under, middle, low)
            high = np.where(is_under, high, middle)

        at_low = curve(low)
        fraction = (levels - at_low) / (curve(high) - at_low)
        places = np.array(self.places)
        interpolated = places[low] + fraction * (places[high] - places[low])
        return np.where((fraction >= 0) & (fraction <= 1), interpolated, np.nan)
