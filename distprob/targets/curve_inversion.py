"""Inverse calibration along a formula or a function."""

from dataclasses import dataclass

import numpy as np

from distprob.models.curves.curve import Curve
from distprob.support.arrays import Floats
from distprob.targets.draws import Draws
from distprob.targets.mapped import Mapped

_VALUES_AT_A_TIME = 2**19


@dataclass(frozen=True)
class CurveInversion(Mapped):
    """For each draw, z is where that draw's curve equals the reading less a draw of its noise.

    Attributes:
        matrix: For each unknown in turn, the same number of rows along its curve, in the order in
            which the fit rises. They lie closest about the middle one, where it meets the reading.
        column: Which of the model's columns is unknown.
        readings: Each unknown's reading, or the mean of its replicates.
        counts: How many readings each has.
    """

    model: Curve
    column: int
    readings: list[float]
    counts: list[int]

    @property
    def noisy(self) -> bool:
        return True

    def values(self, draws: Draws) -> Floats:
        """Infinite, with the sign of that side, where a draw's curve does not reach the reading."""
        levels = (np.array(self.readings)[:, None] - self._noise(draws)).T
        stride = max(_VALUES_AT_A_TIME // len(self.matrix), 1)
        parts = [
            self._crossings(draws.x[first : first + stride], levels[first : first + stride])
            for first in range(0, len(levels), stride)
        ]
        return np.concatenate(parts).T

    def _crossings(self, x: Floats, levels: Floats) -> Floats:
        """Shaped (draws, unknowns), as `levels` are. Each is the crossing nearest the middle."""
        places = self.matrix[:, self.column].reshape(len(self.readings), -1)
        count = places.shape[1]
        curves = self.model.at(x, self.matrix).reshape(len(x), -1, count) - levels[:, :, None]
        crosses = (curves[:, :, :-1] <= 0) & (curves[:, :, 1:] > 0)
        distances = np.abs(np.arange(count - 1) - count // 2)
        lows = np.where(crosses, distances, count).argmin(axis=2)

        at_low, at_high = (
            np.take_along_axis(curves, index[:, :, None], axis=2)[:, :, 0]
            for index in (lows, lows + 1)
        )
        unknowns = np.arange(len(places))
        steps = places[unknowns, lows + 1] - places[unknowns, lows]
        found = places[unknowns, lows] + steps * at_low / (at_low - at_high)
        beyond = -np.sign(curves[:, :, count // 2]) * np.sign(places[:, -1] - places[:, 0]) * np.inf
        return np.where(crosses.any(axis=2), found, beyond)

    def _noise(self, draws: Draws) -> Floats:
        """The noise of each unknown's mean reading, shaped (unknowns, draws)."""
        count = len(self.matrix) // len(self.readings)
        design = self.model.noise_design(self.matrix[count // 2 :: count], np.array(self.readings))
        return draws.mean_noise(design, np.array(self.counts))
