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


@dataclass(frozen=True)
class Direct:
    """Draws from an ellipsoid, or from a Gaussian or Student law cut by the limits."""

    region: Region
    accepted: float = 1.0
    settled: bool = True
    work: int = 1

    def draw(self, seed: np.random.SeedSequence, draws: int) -> Singles:
        """Tiles of points of the region's body: a pure function of the arguments."""
        rng, count = np.random.default_rng(seed), draws * CHAINS
        parts, missing = [], count
        while missing > 0:
            parts.append(self._accept(rng, min(math.ceil(missing / self.accepted), 4 * count)))
            missing -= len(parts[-1])
        return singles(np.vstack(parts)[:count].reshape(draws, CHAINS, -1).transpose(0, 2, 1))

    def _accept(self, rng: np.random.Generator, count: int) -> Floats:
        return cast(Spherical, self.region.body).draw(rng, count)

    def thinned(self) -> "Direct":
        return self

    independent = thinned


def prepare_direct(region: Region) -> Direct | None:
    """None if the limits let too few draws through, so that chains would do better."""
    if region.symmetric:
        return Direct(region)
    accepted = len(Direct(region)._accept(np.random.default_rng(0), _TRIAL_DRAWS)) / _TRIAL_DRAWS
    return Direct(region, accepted) if accepted >= _LEAST_ACCEPTED else None
