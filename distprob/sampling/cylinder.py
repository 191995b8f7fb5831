"""The draws and the consistency test of the paper's Algorithm 1."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import cast

import numpy as np

from distprob.geometry.convex import ConsistencySet
from distprob.geometry.polytope import Polytope
from distprob.geometry.spherical import lp_ball
from distprob.sampling.compiled import CHAINS, kernel, singles, tiles
from distprob.sampling.counting import count_in_polytope
from distprob.sampling.norm_walk import NormWalk
from distprob.sampling.simd import WIDTH, fma, splat, store, uniform
from distprob.support.arrays import Floats, Ints, Singles

_NORM_COST = 8  # a norm is summed in float64, one point at a time


@dataclass(frozen=True)
class Cylinders:
    """Uniform points of a unit cylinder, and how many of them an affine map puts in the body."""

    faces: Polytope | None
    ball: NormWalk | None
    dimension: int
    order: float

    @classmethod
    def of(cls, body: ConsistencySet, order: float) -> "Cylinders":
        ball = body.norm_ball
        return cls(body.half_spaces, NormWalk.of(ball) if ball else None, body.dimension, order)

    @property
    def work(self) -> int:
        """How many numbers the test of one point reads."""
        return (
            _NORM_COST * self.ball.columns.size if self.ball else cast(Polytope, self.faces).G.size
        )

    def draw(self, seed: np.random.SeedSequence, draws: int, round_axes: int) -> Singles:
        """Tiles whose first `round_axes` coordinates fill the lp ball, and the rest a cube."""
        rng, points = np.random.default_rng(seed), tiles(draws, self.dimension, CHAINS)
        _fill_cube(rng.bit_generator.random_raw(2 * WIDTH).view(np.uint32), points)
        if round_axes > 1 and np.isfinite(self.order):
            ball = lp_ball(rng, draws * CHAINS, round_axes, self.order)
            points[:, :round_axes] = ball.reshape(draws, CHAINS, -1).transpose(0, 2, 1)
        return points

    def counter(self, offset: Floats, axes: Floats) -> Callable[[Singles, Ints], None]:
        """A function that adds, by chain, how many of `offset + axes @ point` are consistent."""
        ball, body = self.ball, cast(Polytope, self.faces)
        if ball is not None:
            return lambda points, counts: ball.count_inside(points, offset, axes, counts)
        G, h = np.einsum("ij,jk->ik", body.G, axes), body.h - (body.G * offset).sum(axis=1)
        order = np.argsort(h / np.linalg.norm(G, axis=1))  # the rows that reject most come first
        rows, ends = singles(G[order]), singles(h[order])
        return lambda points, counts: count_in_polytope(points, rows, ends, counts)


@kernel
def _fill_cube(state: np.ndarray, out: Singles) -> None:
    for at in range(0, out.size, WIDTH):
        store(out, at, fma(uniform(state, 0), splat(2.0), splat(-1.0)))
