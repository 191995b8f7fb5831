"""The interfaces of a sampler, and of the compiled walk that drives a sampler's chains."""

from typing import NamedTuple, Protocol

import numpy as np

from distprob.geometry.region import Region
from distprob.support.arrays import Singles


class Sampler(Protocol):
    """Draws from a region. It is pickled for Ray's actors, and keeps no state between draws."""

    @property
    def region(self) -> Region:
        """The region in the coordinates of the draws, which have about unit covariance."""

    @property
    def settled(self) -> bool:
        """Whether its pilot runs found that it mixes."""

    @property
    def work(self) -> int:
        """The cost of one draw, in slack updates of the hit-and-run kernel."""

    def draw(self, seed: np.random.SeedSequence, draws: int) -> Singles:
        """Tiles of points of the region's body. The same arguments give the same points."""

    def thinned(self) -> "Sampler":
        """The same sampler with less correlation between draws, for draws that are kept."""

    def independent(self) -> "Sampler":
        """The same sampler with every draw independent of the others."""


class WalkPlan(NamedTuple):
    """How long a walk runs, and how it weights the body.

    A point p has `(p[0] - pole) ** power` times the body's own density. The power is 0 unless the
    noise's bound is unknown.
    """

    sweeps: int  # from one draw to the next
    burn: int  # draws discarded at the start
    power: float
    pole: float


class Walk(Protocol):
    """A compiled walk on one body."""

    @property
    def work(self) -> int:
        """The cost of one sweep, in slack updates of the hit-and-run kernel."""

    def run(
        self, starts: Singles, seed: np.random.SeedSequence, plan: WalkPlan, out: Singles
    ) -> float:
        """Fill `out` with draws, and return the share of draws that were rejected.

        `out` is shaped (draws, n, chains) and `starts` (n, CHAINS). If there are more chains than
        starts, the starts are used again in turn.
        """
