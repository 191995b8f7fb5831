"""The fit whose residual has the least lp norm, for a finite p."""

import numpy as np

from distprob.geometry.barrier import ON_LIMIT, NormProgram
from distprob.geometry.frame import Frame
from distprob.geometry.lp import Infeasible
from distprob.geometry.minimax import Fit, largest_miss
from distprob.geometry.norm_ball import check_bounded
from distprob.geometry.polytope import Polytope
from distprob.support.arrays import Floats, lp_norm

# The duality gap accepted where rounding stops the barrier method short of its goal. It is below
# the share of the bound at which an lp set counts as flat.
_ACCEPTED_GAP = 1e-8
_NO_LIMIT = 1e100  # This cap keeps a distant limit finite when the residual is tiny.
# The half-widths of the cubes searched for a start. Limits that meet at an angle can lie far out.
_SEARCH_CUBES = np.geomspace(2, 2e12, 13)


def least_norm(frame: Frame, order: float) -> Fit:
    """The t within the limits that minimises `||residual - design @ t||` in the lp norm.

    The fit's rows are the n + 1 that add most to that norm.
    """
    n = frame.design.shape[1]
    point = np.zeros(n)  # the least-squares fit
    breaks_a_limit = (frame.h < 0).any()
    if breaks_a_limit or (order != 2 and frame.residual.any()):
        unit = largest_miss(frame)
        if frame.dependent:  # The fit drifts to the middle of the limits, and loses finer digits.
            unit = max(unit, 1.0)
        with np.errstate(over="ignore"):
            limits = Polytope(frame.G, np.minimum(frame.h / unit, _NO_LIMIT))
        check_bounded(frame.design, limits)
        point = unit * _minimise_norm(frame.design, frame.residual / unit, order, limits)

    residual = frame.residual - frame.design @ point
    worst_rows = np.sort(np.argsort(-np.abs(residual))[: n + 1])
    return Fit(point, size=float(lp_norm(residual, order)), rows=tuple(worst_rows.tolist()))


def _minimise_norm(design: Floats, residual: Floats, order: float, limits: Polytope) -> Floats:
    """Minimise the norm in epigraph form: add a last coordinate that bounds it, and minimise that.

    The norm is scaled to at most 1 at the start, so a last coordinate of 2 is strictly inside.
    """
    start = _interior_point(limits)
    residual = residual - design @ start
    size = max(float(lp_norm(residual, order)), 1.0)
    last_axis = np.eye(len(start) + 1)[-1]
    program = NormProgram(
        design=_with_zero_column(design / size),
        residual=residual / size,
        order=order,
        bound=0.0,
        slope=last_axis,
        limits=Polytope(_with_zero_column(limits.G), limits.h - limits.G @ start),
    )
    solution = program.minimise(cost=last_axis, start=2 * last_axis, tolerance=_ACCEPTED_GAP)
    return start + solution[:-1]


def _with_zero_column(matrix: Floats) -> Floats:
    return np.pad(matrix, ((0, 0), (0, 1)))


def _interior_point(limits: Polytope) -> Floats:
    """A point strictly within the limits, and not much farther from 0 than it has to be."""
    n = limits.dimension
    if (limits.h >= ON_LIMIT).all():
        return np.zeros(n)
    axes = np.eye(n)
    for half_width in _SEARCH_CUBES:
        near = limits.h < half_width * n  # The other limits miss the cube.
        within_cube = Polytope(
            G=np.vstack([axes, -axes, limits.G[near]]),
            h=np.append(np.full(2 * n, half_width), limits.h[near]),
        )
        center, _ = within_cube.inscribed_ball()
        if (limits.G @ center < limits.h).all():
            return center
    raise Infeasible
