"""A target of which some components are limited on one side only."""

from dataclasses import dataclass

import numpy as np

from distprob.support.arrays import Floats
from distprob.targets.draws import Draws
from distprob.targets.mapped import Mapped


@dataclass(frozen=True)
class OneSided(Mapped):
    """Another target's z, clipped on its open sides. A ball that holds this holds z on the others.

    `ends` has two rows: the least and the greatest values, which are infinite on the other sides.
    """

    inner: Mapped
    ends: Floats

    @property
    def noisy(self) -> bool:
        return self.inner.noisy

    def values(self, draws: Draws) -> Floats:
        return np.clip(self.inner.values(draws), *self.ends[:, :, None])
