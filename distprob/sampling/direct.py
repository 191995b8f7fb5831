"""Independent draws, for the laws that need no chain."""

import math
from dataclasses import dataclass
from typing import cast

import numpy as np

from distprob.geometry.region import Region
from distprob.geometry.spherical import Spherical
from distprob.sampling.compiled import CHAINS, singles
from distprob.support.arrays import Floats, Singles

_LEAST_ACCEPTED = 0.1  # below this share, rejection costs more than a chain
_TRIAL_DRAWS = 4000  # these tell that share to 5%
_MOST_OVERDRAW = 4  # times the points wanted are proposed at once, which bounds the memory


@dataclass(frozen=True)
class Direct:
    """Draws from an ellipsoid, or a Gaussian or Student law. Those beyond a limit are rejected."""

    region: Region
    accepted: float = 1.0  # the share of draws expected within the limits
    settled: bool = True
    work: int = 1

    def draw(self, seed: np.random.SeedSequence, draws: int) -> Singles:
        """Tiles of points of the region's body. The same arguments give the same points."""
        rng = np.random.default_rng(seed)
        wanted = draws * CHAINS
        batches = []
        missing = wanted
        while missing > 0:
            proposals = min(math.ceil(missing / self.accepted), _MOST_OVERDRAW * wanted)
            batch = _draws_within_limits(self.region, rng, proposals)
            batches.append(batch)
            missing -= len(batch)
        points = np.vstack(batches)[:wanted]
        return singles(points.reshape(draws, CHAINS, -1).transpose(0, 2, 1))

    def thinned(self) -> "Direct":
        return self

    def independent(self) -> "Direct":
        return self


def prepare_direct(region: Region) -> Direct | None:
    """The sampler, or None if the limits let so few draws through that chains would do better."""
    if region.is_spherical:
        return Direct(region)
    trial = _draws_within_limits(region, np.random.default_rng(0), _TRIAL_DRAWS)
    accepted = len(trial) / _TRIAL_DRAWS
    if accepted < _LEAST_ACCEPTED:
        return None
    return Direct(region, accepted)


def _draws_within_limits(region: Region, rng: np.random.Generator, proposals: int) -> Floats:
    """Make so many draws, and return those within the limits, one to a row."""
    return cast(Spherical, region.body).draw(rng, proposals)
