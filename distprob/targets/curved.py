"""Targets under a curved model: its parameters, and its values at new rows."""

from dataclasses import dataclass

import numpy as np

from distprob.models.curves.curve import Curve
from distprob.models.rows import Rows
from distprob.noise.posterior import Posterior
from distprob.support.arrays import Floats
from distprob.targets.draws import Draws
from distprob.targets.linear import affine_quantity
from distprob.targets.mapped import Mapped
from distprob.targets.quantity import Quantity


@dataclass(frozen=True)
class Combinations(Mapped):
    """`z = matrix @ x`. It is x that is not linear in the draws, so there is no worst case."""

    def values(self, draws: Draws) -> Floats:
        # einsum does not use BLAS, whose rounding could differ from one worker to another.
        return np.einsum("kj,dj->kd", self.matrix, draws.x)

    def gradient(self, x: Floats) -> Floats:
        return self.matrix


@dataclass(frozen=True)
class CurveOutputs(Mapped):
    """The matrix holds the new rows, as the model sees them.

    With `readings`, z is what will be read, noise and all.
    """

    model: Curve
    readings: bool

    @property
    def linear(self) -> bool:
        return self.model.linear and not self.readings

    @property
    def noisy(self) -> bool:
        return self.readings

    def values(self, draws: Draws) -> Floats:
        values = self.model.at(draws.x, self.matrix).T
        if not self.readings:
            return values
        usual = np.median(np.nan_to_num(values), axis=1)
        return values + draws.noise(self.model.noise_design(self.matrix, usual))

    def quantity(self, posterior: Posterior, order: float, scaled: bool) -> Quantity:
        zero = np.zeros(len(self.model.terms))
        if not self.linear or posterior.chart is not None:  # as it is with errors in a column
            return super().quantity(posterior, order, scaled)
        slopes = self.model.jacobian(zero, Rows.unread(self.matrix))
        return affine_quantity(self.names, slopes, self.at(zero), posterior, order, scaled)
