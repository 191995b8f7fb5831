"""Inverse calibration: the value of the one regressor behind each new reading."""

from dataclasses import dataclass

import numpy as np

from distprob.support.arrays import Floats
from distprob.targets.mapped import Draws, Mapped


@dataclass(frozen=True)
class Inversion(Mapped):
    """The matrix holds the rows of A at `places`, along which the fitted curve rises."""

    places: list[float]
    readings: list[float]
    nearest: list[int]  # for each reading, about where the fitted curve has it

    @property
    def noisy(self) -> bool:
        return True

    def values(self, draws: Draws) -> Floats:
        wanted = np.array(self.readings)[:, None] - draws.noise(self.matrix[self.nearest])

        def curve(index: np.ndarray) -> Floats:
            return np.einsum("kdj,dj->kd", self.matrix[index], draws.x)

        # Bisection for all draws at once, on the table's rows.
        low, high = np.zeros(wanted.shape, int), np.full(wanted.shape, len(self.matrix) - 1)
        for _ in range((len(self.matrix) - 1).bit_length()):
            middle = (low + high) // 2
            under = curve(middle) <= wanted
            low, high = np.where(under, middle, low), np.where(under, high, middle)
        below, above, places = curve(low), curve(high), np.array(self.places)
        part = (wanted - below) / (above - below)
        return np.where(
            (part >= 0) & (part <= 1), places[low] + part * (places[high] - places[low]), np.nan
        )
