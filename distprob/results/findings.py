"""What an estimate reports beside its ball: the noise, the chosen orders and the validation."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

from distprob.errors import JsonObject, listing, plural
from distprob.results.plain import OPTIONAL_KEY

_NOTABLE_DISPERSION = 1.3
_NOTABLE_STEP = 0.05  # a rounding step is mentioned above this share of the noise's deviation
_NOTABLE_CORRELATION = 0.05  # a correlation is mentioned from this size on
_NOTABLE_LOG_SPREAD = 0.2  # a changing spread is mentioned if its log changes by more than this
_OUTLIERS_LISTED = 10  # a summary names this many outliers of each file
_RUNNERS_UP = 3  # a summary names this many candidates after the best orders
# How a summary words each value of `LearntNoise.shape`.
_SHAPE_WORDS = {
    "sharp edge": "a sharp edge",
    "soft edge": "a soft edge",
    "bell": "bell-shaped",
    "heavy tails": "bell-shaped with heavy tails",
    "as stated": "as stated",
    "counts": "that of counts",
    "proportions": "that of proportions",
    "assumed Gaussian": "too few spare rows to learn a shape, so taken as Gaussian",
}


@dataclass(frozen=True)
class Outlier:
    """Where a probable outlier is in the data.

    Attributes:
        file: The file that it is in. For a frame given to `build_problem` it is "the data", or
            "record 2" among several. None for a `Problem` made from arrays.
        line: Its line in the file, or its row in the frame, counted from 1. If `file` is None,
            its index into A, counted from 0.
    """

    file: str | None
    line: int


@dataclass(frozen=True, kw_only=True)
class LearntNoise:
    """What the data showed of the noise. Values are posterior medians, and sizes are in y's units.

    Attributes:
        shape: "sharp edge", "soft edge", "bell" or "heavy tails". It is "assumed Gaussian" if
            there were too few rows to learn a shape, and "as stated" for a stated law with
            `outliers=True`. It is "counts" or "proportions" if such readings come near an end of
            their range, and `step` is then one count.
        deviation: The standard deviation of the noise, without the outliers.
        edge: If the noise has an edge, its distance from 0. Otherwise None.
        softness: The standard deviation of the blur on a learnt edge. Otherwise None.
        step: The step that y was rounded to, or None if it was not rounded.
        correlation: The correlation of the noise from one row to the next, or None if no
            autoregression was fitted.
        lags: The order of that autoregression, or 0.
        spread_follows: What the size of the noise changes with, such as a column's name. None if
            the size is constant.
        spread_ratio: The size of the noise where that quantity is highest, divided by its size
            where it is lowest. None if the size is constant.
        outlier_share: The probability that a row is an outlier.
        outliers: An `Outlier`, with a `file` and a `line`, for each row that probably is one.
        shared_by: If rows clearly share an error: "replicates", "time", "the file", or the name of
            the batches' column. Otherwise None. A doubtful one still widens the ball.
        shared_deviation: The standard deviation of that error, which is part of `deviation`.
        shared_rows: About how many rows share each such error.
        repeated_rows: How many rows only held or repeated a reading, and were left out; or None.
        censored_rows: How many readings are only known to lie beyond a limit; or None.
        dispersion: For counts and proportions, their variance over Poisson's or the binomial's.
    """

    shape: str
    deviation: float
    edge: float | None = None
    softness: float | None = None
    step: float | None = None
    correlation: float | None = None
    lags: int = 0
    spread_follows: str | None = None
    spread_ratio: float | None = None
    outlier_share: float = 0.0
    outliers: tuple[Outlier, ...] = ()
    shared_by: str | None = field(default=None, metadata=OPTIONAL_KEY)
    shared_deviation: float | None = field(default=None, metadata=OPTIONAL_KEY)
    shared_rows: float | None = field(default=None, metadata=OPTIONAL_KEY)
    repeated_rows: int | None = field(default=None, metadata=OPTIONAL_KEY)
    censored_rows: int | None = field(default=None, metadata=OPTIONAL_KEY)
    dispersion: float | None = field(default=None, metadata=OPTIONAL_KEY)

    def summary(self) -> str:
        """Describe the noise in one sentence, and list the probable outliers in another."""
        clauses = [
            self._shape_clause(),
            self._rounding_clause(),
            self._correlation_clause(),
            self._spread_clause(),
            self._sharing_clause(),
        ]
        description = "; ".join(clause for clause in clauses if clause is not None)
        if not self.outliers:
            return f"The noise: {description}."
        return f"The noise: {description}. Probable outliers: {self._outlier_places()}."

    def _shape_clause(self) -> str:
        shape = _SHAPE_WORDS[self.shape]
        if self.dispersion is not None:
            law = "Poisson's" if self.shape == "counts" else "the binomial"
            times = f"{self.dispersion:.1f} times " if self.dispersion > _NOTABLE_DISPERSION else ""
            return f"{shape}, in steps of {self.step:.4g}, with {times}{law} variance"
        if self.edge is None or self.softness is None:
            return f"{shape}, standard deviation {self.deviation:.3g}"
        return f"{shape} at +-{self.edge:.3g}, blurred by {self.softness:.2g}"

    def _rounding_clause(self) -> str | None:
        if self.dispersion is None and self.step and self.step > _NOTABLE_STEP * self.deviation:
            return f"rounded to steps of {self.step:.4g}"
        return None

    def _correlation_clause(self) -> str | None:
        details = []
        if self.lags > 1:
            details.append(f"over {self.lags} rows")
        if self.correlation is not None and abs(self.correlation) >= _NOTABLE_CORRELATION:
            details.append(f"({self.correlation:+.2f} from one row to the next)")
        if not details:
            return None
        return f"correlated {' '.join(details)}"

    def _spread_clause(self) -> str | None:
        ratio = self.spread_ratio
        if ratio is None or not abs(math.log(ratio)) > _NOTABLE_LOG_SPREAD:
            return None
        if ratio > 1:
            return f"a spread that grows {ratio:.2g}-fold with {self.spread_follows}"
        return f"a spread that shrinks {1 / ratio:.2g}-fold with {self.spread_follows}"

    def _sharing_clause(self) -> str | None:
        if self.shared_by is None:
            return None
        error = f"an error of {self.shared_deviation:.2g}"
        if self.shared_by == "time":
            rows = round(self.shared_rows or 0)
            return f"{error} that wanders over about {rows} {plural(rows, 'row')}"
        if self.shared_by == "replicates":
            return f"{error} that replicates share"
        if self.shared_by == "the file":
            return f"{error} that the rows of each file share"
        return f"{error} that rows with the same {self.shared_by} share"

    def _outlier_places(self) -> str:
        lines_by_file: dict[str | None, list[int]] = {}
        for outlier in self.outliers:
            lines_by_file.setdefault(outlier.file, []).append(outlier.line)

        places = []
        for file, lines in lines_by_file.items():
            numbers = listing(lines, _OUTLIERS_LISTED)
            if file:
                places.append(f"{plural(len(lines), 'line')} {numbers} of {file}")
            else:
                places.append(f"{plural(len(lines), 'row')} {numbers} (counted from 0)")
        return " and ".join(places)


def learnt_noise_from_json(stored: JsonObject) -> LearntNoise:
    """Rebuild a `LearntNoise` from its JSON."""
    outliers = tuple(Outlier(**outlier) for outlier in stored["outliers"])
    return replace(LearntNoise(**stored), outliers=outliers)


@dataclass(frozen=True, kw_only=True)
class Orders:
    """The orders of a model that was built with "auto", in the form that `build_problem` takes.

    Attributes:
        na: The number of past outputs.
        nb: The number of terms of the input. It is a list for several inputs, and None for none.
        nk: The delay of the input, in samples. It is a list or None when `nb` is.
        degree: The highest power of the static regressors.
        candidates: The best few models, starting with the chosen one. Each is a dict of the
            orders that were "auto" and a "score", which is how far its penalised deviance lies
            above the chosen model's. A score under about 5 is as good as the best.
        allowed_for: The orders of the wider model that the ball was made with, as a dict like a
            candidate's. It contains the chosen model and the runners-up that the data do not rule
            out. None if the ball takes the chosen orders as true, as it does when z is the
            parameters.
    """

    na: int
    nb: int | list[int] | None
    nk: int | list[int] | None
    degree: int
    candidates: list[JsonObject]
    allowed_for: JsonObject | None = field(default=None, metadata=OPTIONAL_KEY)

    def summary(self) -> str:
        """Name the chosen orders, the runners-up with their scores, and what the ball allows."""
        best, *runners_up = self.candidates[: _RUNNERS_UP + 1]
        sentences = [f"Orders chosen: {orders_text(best)}."]
        if runners_up:
            scored = [f"{orders_text(orders)} (+{orders['score']:.1f})" for orders in runners_up]
            sentences.append(f"Runners-up, and how much worse they score: {'; '.join(scored)}.")
        if self.allowed_for is None:
            sentences.append("The intervals take the chosen orders as true.")
        else:
            sentences.append(f"The intervals allow for {orders_text(self.allowed_for)}.")
        return " ".join(sentences)


def orders_text(candidate: JsonObject) -> str:
    """Write a candidate's orders as "na 2, nb 1"."""
    return ", ".join(f"{key} {value}" for key, value in candidate.items() if key != "score")


@dataclass(frozen=True, kw_only=True)
class Validation:
    """How well the model predicts rows that it was not fitted to.

    A fit is the percentage `100 (1 - ||y - predicted|| / ||y - mean(y)||)`, as in MATLAB's
    `compare`, so 100 is perfect and 0 is no better than the mean. It is None if y does not vary
    or the predictions are not finite.

    Attributes:
        rows: The number of held-out rows that were scored.
        fit_one_step: The fit when each row is predicted from the readings before it.
        fit_simulated: The fit when the model runs on its own past outputs.
        inside: The share of readings within their own one-step intervals, which should be about
            1 - epsilon. None if the noise model does not say what noise a new row has.
    """

    rows: int
    fit_one_step: float | None
    fit_simulated: float | None
    inside: float | None

    def summary(self) -> str:
        """Give the scores in one sentence."""
        clauses = []
        if self.fit_one_step is not None and self.fit_one_step == self.fit_simulated:
            clauses.append(f"the fit is {self.fit_one_step:.1f}%")  # as without past outputs
        elif self.fit_one_step is not None:
            clauses.append(f"the fit is {self.fit_one_step:.1f}% one step ahead")
        if self.fit_simulated not in (None, self.fit_one_step):
            clauses.append(f"{self.fit_simulated:.1f}% simulated")
        if self.inside is not None:
            clauses.append(f"{self.inside:.0%} of the readings are inside their own intervals")
        scores = ", ".join(clauses) or "y does not vary"
        return f"On {self.rows:,} held-out rows: {scores}."
