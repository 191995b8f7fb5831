"""Chains on a log density: rounding it by pilot runs, and drawing blocks from it."""

import math
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from scipy.linalg import solve_triangular

from distprob.geometry.region import Region
from distprob.sampling.compiled import CHAINS, singles, tiles
from distprob.sampling.density import Density, Walkers
from distprob.support import progress
from distprob.support.arrays import TINY, Floats, Singles

# A quarter of the autocorrelation time between draws leaves a correlation of 0.6. Steps are dear
# beside counting, so more would waste them.
_DRAWS_PER_TIME = 4
_BURN = 12  # draws discarded: the starting points' influence falls to 0.6 ** 12 = 0.002
_THINNED, _INDEPENDENT = 3, 45  # times the steps, for correlations of 0.2 and 1e-10
_ACCEPTED = 0.3  # near the best share for a random walk
_LONGEST = 3.0  # from this length on, every step is an independent draw
_LOOKS = 32  # at the chains in each half of a pilot round
_ROUNDS = 40  # a density that is not round by then is reported as not converged
_LONG_ROUNDS = 4  # likewise after this many rounds of the greatest length
_MIXED = 0.3  # the most that a chain's mean varies in a round, beside the draws themselves
_ROUND = 1.8  # a round density's variances are within this factor of 1
_DRIFT = 0.35  # standard deviations: a mean that moved farther may still be on its way
_STRAY = 10.0  # in log density, with twice the dimension: a chain this far below the rest is stuck
_LEAST_VARIANCE = 1e-4  # one round shrinks a direction by at most this


@dataclass(frozen=True)
class Metropolis:
    """Chain i of every block starts from the same point i, as in Chains."""

    region: Region
    starts: Singles
    length: float
    steps: int  # between draws
    settled: bool

    @property
    def work(self) -> int:
        return cast(Density, self.region.body).work * self.steps

    def draw(self, seed: np.random.SeedSequence, draws: int) -> Singles:
        walkers = Walkers(cast(Density, self.region.body), self.starts, seed)
        walkers.advance(_BURN * self.steps, self.length)
        out = tiles(draws, len(self.starts), CHAINS)
        walkers.record(self.steps, self.length, out)
        return out

    def thinned(self) -> "Metropolis":
        return replace(self, steps=self.steps * _THINNED)

    def independent(self) -> "Metropolis":
        return replace(self, steps=self.steps * _INDEPENDENT)


def prepare_metropolis(region: Region) -> Metropolis:
    """Round the region until a pilot run finds it round and its chains agree.

    The pilot's seeds are fixed, so the result depends on the region alone.
    """
    d = region.body.dimension
    starts, length, stride = np.zeros((d, CHAINS), dtype=np.float32), d**-0.5, 1
    longest, spent = _LOOKS + d * d // 4, 0  # a random walk needs d ** 2 steps to cross a polytope
    with progress.task("Rounding the posterior") as update:
        for attempt in range(_ROUNDS):
            walkers = Walkers(cast(Density, region.body), starts, np.random.SeedSequence(attempt))
            for _ in range(_LOOKS):
                length *= math.exp(walkers.advance(math.ceil(stride / 2), length) - _ACCEPTED)
                length = min(length, _LONGEST)
            logs = walkers.record(stride, length, seen := tiles(_LOOKS, d, CHAINS)) / _LOOKS
            good = logs >= np.median(logs) - _STRAY - 2 * d
            looks = seen.astype(float)[:, :, np.resize(np.flatnonzero(good), CHAINS)]
            center, covariance = _moments(looks)
            spread = np.linalg.eigvalsh(covariance)
            axes = np.linalg.cholesky(covariance + _LEAST_VARIANCE * np.eye(d)).astype(float)
            white = np.einsum(
                "ij,kjc->kic",
                solve_triangular(axes, np.eye(d), lower=True),
                looks - center[:, None],
            )
            region, starts = region.moved(center, axes), singles(white[-1])
            length = min(length / math.sqrt(max(spread[0], _MIXED)), _LONGEST)
            between = float(
                (white.mean(axis=0).var(axis=1) / (white.var(axis=(0, 2)) + TINY)).max()
            )
            time = _LOOKS * stride * between / (1 - between / 2)
            steady = spread[0] > 1 / _ROUND and spread[-1] < _ROUND
            steady &= good.all() and np.abs(center).max() < _DRIFT
            spent += stride == longest
            if (settled := steady and between < _MIXED) or spent == _LONG_ROUNDS:
                break
            # While the chains are still closing in, short rounds serve; then they must mix.
            if between >= _MIXED and spread[0] > _MIXED:
                stride = min(2 * stride, longest)
            update(attempt + 1, attempt + 3)
    steps = math.ceil(min(time, _LOOKS * stride * _MIXED) / _DRAWS_PER_TIME)
    return Metropolis(region, starts, length, max(steps, 1), bool(settled))


def _moments(looks: Floats) -> tuple[Floats, Floats]:
    """The mean, and the covariance without the unevenness that is sampling error.

    Two halves of the chains tell how much of it is, and the rest is kept, as Ledoit and Wolf do.
    """
    center = looks.mean(axis=(0, 2))
    d, points = len(center), (looks - center[:, None]).transpose(1, 2, 0)
    first, second = (
        half @ half.T / half.shape[1] for half in points.reshape(d, 2, -1).swapaxes(0, 1)
    )
    covariance = (first + second) / 2
    even = np.trace(covariance) / d * np.eye(d)
    noise = np.sum((first - second) ** 2) / 4 / max(np.sum((covariance - even) ** 2), TINY)
    return center, covariance + min(noise, 1.0) * (even - covariance)
