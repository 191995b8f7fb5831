"""Markov chains on a region: standardising it by pilot runs, and drawing blocks from it.

To standardise a region is to change its coordinates until its points have about unit covariance. A
walk mixes fastest there.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import solve_triangular

from distprob.geometry.region import Region
from distprob.sampling.compiled import CHAINS, rows_of, singles, tiles
from distprob.sampling.sampler import Walk, WalkPlan
from distprob.support import progress
from distprob.support.arrays import Floats, Singles

# Sweeps per draw are set so that successive draws correlate by about this much. Less would
# waste sweeps; more would waste the work of storing and counting draws.
CORRELATION = 0.25
_THIN = 0.1  # draws that correlate less than this gain too little from another sweep
_BURN = 8  # draws discarded: the starting points' influence falls to 0.25 ** 8 = 1.5e-5
_BURN_INDEPENDENT = 16  # the same for independent draws, where it falls to 2e-10

_PILOT_ROUNDS = 25  # a set that is not standardised by then is reported as not converged
_PILOT_DRAWS = 48  # enough for a covariance in a few dimensions; more dimensions take 2 n
_MOST_REJECTED = 0.03  # by the far rows; more near rows cost less than more rejections
_ROUGH_REJECTED = 0.3  # the share that is tolerated while the set is not yet standardised
_STUCK_REJECTED = 0.5  # with this share rejected, a pilot's covariance means nothing
_SINGULAR = 1e-10  # a covariance this uneven cannot be inverted from float32 draws
_LEAST_VARIANCE = 0.5  # a standardised set has more than this variance in every direction
_MOST_CORRELATION = 0.6  # between successive draws of a settled chain
_MEASURABLE = (0.02, 0.9)  # correlations outside this range are too noisy to extrapolate from
_MOST_SWEEPS = 50  # per dimension: a chain that needs more is not mixing at all


@dataclass(frozen=True)
class Chains:
    """64 chains on a standardised region.

    Chain i of every block starts from the same point i, so a walk that fails to forget its start
    shows up as disagreement between chains.
    """

    region: Region
    walk: Walk
    starts: Singles  # (n, CHAINS)
    sweeps: int  # from one draw to the next
    settled: bool = True
    restarts: bool = False  # take each draw from a chain of its own

    @property
    def work(self) -> int:
        return self.walk.work * max(self.sweeps, 1)

    def thinned(self) -> "Chains":
        if self.correlation(_PILOT_DRAWS) < _THIN:
            return self
        return replace(self, sweeps=self.sweeps + 1)

    def independent(self) -> "Chains":
        return replace(self, restarts=True)

    def draw(self, seed: np.random.SeedSequence, draws: int) -> Singles:
        """Tiles of points of the region's body. The same arguments give the same points."""
        n = len(self.starts)
        if self.restarts:
            ends = tiles(1, n, draws * CHAINS)
            self.fill(seed, _BURN_INDEPENDENT, ends)
            return singles(ends.reshape(n, draws, CHAINS).transpose(1, 0, 2))
        samples = tiles(draws, n, CHAINS)
        self.fill(seed, _BURN, samples)
        return samples

    def correlation(self, draws: int) -> float:
        """The correlation of successive draws in the slowest direction of a standardised region."""
        samples = tiles(draws, len(self.starts), CHAINS)
        self.fill(np.random.SeedSequence(0), burn=0, out=samples)
        return _slowest_correlation(rows_of(samples).T)

    def fill(self, seed: np.random.SeedSequence, burn: int, out: Singles) -> float:
        """Discard `burn` draws, fill `out` with the next ones, and return the share rejected."""
        power = 0.0
        pole = 0.0
        if self.region.power:
            # The density is a power of the weight `slope * p[0] + level`, which is 0 at the pole.
            slope = self.region.weight_slope
            level = self.region.weight_level
            power = float(self.region.power)
            pole = float(-level / slope)
        plan = WalkPlan(sweeps=self.sweeps, burn=burn, power=power, pole=pole)
        return self.walk.run(self.starts, seed, plan, out)


def prepare_chains(region: Region, walk_on: Callable[..., Walk], sweeps: int = 0) -> Chains:
    """Standardise the region until a pilot run finds it isotropic, and set the sweeps per draw.

    `walk_on` is given the body, and how many of its rows to treat as near. `sweeps` is a first
    guess, or 0 for none. The pilots' seeds are fixed, so the result depends on the region alone.
    """
    n = region.body.dimension
    near_rows = 7 * n // 2 + 1  # on typical data the other rows then reject about 1% of draws
    starts = np.zeros((n, CHAINS), dtype=np.float32)
    sweeps = sweeps or max(1, n // 4)
    settled = False
    with progress.task("Rounding the set") as update:
        for attempt in range(_PILOT_ROUNDS):
            chains = Chains(region, walk_on(region.body, near_rows), starts, sweeps)
            pilot = _run_pilot(chains, np.random.SeedSequence(attempt))
            near_rows = _near_rows_after(pilot, near_rows)
            if pilot.rejected > _STUCK_REJECTED:
                continue
            if pilot.singular:
                sweeps += 1
                continue

            axes = np.linalg.cholesky(pilot.covariance).astype(float)
            region = region.moved(pilot.center, axes)
            standardised = solve_triangular(
                axes, pilot.deviations.T, lower=True, check_finite=False
            )
            starts = singles(standardised[:, -CHAINS:])
            if pilot.isotropic:
                correlation = _slowest_correlation(standardised)
                sweeps = min(_sweeps_after(correlation, sweeps), _MOST_SWEEPS * n)
                settled = pilot.rejected <= _MOST_REJECTED and correlation < _MOST_CORRELATION
            if settled:
                break
            update(attempt + 1, attempt + 3)  # The total is unknown, so show two rounds to go.
    prepared = Chains(region, walk_on(region.body, near_rows), starts, sweeps, settled)
    # One sweep can be much less than half of two, so it is not chosen by extrapolation alone.
    if sweeps == 1 < chains.sweeps and prepared.correlation(_PILOT_DRAWS) > CORRELATION:
        return replace(prepared, sweeps=2)
    return prepared


@dataclass(frozen=True)
class _Pilot:
    """What one pilot run found."""

    center: Floats  # (n,): the mean of its points
    deviations: Floats  # (points, n): the points less that mean
    covariance: Floats
    rejected: float  # the share of its draws
    isotropic: bool
    singular: bool


def _run_pilot(chains: Chains, seed: np.random.SeedSequence) -> _Pilot:
    """Draw from the chains, and judge the covariance of the draws."""
    n = len(chains.starts)
    draws = max(_PILOT_DRAWS, 2 * n)
    samples = tiles(draws, n, CHAINS)
    rejected = chains.fill(seed, burn=draws // 4, out=samples)

    deviations = rows_of(samples)
    center = deviations.mean(axis=0)
    deviations -= center
    covariance = deviations.T @ deviations / len(deviations)
    least, greatest = np.linalg.eigvalsh(covariance)[[0, -1]]
    # Sampling error alone spreads an estimated covariance's eigenvalues this far.
    allowed_ratio = 1.5 + 12 * math.sqrt(n / (draws * CHAINS))
    return _Pilot(
        center=center,
        deviations=deviations,
        covariance=covariance,
        rejected=rejected,
        isotropic=greatest <= allowed_ratio * least and least > _LEAST_VARIANCE,
        singular=least <= _SINGULAR * greatest,
    )


def _near_rows_after(pilot: _Pilot, near_rows: int) -> int:
    """How many rows to treat as near from here on: more, if the far ones rejected too much."""
    # Until the set is standardised, the nearest rows are only a guess, and more draws pass them.
    tolerated = _MOST_REJECTED if pilot.isotropic else _ROUGH_REJECTED
    if pilot.rejected <= tolerated:
        return near_rows
    if pilot.rejected < _ROUGH_REJECTED:
        return near_rows * 3 // 2
    return near_rows * 3


def _sweeps_after(correlation: float, sweeps: int) -> int:
    """The sweeps per draw that would bring the measured correlation to CORRELATION.

    The correlation is taken to fall geometrically with the sweeps. Rounding leans upward.
    """
    factor = math.log(CORRELATION) / math.log(np.clip(correlation, *_MEASURABLE))
    return max(1, round(sweeps * factor + 0.2))


def _slowest_correlation(standardised: np.ndarray) -> float:
    """The lag-one correlation of the slowest direction, less the part that is sampling error.

    `standardised` is shaped (n, draws * CHAINS) and has unit covariance. The correlation is the
    greatest eigenvalue of the symmetrised lag-one covariance. Sampling error raises that by about
    `sqrt(2 n / points)`, but the result is never put below the mean over all directions.
    """
    n, points = standardised.shape
    lagged = standardised[:, CHAINS:] @ standardised[:, :-CHAINS].T / (points - CHAINS)
    eigenvalues = np.linalg.eigvalsh((lagged + lagged.T) / 2)
    sampling_error = math.sqrt(2 * n / points)
    return float(max(eigenvalues.mean(), eigenvalues[-1] - sampling_error))
