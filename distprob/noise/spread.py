"""A spread that changes from row to row: its log is linear in one feature of the rows."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from distprob.arrays import TINY, Floats

_STANDARD_ERRORS = 3.0  # of a rank correlation, for a few columns
_FEW = 6  # features; with more, the chance of a false find stays that of this many
_LEAST_ROWS = 20
_FLOOR = 0.05  # of the residuals' median size: the log of a smaller one is mostly chance
_TAILS = 0.005, 0.995  # a feature is held within these quantiles, so no row is given no noise


@dataclass(frozen=True)
class Feature:
    """A function of one column of A or, if there is none, of the fitted value."""

    x: Floats
    column: int | None
    kind: str  # "value", "logarithm", or "distance" from the middle
    middle: float = 0.0
    low: float = -math.inf
    high: float = math.inf

    def of(self, A: Floats) -> Floats:
        values = A @ self.x if self.column is None else A[:, self.column]
        if self.kind == "distance":
            values = np.abs(values - self.middle)
        elif self.kind == "logarithm":
            values = np.log(np.abs(values) + TINY)
        return values.clip(self.low, self.high)

    def describe(self, parameters: tuple[str, ...]) -> str:
        name = "the reading" if self.column is None else parameters[self.column]
        return f"the distance of {name} from {self.middle:.3g}" if self.kind == "distance" else name


def choose_feature(A: Floats, x: Floats, residual: Floats) -> tuple[Feature, float] | None:
    """The feature that the residuals' size follows, with the slope of its log; or None."""
    m, size = len(residual), np.abs(residual)
    if m < _LEAST_ROWS or not (features := list(_features(A, x))):
        return None
    ranks = _ranks(size)
    strengths = [abs(_ranks(feature.of(A)) @ ranks) * math.sqrt(m - 1) for feature in features]
    chance = special.ndtr(-_STANDARD_ERRORS) * min(1, _FEW / len(features))
    if max(strengths) < -special.ndtri(chance):
        return None
    # Ranks cannot tell a value from its logarithm. The better straight line does.
    best, fits = features[int(np.argmax(strengths))], []
    logs = np.log(size + _FLOOR * np.median(size) + TINY)
    for kind in ("distance",) if best.kind == "distance" else ("value", "logarithm"):
        low, high = np.quantile(Feature(x, best.column, kind, best.middle).of(A), _TAILS)
        feature = Feature(x, best.column, kind, best.middle, low, high)
        values = feature.of(A)
        values = values - values.mean()
        if squares := values @ values:
            fits.append(((values @ logs) ** 2 / squares, feature, float(values @ logs / squares)))
    return max(fits, key=lambda fit: fit[0])[1:] if fits else None


def _features(A: Floats, x: Floats) -> Iterator[Feature]:
    for column in (*range(A.shape[1]), None):
        values = Feature(x, column, "value").of(A)
        if np.ptp(values) > 0:
            yield Feature(x, column, "value")
            crosses = column is None and values.min() < 0 < values.max()
            for middle in (float(np.median(values)), *[0.0] * bool(crosses)):
                yield Feature(x, column, "distance", middle)


def _ranks(values: Floats) -> Floats:
    """Centred and of length 1. Ties share their mean rank."""
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks = (counts.cumsum() - counts / 2 - len(values) / 2)[places]
    return ranks / (np.linalg.norm(ranks) or 1.0)
