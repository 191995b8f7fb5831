"""The draws and the consistency test of the paper's Algorithm 1."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import cast

import numpy as np

from distprob.geometry.convex import ConsistencySet
from distprob.geometry.polytope import Polytope
from distprob.geometry.spherical import lp_ball
from distprob.kernels.compiling import kernel
from distprob.sampling.compiled import CHAINS, singles, tiles
from distprob.sampling.counting import count_in_polytope
from distprob.sampling.lane_random import Words, seeded_generators, uniform
from distprob.sampling.norm_walk import NormWalk
from distprob.sampling.simd import WIDTH, fma, splat, store
from distprob.support.arrays import Floats, Ints, Singles

_NORM_COST = 8  # beside a polytope's test: a norm is summed in float64, one point at a time

# Takes tiles of points, and adds those that are consistent to the counts, by chain.
_PointCounter = Callable[[Singles, Ints], None]


@dataclass(frozen=True)
class Cylinders:
    """Uniform points of a unit cylinder, and how many of them an affine map puts in the body.

    The body is `ball` if there is one, and otherwise the polytope `faces`.
    """

    faces: Polytope | None
    ball: NormWalk | None
    dimension: int
    order: float  # of the lp ball that is the cylinder's cross-section

    @classmethod
    def of(cls, body: ConsistencySet, order: float) -> "Cylinders":
        ball = None
        if body.norm_ball is not None:
            ball = NormWalk.of(body.norm_ball)
        return cls(faces=body.half_spaces, ball=ball, dimension=body.dimension, order=order)

    @property
    def work(self) -> int:
        """The cost of testing one point, from how many numbers the test reads."""
        if self.ball is not None:
            return _NORM_COST * self.ball.columns.size
        return cast(Polytope, self.faces).G.size

    def draw(self, seed: np.random.SeedSequence, draws: int, round_axes: int) -> Singles:
        """Tiles whose first `round_axes` coordinates fill the lp ball, and the rest a cube."""
        rng = np.random.default_rng(seed)
        points = tiles(draws, self.dimension, CHAINS)
        _fill_cube(seeded_generators(rng.bit_generator, WIDTH), points)
        if round_axes > 1 and np.isfinite(self.order):
            in_ball = lp_ball(rng, draws * CHAINS, round_axes, self.order)
            points[:, :round_axes] = in_ball.reshape(draws, CHAINS, -1).transpose(0, 2, 1)
        return points

    def counter(self, offset: Floats, axes: Floats) -> _PointCounter:
        """A function that adds, by chain, how many of `offset + axes @ point` are consistent."""
        ball = self.ball
        if ball is not None:
            return lambda points, counts: ball.count_inside(points, offset, axes, counts)
        return _polytope_counter(cast(Polytope, self.faces), offset, axes)


def _polytope_counter(body: Polytope, offset: Floats, axes: Floats) -> _PointCounter:
    """The counter for a polytope, whose rows are moved to the cylinder's coordinates once."""
    G = np.einsum("ij,jk->ik", body.G, axes)
    h = body.h - (body.G * offset).sum(axis=1)
    # The nearest rows reject the most points, so they are tested first.
    nearest_first = np.argsort(h / np.linalg.norm(G, axis=1))
    sorted_G = singles(G[nearest_first])
    sorted_h = singles(h[nearest_first])
    return lambda points, counts: count_in_polytope(points, sorted_G, sorted_h, counts)


@kernel
def _fill_cube(generators: Words, out: Singles) -> None:
    """Fill `out` with numbers that are uniform between -1 and 1."""
    for at in range(0, out.size, WIDTH):
        store(out, at, fma(uniform(generators, 0), splat(2.0), splat(-1.0)))
