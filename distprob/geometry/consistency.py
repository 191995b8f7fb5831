"""From equations to their consistency set, or to the reason it has none."""

import math
from dataclasses import replace
from typing import cast

import numpy as np
from scipy.special import betaincinv

from distprob.errors import EmptySetError, FlatSetError, InputError
from distprob.geometry.frame import Frame, undetermined
from distprob.geometry.lp import Infeasible, Unbounded
from distprob.geometry.minimax import Fit, minimax
from distprob.geometry.norm_ball import NormBall, least_norm
from distprob.geometry.polytope import Polytope
from distprob.geometry.pruning import half_spaces
from distprob.geometry.refusals import THIN, check_answerable, check_inexact, contradiction
from distprob.geometry.region import Geometry, Region, affine
from distprob.geometry.spherical import UnitBall
from distprob.models.equations import Equations
from distprob.support.arrays import Floats, lp_norm

_THIN_CONIC = 1e-7  # as THIN, for the less precise solvers of curved sets
_MOST_ROUNDING = 0.1  # of the bound: past this, floating-point error is a noise of its own
_REACH = 2.001  # with full rank no consistent t is longer than 2; a farther limit upsets solvers
_LIKELY_GAPS = 3.0  # an unknown bound is mostly within this many mean gaps of the least one
_PINNED = 0.999  # a fit that needs this much of the bound is held there by its rows
_IGNORED_TAIL = 1e-14  # with an unknown bound, the probability of the bounds too large to consider


def within_bound(
    equations: Equations, frame: Frame, order: float, bound: float | Floats | None
) -> Geometry:
    """The set of noise bounded in an lp norm, pruned and roughly rounded."""
    check_answerable(frame, known=bound is not None, bounded=bound is not None)
    try:
        fit = minimax(frame) if math.isinf(order) else least_norm(frame, order)
        if bound is None:
            return _cone(frame, fit, order)
        return _known_bound(equations, frame, fit, order, bound)
    except Unbounded:
        raise undetermined(frame.dependent or equations.parameters, *frame.design.shape) from None
    except Infeasible:
        raise contradiction() from None


def _known_bound(
    equations: Equations, frame: Frame, fit: Fit, order: float, bound: float | Floats
) -> Geometry:
    m, n = frame.design.shape
    if frame.rounding > _MOST_ROUNDING:
        raise InputError(
            "The bound is below the floating-point resolution of these data. "
            "Subtract a constant from large columns, or check the bound's units."
        )
    thin = max(THIN if order in (2, math.inf) else _THIN_CONIC, 4 * frame.rounding)
    if fit.size > 1 + thin:
        raise _empty(equations, fit, order, bound)
    frame = frame.moved(fit.point)
    gap = max(1 - fit.size, 0.0)
    near = frame.h < (np.inf if frame.dependent else _REACH)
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
            raise _flat(equations, fit)
        if frame.dependent:
            body.box()  # raises if the limits leave a direction open
        region = Region(body, affine(np.zeros(n), unit * np.eye(n))).moved(*body.dikin(start))
    elif gap <= thin:
        raise _flat(equations, fit)
    elif order == 2 and not len(prior.h):
        radius = math.sqrt(gap * (1 + fit.size) / m)
        region = Region(UnitBall(n), affine(np.zeros(n), radius * np.eye(n)), symmetric=True)
    else:
        ball = NormBall(frame.design, frame.residual, order, prior)
        if frame.dependent:
            ball.extremes(np.vstack([np.eye(n), -np.eye(n)]))  # raises if a direction is open
        region = _rounded_ball(Region(ball, np.eye(n + 1)), gap)
    return Geometry(frame, replace(region, bounded=True), fit.size, roundoff=frame.rounding / gap)


def _cone(frame: Frame, fit: Fit, order: float) -> Geometry:
    """An unknown bound b with the prior 1/b: the set of (u, w) = (1/b, t/b), weighted by a power.

    The frame is scaled so that the least bound is 1, and the coordinates are (u - start, w).
    """
    m, n = frame.design.shape
    check_inexact(frame, fit.size)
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
        floor = min(_LIKELY_GAPS, (start - lowest) / gap)
        likely = Polytope(np.vstack([body.G, prior.G[-1]]), np.append(body.h, floor))
        region = region.moved(*likely.dikin(likely.inscribed_ball()[0]))
    else:
        ball = NormBall(design, start * frame.residual, order, prior)
        region = _rounded_ball(Region(ball, chart, power), gap)
    return Geometry(frame, region, 1.0, fit.size, frame.rounding / gap, m - n)


def _rounded_ball(region: Region, gap: float) -> Region:
    """Centre and scale a norm ball whose origin has `gap` of the bound to spare."""
    ball = cast(NormBall, region.body)
    axes = np.eye(ball.dimension)
    if len(ball.prior.h):
        # The origin may lie on a limit. A cube this small around it is within the bound.
        half = gap / lp_norm(ball.design.T, ball.order).sum()
        region = region.moved(*ball.prior.room_near_origin(half))
        ball = cast(NormBall, region.body)
    chords: Floats = 1 / ball.gauge(axes) + 1 / ball.gauge(-axes)
    return region.moved(np.zeros(ball.dimension), np.diag(chords / 2))


def _empty(equations: Equations, fit: Fit, order: float, bound: float | Floats) -> EmptySetError:
    source = equations.source
    if isinstance(bound, float):
        least = fit.size * bound
        cause = f"the bound {bound:g}. The smallest bound that fits is {least:.7g}"
    else:
        least = fit.size
        cause = f"the bounds. They would all have to be {least:.7g} times as large"
    limited = " and the limits" if len(equations.constraints[1]) else ""
    blame = f"forced by{limited and ' the limits and'}" if math.isinf(order) else "with most from"
    allow = "allow for a few wild rows (--outliers), " if math.isinf(order) else ""
    numbers = source.numbers(fit.rows)
    remedy = "leave out the rows you know to be faulty"
    if source.files:
        prefix = f"{source.files[0]}:" if len(source.files) > 1 else ""
        remedy += f" (--exclude-rows {prefix}LINE,...)"
    return EmptySetError(
        f"No parameters fit the data{limited} within {cause}, {blame} {source.describe(fit.rows)}. "
        f"Raise the bound, {allow}leave it out so that the noise is learnt, or {remedy}.",
        least,
        numbers,
    )


def _flat(equations: Equations, fit: Fit) -> FlatSetError:
    rows = f", pinned by {equations.source.describe(fit.rows)}" if fit.size > _PINNED else ""
    return FlatSetError(
        f"The parameters that fit form a flat set, with no volume{rows}. The bound is the "
        "smallest that the data allow, or the limits are as tight. Widen it slightly."
    )
