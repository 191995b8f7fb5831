"""Outliers: first guesses of how common and how far they are, and which rows they probably are."""

import math

import numpy as np

from distprob.geometry.frame import CHUNK
from distprob.models.robust import RobustFit
from distprob.noise.learning.coordinates import Guess
from distprob.noise.learning.mixture import Mixture
from distprob.noise.learning.shape import OUTLIER_SCALE
from distprob.support.arrays import Floats, Ints

_MOST_SHARE = 0.5  # of the rows: outliers are never the majority
_LEAST_START_SHARE = 0.005  # chains start here if the robust fit sets no row aside
_NO_OUTLIERS = 1e-6  # expected in the whole record, where they are ruled out
_START_NEARNESS = 0.7  # and here, which puts outliers at about 8 deviations
_LEAST_NEARNESS = 0.04  # puts outliers at about a million deviations
_MOST_VOTES = 32  # draws over which each row's chance of being an outlier is averaged
_VOTE_VALUES = 200_000  # a long record takes fewer, to keep rows times draws within this


def guess_share(fit: RobustFit, rows: int) -> Guess:
    """The guess for the share's coordinate, from the rows that the robust fit sets aside."""
    share = max(1 - fit.ordinary.mean(), _LEAST_START_SHARE)
    share = min(share, _MOST_SHARE / 2)
    error = min(1 / math.sqrt(rows), 0.05)
    return Guess(share**0.25, error, low=0.0, high=_MOST_SHARE**0.25)


def no_share(rows: int) -> Guess:
    """The guess that holds the share so near 0 that no row can be an outlier."""
    most = (_NO_OUTLIERS / rows) ** 0.25
    return Guess(most / 2, most / 4, low=0.0, high=most)


def guess_nearness(fit: RobustFit) -> Guess:
    """The guess for the nearness. The scale of a Cauchy law is the median size of its values."""
    wild_sizes = np.abs(fit.residual[~fit.ordinary])
    nearness = _START_NEARNESS
    if len(wild_sizes):
        nearness = (OUTLIER_SCALE * fit.scale / np.median(wild_sizes)) ** 0.25
    error = 0.1 * nearness + _LEAST_NEARNESS / 4
    return Guess(max(nearness, 2 * _LEAST_NEARNESS), error, low=_LEAST_NEARNESS, high=1.0)


def probable_outliers(mixture: Mixture, draws: Floats, middle: Floats) -> Ints:
    """The rows that are more likely outliers than not.

    `draws` holds one posterior draw of q in each row, and `middle` is their median.
    """
    is_wild = _mean_chances(mixture, draws) > 0.5
    if len(mixture.censored):  # such a row is wild only if the fit lies far short of its limit
        is_wild &= mixture.censored * mixture.errors(middle) >= 0
    if is_wild.mean() > _MOST_SHARE:  # the core has shrunk to nothing, and tells no row apart
        return np.zeros(0, dtype=np.int64)
    rows = np.flatnonzero(is_wild)
    if not mixture.coordinates.lags:
        return rows
    # A wild row spoils the prediction of the next one, whose own error is then far smaller.
    sizes = np.abs(mixture.errors(middle))
    echoes = np.isin(rows - 1, rows) & (sizes[rows] < sizes[rows - 1] / 2)
    echoes |= sizes[rows] < np.abs(mixture.innovations(middle))[rows] / 2  # or of a later one
    return rows[~echoes]


def _mean_chances(mixture: Mixture, draws: Floats) -> np.ndarray:
    """Each row's chance of being an outlier, averaged over the last few draws."""
    m = len(mixture.residual)
    votes = min(max(_VOTE_VALUES // m, 1), _MOST_VOTES)
    chances = np.zeros(m, dtype=np.float32)
    if m <= CHUNK and not mixture.coordinates.lags:  # a short record takes all its votes at once
        q = draws[::-1][:votes].T
        return mixture.shape_at(q).outlier_chances(mixture.errors_at_each(q)).mean(axis=1)
    for q in draws[::-1][:votes]:
        innovations = mixture.innovations(q)
        shape = mixture.shape_at(q)
        for first in range(0, m, CHUNK):
            chunk = slice(first, first + CHUNK)
            chances[chunk] += shape.outlier_chances(innovations[chunk]) / votes
    return chances
