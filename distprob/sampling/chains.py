"""Markov chains on a region: rounding it by pilot runs, and drawing blocks from it."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import solve_triangular

from distprob import progress
from distprob.arrays import Singles
from distprob.geometry.norm_ball import NormBall
from distprob.geometry.polytope import Polytope
from distprob.geometry.region import Region
from distprob.geometry.spherical import Bell
from distprob.sampling.compiled import CHAINS, rows_of, singles, tiles
from distprob.sampling.hit_and_run import HitAndRun
from distprob.sampling.norm_walk import NormWalk

# Sweeps per draw are set so that successive draws correlate by about this much. Less would
# waste sweeps; more would waste the work of storing and counting draws.
_CORRELATION = 0.25
_BURN = 8  # draws discarded: the starting points' influence falls to 0.25 ** 8 = 1.5e-5
_BURN_INDEPENDENT = 16  # and to 2e-10
_MOST_REJECTED = 0.03
_PILOT_ROUNDS = 25
_PILOT_DRAWS = 48


@dataclass(frozen=True)
class Chains:
    """64 chains on a rounded region. Chain i of every block starts from the same point i,
    so a walk that fails to forget its start shows up as disagreement between chains.
    """

    region: Region
    walk: HitAndRun | NormWalk
    starts: Singles
    sweeps: int
    settled: bool = True
    independent: bool = False  # take each draw from a chain of its own

    @property
    def work(self) -> int:
        """The cost of one draw, in slack updates of the hit-and-run kernel."""
        return (
            self.walk.columns.size * self.sweeps * (1 if isinstance(self.walk, HitAndRun) else 30)
        )

    def draw(self, seed: np.random.SeedSequence, draws: int) -> Singles:
        """Tiles of points of the region's body: a pure function of the arguments."""
        n = len(self.starts)
        if not self.independent:
            return self._run(seed, _BURN, tiles(draws, n, CHAINS))[0]
        ends, _ = self._run(seed, _BURN_INDEPENDENT, tiles(1, n, draws * CHAINS))
        return singles(ends.reshape(n, draws, CHAINS).transpose(1, 0, 2))

    def _run(self, seed: np.random.SeedSequence, burn: int, out: Singles) -> tuple[Singles, float]:
        power, (slope, level) = self.region.power, self.region.chart[-1, [0, -1]]
        weighting = (float(power), -level / slope) if power else (0.0, 0.0)
        return out, self.walk.run(self.starts, seed, self.sweeps, burn, weighting, out)


def prepare_chains(region: Region) -> Chains:
    """Round the region until a pilot run finds it isotropic, and set the sweeps per draw.

    The pilot's seeds are fixed, so the result depends on the region alone.
    """
    n = region.body.dimension
    near = 7 * n // 2 + 1  # on typical data the other rows then reject about 1% of draws
    starts = np.zeros((n, CHAINS), dtype=np.float32)
    sweeps = max(1, n // 4)
    draws = max(_PILOT_DRAWS, 2 * n)
    # Sampling error alone spreads an estimated covariance's eigenvalues this far.
    allowed = 1.5 + 12 * math.sqrt(n / (draws * CHAINS))
    settled = False
    with progress.task("Rounding the set") as update:
        for attempt in range(_PILOT_ROUNDS):
            chains = Chains(region, _walk(region, near), starts, sweeps)
            seed = np.random.SeedSequence(attempt)
            samples, rejected = chains._run(seed, draws // 4, tiles(draws, n, CHAINS))
            points = rows_of(samples)
            center = points.mean(axis=0)
            points -= center
            covariance = points.T @ points / len(points)
            spread = np.linalg.eigvalsh(covariance)
            isotropic = spread[-1] <= allowed * spread[0] and spread[0] > 0.5
            # Until the set is round, which rows are nearest is only a guess, and more get through.
            if rejected > (_MOST_REJECTED if isotropic else 0.3):
                near = near * 3 // 2 if rejected < 0.3 else near * 3
            if rejected > 0.5 or spread[0] <= 1e-10 * spread[-1]:
                sweeps += rejected <= 0.5
                continue
            axes = np.linalg.cholesky(covariance).astype(float)
            region = region.moved(center, axes)
            white = solve_triangular(axes, points.T, lower=True, check_finite=False)
            starts = singles(white[:, -CHAINS:])
            lagged = white[:, CHAINS:] @ white[:, :-CHAINS].T / (len(points) - CHAINS)
            correlation = _slowest(lagged, len(points))
            settled = isotropic and rejected <= _MOST_REJECTED and correlation < 0.6
            if isotropic:
                factor = math.log(_CORRELATION) / math.log(min(max(correlation, 0.02), 0.9))
                sweeps = min(max(1, round(sweeps * factor + 0.2)), 50 * n)
            if settled:
                break
            update(attempt + 1, attempt + 3)
    return replace(
        chains,
        region=region,
        walk=_walk(region, near),
        starts=starts,
        sweeps=sweeps,
        settled=settled,
    )


def _slowest(lagged: np.ndarray, count: int) -> float:
    """The lag-one correlation of the slowest direction, less the part that is sampling error."""
    values = np.linalg.eigvalsh((lagged + lagged.T) / 2)
    return float(max(values.mean(), values[-1] - math.sqrt(2 * len(values) / count)))


def _walk(region: Region, near: int) -> HitAndRun | NormWalk:
    if isinstance(region.body, Polytope):
        return HitAndRun.of(region.body, near)
    assert isinstance(region.body, NormBall | Bell)
    return NormWalk.of(region.body)
