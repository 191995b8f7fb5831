"""Outliers among new readings: as often, and as far, as the data show.

Cauchy's tail guards a fit well but forecasts badly, since a share of 0.3% that no row bears out
would set a whole band. So beyond the ordinary rows, the tail is that of the ranks. Whatever the
law, a new error exceeds the j-th largest of m with probability `j / (m + 1)`. Between those sizes,
and beyond the largest, the tail is Pareto's: the log size is linear in the log probability.
"""

from dataclasses import dataclass

import numpy as np

from distprob.support.arrays import TINY, Floats, Ints

_MOST_KNOTS = 64  # ranks, evenly spaced in their logs, that stand for all of a long record's
# The tail index is the power of 1 / probability by which sizes grow. It is 1 for Cauchy's law, 1/3
# for Student's with three degrees of freedom, and 0 for spikes of one size.
_PRIOR_INDEX = 0.5
_PRIOR_SPACINGS = 2  # the prior counts for this many spacings between outliers
_MOST_INDEX = 1.0


def new_outlier_share(outliers: int, rows: int) -> float:
    """The chance that a new reading is wilder than every ordinary row. It is 0 if none was wild."""
    if outliers == 0:
        return 0.0
    return (outliers + 1) / (rows + 1)


@dataclass(frozen=True)
class NewOutliers:
    """The law of the size of a new error, beyond the ordinary rows.

    Attributes:
        share: The chance that a new reading is an outlier.
        ranks: Rising from 1, which is the largest outlier, to that of the largest ordinary row.
        sizes: The size of the residual at each of those ranks.
        index: The tail index beyond the largest outlier.
    """

    share: float
    ranks: Ints
    sizes: Floats
    index: float

    @classmethod
    def among(cls, residuals: Floats, outliers: Ints) -> "NewOutliers":
        """The law that these residuals show. `outliers` are the rows that are probably wild."""
        all_sizes = np.abs(residuals) + TINY
        wild_sizes = np.sort(all_sizes[outliers])[::-1]
        largest_ordinary = np.delete(all_sizes, outliers).max(initial=TINY)
        # Under correlation the row after an outlier can be as large, without being one itself.
        sizes = np.append(wild_sizes, wild_sizes.min(initial=largest_ordinary))
        ranks = np.unique(np.geomspace(1, len(sizes), _MOST_KNOTS).round().astype(int))
        share = new_outlier_share(len(outliers), len(residuals))
        return cls(share, ranks, sizes[ranks - 1], _tail_index(wild_sizes))

    @property
    def ordinary_reach(self) -> float:
        """The size at which outliers begin."""
        return float(self.sizes[-1])

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """The errors of so many outliers, each of either sign. Their ranks are uniform."""
        log_ranks = np.log(self.ranks[-1] * (1 - rng.random(count)))
        log_sizes = np.interp(log_ranks, np.log(self.ranks), np.log(self.sizes))
        log_sizes -= self.index * np.minimum(log_ranks, 0)
        return rng.choice([-1.0, 1.0], count) * np.exp(log_sizes)


def _tail_index(falling_sizes: Floats) -> float:
    """Hill's estimate, the mean of `j log(size[j] / size[j + 1])`, shrunk towards a prior."""
    spacings = -np.diff(np.log(falling_sizes))
    total = np.arange(1, len(spacings) + 1) @ spacings + _PRIOR_SPACINGS * _PRIOR_INDEX
    return min(float(total) / (len(spacings) + _PRIOR_SPACINGS), _MOST_INDEX)
