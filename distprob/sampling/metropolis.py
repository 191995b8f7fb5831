"""Chains on a log density: standardising it by pilot runs, and drawing blocks from it.

To standardise a density is to change its coordinates until it has about mean 0 and unit covariance.
That takes several rounds, each with two halves. The first half tunes the step length. The second
looks at the chains once every `stride` steps, and those looks give the next round's coordinates.
"""

import math
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from scipy.linalg import solve_triangular

from distprob.geometry.region import Region
from distprob.sampling.compiled import CHAINS, singles
from distprob.sampling.walkers import Density, Walkers
from distprob.support import progress
from distprob.support.arrays import TINY, Floats, Singles

# A quarter of the integrated autocorrelation time between draws leaves a correlation of 0.6. Steps
# cost much more than counting does, so more of them would be wasted.
_DRAWS_PER_TIME = 4
_OF_NOISE = 2.5  # a coordinate of the noise may take this many times as long
_MANY_ROWS_WORK = 10_000  # but only if the density costs this much, as it does from some 300 rows
_BURN = 12  # draws discarded: the starting points' influence falls to 0.6 ** 12 = 0.002
_THINNED_STEPS = 3  # times the steps between draws, for a correlation of 0.2
_INDEPENDENT_STEPS = 45  # times the steps between draws, for a correlation of 1e-10

_TARGET_ACCEPTED = 0.3  # near the best share for a random walk
_MOST_LENGTH = 3.0  # past 2.72 every step has the greatest size: see crank_nicolson.py
_LOOKS = 32  # at the chains in each half of a pilot round
_LONG_STRIDE = 32  # steps between looks: the longest stride, before the allowance for dimension
_CROSSINGS = 8  # that allowance gives the looks of one round time to cross a polytope this often
_MOST_ROUNDS = 40  # a density that is not standardised by then is reported as not converged
_MOST_LONG_ROUNDS = 4  # likewise after this many rounds at the longest stride
_MIXED_SHARE = 0.3  # chains have mixed if less than this share of the variance is between them
_SHRINKING_VARIANCE = 0.3  # with less in some direction, the chains are still closing in
_LEAST_FOLLOWED_VARIANCE = 0.3  # so new coordinates lengthen the step by 1.8 times at most
_STANDARD_FACTOR = 1.8  # a standardised density's variances are within this factor of 1
_MOST_DRIFT = 0.35  # standard deviations: a mean that moved farther may still be on its way
_STUCK_GAP = 10.0  # a chain whose log density is this plus 2 d below the median is stuck
_LEAST_VARIANCE = 1e-4  # one round shrinks a direction's variance by at most this factor


@dataclass(frozen=True)
class Metropolis:
    """64 chains on a standardised density. Chain i of every block starts from the same point i."""

    region: Region
    starts: Singles  # (d, CHAINS)
    length: float  # of a step
    steps: int  # from one draw to the next
    settled: bool

    @property
    def work(self) -> int:
        return cast(Density, self.region.body).work * self.steps

    def draw(self, seed: np.random.SeedSequence, draws: int) -> Singles:
        """Tiles of points of the region's body. The same arguments give the same points."""
        walkers = Walkers(cast(Density, self.region.body), self.starts, seed)
        return walkers.walk(_BURN + draws, self.steps, self.length).points[_BURN:]

    def thinned(self) -> "Metropolis":
        return replace(self, steps=self.steps * _THINNED_STEPS)

    def within(self, work: float) -> "Metropolis":
        """With no more steps from one draw to the next than this work allows."""
        affordable = math.ceil(work / cast(Density, self.region.body).work)
        return replace(self, steps=min(self.steps, affordable))

    def independent(self) -> "Metropolis":
        return replace(self, steps=self.steps * _INDEPENDENT_STEPS)


def prepare_metropolis(region: Region, most_stride: float = math.inf) -> Metropolis:
    """Run pilots, and move the region after each, until it is standardised and its chains agree.

    The pilots' seeds are fixed, so the result depends on the region alone. `most_stride` bounds the
    work: a walk that needs more steps between looks is returned unsettled.
    """
    d = region.body.dimension
    starts = np.zeros((d, CHAINS), dtype=np.float32)
    length = d**-0.5
    stride = 1
    crossing_steps = d * d  # what a random walk needs to cross a polytope
    longest_stride = _LONG_STRIDE + _CROSSINGS * crossing_steps // _LOOKS
    longest_stride = int(min(longest_stride, most_stride))
    long_rounds = 0
    with progress.task("Rounding the posterior") as update:
        for attempt in range(_MOST_ROUNDS):
            walkers = Walkers(cast(Density, region.body), starts, np.random.SeedSequence(attempt))
            length = _tuned_length(walkers, length, stride)
            pilot = _run_pilot(walkers, d, length, stride)

            region = region.moved(pilot.center, pilot.axes)
            starts = pilot.ends
            # The new coordinates stretch the narrowest direction, and the step grows with it.
            narrowest = math.sqrt(max(pilot.least_variance, _LEAST_FOLLOWED_VARIANCE))
            length = min(length / narrowest, _MOST_LENGTH)

            if stride == longest_stride:
                long_rounds += 1
            if pilot.settled or long_rounds == _MOST_LONG_ROUNDS:
                break
            # While the chains are still closing in, short rounds serve; then they must mix.
            if pilot.between_share >= _MIXED_SHARE and pilot.least_variance > _SHRINKING_VARIANCE:
                stride = min(2 * stride, longest_stride)
            update(attempt + 1, attempt + 3)  # The total is unknown, so show two rounds to go.

    times = pilot.autocorrelation_times
    time = times.max()
    # The first coordinates are the model's. Many rows pin the noise's, which then matter little.
    if cast(Density, region.body).work > _MANY_ROWS_WORK:
        time = max(times[: len(region.center)].max(), time / _OF_NOISE)
    # Chains that have not mixed can show any time. It is capped at about the longest that mixed
    # ones could show, which bounds the cost of a draw. `settled` reports the failure.
    time = min(time, _LOOKS * stride * _MIXED_SHARE)
    steps = max(math.ceil(time / _DRAWS_PER_TIME), 1)
    return Metropolis(region, starts, length, steps, pilot.settled)


def _tuned_length(walkers: Walkers, length: float, stride: int) -> float:
    """Walk on, and steer the step length toward the target share of accepted steps."""
    steps = math.ceil(stride / 2)
    for _ in range(_LOOKS):
        accepted = walkers.walk(1, steps, length).accepted / (steps * CHAINS)
        length = min(length * math.exp(accepted - _TARGET_ACCEPTED), _MOST_LENGTH)
    return length


@dataclass(frozen=True)
class _Pilot:
    """What the looks of one round found. New coordinates p' have `p = center + axes @ p'`."""

    center: Floats
    axes: Floats
    ends: Singles  # (d, CHAINS): where the chains stand, in the new coordinates
    least_variance: float  # of any direction, in the old coordinates
    between_share: float  # of the variance that is between chains, in the worst coordinate
    autocorrelation_times: Floats  # for each coordinate, the steps worth one independent draw
    settled: bool


def _run_pilot(walkers: Walkers, d: int, length: float, stride: int) -> _Pilot:
    """Look at the chains, and judge whether they have mixed on a standardised density."""
    looks, none_stuck = _looks_of_moving_chains(walkers, d, length, stride)
    center, covariance = _shrunk_moments(looks)
    variances = np.linalg.eigvalsh(covariance)
    axes = np.linalg.cholesky(covariance + _LEAST_VARIANCE * np.eye(d)).astype(float)
    inverse_axes = solve_triangular(axes, np.eye(d), lower=True)
    standardised = np.einsum("ij,kjc->kic", inverse_axes, looks - center[:, None])

    between_variance = standardised.mean(axis=0).var(axis=1)
    total_variance = standardised.var(axis=(0, 2)) + TINY
    between_shares = between_variance / total_variance
    between_share = float(between_shares.max())
    # With an integrated autocorrelation time T, the mean of N steps has about T / N of the
    # variance. The divisor corrects that for a round that is not much longer than T.
    times = _LOOKS * stride * between_shares / (1 - between_shares / 2)

    has_unit_variances = variances[0] > 1 / _STANDARD_FACTOR and variances[-1] < _STANDARD_FACTOR
    is_centred = np.abs(center).max() < _MOST_DRIFT
    has_mixed = none_stuck and between_share < _MIXED_SHARE
    return _Pilot(
        center=center,
        axes=axes,
        ends=singles(standardised[-1]),
        least_variance=variances[0],
        between_share=between_share,
        autocorrelation_times=times,
        settled=bool(has_unit_variances and is_centred and has_mixed),
    )


def _looks_of_moving_chains(
    walkers: Walkers, d: int, length: float, stride: int
) -> tuple[Floats, bool]:
    """Looks shaped (_LOOKS, d, CHAINS), and whether no chain was stuck.

    Stuck chains are left out, and copies of the others make up the number.
    """
    looks, log_density_sums, _ = walkers.walk(_LOOKS, stride, length)
    mean_log_density = log_density_sums / _LOOKS
    moving = mean_log_density >= np.median(mean_log_density) - _STUCK_GAP - 2 * d
    chosen = np.resize(np.flatnonzero(moving), CHAINS)
    return looks.astype(float)[:, :, chosen], bool(moving.all())


def _shrunk_moments(looks: Floats) -> tuple[Floats, Floats]:
    """The mean of the looks, and their covariance without the unevenness that is sampling error.

    As in Ledoit and Wolf (2004), the covariance C is shrunk toward the multiple T of the identity
    with the same trace, by the share `|error of C|^2 / |C - T|^2`. The error is estimated as half
    the difference between the covariances of two halves of the chains.
    """
    center = looks.mean(axis=(0, 2))
    d = len(center)
    by_chain = (looks - center[:, None]).transpose(1, 2, 0)
    halves = by_chain.reshape(d, 2, -1).swapaxes(0, 1)
    first, second = (half @ half.T / half.shape[1] for half in halves)
    covariance = (first + second) / 2

    target = np.trace(covariance) / d * np.eye(d)
    squared_error = np.sum((first - second) ** 2) / 4
    unevenness = max(np.sum((covariance - target) ** 2), TINY)
    shrinkage = min(squared_error / unevenness, 1.0)
    return center, covariance + shrinkage * (target - covariance)
