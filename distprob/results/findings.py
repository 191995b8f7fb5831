"""What an answer says beside its ball: of the noise, the orders and the validation."""

import math
from dataclasses import dataclass, replace

from distprob.errors import JsonObject, listing

_SLIGHT = 0.05  # a correlation, or a step beside the noise, that is not worth a word
_LISTED = 10  # outliers that a sentence names
_SHAPES = {
    "sharp edge": "a sharp edge",
    "soft edge": "a soft edge",
    "bell": "bell-shaped",
    "heavy tails": "bell-shaped with heavy tails",
    "as stated": "as stated",
    "assumed Gaussian": "too few spare rows to learn a shape, so taken as Gaussian",
}
_RUNNERS_UP = 3  # that a sentence names


@dataclass(frozen=True)
class Outlier:
    """A line of a file; or, where the file is None, a row of A counted from 0."""

    file: str | None
    line: int


@dataclass(frozen=True, kw_only=True)
class LearntNoise:
    """What the data showed of the noise, in the units of y. docs/noise.md has the fields."""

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

    def summary(self) -> str:
        """What was learnt, in a sentence or two."""
        found = [f"{_SHAPES[self.shape]}, standard deviation {self.deviation:.3g}"]
        if self.edge is not None and self.softness is not None:
            found[0] = f"{_SHAPES[self.shape]} at +-{self.edge:.3g}, blurred by {self.softness:.2g}"
        if self.step and self.step > _SLIGHT * self.deviation:
            found.append(f"rounded to steps of {self.step:.4g}")
        lags = f" over {self.lags} rows" * (self.lags > 1)
        if self.correlation is not None and abs(self.correlation) >= _SLIGHT:
            found.append(f"correlated{lags} ({self.correlation:+.2f} from one row to the next)")
        elif lags:
            found.append(f"correlated{lags}")
        if self.spread_ratio is not None and abs(math.log(self.spread_ratio)) > 4 * _SLIGHT:
            trend = "grows" if self.spread_ratio > 1 else "shrinks"
            fold = max(self.spread_ratio, 1 / self.spread_ratio)
            found.append(f"a spread that {trend} {fold:.2g}-fold with {self.spread_follows}")
        places = []
        for file in dict.fromkeys(outlier.file for outlier in self.outliers):
            lines = [outlier.line for outlier in self.outliers if outlier.file == file]
            plural, listed = "s" * (len(lines) > 1), listing(lines, _LISTED)
            places.append(
                f"line{plural} {listed} of {file}"
                if file
                else f"row{plural} {listed} (counted from 0)"
            )
        wild = f" Probable outliers: {' and '.join(places)}." if places else ""
        return f"The noise: {'; '.join(found)}.{wild}"


def learnt_noise(stored: JsonObject) -> LearntNoise:
    """From its JSON."""
    outliers = tuple(Outlier(**row) for row in stored["outliers"])
    return replace(LearntNoise(**stored), outliers=outliers)


@dataclass(frozen=True, kw_only=True)
class Orders:
    """The orders chosen, as their flags take them. `candidates` are the best, with their scores."""

    na: int
    nb: int | list[int] | None
    nk: int | list[int] | None
    degree: int
    candidates: list[JsonObject]

    def summary(self) -> str:
        def named(orders: JsonObject) -> str:
            words = (f"{key} {value}" for key, value in orders.items() if key != "score")
            return ", ".join(words)

        best, *others = self.candidates[: _RUNNERS_UP + 1]
        behind = "; ".join(f"{named(each)} (+{each['score']:.1f})" for each in others)
        return f"Orders chosen: {named(best)}." + f" Next, by deviance: {behind}." * bool(others)


@dataclass(frozen=True, kw_only=True)
class Validation:
    """How the model does on held-out rows. Fits are percentages, and `inside` is a share."""

    rows: int
    fit_one_step: float | None
    fit_simulated: float | None
    inside: float | None

    def summary(self) -> str:
        parts = []
        if self.fit_one_step is not None:
            parts.append(f"the fit is {self.fit_one_step:.1f}% one step ahead")
        if self.fit_simulated is not None:
            parts.append(f"{self.fit_simulated:.1f}% simulated")
        if self.inside is not None:
            parts.append(f"{self.inside:.0%} of the readings are inside their own intervals")
        return f"On {self.rows:,} held-out rows: {', '.join(parts) or 'y does not vary'}."
