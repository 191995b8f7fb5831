"""A concave quadratic that stands in for a smooth part of a log density, fitted by differences."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from distprob.sampling.compiled import CHAINS, singles
from distprob.support.arrays import Floats, Ints, Singles

_STEP = 1.5  # the length of the differences, in posterior standard deviations
_REACH = 10.0  # of those steps: the farthest that the peak may lie from the centre, on any axis


@dataclass(frozen=True)
class Quadratic:
    """`gradient @ u - u @ curvature @ u / 2`, where `u = q[places] - center`."""

    places: Ints
    center: Floats
    gradient: Floats
    curvature: Floats

    def __call__(self, q: Singles) -> Floats:
        """Its value at each column of q."""
        offset = q[self.places] - self.center[:, None]
        mean_slope = self.gradient[:, None] - np.einsum("ij,jc->ic", self.curvature, offset) / 2
        return (mean_slope * offset).sum(axis=0)


def fit_quadratic(function: Callable[[Singles], Floats], onto: Floats, places: Ints) -> Quadratic:
    """Approximate a function of q in some of its coordinates, with the others held at the centre.

    `q = onto @ [p, 1]`, where p has about mean 0 and the identity as its covariance.
    """
    # The columns of `axes` are the steps: a Cholesky factor of those coordinates' covariance.
    axes = _STEP * np.linalg.qr(onto[places, :-1].T)[1].T
    gradient, curvature = differences(function, onto[:, -1], places, axes)

    # Too flat a direction, or a convex one, would send the chains far beyond where the fit holds.
    eigenvalues, directions = np.linalg.eigh(curvature)
    eigenvalues = np.maximum(eigenvalues, np.abs(gradient @ directions) / _REACH)

    to_steps = np.linalg.inv(axes)
    to_directions = directions.T @ to_steps
    return Quadratic(
        places=places,
        center=onto[places, -1],
        gradient=gradient @ to_steps,
        curvature=to_directions.T @ (eigenvalues[:, None] * to_directions),
    )


def differences(
    function: Callable[[Singles], Floats], center: Floats, places: Ints, axes: Floats
) -> tuple[Floats, Floats]:
    """The gradient g and the negative Hessian H, in units of one step along each axis.

    They follow from how far a quadratic drops below its value at the centre:

        a step forward on axis i    H[i, i] / 2 - g[i]
        a step back                 H[i, i] / 2 + g[i]
        forward on both i and j     the two forward drops, plus H[i, j]
    """
    k = len(places)
    i, j = np.triu_indices(k, 1)
    steps = np.column_stack([np.zeros(k), axes, -axes, axes[:, i] + axes[:, j]])
    values = _values_at(function, center, places, steps)
    forward, back, both = np.split(values[0] - values[1:], [k, 2 * k])

    curvature = np.diag(forward + back)
    curvature[i, j] = both - forward[i] - forward[j]
    curvature[j, i] = curvature[i, j]
    return (back - forward) / 2, curvature


def _values_at(
    function: Callable[[Singles], Floats], center: Floats, places: Ints, steps: Floats
) -> Floats:
    """The function at the centre plus each column of `steps`, taken CHAINS points at a time."""
    count = steps.shape[1]
    values = []
    for first in range(0, count, CHAINS):
        batch = steps[:, first : first + CHAINS]
        q = np.tile(center[:, None], CHAINS)
        q[places, : batch.shape[1]] += batch
        values.append(function(singles(q)))
    return np.concatenate(values)[:count]
