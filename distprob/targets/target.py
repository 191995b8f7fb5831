"""The seam for what is estimated."""

from typing import Protocol

from distprob.noise.posterior import Posterior
from distprob.support.arrays import Floats
from distprob.targets.quantity import Quantity


class Target(Protocol):
    """z as a function of x."""

    @property
    def names(self) -> tuple[str, ...]:
        """One for each component of z."""

    @property
    def kind(self) -> str:
        """One of parameters, derived, outputs, step, impulse, frequency, inverse and function."""

    @property
    def matrix(self) -> Floats:
        """S, or the table that z is computed from."""

    @property
    def linear(self) -> bool:
        """Whether z is linear in x. Only then are there closed forms and a worst case."""

    def at(self, x: Floats) -> Floats:
        """z for one x, without any noise."""

    def quantity(self, posterior: Posterior, order: float, scaled: bool) -> Quantity:
        """z for this posterior's draws, with distances in the lp norm of this order.

        With `scaled`, each component is first divided by its standard deviation.
        """
