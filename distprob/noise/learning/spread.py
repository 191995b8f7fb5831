"""A spread that changes from row to row: its log is linear in one feature of the rows."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from distprob.models.equations import Equations
from distprob.support.arrays import TINY, Floats, Ints

_STANDARD_ERRORS = 3.0  # of a rank correlation, for a few columns
_FEW = 6  # features; with more, the chance of a false find stays that of this many
_SHORT = 60  # rows under which ranks show too little, and likelihoods are compared too
_DEVIANCE = 8.0  # the gain that such a comparison must show: 3% of even noise passes it
_SLOPES = np.array([-2, -1.3, -0.7, 0.7, 1.3, 2])  # that it tries, per deviation of the feature
_FLOOR = 0.05  # of the residuals' median size: the log of a smaller one is mostly chance
_TAILS = 0.005, 0.995  # a feature is held within these quantiles, so no row is given no noise


@dataclass(frozen=True)
class Feature:
    """A function of `A @ weights`; or values `given` for the equations' own rows."""

    name: str
    weights: Floats
    kind: str = "value"  # or "logarithm", or "distance" from the middle
    middle: float = 0.0
    low: float = -math.inf
    high: float = math.inf
    given: Floats | None = None

    def of(self, A: Floats, rows: Ints | slice = slice(None)) -> Floats:
        """`rows` are those of the equations that A holds."""
        values = A @ self.weights if self.given is None else self.given[rows]
        if self.kind == "distance":
            values = np.abs(values - self.middle)
        elif self.kind == "logarithm":
            values = np.log(np.abs(values) + TINY)
        return values.clip(self.low, self.high)

    def describe(self) -> str:
        distance = f"the distance of {self.name} from {self.middle:.3g}"
        return distance if self.kind == "distance" else self.name


def choose_feature(
    equations: Equations, rows: Ints, x: Floats, residual: Floats
) -> tuple[Feature, float] | None:
    """The feature that the residuals' size follows, with the slope of its log; or None."""
    A, m, size = equations.A[rows], len(rows), np.abs(residual)
    logs, ranks = np.log(size + _FLOOR * np.median(size) + TINY), _ranks(size)
    features = list(_features(equations, rows, x, logs))
    strengths = [abs(_ranks(each.of(A, rows)) @ ranks) * math.sqrt(m - 1) for each in features]
    chance = special.ndtr(-_STANDARD_ERRORS) * min(1, _FEW / len(features))
    found = []
    if m < _SHORT:
        even = _deviance(A, residual, np.zeros(m))
        for feature, values in _forms(features, A, rows):
            for slope in _SLOPES / values.std():
                if (gain := even - _deviance(A, residual, slope * values)) > _DEVIANCE:
                    found.append((gain, feature, float(slope)))
    if not found and max(strengths) > -special.ndtri(chance):
        # Ranks cannot tell a value from its logarithm. The better straight line does.
        for feature, values in _forms([features[int(np.argmax(strengths))]], A, rows):
            slope = float(values @ logs / (values @ values))
            found.append((slope * (values @ logs), feature, slope))
    return max(found, key=lambda each: each[0])[1:] if found else None


def _features(equations: Equations, rows: Ints, x: Floats, logs: Floats) -> Iterator[Feature]:
    A, files = equations.A[rows], equations.source.file_of_row
    columns = map(Feature, equations.parameters, np.eye(len(x)))
    for feature in (*columns, Feature("the reading", x)):
        if np.ptp(values := feature.of(A)) > 0:
            yield feature
            crosses = feature.weights is x and values.min() < 0 < values.max()
            for middle in (float(np.median(values)), *[0.0] * bool(crosses)):
                yield replace(feature, kind="distance", middle=middle)
    yield Feature("time", x, given=np.arange(len(equations.y), dtype=float))
    if files is not None and files[0] != files[-1]:  # each file has the spread of its own residuals
        counts = np.bincount(files[rows], minlength=files[-1] + 1)
        sums = np.bincount(files[rows], logs - logs.mean(), len(counts))
        yield Feature("the file", x, given=(sums / (counts + 1))[files])


def _forms(features: list[Feature], A: Floats, rows: Ints) -> Iterator[tuple[Feature, Floats]]:
    """Each held within its tails, as it is and as a logarithm, with its centred values."""
    for feature in features:
        plain = feature.kind == "value" and feature.given is None
        for form in (feature, *[replace(feature, kind="logarithm")] * plain):
            low, high = np.quantile(values := form.of(A, rows), _TAILS)
            if np.ptp(values := values.clip(low, high)) > 0:
                yield replace(form, low=low, high=high), values - values.mean()


def _deviance(A: Floats, residual: Floats, log_spreads: Floats) -> float:
    """Of Gaussian noise with these spreads, whose logs have mean 0; x is integrated out."""
    (m, n), weights = A.shape, np.exp(-log_spreads)
    table = np.column_stack([A, residual])
    R = np.linalg.qr(table / (np.abs(table).max(axis=0) + TINY) * weights[:, None], mode="r")
    logs = np.log(np.abs(np.diag(R)) + TINY)
    return float(2 * logs[:n].sum() + 2 * (m - n) * logs[n])


def _ranks(values: Floats) -> Floats:
    """Centred and of length 1. Ties share their mean rank."""
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks = (counts.cumsum() - counts / 2 - len(values) / 2)[places]
    return ranks / (np.linalg.norm(ranks) or 1.0)
