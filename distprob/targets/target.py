"""The seam for what is estimated."""

from typing import Protocol

from distprob.noise.posterior import Posterior
from distprob.targets.quantity import Quantity


class Target(Protocol):
    """z as a function of x."""

    @property
    def names(self) -> tuple[str, ...]:
        """One for each component of z."""

    @property
    def predicts(self) -> bool:
        """Whether z holds values of y, and so has its unit and is drawn as a band."""

    def quantity(self, posterior: Posterior, order: float, scaled: bool) -> Quantity:
        """z for this posterior's draws. `scaled` divides each component by its deviation."""
