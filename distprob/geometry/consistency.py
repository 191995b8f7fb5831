"""Build the consistency set of some equations, or raise the reason that they have none.

With noise uniform on an lp ball, x is uniform on the set of parameters whose residual lies in
that ball (Theorem 1 of the paper). With an unknown bound, the bound is one more coordinate.
"""

import math
from dataclasses import replace
from typing import cast

import numpy as np
from scipy.special import betaincinv

from distprob.errors import InputError
from distprob.geometry.frame import Frame, undetermined
from distprob.geometry.least_norm import least_norm
from distprob.geometry.lp import Infeasible, Unbounded
from distprob.geometry.minimax import Fit, minimax
from distprob.geometry.norm_ball import NormBall
from distprob.geometry.polytope import Polytope
from distprob.geometry.pruning import half_spaces
from distprob.geometry.refusals import (
    THIN,
    check_answerable,
    check_inexact,
    contradiction,
    empty_set,
    flat_set,
)
from distprob.geometry.region import Geometry, Region, affine
from distprob.geometry.spherical import UnitBall
from distprob.models.equations import Equations
from distprob.support.arrays import Floats, lp_norm

_THIN_CURVED = 1e-7  # Takes the place of THIN in norms other than 2 and inf, which solve less well.
_MOST_ROUNDOFF = 0.1  # Past this share of the bound, floating-point error is a noise of its own.
_REACH = 2.001  # With full rank no consistent t is longer than 2. A farther limit upsets solvers.
_LIKELY_GAPS = 3.0  # An unknown bound is mostly within this many typical gaps of the least one.
_IGNORED_TAIL = 1e-14  # The probability of the unknown bounds that are too large to consider.


def within_bound(
    equations: Equations, frame: Frame, order: float, bound: float | Floats | None
) -> Geometry:
    """The geometry of noise bounded in an lp norm, with its set pruned and roughly standardised.

    `bound` is one number, one for each row, or None if it is unknown. The frame is already divided
    by a known bound, so its value serves only for messages.
    """
    known = bound is not None
    check_answerable(frame, known=known, bounded=known)
    try:
        fit = minimax(frame) if math.isinf(order) else least_norm(frame, order)
        if bound is None:
            return _unknown_bound(frame, fit, order)
        return _known_bound(equations, frame, fit, order, bound)
    except Unbounded:
        m, n = frame.design.shape
        raise undetermined(frame.dependent or equations.parameters, m, n) from None
    except Infeasible:
        raise contradiction() from None


def _known_bound(
    equations: Equations, frame: Frame, fit: Fit, order: float, bound: float | Floats
) -> Geometry:
    """The set `||residual - design @ t|| <= 1` within the limits, in a frame centred on the fit."""
    thin = _least_thickness(frame, order)
    if fit.size > 1 + thin:
        raise empty_set(equations, fit, order, bound)

    frame = frame.moved(fit.point)
    prior = _limits_within_reach(frame)
    gap = max(1 - fit.size, 0.0)  # the share of the bound that the best fit has to spare
    if math.isinf(order):
        region, thickness = _polytope_region(equations, frame, fit, prior, gap=gap, thin=thin)
    else:
        if gap <= thin:
            raise flat_set(equations, fit)
        region = _norm_region(frame, fit, prior, order=order, gap=gap)
        thickness = gap
    region = replace(region, is_consistency_set=True)
    return Geometry(frame, region, least_size=fit.size, roundoff=frame.roundoff / thickness)


def _least_thickness(frame: Frame, order: float) -> float:
    """The share of the bound below which a set cannot be told from a flat one."""
    if frame.roundoff > _MOST_ROUNDOFF:
        raise InputError(
            "The bound is below the floating-point resolution of these data. "
            "Subtract a constant from large columns, or check the bound's units."
        )
    solver_error = THIN if order in (2, math.inf) else _THIN_CURVED
    return max(solver_error, 4 * frame.roundoff)


def _limits_within_reach(frame: Frame) -> Polytope:
    """The limits, less those that are too far from the origin to touch the set."""
    reach = np.inf if frame.dependent else _REACH
    near = frame.h < reach
    return Polytope(frame.G[near], frame.h[near])


def _polytope_region(
    equations: Equations, frame: Frame, fit: Fit, prior: Polytope, *, gap: float, thin: float
) -> tuple[Region, float]:
    """The set of a bound on each row, standardised by its Dikin ellipsoid, and its thickness."""
    n = frame.design.shape[1]
    # No gap does not yet mean a flat set: a row of zeros can use up the whole bound and still
    # leave the set its volume.
    unit = gap if gap > thin else 1.0
    body = half_spaces(frame.design, frame.residual, Polytope(prior.G, prior.h / unit), unit)

    if gap <= thin or len(prior.h):  # The fit may lie on the boundary.
        interior, radius = body.inscribed_ball()
        thickness = radius * unit
    else:
        interior = np.zeros(n)
        thickness = gap
    if thickness <= thin:
        raise flat_set(equations, fit)
    if frame.dependent:
        body.box()  # This raises Unbounded if the limits leave a direction open.

    region = Region(body, affine(np.zeros(n), unit * np.eye(n)))
    center, axes = body.dikin(interior)
    return region.moved(center, axes), thickness


def _norm_region(frame: Frame, fit: Fit, prior: Polytope, *, order: float, gap: float) -> Region:
    """The set of a bound on the residual's lp norm, for a finite p."""
    m, n = frame.design.shape
    if order == 2 and not len(prior.h):
        # The design is orthogonal, so the set is the ball `fit.size**2 + m * ||t||**2 <= 1`.
        radius = math.sqrt(gap * (1 + fit.size) / m)
        return Region(UnitBall(n), affine(np.zeros(n), radius * np.eye(n)), is_spherical=True)

    ball = NormBall(frame.design, frame.residual, order, prior)
    if frame.dependent:
        # This raises Unbounded if the limits leave a direction open.
        ball.extremes(np.vstack([np.eye(n), -np.eye(n)]))
    return _standardised_ball(Region(ball, np.eye(n + 1)), gap)


def _unknown_bound(frame: Frame, fit: Fit, order: float) -> Geometry:
    """The joint posterior of t and an unknown bound b, which has the prior 1 / b.

    The coordinates change three times:

    1. The frame is centred on the fit, and scaled so that the least possible bound is 1.
    2. (b, t) becomes u = 1 / b, which is at most 1, and w = t / b. The consistent points then form
       the convex cone `||u residual - design @ w|| <= 1`.
    3. The origin moves inside the cone, to `(typical_u, 0)`, and the body is standardised.

    On the cone the density is proportional to `u ** (m - n - 1)`. The likelihood of m rows gives
    `b ** -m = u ** m`, the flat prior on t gives `dt = dw / u ** n`, and the prior on b gives
    `db / b = du / u`.
    """
    m, n = frame.design.shape
    check_inexact(frame, fit.size)
    frame = frame.moved(fit.point, fit.size)

    # The n-th root of the volume of a slice of the set is concave in the bound, so the law of u
    # has a lighter lower tail than Beta(m - n, n + 1). That law sets the cut-off and the scale.
    least_u = float(betaincinv(m - n, n + 1, _IGNORED_TAIL))
    # The gap, which is the share of the bound that the best fit has to spare, is 1 - u here.
    typical_gap = (n + 1) / (m + 1)  # its mean under that law
    typical_u = 1 - typical_gap

    # The cone, in the coordinates (u - typical_u, w).
    cone = NormBall(
        design=np.column_stack([-frame.residual, frame.design]),
        residual=typical_u * frame.residual,
        order=order,
        prior=_cone_limits(frame, typical_u, least_u),
    )
    region = Region(cone, _cone_chart(n, typical_u), power=m - n - 1)
    if math.isinf(order):
        region = _standardised_polytope_cone(region, typical_gap)
    else:
        region = _standardised_ball(region, typical_gap)
    roundoff = frame.roundoff / typical_gap
    return Geometry(frame, region, least_size=1.0, unit=fit.size, roundoff=roundoff, freedom=m - n)


def _standardised_polytope_cone(region: Region, typical_gap: float) -> Region:
    """Turn the cone of the max norm from a NormBall into a pruned polytope, and standardise it."""
    cone = cast(NormBall, region.body)
    d = cone.dimension
    # The likely part of the cone is about one typical gap across, so that is the polytope's unit.
    prior = Polytope(cone.prior.G, cone.prior.h / typical_gap)
    body = half_spaces(cone.design, cone.residual, prior, unit=typical_gap)
    chart = region.chart @ affine(np.zeros(d), typical_gap * np.eye(d))

    # Standardise the slab of likely bounds, not the whole cone. The last limit is the floor on u.
    depth = min(_LIKELY_GAPS, prior.h[-1])
    likely = Polytope(np.vstack([body.G, prior.G[-1]]), np.append(body.h, depth))
    interior, _ = likely.inscribed_ball()
    center, axes = likely.dikin(interior)
    return Region(body, chart, region.power).moved(center, axes)


def _cone_limits(frame: Frame, typical_u: float, least_u: float) -> Polytope:
    """The limits `G w <= u h` and, as a last row, `u >= least_u`, on `(u - typical_u, w)`."""
    n = frame.design.shape[1]
    limit_rows = np.column_stack([-frame.h, frame.G])
    floor_row = -np.eye(n + 1)[0]
    return Polytope(
        G=np.vstack([limit_rows, floor_row]),
        h=np.append(typical_u * frame.h, typical_u - least_u),
    )


def _cone_chart(n: int, typical_u: float) -> Floats:
    """The chart that takes `[u - typical_u, w, 1]` to `[w, u]`."""
    chart = np.zeros((n + 1, n + 2))
    chart[:n, 1:-1] = np.eye(n)
    chart[n, 0] = 1.0
    chart[n, -1] = typical_u
    return chart


def _standardised_ball(region: Region, gap: float) -> Region:
    """Centre and scale a NormBall whose origin has the share `gap` of the bound to spare."""
    ball = cast(NormBall, region.body)
    if len(ball.prior.h):
        # The origin may lie on a limit. A cube this small around it is within the bound.
        half_width = gap / lp_norm(ball.design.T, ball.order).sum()
        center, axes = ball.prior.room_near_origin(half_width)
        region = region.moved(center, axes)
        ball = cast(NormBall, region.body)

    # Scale each axis so that the set's chord along it has length 2.
    directions = np.eye(ball.dimension)
    chords: Floats = 1 / ball.gauge(directions) + 1 / ball.gauge(-directions)
    return region.moved(np.zeros(ball.dimension), np.diag(chords / 2))
