"""A spread that changes from row to row: its log is linear in one feature of the rows.

This is multiplicative heteroscedasticity. The feature may be a column, the fitted reading, the
distance of either from a middle value, the time, or the file that a row came from.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from distprob.models.equations import Equations
from distprob.noise.learning.coordinates import Guess
from distprob.support.arrays import TINY, Floats, Ints, column_sizes

_STANDARD_ERRORS = 3.0  # that a rank correlation must reach, if there are few features
_FEW_FEATURES = 6  # with more, the threshold rises to keep false finds as rare as with this many
_SHORT_RECORD = 60  # with fewer rows ranks show too little, so likelihoods are compared first
_LEAST_GAIN = 8.0  # in deviance, for that comparison: 3% of records with an even spread pass it
_TRIAL_SLOPES = np.array([-2, -1.3, -0.7, 0.7, 1.3, 2])  # that it tries, per standard deviation
_FLOOR = 0.05  # of the residuals' median size: the log of a smaller one is mostly chance
_TAILS = (0.005, 0.995)  # a feature is clipped to these quantiles, so that every row has some noise
_MOST_SLOPE = 5.0  # of the log spread, for each standard deviation of the feature


@dataclass(frozen=True)
class Feature:
    """A number for each row: a function of `A @ weights`, or values that are `given` outright."""

    name: str
    weights: Floats
    kind: Literal["value", "logarithm", "distance"] = "value"
    middle: float = 0.0  # that a distance is measured from
    low: float = -math.inf  # the feature is clipped below at this
    high: float = math.inf  # and above at this
    given: Floats | None = None  # one value for each row of the equations

    def of(self, A: Floats, rows: Ints | slice = slice(None)) -> Floats:
        """The feature of each row of A. `rows` says which rows of the equations those are."""
        values = A @ self.weights if self.given is None else self.given[rows]
        if self.kind == "distance":
            values = np.abs(values - self.middle)
        elif self.kind == "logarithm":
            values = np.log(np.abs(values) + TINY)
        return values.clip(self.low, self.high)

    def describe(self) -> str:
        """The words that follow "a spread that grows with"."""
        if self.kind == "distance":
            return f"the distance of {self.name} from {self.middle:.3g}"
        return self.name


@dataclass(frozen=True)
class StandardFeature:
    """A feature that is shifted and scaled to mean 0 and deviation 1 over the fitted rows."""

    feature: Feature
    mean: float
    deviation: float

    @classmethod
    def over(cls, A: Floats, feature: Feature) -> "StandardFeature":
        """Standardise the feature over A, which holds all the rows of the equations."""
        values = feature.of(A)
        return cls(feature, float(values.mean()), float(values.std()))

    def of_fitted_rows(self, A: Floats) -> Floats:
        return (self.feature.of(A) - self.mean) / self.deviation

    def of_new_rows(self, design: Floats) -> Floats:
        """The values at other rows. Time and the file stay as they were at the last fitted row."""
        last_row = np.full(len(design), -1)
        values = self.feature.of(np.nan_to_num(design), last_row)
        return (values - self.mean) / self.deviation


class Trend(NamedTuple):
    """A first estimate of the spread: it is proportional to `exp(slope * feature)`."""

    feature: Feature
    slope: float


def guess_slope(slope: float, rows: int) -> Guess:
    """The guess for the slope, from a first estimate for each deviation of the feature."""
    value = float(np.clip(slope, -_MOST_SLOPE / 2, _MOST_SLOPE / 2))
    return Guess(value, 1 / math.sqrt(rows), low=-_MOST_SLOPE, high=_MOST_SLOPE)


def choose_feature(equations: Equations, rows: Ints, x: Floats, residual: Floats) -> Trend | None:
    """The trend that the residuals' sizes follow, or None if their spread seems even.

    `residual` is that of the fit x at the given rows of the equations.
    """
    A = equations.A[rows]
    sizes = np.abs(residual)
    log_sizes = np.log(sizes + _FLOOR * np.median(sizes) + TINY)
    features = list(_candidate_features(equations, rows, x, log_sizes))

    if len(rows) < _SHORT_RECORD:
        trend = _likeliest_trend(features, A, rows, residual)
        if trend is not None:
            return trend
    feature = _most_correlated(features, A, rows, sizes)
    if feature is None:
        return None
    return _straightest_trend(feature, A, rows, log_sizes)


def _candidate_features(
    equations: Equations, rows: Ints, x: Floats, log_sizes: Floats
) -> Iterator[Feature]:
    A = equations.A[rows]
    for name, weights in zip(equations.parameters, np.eye(len(x)), strict=True):
        yield from _with_distances(Feature(name, weights), A, from_zero=False)
    # Noise that is relative to a reading of either sign follows its distance from 0.
    yield from _with_distances(Feature("the reading", x), A, from_zero=True)
    yield Feature("time", x, given=np.arange(len(equations.y), dtype=float))

    files = equations.source.file_of_row
    if files is not None and files[0] != files[-1]:
        # A file's value is the mean log size of its residuals, shrunk as if by one average row.
        counts = np.bincount(files[rows], minlength=files[-1] + 1)
        sums = np.bincount(files[rows], weights=log_sizes - log_sizes.mean(), minlength=len(counts))
        yield Feature("the file", x, given=(sums / (counts + 1))[files])


def _with_distances(feature: Feature, A: Floats, *, from_zero: bool) -> Iterator[Feature]:
    """A feature that varies, its distance from its median, and perhaps its distance from 0."""
    values = feature.of(A)
    if np.ptp(values) > 0:
        yield feature
        yield replace(feature, kind="distance", middle=float(np.median(values)))
    if from_zero and values.min() < 0 < values.max():
        yield replace(feature, kind="distance", middle=0.0)


def _likeliest_trend(
    features: list[Feature], A: Floats, rows: Ints, residual: Floats
) -> Trend | None:
    """The feature and trial slope with the least deviance, if that clearly beats an even spread."""
    even_deviance = _deviance(A, residual, np.zeros(len(rows)))
    best = None
    best_gain = _LEAST_GAIN
    for feature in features:
        for form, values in _forms(feature, A, rows):
            for slope in _TRIAL_SLOPES / values.std():
                gain = even_deviance - _deviance(A, residual, slope * values)
                if gain > best_gain:
                    best = Trend(form, float(slope))
                    best_gain = gain
    return best


def _most_correlated(
    features: list[Feature], A: Floats, rows: Ints, sizes: Floats
) -> Feature | None:
    """The feature with the greatest rank correlation with the sizes, if that is significant.

    Without a trend, Spearman's correlation over m rows has the standard error `1 / sqrt(m - 1)`.
    """
    size_ranks = _ranks(sizes)
    scores = [
        abs(_ranks(feature.of(A, rows)) @ size_ranks) * math.sqrt(len(rows) - 1)
        for feature in features
    ]
    tail = special.ndtr(-_STANDARD_ERRORS) * min(1, _FEW_FEATURES / len(features))
    if max(scores) > -special.ndtri(tail):
        return features[int(np.argmax(scores))]
    return None


def _straightest_trend(feature: Feature, A: Floats, rows: Ints, log_sizes: Floats) -> Trend | None:
    """Regress the log sizes on the feature and on its logarithm, and keep the better line.

    Ranks cannot tell those two forms apart.
    """
    best = None
    most_explained = -math.inf
    for form, values in _forms(feature, A, rows):
        slope = float(values @ log_sizes / (values @ values))
        explained = slope * float(values @ log_sizes)
        if explained > most_explained:
            best = Trend(form, slope)
            most_explained = explained
    return best


def _forms(feature: Feature, A: Floats, rows: Ints) -> Iterator[tuple[Feature, Floats]]:
    """The feature and, for a column or the reading, its logarithm; each with its centred values.

    Each form is clipped to its _TAILS, and is left out if it is then constant.
    """
    forms = [feature]
    if feature.kind == "value" and feature.given is None:
        forms.append(replace(feature, kind="logarithm"))
    for form in forms:
        values = form.of(A, rows)
        low, high = np.quantile(values, _TAILS)
        values = values.clip(low, high)
        if np.ptp(values) > 0:
            yield replace(form, low=low, high=high), values - values.mean()


def _deviance(A: Floats, residual: Floats, log_spreads: Floats) -> float:
    """-2 log of the restricted likelihood (REML) of Gaussian noise with these relative spreads.

    The log spreads must have mean 0. With W the weights and S the weighted sum of squares at the
    best x, it is `log det(A' W A) + (m - n) log S`, up to a constant. One QR gives both terms.
    """
    m, n = A.shape
    table = np.column_stack([A, residual])
    weighted = table / column_sizes(table) * np.exp(-log_spreads)[:, None]
    R = np.linalg.qr(weighted, mode="r")
    logs = np.log(np.abs(np.diag(R)) + TINY)
    return float(2 * logs[:n].sum() + 2 * (m - n) * logs[n])


def _ranks(values: Floats) -> Floats:
    """The ranks, centred and scaled to length 1. Ties share their mean rank."""
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks = (counts.cumsum() - counts / 2 - len(values) / 2)[places]
    return ranks / (np.linalg.norm(ranks) or 1.0)
