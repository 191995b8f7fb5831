"""Coordinates in which the problem has no units and orthogonal regressors."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import solve_triangular

from distprob.errors import InputError, UnboundedSetError, listing
from distprob.models.equations import Equations
from distprob.results.counts import counted
from distprob.support import tall
from distprob.support.arrays import Floats, Sides, lp_norm

EPS = float(np.finfo(float).eps)  # The relative spacing of float64 numbers.
CHUNK = 4096  # Rows handled at once. Temporaries stay in cache, and small beside a long record.
DEPENDENT = 200 * EPS  # Columns of length 1 are dependent if some combination is this short.
_INVOLVED = 1e-6  # A column with a smaller part in such a combination is not named.


@dataclass(frozen=True)
class Frame:
    """The equations `y = A x + noise` in coordinates t, where `x = origin + basis @ t`.

    The noise is `residual - design @ t`, and is isotropic and of size 1.

    Attributes:
        design: Shaped (m, n). Where A has full rank, `design.T @ design` is m times the identity.
        G, h: The limits, as `G t <= h`. Each row of G has length 1.
        fit: The least-squares x, where A has full rank.
        roundoff: The size of the floating-point error in `residual`.
        dependent: The parameters whose columns are linearly dependent. Only limits can pin them.
        censored: Each row's side s. Where it is not 0, only a bound on the noise is known.
    """

    origin: Floats
    basis: Floats
    design: Floats
    residual: Floats
    G: Floats
    h: Floats
    fit: Floats
    roundoff: float
    dependent: tuple[str, ...]
    censored: Sides | None = None

    def moved(self, t: Floats, size: float = 1.0) -> "Frame":
        """The frame centred on t, and scaled so that noise of the given size has size 1."""
        return replace(
            self,
            origin=self.origin + self.basis @ t,
            basis=self.basis * size,
            residual=(self.residual - self.design @ t) / size,
            h=(self.h - self.G @ t) / size,
            roundoff=self.roundoff / size,
        )


def misses(residual: Floats, censored: Sides | None) -> Floats:
    """The least noise that each row needs. A censored row needs none beyond its limit."""
    if censored is None:
        return residual
    return np.where(censored * residual < 0, 0.0, residual)


def build_frame(equations: Equations, whiten: Callable[[Floats], Floats] = np.copy) -> Frame:
    """Whiten the rows, scale the columns, orthogonalise them by QR, and centre on least squares.

    `whiten` transforms rows so that their noise is isotropic and of size 1. It must return a new
    array, which is then overwritten, so that a long record is copied only once.
    """
    m, n = equations.A.shape
    design, y, sizes = _whitened_and_scaled(equations, whiten)

    # Dividing the triangular factor's columns by their lengths does the same to the design's.
    triangle = _triangular_factor(design, y)
    lengths = np.linalg.norm(triangle[:, :n], axis=0)
    lengths[lengths == 0] = 1.0
    R = triangle[:n, :n] / lengths
    projected_y = triangle[:n, n]
    scale = sizes * lengths

    dependent = _dependent_columns(R, equations.parameters)
    if dependent:
        fit = np.linalg.lstsq(R, projected_y, rcond=DEPENDENT)[0] / scale
        R = _completed_by_limits(R, equations, scale)
    else:
        fit = solve_triangular(R, projected_y) / scale
    inverse = solve_triangular(R, np.eye(n)) * np.sqrt(m)
    basis = inverse / scale[:, None]

    residual, roundoff = _residual_and_roundoff(design, y, fit * sizes)
    tall.multiply(design, inverse / lengths[:, None], out=design)
    G, h = _limits_in_frame(equations, fit, basis)
    return Frame(
        origin=fit,
        basis=basis,
        design=design,
        residual=residual,
        G=G,
        h=h,
        fit=fit,
        roundoff=roundoff,
        dependent=dependent,
        censored=equations.censored,
    )


def undetermined(names: tuple[str, ...], rows: int, parameters: int) -> UnboundedSetError:
    """The error for parameters that neither the data nor the limits pin down."""
    if rows < parameters:
        wanted = counted(parameters, "parameter")
        cause = f"{counted(rows, 'equation')} cannot determine {wanted} ({listing(names)})"
    elif len(names) == 1:
        cause = f"The column {names[0]} is all zeros, so the data say nothing of its parameter"
    else:
        cause = (
            f"The columns {listing(names)} are linearly dependent, "
            "so the data cannot tell their parameters apart"
        )
    return UnboundedSetError(
        f"{cause}. Leave a regressor out, add rows that vary it, or limit it at both ends."
    )


def _whitened_and_scaled(
    equations: Equations, whiten: Callable[[Floats], Floats]
) -> tuple[Floats, Floats, Floats]:
    """The whitened A with each column divided by its size, the whitened y, and those sizes."""
    with np.errstate(over="ignore"):
        design = whiten(equations.A)
        y = whiten(equations.y[:, None])[:, 0]

    # Unlike `column_sizes`, this gives a column of zeros the size 1 and not a tiny one. Limits can
    # still pin down its parameter, and their rows are divided by the same sizes.
    sizes = np.maximum(design.max(axis=0), -design.min(axis=0))
    sizes[sizes == 0] = 1.0
    if not (np.isfinite(sizes).all() and np.isfinite(y).all()):
        raise InputError("The data divided by the noise's size overflow. Check the units.")
    design /= sizes
    return design, y, sizes


def _triangular_factor(design: Floats, y: Floats) -> Floats:
    """R of the QR factorisation of `[design, y]`, padded with zeros to shape (n + 1, n + 1)."""
    width = design.shape[1] + 1
    R = tall.triangular_factor(
        lambda rows: np.column_stack([design[rows], y[rows]]), (len(y), width)
    )
    return np.vstack([R, np.zeros((width - len(R), width))])


def _with_rows(R: Floats, rows: Floats) -> Floats:
    """The triangular factor of the matrix that R factors, once more rows are added to it."""
    return np.asarray(np.linalg.qr(np.vstack([R, rows]), mode="r"))


def _dependent_columns(R: Floats, names: tuple[str, ...]) -> tuple[str, ...]:
    """The names of the columns that take part in the null space of R."""
    _, singular_values, directions = np.linalg.svd(R)
    null_space = directions[singular_values <= DEPENDENT * max(singular_values[0], 1.0)]
    parts = np.linalg.norm(null_space, axis=0)
    return tuple(name for name, part in zip(names, parts, strict=True) if part > _INVOLVED)


def _completed_by_limits(R: Floats, equations: Equations, scale: Floats) -> Floats:
    """Make a singular R invertible by adding the limits' rows, or raise if they do not suffice."""
    C, _ = equations.constraints
    limit_rows = C / scale
    R = _with_rows(R, limit_rows / lp_norm(limit_rows, 2)[:, None])
    still_dependent = _dependent_columns(R, equations.parameters)
    if still_dependent:
        m, n = equations.A.shape
        raise undetermined(still_dependent, m, n)
    return R


def _residual_and_roundoff(design: Floats, y: Floats, coefficients: Floats) -> tuple[Floats, float]:
    """`y - design @ coefficients`, and the size of the floating-point error in it."""
    residual = np.empty(len(y))
    largest_sum = 0.0
    for start in range(0, len(y), CHUNK):
        rows = slice(start, start + CHUNK)
        residual[rows] = y[rows] - design[rows] @ coefficients
        absolute_sums = np.abs(design[rows]) @ np.abs(coefficients)
        largest_sum = max(largest_sum, float(absolute_sums.max()))
    return residual, EPS * largest_sum


def _limits_in_frame(equations: Equations, origin: Floats, basis: Floats) -> tuple[Floats, Floats]:
    """The limits `C x <= d` as `G t <= h`, with rows of length 1."""
    C, d = equations.constraints
    G = C @ basis
    lengths = lp_norm(G, 2)
    return G / lengths[:, None], (d - C @ origin) / lengths
