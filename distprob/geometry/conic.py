"""Conic programs, solved by Clarabel through CVXPY. CVXPY is imported only when one is needed."""

import warnings
from typing import TYPE_CHECKING, NamedTuple

from distprob.errors import InputError
from distprob.geometry.lp import Infeasible, Unbounded

if TYPE_CHECKING:
    import cvxpy as cp


class _Attempt(NamedTuple):
    """Clarabel's settings for one solve."""

    accuracy: float
    step_fraction: float  # the share of the way to the cone's boundary that a step may go


# The tightest come first. Clarabel can stall just short of a tight goal.
_ATTEMPTS = (
    _Attempt(accuracy=1e-10, step_fraction=0.99),
    _Attempt(accuracy=1e-8, step_fraction=0.9),
    _Attempt(accuracy=1e-6, step_fraction=0.7),
)


def solve_conic(program: "cp.Problem", remedy: str = "Leave out the interpolatory option.") -> None:
    """Solve the program in place, loosening the accuracy until the solver is sure of its verdict.

    Raises Infeasible or Unbounded if that is the verdict. If there is none, the error ends with
    `remedy`, which says how to do without this program. The default suits consistent centres.
    """
    import cvxpy as cp

    for attempt in _ATTEMPTS:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Solution may be inaccurate")
                program.solve(
                    solver=cp.CLARABEL,
                    warm_start=False,
                    tol_gap_abs=attempt.accuracy,
                    tol_gap_rel=attempt.accuracy,
                    tol_feas=attempt.accuracy,
                    max_step_fraction=attempt.step_fraction,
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
    raise InputError(f"The conic solver did not reach an optimum ({program.status}). {remedy}")


def conic_norm(expression: "cp.Expression", order: float) -> "cp.Expression":
    """An lp norm for CVXPY, with exact power cones rather than a rational approximation of p."""
    import cvxpy as cp

    if order in (1, 2):
        return cp.norm(expression, order)
    return cp.pnorm(expression, order, approx=False)
