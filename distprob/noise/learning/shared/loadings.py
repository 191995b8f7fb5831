"""How much of its group's error each row has. A dilution's error is a share of the reading."""

import math
from dataclasses import dataclass

import numpy as np

from distprob.support.arrays import Floats, Ints, Mask

# A relative error narrows the intercept, so a few groups must not suggest it by chance. It gets
# this prior weight, except in a series of dilutions, with a median under that share of its top.
_UNLIKELY = 0.1
_DILUTED = 0.25
_LIKE = 0.97  # loadings whose cosine is above this are not worth trying both
_WITHIN = 0.025  # of the readings' range: the deviation within groups that can show their gains


@dataclass(frozen=True)
class Sizes:
    """What a shared error may be proportional to. Each has a value for each row of the table.

    Attributes:
        weights: One over the relative spread, by which the table's rows were multiplied.
        fitted: The readings without their noise.
    """

    weights: Floats
    fitted: Floats

    def part(self, rows: Mask) -> "Sizes":
        return Sizes(self.weights[rows], self.fitted[rows])

    def of_offsets(self, *, relative: bool) -> list[tuple[Floats, float]]:
        """Loadings, each with its prior weight. The first are for an error that follows the noise.

        The others are for one that is a share of the reading if `relative`, and else of one size.
        """
        usual = np.ones(len(self.weights))
        other = self.weights * np.abs(self.fitted) if relative else self.weights
        if not other.any() or _cosine(other, usual) > _LIKE:
            return [(usual, 1.0)]
        sizes = np.abs(self.fitted)
        is_unlikely = relative and np.median(sizes) > _DILUTED * sizes.max()
        return [(usual, 1.0), (other, _UNLIKELY if is_unlikely else 1.0)]

    def of_gains(self, labels: Ints) -> Floats | None:
        """Loadings for a slope within each group. None if the readings hardly change there."""
        _, of_row = np.unique(labels, return_inverse=True)
        squares = self.weights**2
        means = np.bincount(of_row, squares * self.fitted) / np.bincount(of_row, squares)
        within = (self.fitted - means[of_row]) / (np.ptp(self.fitted) or math.inf)
        return self.weights * within if within.std() > _WITHIN else None


def _cosine(one: Floats, other: Floats) -> float:
    one, other = (values / np.abs(values).max() for values in (one, other))
    return float(one @ other / (np.linalg.norm(one) * np.linalg.norm(other)))
