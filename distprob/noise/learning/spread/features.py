"""The features that a log spread can follow."""

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from distprob.errors import InputError
from distprob.noise.learning.coordinates import Guess
from distprob.support.arrays import Floats

OF_COLUMN_ERRORS = "the errors in the columns"  # the name of the spread that --error gives
STATED_SLOPE = (0.999, 1.001)  # the range of the slope on a log spread that is known
# In counts squared. Where a fit comes to 0, a count of 0 must not rule out a mean of one half.
_LEAST_VARIANCE = 0.3


@dataclass(frozen=True)
class Covariate:
    """A number v for each row, such as a column, the fitted reading or the time.

    Attributes:
        name: What a result calls it.
        weights: At a new row of A, v is `row @ weights`.
        last: Without weights, v keeps this value, which it had at the last fitted row. If this is
            None too, nothing is known of v at new rows.
        by_label: If this is given, `row @ weights` is a group's label, and this has its v.
    """

    name: str
    weights: Floats | None = None
    last: float | None = None
    by_label: Floats | None = None

    def require_known_at_new_rows(self) -> None:
        if self.weights is not None or self.last is not None:
            return
        if self.name == OF_COLUMN_ERRORS:
            raise InputError(
                "With --error, learnt noise mixes the columns' errors with that of y, so the noise "
                "of a new reading is not known. State that of y with --sigma, or leave out --error."
            )
        raise InputError(
            f"The noise of new readings depends on {self.name}, which is no sum of the model's "
            "own terms. Leave out --spread, and the spread is learnt from those."
        )

    def at_new_rows(self, design: Floats) -> Floats:
        self.require_known_at_new_rows()
        if self.weights is None:
            return np.full(len(design), self.last)
        v = np.nan_to_num(design) @ self.weights
        return v if self.by_label is None else self.by_label.take(v.astype(np.int64), mode="clip")


@dataclass(frozen=True)
class Feature:
    """A function of a covariate v, in one of these forms:

        linear     v
        distance   |v - middle|
        power      log hypot(floor, v), so the spread is a power of v that levels off near 0
        floor      log hypot(higher_floor, v) - log hypot(floor, v), which moves that level
        counted    log sqrt(floor v (1 - v / top)), the deviation of counts that are `floor` each

    `low` and `high` are the ends of the range in which the data showed a linear or distance form.
    """

    covariate: Covariate
    form: Literal["linear", "distance", "power", "floor", "counted"] = "linear"
    middle: float = 0.0
    floor: float = 0.0
    higher_floor: float = 0.0
    top: float = math.inf
    low: float = -math.inf
    high: float = math.inf

    def of(self, v: Floats) -> Floats:
        return self.unclipped(v).clip(self.low, self.high)

    def unclipped(self, v: Floats) -> Floats:
        if self.form == "linear":
            return v
        if self.form == "distance":
            return np.abs(v - self.middle)
        if self.form == "power":
            return np.log(np.hypot(self.floor, v))
        if self.form == "counted":
            mean = v.clip(0, self.top)
            least = _LEAST_VARIANCE * self.floor * min(self.floor, self.top / 4)
            return np.log(np.maximum(self.floor * mean * (1 - mean / self.top), least)) / 2
        return np.log(np.hypot(self.higher_floor, v) / np.hypot(self.floor, v))

    def describe(self) -> str:
        """The words that follow "a spread that grows with"."""
        if self.form == "distance":
            return f"the distance of {self.covariate.name} from {self.middle:.3g}"
        return self.covariate.name


@dataclass(frozen=True)
class SpreadTerm:
    """A feature with mean 0 and deviation 1 over the fitted rows, and the guess for its slope."""

    feature: Feature
    mean: float
    deviation: float
    guess: Guess


@dataclass(frozen=True)
class Trend:
    """Each row's relative spread is `exp(values @ slopes)`. Without terms, the spread is even.

    Attributes:
        terms: One for each slope.
        values: The standardised features of all the fitted rows, shaped (rows, terms).
        follows: What the spread changes with, if the data leave little doubt of that.
        chance_of_even: Otherwise, the probability that the spread is even after all.
    """

    terms: tuple[SpreadTerm, ...] = ()
    values: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    follows: str | None = None
    chance_of_even: float = 0.0

    def with_term(
        self, feature: Feature, v: Floats, slope: float, low: float, high: float
    ) -> "Trend":
        """The trend with one more feature. The slope and its range are in the feature's units."""
        values = feature.of(v)
        mean = float(values.mean())
        deviation = float(values.std())
        error = min(1 / math.sqrt(len(v)), (high - low) * deviation / 4)
        inside = float(
            np.clip(slope * deviation, low * deviation + error, high * deviation - error)
        )
        guess = Guess(inside, error, low * deviation, high * deviation)
        standardised = (values - mean) / deviation
        columns = [*self.values.T, standardised]
        terms = (*self.terms, SpreadTerm(feature, mean, deviation, guess))
        return Trend(terms, np.column_stack(columns), self.follows)

    def first_spreads(self, rows: np.ndarray) -> Floats:
        """The relative spreads of some fitted rows, at the guessed slopes."""
        if not self.terms:
            return np.ones(len(rows))
        return np.exp(self.values[rows] @ [term.guess.value for term in self.terms])


def spread_at_new_rows(terms: tuple[SpreadTerm, ...], design: Floats, slopes: Floats) -> Floats:
    """The relative spreads, shaped (rows, draws), for slopes shaped (terms, draws).

    Beyond the data a power goes on as it is. An exponential would soon explode or vanish, so a
    spread that is rising goes on along its tangent, and one that is falling stays where it was.
    """
    within = np.zeros((len(design), slopes.shape[1]))
    beyond = np.zeros_like(within)
    for term, slope in zip(terms, slopes, strict=True):
        v = term.feature.covariate.at_new_rows(design)
        clipped = term.feature.of(v)
        within += np.outer((clipped - term.mean) / term.deviation, slope)
        beyond += np.outer((term.feature.unclipped(v) - clipped) / term.deviation, slope)
    return np.exp(within) * (1 + np.maximum(beyond, 0))
