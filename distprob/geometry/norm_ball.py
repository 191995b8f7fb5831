"""Consistency sets of noise bounded in an lp norm, p finite."""

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from distprob.arrays import Floats, lp_norm
from distprob.errors import InputError
from distprob.geometry.frame import Frame
from distprob.geometry.lp import Infeasible, Unbounded
from distprob.geometry.minimax import Fit
from distprob.geometry.polytope import Polytope

if TYPE_CHECKING:
    import cvxpy as cp

_GAUGE_HALVINGS = 45  # narrows a bracket of ten decades to a relative 1e-12
# Accuracy and step fraction, tight first: Clarabel can stall just short of a tight goal.
_CONIC_ATTEMPTS = ((1e-10, 0.99), (1e-8, 0.9), (1e-6, 0.7))


@dataclass(frozen=True)
class NormBall:
    """The points of `prior` with `||residual - design @ t||_order <= 1`."""

    design: Floats
    residual: Floats
    order: float
    prior: Polytope

    @property
    def dimension(self) -> int:
        return self.design.shape[1]

    @property
    def polyhedral(self) -> bool:
        return self.order == 1

    @property
    def half_spaces(self) -> None:
        return None

    @property
    def norm_ball(self) -> "NormBall":
        return self

    def moved(self, center: Floats, axes: Floats) -> "NormBall":
        """The set of p with `center + axes @ p` inside."""
        residual = self.residual - self.design @ center
        return NormBall(self.design @ axes, residual, self.order, self.prior.moved(center, axes))

    def gauge(self, points: Floats) -> Floats:
        """By what factor each point must shrink toward 0 to reach the boundary."""
        push = points @ self.design.T
        length = lp_norm(push, self.order)
        # The triangle inequality brackets the factor.
        used = lp_norm(self.residual, self.order)
        low, high = length / (1 + used), length / (1 - used)
        for _ in range(_GAUGE_HALVINGS):
            middle = np.sqrt(low * high)
            outside = lp_norm(self.residual * middle[..., None] - push, self.order) > middle
            low, high = np.where(outside, middle, low), np.where(outside, high, middle)
        return np.maximum(high, self.prior.gauge(points))

    def constraints(self, t: "cp.Expression") -> "list[cp.Constraint]":
        """Membership, for CVXPY. Scaled so that the residuals are of order 1."""
        size = len(self.residual) ** (1 / self.order)
        inside = conic_norm(size * self.residual - size * self.design @ t, self.order) <= size
        return [inside, *self.prior.constraints(t)]

    def extremes(self, directions: Floats) -> Floats:
        """For each direction, a point that lies farthest along it."""
        import cvxpy as cp

        t, cost = cp.Variable(self.dimension), cp.Parameter(self.dimension)
        program = cp.Problem(cp.Maximize(cost @ t), self.constraints(t))
        points = np.zeros(directions.shape)
        for index, direction in enumerate(directions):
            if direction.any():
                cost.value = direction / np.abs(direction).max()
                solve_conic(program)
                points[index] = t.value
        return points


def least_norm(frame: Frame, order: float) -> Fit:
    """The fit whose residual has the least lp norm, and the rows that add most to that norm."""
    n = frame.design.shape[1]
    point, held = np.zeros(n), frame.h < 0
    # Limits join only once a solution breaks them: distant ones would ruin the solver's scaling.
    while order != 2 or held.any():
        import cvxpy as cp

        unit = max(float(np.abs(frame.residual).max()), -frame.h.min(initial=0.0)) or 1.0
        t, limits = cp.Variable(n), Polytope(frame.G[held], frame.h[held] / unit)
        size = conic_norm(frame.residual / unit - frame.design @ t, order)
        solve_conic(cp.Problem(cp.Minimize(size), limits.constraints(t)))
        point = t.value * unit
        if not (broken := (frame.G @ point > frame.h) & ~held).any():
            break
        held |= broken
    residual = frame.residual - frame.design @ point
    worst = np.sort(np.argsort(-np.abs(residual))[: n + 1])
    return Fit(point, float(lp_norm(residual, order)), tuple(worst.tolist()))


def solve_conic(program: "cp.Problem") -> None:
    """Solve with Clarabel, and accept only a verdict that the solver stands behind."""
    import cvxpy as cp

    for accuracy, step in _CONIC_ATTEMPTS:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Solution may be inaccurate")
                program.solve(
                    solver=cp.CLARABEL,
                    warm_start=False,
                    tol_gap_abs=accuracy,
                    tol_gap_rel=accuracy,
                    tol_feas=accuracy,
                    max_step_fraction=step,
                    max_threads=1,
                )
        except cp.SolverError:
            continue
        if program.status == cp.OPTIMAL:
            return
        if program.status == cp.INFEASIBLE:
            raise Infeasible
        if program.status == cp.UNBOUNDED:
            raise Unbounded
    raise InputError(
        f"The conic solver did not reach an optimum (status: {program.status}). "
        "The max norm with method spsa needs no such solver."
    )


def conic_norm(expression: "cp.Expression", order: float) -> "cp.Expression":
    """An lp norm for CVXPY, with exact power cones rather than a rational approximation of p."""
    import cvxpy as cp

    return (
        cp.norm(expression, order) if order in (1, 2) else cp.pnorm(expression, order, approx=False)
    )
