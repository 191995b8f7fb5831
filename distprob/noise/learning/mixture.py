"""The log density of learnt noise for one record: a mixture of a core and outliers."""

import math
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from distprob.noise.learning.coordinates import Coordinates, lay_out
from distprob.noise.learning.correlation import innovations
from distprob.noise.learning.likelihood import log_density
from distprob.noise.learning.shape import Core, Shape
from distprob.sampling.simd import WIDTH
from distprob.support.arrays import Floats, Singles

_NOT_GIVEN = np.zeros((0, 0), dtype=np.float32)  # tells the kernel to use the linear model


@dataclass(frozen=True)
class Mixture:
    """The log posterior density of q, up to a constant. coordinates.py says what q holds.

    Attributes:
        design: Shaped (rows, parameters). The noise at q is `residual - design @ t`.
        residual: Shaped (rows,), in the frame's unit.
        core: What is fixed about the law.
        coordinates: The place in q of everything that is learnt.
        features: Shaped (rows, slopes): the values that the log spread follows, each of mean 0.
        history: For each row, how many unbroken rows precede it. It may be empty without lags.
        censored: For each row, as in `Equations`. It is empty if no row is censored. Censored rows
            have no innovations, so they rule out lags.
    """

    design: Floats
    residual: Floats
    core: Core
    coordinates: Coordinates
    features: Singles = field(default_factory=lambda: np.zeros((0, 0), dtype=np.float32))
    history: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=np.int8))
    censored: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=np.int8))
    takes_vectors: ClassVar = True  # the sampler may give each vector of chains a thread of its own

    @classmethod
    def of(
        cls,
        design: Floats,
        residual: Floats,
        core: Core,
        features: Singles,
        history: np.ndarray,
        lags: int,
    ) -> "Mixture":
        """The mixture that learns whatever `core` leaves open, and a slope for each feature."""
        coordinates = lay_out(
            design.shape[1],
            root_deviation=not core.deviation_is_known,
            softness=core.softness == 0,
            slopes=features.shape[1],
            lags=lags,
        )
        return cls(design, residual, core, coordinates, features, history)

    def __call__(self, q: Singles) -> Floats:
        """The log density under the linear model, for q shaped (dimension, chains).

        q must be C-ordered, with a multiple of WIDTH chains, as the sampler's are.
        """
        return self._evaluate(q, _NOT_GIVEN)

    def log_density_of(self, residuals: Floats | Singles, noise: Floats | Singles) -> Floats:
        """The log density for residuals that the caller computed, under any model.

        This is the way in for a curved model's exact likelihood. Estimates do not take it: they
        sample on a tangent plane, with the linear model's residuals.

        For the residuals `residual[:, None] - design @ t` this equals the mixture at q, but for
        float32's rounding. It holds the noise's prior, and no prior on the model's parameters.

        Args:
            residuals: Shaped (rows, chains), for any number of chains. They are the readings less
                the model's values, in the unit and the order of `residual`. The spread and the
                correlation are taken out here.
            noise: The noise's coordinates `q[coordinates.noise]`, with a column for each chain.
                They must lie within their ranges, which the sampler's walls enforce.

        Returns:
            One value for each chain. It is -inf if any of the chain's residuals is NaN, as where a
            model is undefined. An infinite residual counts as the farthest of outliers.
        """
        coordinates = self.coordinates
        chains = residuals.shape[-1]
        rows = len(self.residual)
        noise_count = coordinates.dimension - coordinates.parameters
        if residuals.shape != (rows, chains) or noise.shape != (noise_count, chains):
            raise ValueError(
                f"Expected residuals shaped ({rows}, chains) and noise shaped ({noise_count}, "
                f"chains), not {residuals.shape} and {noise.shape}."
            )

        q = np.zeros((coordinates.dimension, chains), dtype=np.float32)
        q[coordinates.noise] = noise
        logs = self._evaluate(_whole_vectors(q), _whole_vectors(residuals))[:chains]
        logs[np.isnan(residuals).any(axis=0)] = -np.inf
        return logs

    def shape_at(self, q: Floats) -> Shape:
        """The law of the noise at one point."""
        return Shape.at(q, self.coordinates, self.core)

    def weights(self, slopes: Floats) -> Floats:
        """One over each row's relative spread. Only a mixture with features has them."""
        return np.exp(-self.features @ slopes)

    def errors(self, q: Floats) -> Floats:
        """The linear model's residuals at one point, each divided by its relative spread."""
        values = self.residual - self.design @ q[self.coordinates.model]
        if self.coordinates.slopes:
            values *= self.weights(q[self.coordinates.slope_places])
        return values

    def innovations(self, q: Floats) -> Floats:
        """The errors at one point, without what earlier rows predict of them."""
        return innovations(self.errors(q), self.shape_at(q).partials, self.history)

    def _evaluate(self, q: Singles, given_residuals: Singles) -> Floats:
        out = np.empty(q.shape[1])
        log_density(
            q,
            tuple(self.coordinates),
            tuple(self.core),
            self.design,
            self.residual,
            given_residuals,
            self.features,
            self.history,
            self.censored,
            out,
        )
        return out


def _whole_vectors(table: Floats | Singles) -> Singles:
    """A C-ordered float32 copy, with its last column repeated up to a multiple of WIDTH."""
    rows, chains = table.shape
    padded = np.empty((rows, math.ceil(chains / WIDTH) * WIDTH), dtype=np.float32)
    with np.errstate(over="ignore"):  # the kernel clips infinite residuals
        padded[:, :chains] = table
    padded[:, chains:] = padded[:, chains - 1 : chains]
    return padded
