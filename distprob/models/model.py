"""The seam for models: what rows would read for given parameters, and how that changes with them.

A matrix is the case where the answer is linear in x. Any other model is curved, and is fitted on
its tangent plane (noise/linearising.py), so the laws, samplers and methods only ever see a matrix.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from distprob.models.rows import Rows
from distprob.models.terms import Term
from distprob.results.notice import Notice
from distprob.support.arrays import Floats


@dataclass(frozen=True)
class Forecast:
    """What a model makes of rows that it was not fitted to.

    Attributes:
        predicted: Each row's noise-free reading, given all that the model may use of earlier ones.
        jacobian: How `predicted` changes with the coefficients, shaped (rows, coefficients).
        simulated: The output from the inputs alone, with the model's own outputs fed back.
    """

    predicted: Floats
    jacobian: Floats
    simulated: Floats


@dataclass(frozen=True)
class Model(ABC):
    """A model holds no data: each question names the rows that it is about.

    `terms` has an entry for each of the n parameters, in the order of x.
    """

    terms: tuple[Term, ...]

    @property
    @abstractmethod
    def linear(self) -> bool:
        """Whether the values are a matrix times x, but for a constant."""

    @abstractmethod
    def values(self, draws: Floats, rows: Rows) -> Floats:
        """The noise-free readings, shaped (draws, rows), for parameters shaped (draws, n)."""

    @abstractmethod
    def jacobian(self, x: Floats, rows: Rows) -> Floats:
        """The derivative of each row's value with respect to x, shaped (rows, n)."""

    @abstractmethod
    def forecast(self, coefficients: Floats, rows: Rows) -> Forecast:
        """The answer for other records than the fitted ones."""

    @property
    def parameters(self) -> tuple[str, ...]:
        return tuple(term.name for term in self.terms)

    @property
    def coefficients(self) -> tuple[str, ...]:
        """The parameters that users ask about. They come first in x.

        The others are first states, which belong to the fitted records and not to the system.
        """
        return tuple(term.name for term in self.terms if term.role != "initial")

    def noise_design(self, A: Floats, values: Floats) -> Floats:
        """What the spread of the noise is computed from, at rows that have these values."""
        return self.padded(A)

    def padded(self, matrix: Floats) -> Floats:
        """A matrix on the coefficients, as one on all of x: the first states get zeros."""
        missing = len(self.terms) - matrix.shape[1]
        if not missing:
            return matrix
        return np.pad(matrix, ((0, 0), (0, missing)))


@dataclass(frozen=True)
class CurvedModel(Model):
    """A model that need not be linear in x."""

    too_curved: ClassVar[Notice]  # the warning for when no plane is close to the model

    @property
    def linear(self) -> bool:
        return False

    @property
    def linear_places(self) -> list[int]:
        """The places in x of parameters in which the model is linear, all at once."""
        return []

    @property
    def is_batched(self) -> bool:
        """Whether many draws of x cost little more than their arithmetic."""
        return False

    def derivatives(self, draws: Floats, rows: Rows, places: list[int]) -> tuple[Floats, Floats]:
        """The values, and their derivatives at these places in x, shaped (draws, places, rows)."""
        slopes = np.array([self.jacobian(x, rows).T[places] for x in draws])
        return self.values(draws, rows), slopes

    @abstractmethod
    def can_linearise(self, x: Floats) -> bool:
        """Whether the values and the Jacobian at x are fit to use."""
