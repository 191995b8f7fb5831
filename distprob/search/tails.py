"""Tiny risks in the max norm, at a cost that grows with log(1 / epsilon).

What lies outside a cube is a union of 2s caps of the polytope. Pilot ladders trace each cap's
tail and choose the centre. Fresh draws on every rung then measure the violation, and a jackknife
over the independent chains gives its standard error.
"""

import math
from collections.abc import Callable

import numpy as np

from distprob.errors import MethodError
from distprob.sampling.compiled import CHAINS
from distprob.sampling.ladders import STEP, Caps, Ladder, build_ladder
from distprob.search.centering import anchored
from distprob.search.closed_form import invert
from distprob.search.job import Ball, Job
from distprob.search.measuring import UNSETTLED
from distprob.search.tally import Tally, until_precise
from distprob.shards.shard import Blocks, Purpose
from distprob.support import progress
from distprob.support.arrays import Floats, Ints

_COMPONENTS = 100  # each has two ladders to build and to keep
_MILDEST = 1e-3  # at larger risks the caps overlap too much for pilots to place the centre
_RUNG_COST = 1e5  # in plain samples, with the rung's pilots
_PLAIN_COST = 500  # samples outside the ball that plain sampling needs at the default tolerance
_DRAWS = 32  # a block visits every rung, so it is short
_PATIENCE = 200  # blocks after which edges that miss the risk are no accident of sampling
_SPAN = 0.3  # in the log of the risk, on either side: the radius's slope is read over this
_WORST_ERROR = 0.1  # of the violation: beyond this a product of ratios is too skewed to trust
_SPARE = 4  # the measured radii reach from this multiple of epsilon down to the worst case
_NO_RISK = 1e-320  # keeps the logarithm of a count of 0 finite
_EDGES = 48  # spaced evenly, and again toward the worst case: the risk changes 15% between two
_CLOSEST = 1e-3  # of the way to the worst case, where the risk is far under epsilon
_RESOLVED = 1e-6  # a radius this near the worst case's is the worst case, to float32


def pays(job: Job) -> bool:
    """Whether splitting applies here, and is expected to beat plain sampling."""
    options, body = job.options, job.posterior.region.consistency_set
    by_rows = body is not None and body.half_spaces is not None
    if not by_rows or not len(job.box) or options.samples or job.size > _COMPONENTS:
        return False
    rungs = 2 * job.size * math.log(options.epsilon, 1 / STEP)
    return options.epsilon < _MILDEST and _PLAIN_COST / options.epsilon > rungs * _RUNG_COST


def estimate(job: Job) -> Ball:
    epsilon, (lower, upper) = job.options.epsilon, job.box
    ladders, widest = _ladders(job), float((upper - lower).max() / 2)
    axes = [j for j in range(job.size) if j in ladders]

    def risks(radius: float) -> Floats:
        return np.array([_best_window(*ladders[j], lower[j], upper[j], radius)[1] for j in axes])

    # The union's risk lies between the largest of its parts' and their sum.
    least = _radius_at(lambda radius: risks(radius).max(), _SPARE * epsilon, widest)
    likely = _radius_at(lambda radius: risks(radius).sum(), epsilon, widest)
    center = job.quantity.pilot_rows.mean(axis=0)
    if least > widest * (1 - _RESOLVED):
        return Ball(
            center=job.clamped(center, widest),
            radius=widest,
            violation=0.0,
            moments=job.pilot_moments(),
        )
    for j in axes:
        center[j] = _best_window(*ladders[j], lower[j], upper[j], likely)[0] + likely
    center = anchored(job, center, likely)

    matrix = job.quantity.matrix[axes]
    middles, floors = np.append(center[axes], -center[axes]), np.append(lower[axes], -upper[axes])
    faces = np.maximum(middles + least, floors + 2 * least)
    in_order = [ladders[j][side] for side in (1, 0) for j in axes]
    rungs = tuple(
        ladder.below(face) if face < ladder.positions[-1] else ()
        for ladder, face in zip(in_order, faces, strict=True)
    )
    return _measure(
        job, Caps(np.vstack([matrix, -matrix]), middles, floors, rungs), center, least, likely
    )


def _ladders(job: Job) -> dict[int, tuple[Ladder, Ladder]]:
    """Down and up each axis that is too long for the cube to cover."""
    chains, matrix, (lower, upper) = job.posterior.sampler, job.quantity.matrix, job.box
    # No interval that holds 99.9% of an axis is shorter than its interquartile range.
    covered = np.ptp(np.quantile(job.quantity.pilot_rows, [0.25, 0.75], axis=0), axis=0).max()
    ladders, epsilon = {}, job.options.epsilon
    with progress.task("Climbing the tails") as update:
        for j in np.flatnonzero(upper - lower > covered).tolist():
            down = build_ladder(chains, -matrix[j], (-upper[j], -lower[j]), epsilon)
            ladders[j] = down, build_ladder(chains, matrix[j], (lower[j], upper[j]), epsilon)
            update(j + 1, job.size)
    return ladders


def _best_window(
    down: Ladder, up: Ladder, lower: float, upper: float, radius: float
) -> tuple[float, float]:
    """The start of the interval of this radius that leaves out least, and what it leaves out."""
    starts = np.concatenate([-down.positions, up.positions - 2 * radius])
    starts = starts.clip(min(lower, upper - 2 * radius), max(lower, upper - 2 * radius))
    risks = down.risk(-starts) + up.risk(starts + 2 * radius)
    return float(starts[risks.argmin()]), float(risks.min())


def _radius_at(risk: Callable[[float], float], goal: float, widest: float) -> float:
    return min(widest, invert(risk, goal, _RESOLVED * widest, widest))


def _measure(job: Job, caps: Caps, center: Floats, least: float, likely: float) -> Ball:
    options, widest = job.options, float(np.ptp(job.box, axis=0).max() / 2)
    edges = np.unique([
        *np.linspace(least, min(2 * likely - least, widest), _EDGES),
        *(widest - (widest - least) * np.geomspace(1, _CLOSEST, _EDGES)),
        widest * (1 + _RESOLVED),
    ])  # fmt: skip
    rungs = [rung for ladder in caps.rungs for rung in ladder]

    def read() -> tuple[Ball, float]:
        violation, errors = _violation(tally.counts[0], tally.counts[1], tally.samples)
        bracketed = violation[0] > options.epsilon
        if not bracketed and tally.samples > _PATIENCE * _DRAWS * CHAINS:
            raise MethodError(
                "Splitting missed this risk. Give a number of samples to draw instead."
            )
        goals = -math.log(options.epsilon) - np.array([0.0, _SPAN, -_SPAN])
        radius, above, below = np.interp(goals, -np.log(violation + _NO_RISK), edges).tolist()
        if (last := np.count_nonzero(violation)) < len(edges) and radius > edges[last - 1]:
            radius = float(edges[last])  # between a risk and none, only the far edge is safe
        relative = float(np.interp(radius, edges, errors / (violation + _NO_RISK)))
        ball = Ball(
            center=job.clamped(center, radius),
            radius=radius,
            radius_stderr=relative * (below - above) / (2 * _SPAN),
            violation=options.epsilon,
            violation_stderr=relative * options.epsilon,
            moments=job.pilot_moments(),
            samples=tally.samples * len(rungs),
            workers=pool.workers,
            notices=() if all(rung.chains.settled for rung in rungs) else (UNSETTLED,),
        )
        excess = (
            max(ball.radius_stderr / (options.tolerance * radius), relative / _WORST_ERROR) ** 2
        )
        return ball, excess if bracketed or excess > 1 else 2

    with job.pool(caps, len(rungs) * job.posterior.seconds_per_sample) as pool:
        tally = Tally(pool, "count", (edges,), Blocks(options.seed, Purpose.TAIL, range(2), _DRAWS))
        return until_precise(read, tally.grow)


def _violation(passed: Ints, beyond: Ints, drawn: int) -> tuple[Floats, Floats]:
    """The violation at each edge, and its jackknife standard error."""

    def combined(up: np.ndarray, out: np.ndarray, each: float) -> Floats:
        return ((up / each).prod(axis=1, keepdims=True) * out / each).sum(axis=0)

    up, out = passed.sum(axis=2, keepdims=True), beyond.sum(axis=2, keepdims=True)
    violation = combined(up, out, drawn)[:, 0]
    without = combined(up - passed, out - beyond, drawn * (1 - 1 / CHAINS))
    shares = without / (
        violation[:, None] + _NO_RISK
    )  # so that squares of tiny risks do not vanish
    return violation, violation * shares.std(axis=1) * math.sqrt(CHAINS - 1)
