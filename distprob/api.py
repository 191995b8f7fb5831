"""The public functions that answer one problem."""

import math
import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from distprob.errors import DistprobWarning, InputError, MethodError
from distprob.methods.catalogue import METHODS
from distprob.problem import Problem, checked_problem
from distprob.results.estimate import Estimate
from distprob.results.notice import Notice
from distprob.results.parts import Volume
from distprob.results.worst_case import WorstCase
from distprob.sampling.compiled import CHAINS
from distprob.sampling.parameters import to_parameters
from distprob.search.measuring import UNSETTLED
from distprob.shards.shard import Blocks, Purpose
from distprob.solving.analysis import Analysis
from distprob.solving.answer import answer, trace
from distprob.solving.options import checked_options, checked_seed, checked_threads
from distprob.support import defaults, progress, sizes
from distprob.support.arrays import Floats, between, vector, whole
from distprob.support.threads import allowed, each, working
from distprob.targets.function import OfDraws

if TYPE_CHECKING:
    import polars as pl


def estimate(
    problem: Problem,
    epsilon: float = defaults.EPSILON,
    *,
    function: OfDraws | None = None,
    norm: float | str = defaults.NORM,
    scale: str | None = None,
    method: str = defaults.METHOD,
    interpolatory: bool = False,
    confidence: float | None = None,
    tolerance: float | None = None,
    samples: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    address: str | None = None,
    threads: int | None = None,
) -> Estimate:
    """The smallest ball that holds `z = S x` except with probability epsilon.

    Args:
        problem: The measurements, their noise and the operator S.
        epsilon: The accepted risk, between 0 and 1.
        function: z = function(x) instead. It maps an array (draws, n) to (draws, s). Values that
            are not finite count as outside the ball.
        norm: The p of the norm in which the error in z is measured.
        scale: "auto" divides each component by its standard deviation first.
            Default: "auto" for learnt noise, and "none" for stated noise.
        method: "spsa", "exact", "cylinder", "sdp" or "scenario".
        interpolatory: Confine the centre to S times the consistency set.
        confidence: For "scenario": the chance that the guarantee holds. Default 0.99.
        tolerance: Sample until the radius has this relative standard error.
            Default: 0.01 for learnt noise, and 0.002 for stated noise.
        samples: Draw this many fresh samples instead.
        seed: Fixes the result. Omitted, one is drawn and reported.
        workers: 0 for this process, or a number of Ray actors. Default: Ray where it pays.
        address: A Ray cluster to join: "auto" or "HOST:PORT".
        threads: The most cores to use without `workers`. Default: all. The result is the same.

    Raises:
        InputError: An argument cannot be used.
        NoAnswerError: The consistency set is empty, flat or unbounded.
        ClusterError: Ray failed.
    """
    options = checked_options(
        checked_problem(problem),
        epsilon=epsilon, norm=norm, scale=scale, method=method, interpolatory=interpolatory,
        confidence=confidence, tolerance=tolerance, samples=samples, seed=seed,
        workers=workers, address=address,
    )  # fmt: skip
    with working(checked_threads(threads)):
        result = answer(Analysis(problem, function), options)
    issue(result.warnings)
    return result


def violation_curve(
    problem: Problem,
    *,
    points: int = defaults.POINTS,
    radii: ArrayLike | None = None,
    function: OfDraws | None = None,
    norm: float | str = defaults.NORM,
    scale: str | None = None,
    method: str = defaults.METHOD,
    interpolatory: bool = False,
    confidence: float | None = None,
    tolerance: float | None = None,
    samples: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    address: str | None = None,
    threads: int | None = None,
) -> "pl.DataFrame":
    """The least risk at each radius: columns radius, violation, violation_stderr and center.

    The curve never rises. By default it has `points` evenly spaced radii and reaches 0 at the
    worst-case radius; without a known bound its risks run from 0.98 to 0.001. `radii` gives your
    own instead. `tolerance` is the largest standard error of a violation. The other options are
    those of `estimate`.
    """
    options = checked_options(
        checked_problem(problem),
        norm=norm, scale=scale, method=method, interpolatory=interpolatory, confidence=confidence,
        tolerance=tolerance, samples=samples, seed=seed, workers=workers, address=address,
    )  # fmt: skip
    points, grid = checked_grid(points, radii)
    with working(checked_threads(threads)):
        traced = trace(Analysis(problem, function), options, points, grid)
    issue(traced.warnings)
    return traced.frame


def worst_case(
    problem: Problem, *, norm: float | str = defaults.NORM, scale: str = defaults.SCALE
) -> WorstCase:
    """The smallest ball and box that hold every z consistent with the data."""
    options = checked_options(norm=norm, scale=scale)
    with working():
        result = Analysis(problem).quantity(options.norm, options.scale).worst_case
    if result is None:
        raise InputError(
            "There is a worst case only for a known bound and a z that is linear in x. "
            "Use Uniform(bound)."
        )
    return result


def sample(
    problem: Problem, samples: int, *, seed: int | None = None, threads: int | None = None
) -> Floats:
    """At least that many draws of x given the data, shaped (chains, draws, n).

    With a known bound they are uniform on the consistency set. The chains are independent of
    each other; successive draws of one chain are mildly correlated.
    """
    n = checked_problem(problem).A.shape[1]
    samples, seed = whole(samples, "samples", 1), checked_seed(seed)
    sizes.check("Numbers to return", samples * n, sizes.RETURNED_VALUES, "Draw in several calls.")
    with working(checked_threads(threads)), progress.task("Sampling") as update:
        posterior = Analysis(problem).posterior
        frame, region = posterior.frame, posterior.region
        sampler = posterior.sampler.thinned()  # kept draws cost memory, so each should say more
        offset = frame.origin + frame.basis @ region.center
        chart = frame.basis @ region.linear, offset, *region.chart[-1, [0, -1]]
        blocks = Blocks.holding(seed, Purpose.SAMPLE, samples)
        x = np.empty((CHAINS, blocks.samples // CHAINS * n))
        seeds, step = list(blocks.seeds()), allowed()

        def fill(k: int) -> None:
            to_parameters(sampler.draw(seeds[k], blocks.draws), *chart, x, k * blocks.draws)

        for first in range(0, len(seeds), step):
            each(fill, range(len(seeds))[first : first + step])
            update(min(first + step, len(seeds)), len(seeds))
    if not posterior.sampler.settled:
        issue([UNSETTLED])
    return x.reshape(CHAINS, -1, n)


def volume(
    problem: Problem,
    center: ArrayLike | None = None,
    radius: float | None = None,
    *,
    norm: float | str = defaults.NORM,
    method: str = "exact",
    tolerance: float = defaults.TOLERANCE,
    samples: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    address: str | None = None,
    threads: int | None = None,
) -> Volume:
    """The consistency set's volume in x; with a centre and a radius, `phi(center, radius)`.

    phi is the volume of the consistent x with `||S x - center||_norm <= radius`. The method is
    "exact" or "cylinder", and the result has the fields `value` and `stderr`.
    """
    options = checked_options(
        norm=norm, method=method, tolerance=tolerance, samples=samples, seed=seed,
        workers=workers, address=address,
    )  # fmt: skip
    if not METHODS[options.method].volumes:
        raise MethodError(f"Method {method} gives only shares of volume. Use exact or cylinder.")
    if (center is None) != (radius is None):
        raise InputError("phi needs both a center and a radius. Give neither for the whole set.")
    with working(checked_threads(threads)):
        analysis = Analysis(problem)
        if not analysis.posterior.geometry.region.bounded:
            raise InputError(
                "Without a known bound there is no set to measure. Use Uniform(bound)."
            )
        job, code = analysis.start(options)
        quantity, ball = job.quantity, None
        if center is not None:
            point = vector(center, "center")
            if len(point) != len(problem.names):
                raise InputError(f"center needs {len(problem.names)} values, not {len(point)}.")
            size = between(radius, "radius", 0, math.inf)
            ball = (point - quantity.offset) / quantity.unit, size / quantity.unit
        return code.volume(job, ball)


def checked_grid(points: int, radii: ArrayLike | None) -> tuple[int, Floats | None]:
    """The options that choose a curve's radii."""
    points = whole(points, "points", 2, sizes.CURVE_POINTS)
    if radii is None:
        return points, None
    grid = np.unique(vector(radii, "radii"))
    if not len(grid) or grid[0] <= 0:
        raise InputError("radii must be one or more numbers greater than 0.")
    sizes.check("Radii", len(grid), sizes.CURVE_POINTS, "Ask for fewer.")
    return points, grid


def issue(notices: Iterable[Notice]) -> None:
    """Raise each notice as a Python warning, at the line that called the public function."""
    for notice in notices:
        warnings.warn(f"{notice.code}: {notice.message}", DistprobWarning, stacklevel=3)
