"""The noise of readings that are yet to be taken, given each draw of the posterior."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from distprob.errors import InputError
from distprob.geometry.region import Region
from distprob.noise.learning.mixture import Mixture
from distprob.noise.learning.spread import Feature
from distprob.support.arrays import Floats


class NewNoise(Protocol):
    """It travels to Ray's actors, so it holds no data."""

    def __call__(
        self, points: Floats, rng: np.random.Generator, design: Floats, *, white: bool = False
    ) -> Floats:
        """Shaped (rows of the design, points). `white` leaves out what earlier rows foretell."""


def unknowable() -> InputError:
    return InputError(
        "This noise model says nothing of new readings, which --readings, --invert and an "
        "output-error --predict rest on. Leave out the noise flags, or give one --bound or "
        "--sigma for all rows."
    )


@dataclass(frozen=True)
class WithinBound:
    region: Region  # whose weight is 1 over the bound, in units of `size`
    size: float

    def __call__(
        self, points: Floats, rng: np.random.Generator, design: Floats, *, white: bool = False
    ) -> Floats:
        return rng.uniform(-1, 1, (len(design), len(points))) * (
            self.size / self.region.weight(points)
        )


@dataclass(frozen=True)
class Normal:
    """With `rows`, sigma is unknown: it is `size` at the fit, and is drawn given each point."""

    region: Region
    size: float
    mean: float
    rows: int | None = None

    def __call__(
        self, points: Floats, rng: np.random.Generator, design: Floats, *, white: bool = False
    ) -> Floats:
        sigma = np.full(len(points), self.size)
        if m := self.rows:
            t = self.region.center + np.einsum("dj,ij->di", points, self.region.linear)
            sigma *= np.sqrt((m - t.shape[1] + m * (t**2).sum(axis=1)) / rng.chisquare(m, len(t)))
        return self.mean + sigma * rng.standard_normal((len(design), len(points)))


@dataclass(frozen=True)
class Spreads:
    """Each new row's standardised feature. Time and the file stay at their last values."""

    feature: Feature
    middle: float
    width: float

    def __call__(self, design: Floats) -> Floats:
        values = self.feature.of(np.nan_to_num(design), np.full(len(design), -1))
        return (values - self.middle) / self.width


@dataclass(frozen=True)
class FromMixture:
    mixture: Mixture
    onto: Floats  # from [p, 1] to the mixture's coordinates
    unit: float
    spreads: Spreads | None

    @classmethod
    def of(
        cls, mixture: Mixture, onto: Floats, unit: float, spreads: Spreads | None
    ) -> "FromMixture":
        bare = replace(
            mixture,
            design=mixture.design[:0],
            residual=mixture.residual[:0],
            feature=mixture.feature[:1],
            history=mixture.history[:0],
        )
        return cls(bare, onto, unit, spreads)

    def __call__(
        self, points: Floats, rng: np.random.Generator, design: Floats, *, white: bool = False
    ) -> Floats:
        shape = self.mixture.parameters(
            np.einsum("ij,dj->id", self.onto[:, :-1], points) + self.onto[:, -1:]
        )
        size = len(design), len(points)
        if shape.core.gaussian:
            noise = shape.deviation * rng.standard_normal(size)
        else:
            noise = shape.edge * rng.uniform(-1, 1, size) + shape.width * rng.logistic(size=size)
        wild = np.nonzero(rng.random(size) < shape.share)
        noise[wild] = np.broadcast_to(shape.farness * shape.total, size)[
            wild
        ] * rng.standard_cauchy(len(wild[1]))
        spread = np.exp(np.outer(self.spreads(design), shape.slope)) if self.spreads else 1.0
        noise += shape.core.cell * rng.uniform(-1, 1, size) / spread
        if len(shape.partials) and not white:
            _correlate(noise, shape.partials)
        return self.unit * spread * noise


def _correlate(noise: Floats, partials: Floats) -> None:
    """Turn innovations into a stationary autoregression: the inverse of `innovations`."""
    backward = np.zeros((len(partials) + 1, noise.shape[1]))
    for row, value in enumerate(noise):
        known = min(row, len(partials))
        value /= np.sqrt(np.prod(1 - partials[known:] ** 2, axis=0))
        for lag in reversed(range(known)):
            value += partials[lag] * backward[lag]
            backward[lag + 1] = backward[lag] - partials[lag] * value
        backward[0] = value
