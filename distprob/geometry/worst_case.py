"""The smallest ball around the image of a body: its Chebyshev centre and radius.

These are the estimate and the radius of the paper's worst-case setting.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from distprob.errors import InputError
from distprob.geometry.conic import conic_norm, solve_conic
from distprob.geometry.convex import ConsistencySet
from distprob.geometry.hull import (
    SHADOW_DIMENSION,
    as_polytope,
    probes_within,
    row_space,
    shadow,
    sign_vectors,
)
from distprob.geometry.lp import WIDE, Program
from distprob.support.arrays import Floats, lp_norm, lp_over_l2
from distprob.support.threads import map_on_threads

# Vertices multiply with the dimension, so they are listed only for small polytopes.
_EASY_DIMENSION = 5  # Up to this dimension they are listed for any polytope.
_VERTEX_DIMENSION = 7  # Up to this one they are listed for a polytope with few facets.
_VERTEX_FACETS = 60  # That is, with at most this many.

_L1_COMPONENTS_OF_ELLIPSOID = 16  # The exact l1 radius looks at 2 ** components sign vectors.
_CONIC_CELLS = 200_000  # A conic program with more vertices times components is too slow.
_OUTSIDE = 1e-8  # A vertex beyond the radius by a smaller share is within the solver's error.
_VERTEX_BATCH = 20  # Vertices are taken in this many at a time, since each solve compiles anew.


@dataclass(frozen=True)
class Enclosure:
    """A ball around the image, and the smallest box around it, from `lower` to `upper`.

    The ball always holds the image. It is known to be the smallest that does only if `exact`.
    """

    center: Floats
    radius: float
    lower: Floats
    upper: Floats
    exact: bool


class _Ball(NamedTuple):
    center: Floats
    radius: float


def enclose(
    body: ConsistencySet, operator: Floats, order: float, *, is_unit_ball: bool
) -> Enclosure:
    """Enclose `operator @ body` in a ball of the lp norm of the given order.

    `operator` has shape (s, n). `is_unit_ball` says that the body is the unit l2 ball. Where the
    smallest ball would take too long to find, a larger one is returned, and marked as not exact.
    """
    box = _around_box(body, operator, order)
    if math.isinf(order) or len(operator) == 1:
        return box
    if is_unit_ball:
        return _around_ellipsoid(box, operator, order)

    ball = _ball_around_vertices(body, operator, order)
    if ball is None and order == 1 and 2 ** len(operator) <= probes_within(body, seconds=1):
        ball = _smallest_l1_ball(body, operator)
    if ball is None:
        return replace(box, exact=False)
    return replace(box, center=ball.center, radius=ball.radius)


def _around_box(body: ConsistencySet, operator: Floats, order: float) -> Enclosure:
    """The image's bounding box and the ball around that, which is the answer in the max norm."""

    def ends(sign: int) -> Floats:
        return (body.extremes(sign * operator) * operator).sum(axis=1)

    # Only the dense solver frees the interpreter for another thread, and only on large sets.
    threads_pay = body.half_spaces is not None and body.dimension >= WIDE
    cost = math.inf if threads_pay else 0
    lower, upper = map_on_threads(ends, (-1, 1), cost)
    radius = float(lp_norm((upper - lower) / 2, order))
    return Enclosure((upper + lower) / 2, radius, lower, upper, exact=True)


def _around_ellipsoid(box: Enclosure, operator: Floats, order: float) -> Enclosure:
    """Enclose the image of the unit ball. The radius is the operator's norm from l2 to lp."""
    s = len(operator)
    spectral_norm = float(np.linalg.norm(operator, 2))
    if order == 2:
        return replace(box, radius=spectral_norm)
    if len(row_space(operator)) == 1:  # The image is a diagonal of its box.
        return box
    if order == 1 and s <= _L1_COMPONENTS_OF_ELLIPSOID:
        half_widths = lp_norm(sign_vectors(s) @ operator, 2)
        return replace(box, radius=float(half_widths.max()))
    upper_bound = spectral_norm * lp_over_l2(s, order)
    return replace(box, radius=min(box.radius, upper_bound), exact=False)


def _smallest_l1_ball(body: ConsistencySet, operator: Floats) -> _Ball:
    """The smallest l1 ball around the image, by a linear program in its centre and radius.

    The ball has a face for each vector of signs, and holds the image if for each of them
    `signs @ center + radius` is at least the greatest `signs @ z` in the image.
    """
    s = len(operator)
    signs = sign_vectors(s)
    directions = signs @ operator
    support = (body.extremes(directions) * directions).sum(axis=1)
    rows = -np.column_stack([signs, np.ones(len(signs))])
    minus_radius = -np.eye(s + 1)[-1]
    solution = Program(rows, -support).maximise(minus_radius)
    return _Ball(center=solution[:-1], radius=float(solution[-1]))


def _ball_around_vertices(body: ConsistencySet, operator: Floats, order: float) -> _Ball | None:
    """The smallest ball around the images of the body's vertices, or None if that is too hard.

    A norm is convex, so this ball holds the whole image. Few vertices touch the ball, so the
    farthest are taken in, a batch at a time, until none is outside.
    """
    vertices = _vertices(body, operator)
    if vertices is None:
        return None

    images = vertices @ operator.T
    ball = _Ball(center=(images.min(axis=0) + images.max(axis=0)) / 2, radius=0.0)
    held = np.zeros(len(images), dtype=bool)
    while True:
        distances = lp_norm(images - ball.center, order)
        outside = np.flatnonzero((distances > ball.radius * (1 + _OUTSIDE)) & ~held)
        if not len(outside):
            return _Ball(ball.center, float(distances.max()))

        farthest_first = outside[np.argsort(-distances[outside])]
        held[farthest_first[:_VERTEX_BATCH]] = True
        if images[held].size > _CONIC_CELLS:
            return None
        try:
            ball = _ball_around_points(images[held], order)
        except InputError:
            return None  # The ball around the box still holds the image.


def _ball_around_points(points: Floats, order: float) -> _Ball:
    """The smallest ball that holds each row of `points`, by a conic program."""
    import cvxpy as cp

    center = cp.Variable(points.shape[1])
    radius = cp.Variable()
    constraints = [conic_norm(point - center, order) <= radius for point in points]
    solve_conic(cp.Problem(cp.Minimize(radius), constraints))
    return _Ball(center.value, float(radius.value))


def _vertices(body: ConsistencySet, operator: Floats) -> Floats | None:
    """Points of the body whose images include every vertex of its image.

    Returns None if the image is curved, or if its vertices are too many to list.
    """
    from scipy.spatial import QhullError  # slow to import, and seldom needed

    rank = len(row_space(operator))
    # The shadow of a curved body has vertices only if it is an interval.
    most_for_shadow = SHADOW_DIMENSION if body.polyhedral else 1
    try:
        if rank > most_for_shadow:
            return _all_vertices(body)
        points, complete = shadow(body, operator)
    except QhullError:
        return None
    if not complete:
        return None
    return points


def _all_vertices(body: ConsistencySet) -> Floats | None:
    """Every vertex of the body, or None unless it is a small polytope."""
    from scipy.spatial import HalfspaceIntersection

    if body.dimension > _VERTEX_DIMENSION:
        return None
    polytope = as_polytope(body)
    if polytope is None:
        return None
    if body.dimension > _EASY_DIMENSION and len(polytope.h) > _VERTEX_FACETS:
        return None
    faces = np.column_stack([polytope.G, -polytope.h])
    return HalfspaceIntersection(faces, np.zeros(body.dimension)).intersections
