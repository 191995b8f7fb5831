"""What a consistency set offers, whatever its shape."""

from typing import TYPE_CHECKING, Protocol

from distprob.geometry.norm_ball import NormBall
from distprob.geometry.polytope import Polytope
from distprob.support.arrays import Floats

if TYPE_CHECKING:
    import cvxpy as cp


class ConsistencySet(Protocol):
    """The parameters that fit the data within a known bound: convex, with 0 inside."""

    @property
    def dimension(self) -> int: ...

    @property
    def polyhedral(self) -> bool:
        """Whether its faces are flat, even if they are too many to list."""

    @property
    def half_spaces(self) -> Polytope | None:
        """The set as rows `G t <= h`, where it is given so."""

    @property
    def norm_ball(self) -> NormBall | None:
        """The set as a bound on the residual's norm, where it is not given by rows."""

    def gauge(self, points: Floats) -> Floats:
        """By what factor each point must shrink toward 0 to reach the boundary."""

    def extremes(self, directions: Floats) -> Floats:
        """For each direction, a point that lies farthest along it."""

    def constraints(self, t: "cp.Expression") -> "list[cp.Constraint]":
        """Membership, for CVXPY."""
