"""Radii and violations of fixed centres, from fresh samples streamed into histograms.

A search overfits its own samples, so nothing it saw is used here. Standard errors come from the
spread between independent chains.
"""

import math
from dataclasses import dataclass

import numpy as np

from distprob.errors import InputError, MethodError
from distprob.results.notice import Notice
from distprob.sampling.compiled import CHAINS, singles
from distprob.search.job import Ball, Curve, Job, Moments
from distprob.search.tally import Tally, until_precise
from distprob.shards.pool import Pool
from distprob.shards.shard import DRAWS, MOMENT_UNIT, Blocks, Purpose
from distprob.support import sizes
from distprob.support.arrays import TINY, Floats, Ints, Singles

LEAST_RARE = 100  # samples on the rarer side of the surface, for a standard error to be trusted
_LEAST_DECIDING = 10  # with fewer such samples there is no radius to report
_BINS = 256  # so that one of them usually holds under 1% of the rarer side
_COARSE = 0.15  # of the rarer side: within a fuller bin, interpolating errs by over 0.3% of it
_FEW = 10  # samples: a bin with no more is full by chance, and splitting it shows nothing
_SLOPE_SPAN = np.array([0.15, 0.9])  # of the rarer side: the radius's slope is read over this
_PATIENCE = 16  # times the first samples: chains that still disagree will not come to agree
_MIXED = 10  # effective draws a chain, at which Gelman and Rubin's R-hat is about 1.05
_LEAST_INFLATION = 6  # chains that mix reach this by chance, however short their blocks
_DOUBT = 0.5, 8, 20  # a pilot's risk is off by at most: a share of it, standard errors, samples
_FARTHEST = 1e9  # times the pilot's reach: Cauchy's tail at the least risk that can be sampled
_NEAREST = 1e-6  # of the way to the set's end: float32 tells no closer edges apart
_LEAST_SPREAD = 1e-18  # for a component that is always 0; its square is still a float32
UNSETTLED = Notice(
    "not_converged",
    "The Markov chains disagree or mix slowly, so the answer and its standard error may both be "
    "off. Compare a few seeds, and check the model for missing terms and runs of wild rows.",
)


class Histograms(Tally):
    """Running histograms of the distance from some centres."""

    def __init__(
        self, job: Job, pool: Pool, centers: Floats, edges: Singles, blocks: Blocks
    ) -> None:
        self.job, self.centers, self.edges = job, centers, edges
        self._spread = np.maximum(job.quantity.spread, _LEAST_SPREAD)
        super().__init__(pool, "histogram", (centers, edges, self._spread), blocks)

    @property
    def beyond(self) -> Ints:
        """Samples beyond each edge, shaped (centres, edges, chains)."""
        return self.counts[0][:, ::-1].cumsum(axis=1)[:, ::-1]

    @property
    def shares(self) -> Floats:
        """Of the samples, those beyond each edge about the first centre."""
        return self.beyond[0].sum(axis=1) / self.samples

    @property
    def moments(self) -> Moments:
        mean, square = self.counts[1] * (MOMENT_UNIT / self.samples)
        return Moments(mean * self._spread, np.maximum(square - mean**2, 0) * self._spread**2)

    def notices(self, beyond: Ints) -> tuple[Notice, ...]:
        """A warning if chains differ far more than chains that mix would."""
        share = beyond.sum(axis=-1) / self.samples
        independent = np.maximum(share * (1 - share), 1 / self.samples) / self.samples
        inflation = float(np.max(self.stderr(beyond) ** 2 / independent))
        if (
            inflation <= max(self.blocks.draws / _MIXED, _LEAST_INFLATION)
            and self.job.posterior.sampler.settled
        ):
            return ()
        return (UNSETTLED,)


@dataclass(frozen=True)
class Crossing:
    """Where the measured violation passes a risk."""

    radius: float
    sampling_error: float  # the part of the radius's error that more samples would lessen
    radius_stderr: float
    violation_stderr: float
    notices: tuple[Notice, ...]


def check_samples(job: Job) -> None:
    """Refuse, before any work, a risk too extreme for the samples allowed."""
    epsilon, samples = job.options.epsilon, job.options.samples
    rare = min(epsilon, 1 - epsilon)
    if samples is not None and samples * rare < _LEAST_DECIDING:
        raise InputError(
            f"{samples:,} samples are too few to measure a risk of {epsilon:g}. "
            f"Draw at least {LEAST_RARE / rare:,.0f}, or leave samples out."
        )
    if LEAST_RARE / rare > sizes.SAMPLES / 10:
        raise MethodError(
            f"epsilon {epsilon!r} is too close to 0 or 1 to measure by sampling here. Choose a "
            "milder one. Tiny risks work with method spsa, a known bound per row and the max norm."
        )


def measure_radius(job: Job, pool: Pool, center: Floats) -> Ball:
    """Draw until the radius about this centre meets the tolerance, or draw the samples asked."""
    options, rare = job.options, min(job.options.epsilon, 1 - job.options.epsilon)
    first = options.samples or max(LEAST_RARE / rare, DRAWS * CHAINS)
    for wide in (False, True):
        tally = resolving(job, pool, center, job.blocks(Purpose.MEASURE, first), wide)

        def read(tally: Histograms = tally) -> tuple[Crossing | None, float]:
            found = crossing(tally, options.epsilon)
            patient = job.posterior.sampler.settled and tally.samples <= _PATIENCE * first
            if found is None or options.samples or (found.notices and not patient):
                return found, 0.0
            return found, (found.sampling_error / (options.tolerance * found.radius)) ** 2

        if found := until_precise(read, tally.grow):
            return _ball(tally, found)
    raise unresolved()


def unresolved() -> MethodError:
    return MethodError("The radius is beyond what samples can resolve. Choose a milder epsilon.")


def resolving(job: Job, pool: Pool, center: Floats, blocks: Blocks, wide: bool) -> Histograms:
    """A histogram whose bins are fine where the violation passes epsilon.

    The pilot places the bins. Where it misjudged, the same blocks are counted again in finer ones.
    """
    epsilon, edges = job.options.epsilon, window(job, center, wide)
    while True:
        tally = Histograms(job, pool, center[None], edges, blocks)
        share, allowed = tally.shares, _COARSE * min(epsilon, 1 - epsilon)
        near = (share[:-1] > epsilon - 2 * allowed) & (share[1:] <= epsilon + 2 * allowed)
        coarse = near & (-np.diff(share) > max(allowed, _FEW / tally.samples))
        finer = np.union1d(
            edges, singles(np.linspace(edges[:-1], edges[1:], _BINS // 4)[:, coarse])
        )
        if len(finer) == len(edges):
            return tally
        edges = singles(finer)


def window(job: Job, center: Floats, wide: bool = False) -> Singles:
    """Bin edges that are dense where the pilot expects the radius."""
    epsilon, count = job.options.epsilon, len(job.quantity.pilot_rows)
    rare = min(epsilon, 1 - epsilon)
    doubt = float(np.dot(_DOUBT, [rare, math.sqrt(rare / count), 1 / count]))
    low, high, top = job.pilot_radii(center, np.array([epsilon + doubt, epsilon - doubt, 0.0]))
    if wide or epsilon + doubt >= 1:
        low = 0.0
    if epsilon > doubt and high > low and not wide:
        return np.unique(singles(np.linspace(low, high, _BINS)))
    # The far tail: evenly spaced edges, and others that close in on the set's end or run outward.
    enclosure = job.quantity.enclosure
    if enclosure is None:
        edges = [
            np.linspace(low, 2 * top, _BINS),
            np.geomspace(2 * top, _FARTHEST * top, 2 * _BINS),
        ]
    else:
        end = enclosure.radius if len(job.box) else job.quantity.reach(center)
        edges = [np.linspace(low, end, _BINS), end - (end - low) * np.geomspace(1, _NEAREST, _BINS)]
        edges.append(np.array([end * (1 + 10 * _NEAREST)]))
    return np.unique(singles(np.concatenate(edges)))


def crossing(tally: Histograms, epsilon: float) -> Crossing | None:
    """None if the window missed it."""
    beyond, share, edges = tally.beyond[0], tally.shares, tally.edges.astype(float)
    if not share[0] > epsilon >= share[-1]:
        return None

    def radius(risk: float) -> float:
        k = int(np.clip(np.searchsorted(-share, -risk), 1, len(edges) - 1))
        part = (share[k - 1] - risk) / max(share[k - 1] - share[k], TINY)
        return float(edges[k - 1] + part * (edges[k] - edges[k - 1]))

    rare, nearest = min(epsilon, 1 - epsilon), int(np.abs(share - epsilon).argmin())
    # The spread is read at the nearest edge, and scaled to the risk itself.
    there = max(share[nearest] * (1 - share[nearest]), 1 / tally.samples)
    error = float(tally.stderr(beyond[nearest])) * math.sqrt(epsilon * (1 - epsilon) / there)
    error = error or math.sqrt(rare / tally.samples)
    span = float(np.clip(2 * error, *(rare * _SLOPE_SPAN)))
    more, less = min(epsilon + span, share[0]), max(epsilon - span, share[-1])
    slope = (radius(less) - radius(more)) / (more - less)
    # Interpolation errs by the square of the bin's share. A bin that float32 cannot split may hold
    # any share: then only its far edge is safe.
    k = int(np.searchsorted(-share, -epsilon))
    held, width = float(share[k - 1] - share[k]), float(edges[k] - edges[k - 1])
    found, binning = radius(epsilon), held**2 / (8 * rare)
    if width <= np.spacing(tally.edges[k]):
        found, binning = float(edges[k]), held
    return Crossing(
        radius=found,
        sampling_error=error * slope,
        radius_stderr=math.hypot(error * slope, min(binning * slope, width)),
        violation_stderr=math.hypot(error, binning),
        notices=tally.notices(beyond[[0, nearest]]),
    )


def few_samples(deciding: float) -> tuple[Notice, ...]:
    """A warning if the radius rests on too few samples."""
    if deciding >= LEAST_RARE / 2:
        return ()
    message = (
        f"Only about {deciding:.0f} samples decide this radius, too few for its standard error to "
        "be trusted. Draw more samples."
    )
    return (Notice("not_converged", message),)


def _ball(tally: Histograms, found: Crossing) -> Ball:
    job, epsilon = tally.job, tally.job.options.epsilon
    notices = found.notices + few_samples(tally.samples * min(epsilon, 1 - epsilon))
    return Ball(
        center=job.clamped(tally.centers[0], found.radius),
        radius=found.radius,
        radius_stderr=found.radius_stderr,
        violation=epsilon,
        violation_stderr=found.violation_stderr,
        moments=tally.moments,
        samples=tally.samples,
        workers=tally.pool.workers,
        notices=notices,
    )


def measure_curve(job: Job, pool: Pool, centers: Floats, radii: Floats) -> Curve:
    """Violations at rising radii, each with a standard error of at most the tolerance.

    Where an earlier centre does better at a radius it is kept, so the curve never rises.
    """
    options = job.options
    blocks = job.blocks(Purpose.MEASURE, options.samples or DRAWS * CHAINS)
    tally = Histograms(job, pool, centers, singles(radii), blocks)

    def read() -> tuple[Curve, float]:
        beyond = tally.beyond
        totals, chosen = beyond.sum(axis=2), [0]
        for k in range(1, len(radii)):
            chosen.append(k if totals[k, k] <= totals[chosen[-1], k] else chosen[-1])
        counts = beyond[chosen, np.arange(len(radii))]
        curve = Curve(
            centers=job.clamped(centers[chosen], radii),
            violation=counts.sum(axis=1) / tally.samples,
            stderr=np.maximum(tally.stderr(counts), 1 / tally.samples),  # none seen is not none
            samples=tally.samples,
            workers=pool.workers,
            notices=tally.notices(counts),
        )
        final = options.samples or curve.notices
        return curve, 0.0 if final else (curve.stderr.max() / options.tolerance) ** 2

    return until_precise(read, tally.grow)
