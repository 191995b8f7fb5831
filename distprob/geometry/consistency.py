"""From a problem to its consistency set, or to the reason it has none."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv

from distprob.arrays import Floats, lp_norm
from distprob.errors import EmptySetError, FlatSetError, InputError, UnboundedSetError
from distprob.geometry.frame import Frame, build_frame, undetermined
from distprob.geometry.lp import Infeasible, Unbounded
from distprob.geometry.minimax import Fit, minimax
from distprob.geometry.norm_ball import NormBall, least_norm
from distprob.geometry.polytope import Polytope
from distprob.geometry.pruning import half_spaces
from distprob.geometry.region import Region, affine
from distprob.geometry.spherical import Bell, UnitBall
from distprob.noise import Uniform, stated_size
from distprob.problem import Problem

_THIN = 1e-9  # a set thinner than this share of the bound is flat: ten times the LPs' tolerance
_THIN_CONIC = 1e-7
_IGNORED_TAIL = 1e-14  # with an unknown bound, the probability of the bounds too large to consider


@dataclass(frozen=True)
class ConsistencySet:
    """The parameters that the data allow, and their law."""

    frame: Frame
    region: Region
    least_size: float  # the least residual norm of any fit, in the frame's units
    unit: float = 1.0  # the bound or sigma that is 1 in the frame, where it is unknown
    roundoff: float = 0.0  # floating-point error as a share of the set's thickness


def consistency_set(problem: Problem) -> ConsistencySet:
    """Build the set, pruned and rounded. Raises the NoAnswerError that explains a failure."""
    frame = build_frame(problem)
    m, n = frame.design.shape
    noise, known = problem.noise, stated_size(problem.noise) is not None
    order = noise.norm if isinstance(noise, Uniform) else 2.0
    if frame.dependent and not (known and isinstance(noise, Uniform)):
        raise UnboundedSetError(
            f"{undetermined(frame.dependent, m, n)} Limits help only with a known bound."
        )
    if not known and m <= n:
        raise UnboundedSetError(
            f"{m} equations for {n} parameters leave nothing to tell the noise's size from. "
            "Add rows, or state the bound or sigma."
        )
    _check_prior(frame)
    if not isinstance(noise, Uniform) or (order == 2 and not known and not len(frame.h)):
        return _bell(frame, known)
    try:
        fit = minimax(frame) if math.isinf(order) else least_norm(frame, order)
        return _known_bound(problem, frame, fit, order) if known else _cone(frame, fit, order)
    except Unbounded:
        raise undetermined(frame.dependent or problem.parameters, m, n) from None
    except Infeasible:
        raise _contradiction() from None


def _check_prior(frame: Frame) -> None:
    if len(frame.h) < 2:
        return
    unit = float(np.abs(frame.h).min()) or 1.0
    try:
        radius = Polytope(frame.G, frame.h / unit).inscribed_ball()[1]
    except Unbounded:
        return
    if radius < -_THIN:
        raise _contradiction()
    if radius <= 1e-13:
        raise FlatSetError(
            "The limits and constraints fix a combination of parameters exactly, which leaves "
            "no volume. Widen them, or substitute the fixed value into the model."
        )


def _contradiction() -> EmptySetError:
    return EmptySetError("The limits and constraints contradict each other. Loosen or drop one.")


def _bell(frame: Frame, known: bool) -> ConsistencySet:
    """Gaussian noise; or noise of unknown size with a spherical law, which gives Student's t."""
    m, n = frame.design.shape
    length = float(lp_norm(frame.residual, 2))
    unit = 1.0
    if not known:
        _check_inexact(frame, float(np.abs(frame.residual).max()))
        unit = length / math.sqrt(m - n)
        frame = frame.moved(np.zeros(n), unit)
    chart = affine(np.zeros(n), np.eye(n) / math.sqrt(m))
    body = Bell(
        np.eye(n), np.zeros(n), None if known else m - n, Polytope(frame.G, frame.h * math.sqrt(m))
    )
    return ConsistencySet(frame, Region(body, chart), length / unit, unit)


def at_the_mode(found: ConsistencySet) -> Region:
    """A Bell region moved to within its limits, near its most likely point, for chains to start."""
    region, frame = found.region, found.frame
    mode = least_norm(frame, 2).point * math.sqrt(len(frame.residual))
    region = region.moved(mode, np.eye(len(mode)))
    assert isinstance(region.body, Bell)
    # Far out in the tail, the law hugs the limit that holds it there.
    return region.moved(
        *region.body.prior.room_near_origin(2 / max(1.0, float(np.abs(mode).max())))
    )


def _check_inexact(frame: Frame, size: float) -> None:
    if size <= 16 * frame.rounding:
        raise FlatSetError(
            "The model fits the data exactly, so they show no noise to measure. "
            "State the bound or sigma, for instance half the last digit recorded."
        )


def _known_bound(problem: Problem, frame: Frame, fit: Fit, order: float) -> ConsistencySet:
    m, n = frame.design.shape
    if frame.rounding > 0.1:
        raise InputError(
            "The bound is below the floating-point resolution of these data. "
            "Subtract a constant from large columns, or check the bound's units."
        )
    thin = max(_THIN if order in (2, math.inf) else _THIN_CONIC, 4 * frame.rounding)
    if fit.size > 1 + thin:
        raise _empty(problem, fit, order)
    frame = frame.moved(fit.point)
    gap = max(1 - fit.size, 0.0)
    # With full rank no consistent t is longer than 2, so a limit beyond that only upsets solvers.
    near = frame.h < (np.inf if frame.dependent else 2.001)
    prior = Polytope(frame.G[near], frame.h[near])
    if math.isinf(order):
        # A row of zeros can use up the whole bound and still leave the set its volume.
        unit = gap if gap > thin else 1.0
        body = half_spaces(frame.design, frame.residual, Polytope(prior.G, prior.h / unit), unit)
        start, radius = np.zeros(n), 1.0
        if gap <= thin or len(prior.h):
            start, radius = body.inscribed_ball()
        gap = radius * unit
        if gap <= thin:
            raise _flat(problem, fit)
        if frame.dependent:
            body.box()  # raises if the limits leave a direction open
        region = Region(body, affine(np.zeros(n), unit * np.eye(n))).moved(*body.dikin(start))
    elif gap <= thin:
        raise _flat(problem, fit)
    elif order == 2 and not len(prior.h):
        radius = math.sqrt(gap * (1 + fit.size) / m)
        region = Region(UnitBall(n), affine(np.zeros(n), radius * np.eye(n)))
    else:
        ball = NormBall(frame.design, frame.residual, order, prior)
        if frame.dependent:
            ball.extremes(np.vstack([np.eye(n), -np.eye(n)]))  # raises if a direction is open
        region = _rounded_ball(Region(ball, np.eye(n + 1)), gap)
    return ConsistencySet(frame, region, fit.size, roundoff=frame.rounding / gap)


def _cone(frame: Frame, fit: Fit, order: float) -> ConsistencySet:
    """An unknown bound b with the prior 1/b: the set of (u, w) = (1/b, t/b), weighted by a power.

    The frame is scaled so that the least bound is 1, and the coordinates are (u - start, w).
    """
    m, n = frame.design.shape
    _check_inexact(frame, fit.size)
    frame = frame.moved(fit.point, fit.size)
    # The slices' volume to the power 1/n is concave in the bound, so the law of u has a
    # lighter lower tail than Beta(m - n, n + 1).
    lowest = float(betaincinv(m - n, n + 1, _IGNORED_TAIL))
    gap = (n + 1) / (m + 1)
    start = 1 - gap
    design = np.column_stack([-frame.residual, frame.design])
    prior = Polytope(
        np.vstack([np.column_stack([-frame.h, frame.G]), -np.eye(n + 1)[0]]),
        np.append(start * frame.h, start - lowest),
    )
    chart = np.zeros((n + 1, n + 2))
    chart[:n, 1:-1], chart[n, 0], chart[n, -1] = np.eye(n), 1.0, start
    origin, power = np.zeros(n + 1), m - n - 1
    if math.isinf(order):
        body = half_spaces(design, start * frame.residual, Polytope(prior.G, prior.h / gap), gap)
        region = Region(body, chart @ affine(origin, gap * np.eye(n + 1)), power)
        # Round the slab of likely bounds, not the whole cone.
        floor = min(3.0, (start - lowest) / gap)
        likely = Polytope(np.vstack([body.G, prior.G[-1]]), np.append(body.h, floor))
        region = region.moved(*likely.dikin(likely.inscribed_ball()[0]))
    else:
        ball = NormBall(design, start * frame.residual, order, prior)
        region = _rounded_ball(Region(ball, chart, power), gap)
    return ConsistencySet(frame, region, 1.0, fit.size, frame.rounding / gap)


def _rounded_ball(region: Region, gap: float) -> Region:
    """Centre and scale a norm ball whose origin has `gap` of the bound to spare."""
    ball = region.body
    assert isinstance(ball, NormBall)
    axes = np.eye(ball.dimension)
    if len(ball.prior.h):
        # The origin may lie on a limit. A cube this small around it is within the bound.
        half = gap / lp_norm(ball.design.T, ball.order).sum()
        region = region.moved(*ball.prior.room_near_origin(half))
        assert isinstance(region.body, NormBall)
        ball = region.body
    chords: Floats = 1 / ball.gauge(axes) + 1 / ball.gauge(-axes)
    return region.moved(np.zeros(ball.dimension), np.diag(chords / 2))


def _empty(problem: Problem, fit: Fit, order: float) -> EmptySetError:
    bound = stated_size(problem.noise)
    source = problem._source
    if isinstance(bound, float):
        least = fit.size * bound
        cause = f"the bound {bound:g}. The smallest bound that fits is {least:.7g}"
    else:
        least = fit.size
        cause = f"the bounds. They would all have to be {least:.7g} times as large"
    limited = " and the limits" if len(problem.constraints[1]) else ""
    blame = f"forced by{limited and ' the limits and'}" if math.isinf(order) else "with most from"
    numbers = source.numbers(fit.rows)
    remedy = "leave out the rows you know to be faulty"
    if source.files:
        prefix = f"{source.files[0]}:" if len(source.files) > 1 else ""
        remedy += f" (--exclude-rows {prefix}LINE,...)"
    return EmptySetError(
        f"No parameters fit the data{limited} within {cause}, {blame} {source.describe(fit.rows)}. "
        f"Raise the bound, let the data set it (--bound unknown), or {remedy}.",
        least,
        numbers,
    )


def _flat(problem: Problem, fit: Fit) -> FlatSetError:
    rows = f", pinned by {problem._source.describe(fit.rows)}" if fit.size > 0.999 else ""
    return FlatSetError(
        f"The parameters that fit form a flat set, with no volume{rows}. The bound is the "
        "smallest that the data allow, or the limits are as tight. Widen it slightly."
    )
