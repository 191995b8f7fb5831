"""Coordinates in which the problem has no units and orthogonal regressors."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import solve_triangular

from distprob.errors import InputError, UnboundedSetError, listing
from distprob.models.equations import Equations
from distprob.support.arrays import Floats, lp_norm

EPS = float(np.finfo(float).eps)
CHUNK = 4096  # rows handled at once: keeps temporaries in cache, and small beside a long record
# Columns scaled to length 1 are dependent if a combination of them is as short as rounding.
_DEPENDENT = 200 * EPS
_INVOLVED = 1e-6  # a column with less than this part in such a combination is not named


@dataclass(frozen=True)
class Frame:
    """`x = origin + basis @ t`, with noise of size 1 equal to `residual - design @ t`.

    The prior constraints are `G t <= h`, with rows of length 1. Where A has full rank,
    `design.T @ design` is m times the identity and `fit` is the least-squares x.
    """

    origin: Floats
    basis: Floats
    design: Floats
    residual: Floats
    G: Floats
    h: Floats
    fit: Floats
    rounding: float  # the size of floating-point error in `residual`
    dependent: tuple[str, ...]  # parameters that only the constraints can pin down

    def moved(self, t: Floats, size: float = 1.0) -> "Frame":
        """The frame centred on t, in which noise of the given size has size 1."""
        return replace(
            self,
            origin=self.origin + self.basis @ t,
            basis=self.basis * size,
            residual=(self.residual - self.design @ t) / size,
            h=(self.h - self.G @ t) / size,
            rounding=self.rounding / size,
        )


def build_frame(equations: Equations, whiten: Callable[[Floats], Floats] = np.copy) -> Frame:
    """Whiten the rows, scale the columns, orthogonalise, and centre on least squares.

    `whiten` returns a new array: the rows as they are when the noise is isotropic and of size 1.
    """
    m, n = equations.A.shape
    C, d = equations.constraints
    with np.errstate(over="ignore"):
        design = whiten(equations.A)
        y = whiten(equations.y[:, None])[:, 0]
    top = np.maximum(design.max(axis=0), -design.min(axis=0))
    if not (np.isfinite(top).all() and np.isfinite(y).all()):
        raise InputError("The data divided by the noise's size overflow. Check the units.")
    top[top == 0] = 1.0
    design /= top
    triangle = _triangle(design, y)
    length = np.linalg.norm(triangle[:, :n], axis=0)
    length[length == 0] = 1.0
    R, qy, scale = triangle[:n, :n] / length, triangle[:n, n], top * length

    dependent = _dependent(R, equations.parameters)
    if dependent:
        fit = np.linalg.lstsq(R, qy, rcond=_DEPENDENT)[0] / scale
        prior = C / scale
        R = _stacked(R, prior / lp_norm(prior, 2)[:, None])
        if free := _dependent(R, equations.parameters):
            raise undetermined(free, m, n)
    else:
        fit = solve_triangular(R, qy) / scale
    inverse = solve_triangular(R, np.eye(n)) * np.sqrt(m)
    basis = inverse / scale[:, None]

    residual, rounding = np.empty(m), 0.0
    for start in range(0, m, CHUNK):
        rows = slice(start, start + CHUNK)
        residual[rows] = y[rows] - design[rows] @ (fit * top)
        rounding = max(rounding, float((np.abs(design[rows]) @ np.abs(fit * top)).max()))
        design[rows] = design[rows] @ (inverse / length[:, None])
    G = C @ basis
    size = lp_norm(G, 2)
    h = (d - C @ fit) / size
    return Frame(fit, basis, design, residual, G / size[:, None], h, fit, EPS * rounding, dependent)


def undetermined(names: tuple[str, ...], rows: int, parameters: int) -> UnboundedSetError:
    """The error for parameters that neither the data nor the limits pin down."""
    if rows < parameters:
        cause = f"{rows} equations cannot determine {parameters} parameters ({listing(names)})"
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


def _triangle(design: Floats, y: Floats) -> Floats:
    """R of the QR factorisation of [design, y], square, built a chunk of rows at a time."""
    width = design.shape[1] + 1
    R: Floats = np.zeros((0, width))
    for start in range(0, len(y), CHUNK):
        chunk = np.column_stack([design[start : start + CHUNK], y[start : start + CHUNK]])
        R = _stacked(R, chunk)
    return np.vstack([R, np.zeros((width - len(R), width))])


def _stacked(R: Floats, rows: Floats) -> Floats:
    """The triangular factor after more rows."""
    return np.asarray(np.linalg.qr(np.vstack([R, rows]), mode="r"))


def _dependent(R: Floats, names: tuple[str, ...]) -> tuple[str, ...]:
    _, strength, directions = np.linalg.svd(R)
    null = directions[strength <= _DEPENDENT * max(strength[0], 1.0)]
    involved = np.linalg.norm(null, axis=0) > _INVOLVED
    return tuple(name for name, yes in zip(names, involved, strict=True) if yes)
