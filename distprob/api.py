"""The public functions that answer one problem."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from distprob.errors import DistprobWarning, InputError, MethodError
from distprob.methods.catalogue import METHODS
from distprob.problem import Problem, checked_problem
from distprob.results.estimate import Estimate
from distprob.results.notice import Notice
from distprob.results.parts import Volume
from distprob.results.worst_case import WorstCase
from distprob.search.histograms import UNSETTLED
from distprob.solving.analysis import Analysis
from distprob.solving.answer import answer
from distprob.solving.options import checked_grid, checked_options, checked_seed, checked_threads
from distprob.solving.sample import draw_parameters
from distprob.solving.violation_curve import trace
from distprob.support import defaults, sizes
from distprob.support.arrays import Floats, between, vector, whole
from distprob.support.threads import working
from distprob.targets.function import FunctionOfDraws
from distprob.targets.quantity import Quantity

if TYPE_CHECKING:
    import polars as pl


def estimate(
    problem: Problem,
    epsilon: float = defaults.EPSILON,
    *,
    function: FunctionOfDraws | None = None,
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
        function: Estimate `z = function(x)` instead. It maps an array (draws, n) to one of
            (draws, s). Values that are not finite count as outside the ball.
        norm: The p of the norm in which the error in z is measured. The default, inf, makes the
            ball a box.
        scale: "auto" divides each component by its standard deviation first, and "none" does not.
            Default: "auto" for learnt noise, and "none" for stated noise.
        method: "spsa", which suits any problem; or "exact", "cylinder", "sdp" or "scenario".
        interpolatory: Keep the centre consistent with the data: within S times the consistency set.
        confidence: For "scenario", the chance that its guarantee holds. Default: 0.99.
        tolerance: Sample until the radius has this relative standard error.
            Default: 0.01 for learnt noise, and 0.002 for stated noise.
        samples: Draw this many fresh samples, whatever the tolerance.
        seed: Fixes the result. If it is left out, one is drawn and reported.
        workers: 0 for this process, or a number of Ray actors. Default: Ray where it pays.
        address: A Ray cluster to join: "auto" or "HOST:PORT".
        threads: The most cores to use without `workers`. Default: all. The result is the same.

    Returns:
        An Estimate. Each of its `warnings` is also issued as a DistprobWarning.

    Raises:
        InputError: An argument cannot be used.
        NoAnswerError: The consistency set is empty, flat or unbounded.
        ClusterError: Ray failed.

    Example:
        >>> import numpy as np
        >>> import distprob as dp
        >>> rng = np.random.default_rng(0)
        >>> A = rng.standard_normal((200, 2))
        >>> y = A @ [1.0, 2.0] + rng.uniform(-0.5, 0.5, 200)
        >>> result = dp.estimate(dp.Problem(A, y), epsilon=0.1, seed=0)
        >>> result.center.round(1)
        array([1., 2.])
    """
    options = checked_options(
        checked_problem(problem),
        epsilon=epsilon,
        norm=norm,
        scale=scale,
        method=method,
        interpolatory=interpolatory,
        confidence=confidence,
        tolerance=tolerance,
        samples=samples,
        seed=seed,
        workers=workers,
        address=address,
    )
    with working(checked_threads(threads)):
        result = answer(Analysis(problem, function), options)
    issue(result.warnings)
    return result


def violation_curve(
    problem: Problem,
    *,
    points: int = defaults.POINTS,
    radii: ArrayLike | None = None,
    function: FunctionOfDraws | None = None,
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
) -> pl.DataFrame:
    """The least risk at each radius: the whole trade-off between the two. The curve never rises.

    Args:
        problem: The measurements, their noise and the operator S.
        points: How many radii. With a known bound they are evenly spaced up to the worst case,
            where the risk is 0. Otherwise their risks run from 0.98 to 0.001.
        radii: Your own radii, in place of `points`.
        function: Use `z = function(x)` instead, as in `estimate`.
        norm: The p of the norm in which the error in z is measured.
        scale: "auto" divides each component by its standard deviation first, and "none" does not.
            Default: "auto" for learnt noise, and "none" for stated noise.
        method: "spsa", which suits any problem; or "exact", "cylinder", "sdp" or "scenario".
        interpolatory: Keep each centre consistent with the data.
        confidence: For "scenario", the chance that its guarantee holds. Default: 0.99.
        tolerance: Sample until no risk has a larger standard error than this.
            Default: 0.01 for learnt noise, and 0.002 for stated noise.
        samples: Draw this many fresh samples, whatever the tolerance.
        seed: Fixes the result.
        workers: 0 for this process, or a number of Ray actors. Default: Ray where it pays.
        address: A Ray cluster to join: "auto" or "HOST:PORT".
        threads: The most cores to use without `workers`. Default: all. The result is the same.

    Returns:
        A Polars frame with a row for each radius, and the columns `radius`, `violation` (the
        risk), `violation_stderr` and `center`.

    Raises:
        InputError: An argument cannot be used.
        NoAnswerError: The consistency set is empty, flat or unbounded.
        ClusterError: Ray failed.

    Example:
        One reading of 0 within a bound of 1 leaves x uniform between -1 and 1.

        >>> import distprob as dp
        >>> problem = dp.Problem([[1.0]], [0.0], dp.Uniform(1.0))
        >>> curve = dp.violation_curve(problem, radii=[0.2, 0.5, 1.0], seed=0)
        >>> curve["violation"].round(1).to_list()
        [0.8, 0.5, 0.0]
    """
    options = checked_options(
        checked_problem(problem),
        norm=norm,
        scale=scale,
        method=method,
        interpolatory=interpolatory,
        confidence=confidence,
        tolerance=tolerance,
        samples=samples,
        seed=seed,
        workers=workers,
        address=address,
    )
    points, grid = checked_grid(points, radii)
    with working(checked_threads(threads)):
        traced = trace(Analysis(problem, function), options, points, grid)
    issue(traced.warnings)
    return traced.frame


def worst_case(
    problem: Problem, *, norm: float | str = defaults.NORM, scale: str = defaults.SCALE
) -> WorstCase:
    """The smallest ball and the smallest box that hold every z consistent with the data.

    Args:
        problem: It needs a known bound, and a z that is linear in x.
        norm: The p of the norm in which the error in z is measured.
        scale: "auto" divides each component by its standard deviation first, and "none" does not.

    Returns:
        A WorstCase.

    Raises:
        InputError: The problem has no worst case, or an argument cannot be used.
        NoAnswerError: The consistency set is empty, flat or unbounded.

    Example:
        >>> import distprob as dp
        >>> problem = dp.Problem([[1], [1], [1]], [4.6, 5.0, 5.2], dp.Uniform(0.5))
        >>> worst = dp.worst_case(problem)
        >>> worst.lower.round(2), worst.upper.round(2)
        (array([4.7]), array([5.1]))
    """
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
    """Draws of x given the data. With a known bound they are uniform on the consistency set.

    Args:
        problem: The measurements and their noise. Its operator is not used.
        samples: The least number of draws. It is rounded up to fill the chains evenly.
        seed: Fixes the result.
        threads: The most cores to use. Default: all. The result is the same.

    Returns:
        An array shaped (chains, draws, n). The chains are independent of each other, and
        successive draws of one chain are mildly correlated.

    Raises:
        InputError: An argument cannot be used.
        NoAnswerError: The consistency set is empty, flat or unbounded.

    Example:
        >>> import distprob as dp
        >>> problem = dp.Problem([[1], [1], [1]], [4.6, 5.0, 5.2], dp.Uniform(0.5))
        >>> draws = dp.sample(problem, 10_000, seed=0)
        >>> print(f"{draws.min():.1f} to {draws.max():.1f}")
        4.7 to 5.1
    """
    n = len(checked_problem(problem).parameters)
    samples = whole(samples, "samples", 1)
    seed = checked_seed(seed)
    sizes.check("Numbers to return", samples * n, sizes.RETURNED_VALUES, "Draw in several calls.")
    with working(checked_threads(threads)):
        posterior = Analysis(problem).posterior
        draws = draw_parameters(posterior, samples, seed)
    if not posterior.sampler.settled:
        issue([UNSETTLED])
    return draws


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
    """The volume in x of the consistency set, or of its part whose z lies in a ball.

    The latter is the paper's `phi(center, radius)`: the volume of the consistent x with
    `||S x - center|| <= radius`.

    Args:
        problem: It needs a known bound.
        center: The ball's centre, with a value for each component of z.
        radius: The ball's radius. Give both of these, or neither for the whole set.
        norm: The p of the ball's norm.
        method: "exact" for a polytope in few dimensions, or "cylinder", which samples.
        tolerance: For "cylinder", sample until the volume has this relative standard error.
        samples: For "cylinder", draw this many samples, whatever the tolerance.
        seed: Fixes the result.
        workers: 0 for this process, or a number of Ray actors. Default: Ray where it pays.
        address: A Ray cluster to join: "auto" or "HOST:PORT".
        threads: The most cores to use without `workers`. Default: all. The result is the same.

    Returns:
        A record with the volume as `value`, and its standard error as `stderr`.

    Raises:
        InputError: An argument cannot be used, or the method cannot measure this set.
        NoAnswerError: The consistency set is empty, flat or unbounded.
        ClusterError: Ray failed.

    Example:
        >>> import distprob as dp
        >>> square = dp.Problem([[1, 0], [0, 1]], [0, 0], dp.Uniform(1.0))
        >>> round(dp.volume(square).value, 6)
        4.0
        >>> round(dp.volume(square, center=[1, 1], radius=0.5).value, 6)
        0.25
    """
    options = checked_options(
        norm=norm,
        method=method,
        tolerance=tolerance,
        samples=samples,
        seed=seed,
        workers=workers,
        address=address,
    )
    if not METHODS[options.method].measures_volumes:
        raise MethodError(f"Method {method} gives only shares of volume. Use exact or cylinder.")
    if (center is None) != (radius is None):
        raise InputError("phi needs both a center and a radius. Give neither for the whole set.")
    with working(checked_threads(threads)):
        analysis = Analysis(problem)
        if not analysis.posterior.geometry.region.is_consistency_set:
            raise InputError(
                "Without a known bound there is no set to measure. Use Uniform(bound)."
            )
        job, code = analysis.start(options)
        if center is None:
            return code.volume(job, None)
        return code.volume(job, _in_working_units(center, radius, job.quantity))


def _in_working_units(center: object, radius: object, quantity: Quantity) -> tuple[Floats, float]:
    """The user's ball, checked."""
    point = vector(center, "center")
    if len(point) != len(quantity.names):
        raise InputError(f"center needs {len(quantity.names)} values, not {len(point)}.")
    size = between(radius, "radius", 0, math.inf)
    return (point - quantity.offset) / quantity.unit, size / quantity.unit


def issue(notices: Iterable[Notice]) -> None:
    """Raise each notice as a Python warning, at the line that called the public function."""
    for notice in notices:
        warnings.warn(f"{notice.code}: {notice.message}", DistprobWarning, stacklevel=3)
