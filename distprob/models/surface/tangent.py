"""The point where a plane touches a curved model."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from distprob.models.curves.thinning import thinned
from distprob.models.descent import Objective
from distprob.support.arrays import TINY, Floats, Ints, Mask, orthonormal_basis


@dataclass(frozen=True)
class Tangent:
    """What it takes to get from the plane back to the model.

    Attributes:
        objective: The model, its rows, and their weights as far as those were stated.
        point: The x at which the plane touches.
        fitted: For each equation, its index among the objective's rows.
        constraints: The limits on x, as C and d in `C x <= d`.
        least_squares: The x of least squares. None if only the plane can tell it.
        others: Other local minima, one in each row.
        settled: Whether the point is at the middle of the plane's posterior.
        inflation: The factor by which the plane understates the error of x.
    """

    objective: Objective
    point: Floats
    fitted: Ints
    constraints: tuple[Floats, Floats]
    least_squares: Floats | None
    others: Floats
    settled: bool = True
    inflation: float = 1.0

    def part(self, rows: Ints | Mask) -> "Tangent":
        """For some of the equations."""
        return replace(self, fitted=self.fitted[rows])

    def weighted(self, weights: Floats, ordinary: Mask) -> "Tangent":
        """With these weights for the equations. Only the `ordinary` ones keep their residuals."""
        of_rows = np.zeros(len(self.objective.weights))
        of_rows[self.fitted] = weights
        y = self.objective.rows.y.copy()
        y[self.fitted[~ordinary]] = self.values[self.fitted[~ordinary]]
        rows = replace(self.objective.rows, y=y)
        return replace(self, objective=replace(self.objective, rows=rows, weights=of_rows))

    def thinned(self) -> "Tangent":
        """The same plane on fewer rows, for carrying many draws. It has no equations of its own."""
        objective = thinned(self.objective, self.point)
        if objective is self.objective:
            return self
        return replace(self, objective=objective, fitted=self.fitted[:0])

    @cached_property
    def values(self) -> Floats:
        """The model's values at the point."""
        return self.objective.model.values(self.point[None], self.objective.rows)[0]

    @cached_property
    def jacobian(self) -> Floats:
        return self.objective.model.jacobian(self.point, self.objective.rows)

    @cached_property
    def root(self) -> Floats:
        """R, such that `||R (u - point)||` is the weighted distance of the plane's point u."""
        return triangular_root(self.jacobian * self.objective.weights[:, None])

    @cached_property
    def basis(self) -> Floats:
        """Orthonormal columns that span the plane, in weighted readings."""
        return orthonormal_basis(self.jacobian * self.objective.weights[:, None])

    def on_plane(self, u: Floats) -> Floats:
        """The readings that the plane gives for each row of u."""
        return self.values + np.einsum("dj,mj->dm", u - self.point, self.jacobian)


def triangular_root(columns: Floats) -> Floats:
    """R of the QR factorisation, for columns of any sizes."""
    sizes = np.abs(columns).max(axis=0) + TINY
    return np.linalg.qr(columns / sizes, mode="r") * sizes
