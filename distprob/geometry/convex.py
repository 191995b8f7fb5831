"""The interface that a consistency set offers, whatever its shape."""

from typing import TYPE_CHECKING, Protocol

from distprob.geometry.norm_ball import NormBall
from distprob.geometry.polytope import Polytope
from distprob.support.arrays import Floats

if TYPE_CHECKING:
    import cvxpy as cp


class ConsistencySet(Protocol):
    """The parameters that fit the data within a known bound: a convex set with 0 inside.

    Exactly one of `half_spaces` and `norm_ball` describes the set, and the other is None.
    """

    @property
    def dimension(self) -> int: ...

    @property
    def polyhedral(self) -> bool:
        """Whether the set's faces are flat, even if they are too many to list."""

    @property
    def half_spaces(self) -> Polytope | None:
        """The set as rows `G t <= h`, if it is given in that form."""

    @property
    def norm_ball(self) -> NormBall | None:
        """The set as a bound on the residual's norm, if it is not given by rows."""

    def gauge(self, points: Floats) -> Floats:
        """The Minkowski gauge of each point: `point / gauge` lies on the boundary."""

    def extremes(self, directions: Floats) -> Floats:
        """For each row of `directions`, a point of the set that lies farthest along it."""

    def constraints(self, t: "cp.Expression") -> "list[cp.Constraint]":
        """CVXPY constraints which say that t is in the set."""
