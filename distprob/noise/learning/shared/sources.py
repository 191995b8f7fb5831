"""The ways in which rows can share an error.

Each has a covariance K that is diagonal in some orthonormal basis: group means, or cosines in time.
Directions of that basis with about the same eigenvalue form a band. All that matters of the data is
then each band's Gram matrix of the table `[design, residual]`.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from distprob.support.arrays import Floats, Ints

TIME = "time"
REPLICATES = "replicates"
FILE = "the file"

# A strength v means that sharing multiplies the variance of a mean by 1 + v.
STRENGTHS = np.geomspace(0.4, 1e8, 58)
STRENGTH_PRIOR = STRENGTHS**-0.12  # nearly flat in the log, since no size is the natural one

_SPAN_POWER = -0.5  # the prior of a wander's time constant, which favours the shorter ones
_BANDS = 40  # the most; their edges are evenly spaced in the log of the frequency or the group size
_MOST_BLOCKS = 4096  # a longer record is averaged in blocks, since only its slow part matters
_LEAST_TIMED_ROWS = 12  # fewer cannot show a wander
_FASTEST = 1.0  # the least time constant, in rows
_RECORD_OVER_SLOWEST = 8  # a slower wander cannot be told from a level or a trend
_TIME_CONSTANT_RATIO = 1.4  # between those that are tried: a coarser grid overstates the error
_LEAST_REPEATS = 2  # rows beyond one in each group: it takes some to show the white noise
_SPANNED = 0.99  # a column of which the group means hold this share is about constant in each group
_LEAST_LOADING = 1e-3  # of the usual: a group that has none, such as a blank, is given this


@dataclass(frozen=True)
class Beneath:
    """A quicker wander of a known strength. The default is none at all."""

    eigenvalues: Floats | float = 0.0  # of its covariance over the white noise's, for each band
    ratio: float = 0.0  # its variance over the white noise's
    span: float = 1.0

    @property
    def correlation(self) -> float:
        """From one row to the next, of this wander and the white noise together."""
        return (self.span - 1) / (self.span + 1) * self.ratio / (1 + self.ratio)


@dataclass(frozen=True)
class Sharing:
    """One way of sharing error.

    Attributes:
        name: What the rows share, as a result calls it.
        grams: Shaped (bands, n + 1, n + 1).
        counts: How many directions each band has.
        spectra: The eigenvalues of K, which has 1 on its diagonal, shaped (variants, bands).
        spans: For each variant, about how many rows share one error.
        freedom: The degrees of freedom with which the data show the shared error's size.
        beneath: What the noise has beside this and its white part.
        loadings: For groups, how much of the error each row has. Their mean square is 1.
        span_power: A variant's prior probability is proportional to this power of its span.
    """

    name: str
    grams: Floats
    counts: Floats
    spectra: Floats
    spans: Floats
    freedom: float
    beneath: Beneath = Beneath()
    loadings: Floats | None = None
    span_power: float = _SPAN_POWER


def in_time(table: Floats) -> Sharing | None:
    """A first-order autoregression, with one variant for each time constant.

    The discrete cosine transform very nearly diagonalises it.
    """
    m = len(table)
    if m < _LEAST_TIMED_ROWS:
        return None
    length = math.ceil(m / _MOST_BLOCKS)
    blocks = table
    if length > 1:
        blocks = table[: m // length * length].reshape(-1, length, table.shape[1]).sum(axis=1)
        blocks /= math.sqrt(length)
    count = len(blocks)
    transformed = fft.dct(blocks, norm="ortho", axis=0)
    starts = np.unique(np.append(0, np.geomspace(1, count, _BANDS).astype(int)))[:-1]
    grams, counts = band_grams(transformed, starts)

    frequencies = math.pi * (starts + (counts - 1) / 2) / count
    spectra = length * wander_spectra(count / _RECORD_OVER_SLOWEST, frequencies)
    return Sharing(TIME, grams, counts, spectra, spans=spectra[:, 0], freedom=math.inf)


def wander_spectra(slowest: float, frequencies: Floats) -> Floats:
    """A row for each time constant up to the slowest, and a column for each frequency w.

    With the correlation phi from row to row, it is `(1 - phi^2) / (1 - 2 phi cos(w) + phi^2)`.
    """
    slowest = max(slowest, _FASTEST)
    variants = 1 + round(math.log(slowest / _FASTEST, _TIME_CONSTANT_RATIO))
    phi = np.exp(-1 / np.geomspace(_FASTEST, slowest, variants))[:, None]
    return (1 - phi**2) / (1 - 2 * phi * np.cos(frequencies) + phi**2)


def span_prior(spans: Floats, power: float = _SPAN_POWER) -> Floats:
    """The prior probability of each variant."""
    return spans**power / np.sum(spans**power)


def in_groups(
    name: str, labels: Ints, table: Floats, loadings: Floats | None = None
) -> Sharing | None:
    """An error for each group, which each of its rows has times its loading, by default 1.

    None if the data cannot tell it from white noise or from the model.
    """
    _, of_row, rows = np.unique(labels, return_inverse=True, return_counts=True)
    if len(labels) - len(rows) < _LEAST_REPEATS:
        return None
    if loadings is None:
        loadings = np.ones(len(labels))
    loadings = loadings / np.abs(loadings).max()
    loadings /= np.sqrt(np.mean(loadings**2))
    loadings[np.abs(loadings) < _LEAST_LOADING] = _LEAST_LOADING
    sizes = np.bincount(of_row, loadings**2)
    sums = np.column_stack([np.bincount(of_row, column * loadings) for column in table.T])
    by_size = np.argsort(sizes, kind="stable")
    transformed = (sums / np.sqrt(sizes)[:, None])[by_size]
    sizes = sizes[by_size]
    band_of_group = np.rint(_BANDS * np.log(sizes) / math.log(sizes[-1] + 1))
    starts = np.flatnonzero(np.diff(band_of_group, prepend=-np.inf))
    grams, counts = band_grams(transformed, starts)

    design = table[:, :-1]
    shares_in_means = np.linalg.eigvals(
        np.linalg.lstsq(design.T @ design, grams.sum(0)[:-1, :-1])[0]
    )
    freedom = len(sizes) - int((shares_in_means.real > _SPANNED).sum())
    if freedom < 1:
        return None
    spectrum = np.add.reduceat(sizes, starts) / counts
    typical_size = (rows**2).sum() / rows.sum()
    spans = np.array([typical_size])
    return Sharing(name, grams, counts, spectrum[None], spans, freedom, loadings=loadings)


def band_grams(transformed: Floats, starts: Ints) -> tuple[Floats, Floats]:
    """The Gram matrix and the number of rows of each band, which begin at these rows."""
    bands = np.split(transformed, starts[1:])
    grams = np.array([band.T @ band for band in bands])
    return grams, np.array([len(band) for band in bands], dtype=float)
