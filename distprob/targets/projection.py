"""Samples of z, and their distances from a centre."""

from dataclasses import dataclass

import numpy as np

from distprob.sampling import counting
from distprob.sampling.compiled import CHAINS, singles, tiles
from distprob.sampling.sampler import Sampler
from distprob.support.arrays import Floats, Singles


@dataclass(frozen=True)
class Projection:
    """Draws a sampler's points p, and maps them to `z = matrix @ p / u` in working units.

    It travels to Ray's actors. Distances are in the lp norm of this `order`.

    `box` has no rows, or two: the corners of the range of z. Every max-norm ball is then clamped,
    which means that it slides to stay within the box. The part of a ball that sticks out of the
    box holds nothing, so sliding can only gain.
    """

    sampler: Sampler
    matrix: Singles
    order: float
    box: Singles

    def draw(self, seed: np.random.SeedSequence, draws: int) -> Singles:
        """Tiles of z: a pure function of the arguments."""
        return self.of(self.sampler.draw(seed, draws), seed)

    def of(self, points: Singles, seed: np.random.SeedSequence | None = None) -> Singles:
        """Tiles of z from tiles of p. The seed is for a z that holds the noise of new readings."""
        z = tiles(len(points), len(self.matrix), CHAINS)
        region = self.sampler.region
        counting.project(points, self.matrix, region.weight_slope, region.weight_level, z)
        return z

    def distances(self, z: Singles, center: Floats, slide: bool = True) -> Singles:
        """For each sample, the radius of the smallest ball about the centre that holds it.

        Without `slide` the balls are not clamped.
        """
        box = self.box if slide else singles(no_box(len(self.matrix)))
        distances = tiles(len(z), CHAINS)
        counting.distances(z, singles([center]), box, self.order, distances)
        return distances


def no_box(components: int) -> Floats:
    """The box that clamps nothing. It is an array without rows, so that kernels get one type."""
    return np.empty((0, components))


def clamped(centers: Floats, radii: Floats | float, box: Singles | Floats) -> Floats:
    """Centres moved the least that keeps each cube within the box.

    Along an axis on which the cube is wider than the box, it is moved to cover the box instead.
    """
    if not len(box):
        return centers
    half_widths = np.asarray(radii)[..., None]
    against_lower_side = box[0] + half_widths
    against_upper_side = box[1] - half_widths
    least = np.minimum(against_lower_side, against_upper_side)
    greatest = np.maximum(against_lower_side, against_upper_side)
    return np.minimum(np.maximum(centers, least), greatest)
