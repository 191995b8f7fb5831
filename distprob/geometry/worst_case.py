"""The smallest ball around the image of a body: the Chebyshev centre and radius."""

import math
from dataclasses import dataclass, replace

import numpy as np

from distprob.errors import InputError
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
from distprob.geometry.norm_ball import conic_norm, solve_conic
from distprob.support.arrays import Floats, lp_norm, lp_over_l2
from distprob.support.threads import each

# Vertices multiply with the dimension. They are listed for any polytope up to the first dimension,
# and up to the second for one with few facets.
_EASY_DIMENSION, _VERTEX_DIMENSION, _VERTEX_FACETS = 5, 7, 60
_L1_COMPONENTS_OF_ELLIPSOID = 16  # the exact radius looks at 2 ** components sign vectors
_CONIC_CELLS = 200_000  # vertices times components: a larger conic program is too slow
_OUTSIDE = 1e-8  # a vertex beyond the radius by a smaller share is within the solver's error
_VERTEX_BATCH = 20  # vertices taken in per solve, since each solve compiles anew


@dataclass(frozen=True)
class Enclosure:
    """A ball and a box around the image. An inexact ball encloses it, but may not be least."""

    center: Floats
    radius: float
    lower: Floats
    upper: Floats
    exact: bool


def enclose(body: ConsistencySet, operator: Floats, order: float, *, round: bool) -> Enclosure:
    """Enclose `operator @ body` in the lp norm of the given order. `round`: it is the unit ball."""

    def end(sign: int) -> Floats:
        return (body.extremes(sign * operator) * operator).sum(axis=1)

    # Only the dense solver frees the interpreter for another thread, and only on large sets.
    dense = body.half_spaces is not None and body.dimension >= 2 * WIDE
    lower, upper = each(end, (-1, 1), math.inf if dense else 0)
    radius = float(lp_norm((upper - lower) / 2, order))
    box = Enclosure((upper + lower) / 2, radius, lower, upper, exact=True)
    if math.isinf(order) or len(operator) == 1:
        return box
    if round:
        return _around_ellipsoid(box, operator, order)
    ball = _around_vertices(body, operator, order)
    if ball is None and order == 1 and 2 ** len(operator) <= probes_within(body, 1):
        ball = _l1_ball(body, operator)
    return (
        replace(box, exact=False) if ball is None else replace(box, center=ball[0], radius=ball[1])
    )


def _around_ellipsoid(box: Enclosure, operator: Floats, order: float) -> Enclosure:
    s = len(operator)
    spectral = float(np.linalg.norm(operator, 2))
    if order == 2:
        return replace(box, radius=spectral)
    if len(row_space(operator)) == 1:
        return box
    if order == 1 and s <= _L1_COMPONENTS_OF_ELLIPSOID:
        return replace(box, radius=float(lp_norm(sign_vectors(s) @ operator, 2).max()))
    bound = spectral * lp_over_l2(s, order)
    return replace(box, radius=min(box.radius, bound), exact=False)


def _l1_ball(body: ConsistencySet, operator: Floats) -> tuple[Floats, float]:
    signs = sign_vectors(len(operator))
    reach = (body.extremes(signs @ operator) * (signs @ operator)).sum(axis=1)
    rows = -np.column_stack([signs, np.ones(len(signs))])
    solution = Program(rows, -reach).maximise(-np.eye(rows.shape[1])[-1])
    return solution[:-1], float(solution[-1])


def _around_vertices(
    body: ConsistencySet, operator: Floats, order: float
) -> tuple[Floats, float] | None:
    """A norm is convex, so the least ball around the vertices holds the whole body."""
    vertices = _vertices(body, operator)
    if vertices is None:
        return None
    import cvxpy as cp

    images = vertices @ operator.T
    center = (images.min(axis=0) + images.max(axis=0)) / 2
    held = np.zeros(len(images), dtype=bool)
    radius = 0.0
    while True:  # few vertices touch the ball: take in the farthest until none is outside
        distance = lp_norm(images - center, order)
        outside = np.flatnonzero((distance > radius * (1 + _OUTSIDE)) & ~held)
        if not len(outside):
            return center, float(distance.max())
        held[outside[np.argsort(-distance[outside])[:_VERTEX_BATCH]]] = True
        if images[held].size > _CONIC_CELLS:
            return None
        c, r = cp.Variable(len(operator)), cp.Variable()
        rows = [conic_norm(image - c, order) <= r for image in images[held]]
        try:
            solve_conic(cp.Problem(cp.Minimize(r), rows))
        except InputError:
            return None  # the ball around the box still holds the body
        center, radius = c.value, float(r.value)


def _vertices(body: ConsistencySet, operator: Floats) -> Floats | None:
    from scipy.spatial import HalfspaceIntersection, QhullError

    rank = len(row_space(operator))
    try:
        if rank <= (SHADOW_DIMENSION if body.polyhedral else 1):
            points, complete = shadow(body, operator)
            return points if complete else None
        polytope = as_polytope(body) if body.dimension <= _VERTEX_DIMENSION else None
        if polytope is None or (
            body.dimension > _EASY_DIMENSION and len(polytope.h) > _VERTEX_FACETS
        ):
            return None
        faces = np.column_stack([polytope.G, -polytope.h])
        return HalfspaceIntersection(faces, np.zeros(body.dimension)).intersections
    except QhullError:
        return None
