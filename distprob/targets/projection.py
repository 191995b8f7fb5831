"""Samples of z, and their distances from a centre."""

from dataclasses import dataclass

import numpy as np

from distprob.sampling import counting
from distprob.sampling.compiled import CHAINS, singles, tiles
from distprob.sampling.sampler import Sampler
from distprob.support.arrays import Floats, Singles


@dataclass(frozen=True)
class Projection:
    """Draws a sampler's points p and maps them to `z = matrix @ p / u`.

    With a `box` (two rows: its corners) every max-norm ball slides to stay within it. The part of
    a ball that sticks out of the set's bounding box holds nothing, so sliding can only gain.
    """

    sampler: Sampler
    matrix: Singles
    order: float
    box: Singles

    def draw(self, seed: np.random.SeedSequence, draws: int) -> Singles:
        """Tiles of z."""
        return self.of(self.sampler.draw(seed, draws), seed)

    def of(self, points: Singles, seed: np.random.SeedSequence | None = None) -> Singles:
        """Tiles of z from tiles of p. The seed is for a z that holds new noise."""
        z = tiles(len(points), len(self.matrix), CHAINS)
        slope, level = self.sampler.region.chart[-1, [0, -1]]
        counting.project(points, self.matrix, slope, level, z)
        return z

    def distances(self, z: Singles, center: Floats, slide: bool = True) -> Singles:
        """For each sample, the radius of the first ball about the centre that holds it."""
        out = tiles(len(z), CHAINS)
        counting.distances(
            z, singles([center]), self.box if slide else self.box[:0], self.order, out
        )
        return out


def clamped(centers: Floats, radii: Floats | float, box: Singles | Floats) -> Floats:
    """Centres moved the least that keeps each cube within the box, or over all of it."""
    if not len(box):
        return centers
    reach = np.asarray(radii)[..., None]
    low, high = box[0] + reach, box[1] - reach
    return np.minimum(np.maximum(centers, np.minimum(low, high)), np.maximum(low, high))
