"""Histograms of the samples' distances from a centre, and the placing of their bins.

The rarer side of a ball's surface is its outside or, at a risk above one half, its inside. Its
probability is `rare = min(epsilon, 1 - epsilon)`.
"""

import math

import numpy as np

from distprob.results.notice import Notice
from distprob.sampling.compiled import singles
from distprob.search.job import Job, MeanAndVariance
from distprob.search.tally import Tally
from distprob.shards.blocks import DRAWS, Blocks
from distprob.shards.pool import Pool
from distprob.shards.shard import MOMENT_UNIT
from distprob.support.arrays import Floats, Ints, Singles

_BINS = 256  # so that one bin usually holds under 1% of the rarer side
_FAR_APART = 10.0  # the ratio of its ends from which a window has bins that grow
_SPLIT_EDGES = _BINS // 4  # a bin that is too full is replaced by this many edges
_FULLEST_BIN = 0.15  # of the rarer side; in a fuller bin, interpolation errs by over 0.3% of it
_FEW_SAMPLES = 10  # a bin with no more is full by chance, and splitting it shows nothing
_MIXED_DRAWS = 10  # effective draws in a chain, at which Gelman and Rubin's R-hat is about 1.05
_CHANCE_INFLATION = 6  # of the variance; chains that mix reach it by chance in short blocks
# The risk that the pilot gives a radius is off by at most the sum of these three.
_PILOT_RELATIVE_ERROR = 0.5  # as a share of the rarer side
_PILOT_STANDARD_ERRORS = 8  # binomial standard errors
_PILOT_STRAY_SAMPLES = 20  # single samples, which matter where the rarer side has few
# The farthest edge is this many times the distance of the pilot's farthest sample. It reaches
# Cauchy's tail at the least risk that can be sampled.
_FARTHEST = 1e9
_NEAREST = 1e-6  # of the way to the set's end; float32 tells no closer edges apart
_LEAST_SPREAD = 1e-18  # for a component that is always 0; its square is still a float32

UNSETTLED = Notice(
    "not_converged",
    "The Markov chains disagree or mix slowly, so the answer and its standard error may both be "
    "off. Compare a few seeds, and check the model for missing terms and runs of wild rows.",
)


class Histograms(Tally):
    """Running histograms of the distance from each of some centres, and the moments of z."""

    def __init__(
        self, job: Job, pool: Pool, centers: Floats, edges: Singles, blocks: Blocks
    ) -> None:
        self.job = job
        self.centers = centers
        self.edges = edges
        self._spread = np.maximum(job.quantity.spread, _LEAST_SPREAD)
        super().__init__(pool, "histogram", (centers, edges, self._spread), blocks)

    @property
    def beyond(self) -> Ints:
        """The number of samples beyond each edge, shaped (centres, edges, chains)."""
        in_bins, _ = self.counts
        return in_bins[:, ::-1].cumsum(axis=1)[:, ::-1]

    @property
    def share_beyond(self) -> Floats:
        """The survival function: the share of samples beyond each edge, about the first centre."""
        return self.beyond[0].sum(axis=1) / self.samples

    @property
    def moments(self) -> MeanAndVariance:
        """The moments of z. The shards sum those of `z / spread`, in fixed point."""
        _, moment_sums = self.counts
        mean, mean_square = moment_sums * (MOMENT_UNIT / self.samples)
        variance = np.maximum(mean_square - mean**2, 0)
        return MeanAndVariance(mean=mean * self._spread, variance=variance * self._spread**2)

    def notices(self, beyond: Ints) -> tuple[Notice, ...]:
        """Return a warning if these counts differ between chains far more than mixing allows.

        The last axis of `beyond` is the chain. The inflation is the variance seen between chains
        over that of independent samples, so a chain's draws over it are its effective draws.
        """
        share = beyond.sum(axis=-1) / self.samples
        independent_variance = np.maximum(share * (1 - share), 1 / self.samples) / self.samples
        inflation = float(np.max(self.stderr(beyond) ** 2 / independent_variance))
        # A loose tolerance shortens the blocks, and that is no fault of the chains.
        draws = self.blocks.draws if self.job.options.samples else DRAWS
        allowed_inflation = max(draws / _MIXED_DRAWS, _CHANCE_INFLATION)
        if inflation <= allowed_inflation and self.job.posterior.sampler.settled:
            return ()
        return (UNSETTLED,)


def fine_histogram(job: Job, pool: Pool, center: Floats, blocks: Blocks, wide: bool) -> Histograms:
    """Return a histogram whose bins are fine where the violation passes epsilon.

    The pilot places the bins. Where it misjudged, the same blocks are counted again in finer ones.
    With `wide`, the bins cover every radius and not only the likely ones.
    """
    edges = window(job, center, wide)
    while True:
        tally = Histograms(job, pool, center[None], edges, blocks)
        too_full = _overfull_bins(tally, job.options.epsilon)
        new_edges = np.linspace(edges[:-1], edges[1:], _SPLIT_EDGES)[:, too_full]
        finer = np.union1d(edges, singles(new_edges))
        if len(finer) == len(edges):  # No bin is too full, or float32 cannot split those that are.
            return tally
        edges = singles(finer)


def _overfull_bins(tally: Histograms, epsilon: float) -> np.ndarray:
    """Mark the bins near the risk epsilon that hold too many samples to interpolate within."""
    share_beyond = tally.share_beyond
    fullest = _FULLEST_BIN * min(epsilon, 1 - epsilon)
    margin = 2 * fullest
    near_epsilon = (share_beyond[:-1] > epsilon - margin) & (share_beyond[1:] <= epsilon + margin)
    in_bins = -np.diff(share_beyond)
    return near_epsilon & (in_bins > max(fullest, _FEW_SAMPLES / tally.samples))


def window(job: Job, center: Floats, wide: bool = False) -> Singles:
    """Return rising bin edges that are dense where the pilot expects the radius."""
    epsilon = job.options.epsilon
    margin = _pilot_margin(job)
    risks = np.array([epsilon + margin, epsilon - margin, 0.0])
    low, high, farthest_sample = job.pilot_radii(center, risks)
    if wide or epsilon + margin >= 1:
        low = 0.0

    pilot_brackets_radius = epsilon > margin and high > low
    if pilot_brackets_radius and not wide and 0 < _FAR_APART * low < high:
        edges = np.geomspace(low, high, _BINS)
    elif pilot_brackets_radius and not wide:
        edges = np.linspace(low, high, _BINS)
    else:
        edges = _edges_into_tail(job, center, low, farthest_sample)
    return np.unique(singles(edges))


def _pilot_margin(job: Job) -> float:
    """Return the most by which the pilot may misjudge a risk near epsilon."""
    epsilon = job.options.epsilon
    rare = min(epsilon, 1 - epsilon)
    samples = len(job.quantity.pilot_rows)
    multiples = (_PILOT_RELATIVE_ERROR, _PILOT_STANDARD_ERRORS, _PILOT_STRAY_SAMPLES)
    return float(np.dot(multiples, [rare, math.sqrt(rare / samples), 1 / samples]))


def _edges_into_tail(job: Job, center: Floats, low: float, farthest_sample: float) -> Floats:
    """Return even edges from `low`, and others that run outward or close in on the set's end."""
    enclosure = job.quantity.enclosure
    if enclosure is None or not job.quantity.fills_enclosure:
        even = np.linspace(low, 2 * farthest_sample, _BINS)
        outward = np.geomspace(2 * farthest_sample, _FARTHEST * farthest_sample, 2 * _BINS)
        return np.concatenate([even, outward])

    # A cube that is clamped to the box holds the whole set at the worst-case radius.
    end = enclosure.radius if len(job.box) else job.quantity.reach(center)
    even = np.linspace(low, end, _BINS)
    closing_in = end - (end - low) * np.geomspace(1, _NEAREST, _BINS)
    past_the_end = np.array([end * (1 + 10 * _NEAREST)])
    return np.concatenate([even, closing_in, past_the_end])
