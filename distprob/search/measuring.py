"""Radii and violations of fixed centres, from fresh samples streamed into histograms.

A search overfits its own samples, so nothing it saw is used here. Standard errors come from the
spread between independent chains.
"""

import math
from dataclasses import dataclass

import numpy as np

from distprob import sizes
from distprob.arrays import Floats, Ints, Singles
from distprob.errors import InputError, MethodError
from distprob.result import Notice
from distprob.sampling.compiled import CHAINS, singles
from distprob.search.job import Ball, Curve, Job, Moments
from distprob.search.tally import Tally, until_precise
from distprob.shards.pool import Pool
from distprob.shards.shard import DRAWS, MOMENT_UNIT, Blocks, Purpose

LEAST_RARE = 100  # samples on the rarer side of the surface, for a standard error to be trusted
_BINS = 256
_LEAST_SPREAD = 1e-18  # for a component that is always 0; its square is still a float32
UNSETTLED = Notice(
    "not_converged",
    "The Markov chains disagree or mix slowly, so the answer and its standard error may both be "
    "off. Compare a few seeds, or use --method exact on a small problem.",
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
    def moments(self) -> Moments:
        mean, square = self.counts[1] * (MOMENT_UNIT / self.samples)
        return Moments(mean * self._spread, np.maximum(square - mean**2, 0) * self._spread**2)

    def notices(self, beyond: Ints) -> tuple[Notice, ...]:
        """A warning if chains differ far more than chains that mix would."""
        share = beyond.sum(axis=-1) / self.samples
        independent = np.maximum(share * (1 - share), 1 / self.samples) / self.samples
        inflation = float(np.max(self.stderr(beyond) ** 2 / independent))
        # At 10 effective draws a chain, Gelman and Rubin's R-hat is about 1.05.
        if inflation <= max(self.blocks.draws / 10, 6) and self.job.posterior.sampler.settled:
            return ()
        return (UNSETTLED,)


@dataclass(frozen=True)
class Crossing:
    """Where the measured violation passes a risk."""

    radius: float
    radius_stderr: float
    violation_stderr: float
    notices: tuple[Notice, ...]


def check_samples(job: Job) -> None:
    """Refuse, before any work, a risk too extreme for the samples allowed."""
    epsilon, samples = job.options.epsilon, job.options.samples
    rare = min(epsilon, 1 - epsilon)
    if samples is not None and samples * rare < 10:
        raise InputError(
            f"{samples:,} samples are too few to measure a risk of {epsilon:g}. "
            f"Draw at least {LEAST_RARE / rare:,.0f}, or leave samples out."
        )
    if LEAST_RARE / rare > sizes.SAMPLES / 10:
        raise MethodError(
            f"epsilon {epsilon!r} is too close to 0 or 1 to measure by sampling here. "
            "Choose a milder "
            "one. Tiny risks work with method spsa, a known bound per row and the max norm."
        )


def measure_radius(job: Job, pool: Pool, center: Floats) -> Ball:
    """Draw until the radius about this centre meets the tolerance, or draw the samples asked."""
    options, rare = job.options, min(job.options.epsilon, 1 - job.options.epsilon)
    first = options.samples or max(LEAST_RARE / rare, DRAWS * CHAINS)
    for wide in (False, True):
        blocks = job.blocks(Purpose.MEASURE, first)
        tally = Histograms(job, pool, center[None], window(job, center, wide), blocks)

        def read(tally: Histograms = tally) -> tuple[Crossing | None, float]:
            found = crossing(tally, options.epsilon)
            if found is None or options.samples or (found.notices and tally.samples > 16 * first):
                return found, 0.0
            return found, (found.radius_stderr / (options.tolerance * found.radius)) ** 2

        if found := until_precise(read, tally.grow):
            return _ball(tally, found)
    raise MethodError("The radius is beyond what samples can resolve. Choose a milder epsilon.")


def window(job: Job, center: Floats, wide: bool = False) -> Singles:
    """Bin edges that are dense where the pilot expects the radius."""
    epsilon, count = job.options.epsilon, len(job.quantity.pilot_rows)
    rare = min(epsilon, 1 - epsilon)
    doubt = 0.5 * rare + 8 * math.sqrt(rare / count) + 20 / count
    low, high, top = job.pilot_radii(center, np.array([epsilon + doubt, epsilon - doubt, 0.0]))
    if wide or epsilon + doubt >= 1:
        low = 0.0
    if epsilon > doubt and not wide:
        return np.unique(singles(np.linspace(low, high, _BINS)))
    # The far tail: evenly spaced edges, and others that close in on the set's end or run outward.
    enclosure = job.quantity.enclosure
    if enclosure is None:
        edges = [np.linspace(low, 2 * top, _BINS), np.geomspace(2 * top, 1e9 * top, 2 * _BINS)]
    else:
        end = enclosure.radius if len(job.box) else job.quantity.reach(center)
        edges = [np.linspace(low, end, _BINS), end - (end - low) * np.geomspace(1, 1e-6, _BINS)]
        edges.append(np.array([end * (1 + 1e-5)]))
    return np.unique(singles(np.concatenate(edges)))


def crossing(tally: Histograms, epsilon: float) -> Crossing | None:
    """None if the window missed it."""
    beyond = tally.beyond[0]
    share, edges = beyond.sum(axis=1) / tally.samples, tally.edges.astype(float)
    if not share[0] > epsilon > share[-1]:
        return None

    def radius(risk: float) -> float:
        k = int(np.clip(np.searchsorted(-share, -risk), 1, len(edges) - 1))
        part = (share[k - 1] - risk) / max(share[k - 1] - share[k], 1e-300)
        return float(edges[k - 1] + part * (edges[k] - edges[k - 1]))

    rare, nearest = min(epsilon, 1 - epsilon), int(np.abs(share - epsilon).argmin())
    # The spread is read at the nearest edge, and scaled to the risk itself.
    there = max(share[nearest] * (1 - share[nearest]), 1 / tally.samples)
    error = float(tally.stderr(beyond[nearest])) * math.sqrt(epsilon * (1 - epsilon) / there)
    error = error or math.sqrt(rare / tally.samples)
    span = min(max(2 * error, 0.15 * rare), 0.9 * rare)
    more, less = min(epsilon + span, share[0]), max(epsilon - span, share[-1])
    slope = (radius(less) - radius(more)) / (more - less)
    return Crossing(radius(epsilon), error * slope, error, tally.notices(beyond[[0, nearest]]))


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
            stderr=tally.stderr(counts),
            samples=tally.samples,
            workers=pool.workers,
            notices=tally.notices(counts),
        )
        final = options.samples or curve.notices
        return curve, 0.0 if final else (curve.stderr.max() / options.tolerance) ** 2

    return until_precise(read, tally.grow)
