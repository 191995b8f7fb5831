"""The base of targets that are not linear in x, and are known only by their values at draws."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from distprob.noise.posterior import Posterior
from distprob.support.arrays import Floats
from distprob.targets.draws import Draws
from distprob.targets.mapped_quantity import mapped_quantity
from distprob.targets.quantity import Quantity


@dataclass(frozen=True)
class Mapped(ABC):
    """A subclass gives `values`. A saved run stores it by its fields."""

    names: tuple[str, ...]
    matrix: Floats
    kind: str

    @property
    def linear(self) -> bool:
        return False

    @abstractmethod
    def values(self, draws: Draws) -> Floats:
        """z, shaped (components, draws). A value that is not finite lies outside every ball."""

    @property
    def noisy(self) -> bool:
        """Whether z depends on the noise of new readings."""
        return False

    def gradient(self, x: Floats) -> Floats | None:
        """The derivative of z at one x, shaped (components, n), if it is known."""
        return None

    def at(self, x: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return self.values(Draws(x[None]))[:, 0]

    def quantity(self, posterior: Posterior, order: float, scaled: bool) -> Quantity:
        new_noise = posterior.new_noise() if self.noisy else None
        return mapped_quantity(self.values, self.names, posterior, new_noise, order, scaled)
