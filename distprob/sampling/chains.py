"""Markov chains on a region: rounding it by pilot runs, and drawing blocks from it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from scipy.linalg import solve_triangular

from distprob.geometry.region import Region
from distprob.sampling.compiled import CHAINS, rows_of, singles, tiles
from distprob.support import progress
from distprob.support.arrays import Singles

# Sweeps per draw are set so that successive draws correlate by about this much. Less would
# waste sweeps; more would waste the work of storing and counting draws.
CORRELATION = 0.25
_BURN = 8  # draws discarded: the starting points' influence falls to 0.25 ** 8 = 1.5e-5
_BURN_INDEPENDENT = 16  # and to 2e-10
_MOST_REJECTED = 0.03  # by the far rows; more near rows cost less than more rejections
_PILOT_ROUNDS = 25  # a set that is not round by then is reported as not converged
_PILOT_DRAWS = 48  # enough for a covariance in a few dimensions; more take 2 n
_ROUGH_REJECTED = 0.3  # tolerated while the set is not yet round
_STUCK = 0.5  # with this share rejected, a pilot's covariance means nothing
_SINGULAR = 1e-10  # a covariance this uneven cannot be inverted from float32 draws
_MIXING = 0.6  # the most that successive draws of a settled chain correlate
_MEASURABLE = 0.02, 0.9  # correlations outside this range are too noisy to extrapolate from
_MOST_SWEEPS = 50  # per dimension: a chain that needs more is not mixing at all


class Walk(Protocol):
    """A compiled walk on one body."""

    @property
    def work(self) -> int:
        """The cost of one sweep, in slack updates of the hit-and-run kernel."""

    def run(
        self,
        starts: Singles,
        seed: np.random.SeedSequence,
        sweeps: int,
        burn: int,
        weighting: tuple[float, float],
        out: Singles,
    ) -> float:
        """Fill `out` with draws, and return the share rejected.

        With `weighting` (power, pole), the density is `(p[0] - pole) ** power` times the body's.
        """


@dataclass(frozen=True)
class Chains:
    """64 chains on a rounded region. Chain i of every block starts from the same point i,
    so a walk that fails to forget its start shows up as disagreement between chains.
    """

    region: Region
    walk: Walk
    starts: Singles
    sweeps: int
    settled: bool = True
    restarts: bool = False  # take each draw from a chain of its own

    @property
    def work(self) -> int:
        return self.walk.work * max(self.sweeps, 1)

    def thinned(self) -> "Chains":
        return replace(self, sweeps=self.sweeps + 1)

    def independent(self) -> "Chains":
        return replace(self, restarts=True)

    def draw(self, seed: np.random.SeedSequence, draws: int) -> Singles:
        """Tiles of points of the region's body: a pure function of the arguments."""
        n = len(self.starts)
        if not self.restarts:
            return self._run(seed, _BURN, tiles(draws, n, CHAINS))[0]
        ends, _ = self._run(seed, _BURN_INDEPENDENT, tiles(1, n, draws * CHAINS))
        return singles(ends.reshape(n, draws, CHAINS).transpose(1, 0, 2))

    def correlation(self, draws: int) -> float:
        """Of successive draws, in the slowest direction of a region that is round."""
        points = rows_of(
            self._run(np.random.SeedSequence(0), 0, tiles(draws, *self.starts.shape))[0]
        )
        return _slowest(points.T)

    def _run(self, seed: np.random.SeedSequence, burn: int, out: Singles) -> tuple[Singles, float]:
        power, (slope, level) = self.region.power, self.region.chart[-1, [0, -1]]
        weighting = (float(power), -level / slope) if power else (0.0, 0.0)
        return out, self.walk.run(self.starts, seed, self.sweeps, burn, weighting, out)


def prepare_chains(region: Region, walk_on: Callable[..., Walk], sweeps: int = 0) -> Chains:
    """Round the region until a pilot run finds it isotropic, and set the sweeps per draw.

    `walk_on` is given the body, and how many of its rows to treat as near.
    The pilot's seeds are fixed, so the result depends on the region alone.
    """
    n = region.body.dimension
    near = 7 * n // 2 + 1  # on typical data the other rows then reject about 1% of draws
    starts = np.zeros((n, CHAINS), dtype=np.float32)
    sweeps = sweeps or max(1, n // 4)
    draws = max(_PILOT_DRAWS, 2 * n)
    # Sampling error alone spreads an estimated covariance's eigenvalues this far.
    allowed = 1.5 + 12 * math.sqrt(n / (draws * CHAINS))
    settled = False
    with progress.task("Rounding the set") as update:
        for attempt in range(_PILOT_ROUNDS):
            chains = Chains(region, walk_on(region.body, near), starts, sweeps)
            seed = np.random.SeedSequence(attempt)
            samples, rejected = chains._run(seed, draws // 4, tiles(draws, n, CHAINS))
            points = rows_of(samples)
            center = points.mean(axis=0)
            points -= center
            covariance = points.T @ points / len(points)
            spread = np.linalg.eigvalsh(covariance)
            isotropic = spread[-1] <= allowed * spread[0] and spread[0] > 0.5
            # Until the set is round, which rows are nearest is only a guess, and more get through.
            if rejected > (_MOST_REJECTED if isotropic else _ROUGH_REJECTED):
                near = near * 3 // 2 if rejected < _ROUGH_REJECTED else near * 3
            if rejected > _STUCK or spread[0] <= _SINGULAR * spread[-1]:
                sweeps += rejected <= _STUCK
                continue
            axes = np.linalg.cholesky(covariance).astype(float)
            region = region.moved(center, axes)
            white = solve_triangular(axes, points.T, lower=True, check_finite=False)
            starts = singles(white[:, -CHAINS:])
            correlation = _slowest(white)
            settled = isotropic and rejected <= _MOST_REJECTED and correlation < _MIXING
            if isotropic:
                factor = math.log(CORRELATION) / math.log(np.clip(correlation, *_MEASURABLE))
                sweeps = min(max(1, round(sweeps * factor + 0.2)), _MOST_SWEEPS * n)
            if settled:
                break
            update(attempt + 1, attempt + 3)
    return replace(
        chains,
        region=region,
        walk=walk_on(region.body, near),
        starts=starts,
        sweeps=sweeps,
        settled=settled,
    )


def _slowest(white: np.ndarray) -> float:
    """The lag-one correlation of the slowest direction, less the part that is sampling error."""
    count = white.shape[1]
    lagged = white[:, CHAINS:] @ white[:, :-CHAINS].T / (count - CHAINS)
    values = np.linalg.eigvalsh((lagged + lagged.T) / 2)
    return float(max(values.mean(), values[-1] - math.sqrt(2 * len(values) / count)))
