"""Whether the rows that are not censored leave enough to bound x."""

import numpy as np

from distprob.errors import UnboundedSetError, listing, plural
from distprob.geometry.frame import Frame
from distprob.geometry.lp import Unbounded
from distprob.geometry.polytope import Polytope
from distprob.models.equations import Equations
from distprob.support.arrays import Floats, column_sizes, lp_norm

_DEPENDENT = 1e-13  # of the largest singular value: a smaller one is rounding error
_UNMOVED = 1e-9  # a row of length 1 with a smaller part along some directions does not feel them
_INVOLVED = 1e-6  # a parameter with a smaller part in those directions is not named


def check_enough_readings(equations: Equations, frame: Frame, *, known: bool) -> None:
    """Raise unless the posterior is proper. `known` says that the noise's size is stated."""
    assert equations.censored is not None
    m, n = equations.A.shape
    readings = int(np.sum(equations.censored == 0))
    if readings == 0:
        raise UnboundedSetError(
            f"All {m} rows are censored, so there is no reading to fit. "
            "Add readings within the sensor's range, or check --range."
        )
    if not known and readings <= n:
        raise UnboundedSetError(
            f"All but {readings} of the {m} rows are censored, which for {n} "
            f"{plural(n, 'parameter')} leaves nothing to tell the noise's size from. Add readings "
            "within the sensor's range, or state the bound or sigma."
        )
    # Dependent columns are refused, or pinned down by limits, as they are without censoring.
    names = [] if frame.dependent else _open_parameters(equations)
    if names:
        raise UnboundedSetError(
            f"Too many rows are censored: the data bound {listing(names)} on one side only. "
            "Add readings within the sensor's range, leave a regressor out, or give a --limit."
        )


def _open_parameters(equations: Equations) -> list[str]:
    """The parameters that the readings leave free, unless censored rows and limits hem them in.

    x can run off along v if `A v = 0` in every ordinary row, no margin falls, and `C v <= 0`.
    """
    sides = equations.censored
    assert sides is not None
    sizes = column_sizes(equations.A)
    A = equations.A / sizes
    free = _null_space(A[sides == 0])
    if not len(free):
        return []

    C, _ = equations.constraints
    walls = np.vstack([-sides[sides != 0, None] * A[sides != 0], C / sizes])
    along_free = walls @ free.T
    lengths = lp_norm(along_free, 2)
    felt = lengths > _UNMOVED * lp_norm(walls, 2)
    if felt.any() and _encloses(along_free[felt] / lengths[felt, None]):
        return []
    parts = zip(equations.parameters, np.linalg.norm(free, axis=0), strict=True)
    return [name for name, part in parts if part > _INVOLVED]


def _null_space(matrix: Floats) -> Floats:
    """Orthonormal rows that span the directions which the matrix takes to 0."""
    _, singular_values, directions = np.linalg.svd(np.linalg.qr(matrix, mode="r"))
    rank = int(np.sum(singular_values > _DEPENDENT * singular_values[0]))
    return directions[rank:]


def _encloses(normals: Floats) -> bool:
    """Whether walls with these normals close a set in every direction."""
    try:
        Polytope(normals, np.ones(len(normals))).without_repeats().box()
    except Unbounded:
        return False
    return True
