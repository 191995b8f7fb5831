"""The draws and the consistency test of the paper's Algorithm 1."""

from dataclasses import dataclass

import numpy as np

from distprob.arrays import Floats, Ints, Singles
from distprob.geometry.norm_ball import NormBall
from distprob.geometry.polytope import Polytope
from distprob.geometry.region import Bounded
from distprob.sampling.compiled import CHAINS, singles
from distprob.sampling.counting import count_in_polytope
from distprob.sampling.direct import lp_ball
from distprob.sampling.norm_walk import NormWalk


@dataclass(frozen=True)
class Cylinders:
    """Uniform points of a unit cylinder, and how many of them an affine map puts in the body."""

    body: Polytope | NormWalk
    dimension: int
    order: float

    @classmethod
    def of(cls, body: Bounded, order: float) -> "Cylinders":
        n = body.dimension
        if isinstance(body, Polytope):
            return cls(body, n, order)
        if not isinstance(body, NormBall):
            body = NormBall(np.eye(n), np.zeros(n), 2.0, Polytope(np.zeros((0, n)), np.zeros(0)))
        return cls(NormWalk.of(body), n, order)

    def draw(self, seed: np.random.SeedSequence, draws: int, round_axes: int) -> Singles:
        """Tiles whose first `round_axes` coordinates fill the lp ball, and the rest a cube."""
        rng = np.random.default_rng(seed)
        points = rng.random((draws, self.dimension, CHAINS), dtype=np.float32) * 2 - 1
        if round_axes > 1 and np.isfinite(self.order):
            ball = lp_ball(rng, draws * CHAINS, round_axes, self.order)
            points[:, :round_axes] = ball.reshape(draws, CHAINS, -1).transpose(0, 2, 1)
        return points

    def count(self, points: Singles, offset: Floats, axes: Floats, counts: Ints) -> None:
        """Add to `counts`, by chain, how many of `offset + axes @ point` are consistent."""
        body = self.body
        if isinstance(body, NormWalk):
            body.count_inside(points, offset, axes, counts)
        else:
            G, h = np.einsum("ij,jk->ik", body.G, axes), body.h - (body.G * offset).sum(axis=1)
            count_in_polytope(points, singles(G), singles(h), counts)
