"""The seam for samplers."""

from typing import Protocol

import numpy as np

from distprob.geometry.region import Region
from distprob.support.arrays import Singles


class Sampler(Protocol):
    """Draws from a region. It is pickled for Ray's actors, and keeps no state between draws."""

    @property
    def region(self) -> Region:
        """In the coordinates of its draws, which have about unit covariance."""

    @property
    def settled(self) -> bool:
        """Whether its pilot runs found that it mixes."""

    @property
    def work(self) -> int:
        """The cost of one draw, in slack updates of the hit-and-run kernel."""

    def draw(self, seed: np.random.SeedSequence, draws: int) -> Singles:
        """Tiles of points of the region's body: a pure function of the arguments."""

    def thinned(self) -> "Sampler":
        """The same with less correlation between draws, for draws that are kept."""

    def independent(self) -> "Sampler":
        """The same with every draw independent of the others."""
