"""A concave quadratic that stands in for a smooth part of a log density, fitted by differences."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from distprob.kernels.compiling import inline
from distprob.sampling.compiled import CHAINS, singles
from distprob.sampling.simd import Lanes, fma, load, splat
from distprob.support.arrays import Floats, Ints, Singles

_STEP = 1.5  # the length of the differences, in posterior standard deviations
_REACH = 10.0  # of those steps: the farthest that the peak may lie from the centre, on any axis


class Quadratic(NamedTuple):
    """`slopes @ u - curvatures @ u**2 / 2`, where `u = to_axes @ (q[places] - center)`.

    On its own axes no large terms cancel, so float32 is enough.
    """

    places: Ints
    center: Floats
    to_axes: Floats
    slopes: Floats
    curvatures: Floats

    @classmethod
    def bell(cls, places: Ints, center: Floats, deviation: float) -> "Quadratic":
        """The log of a round Gaussian in those places of q. With no places it is 0."""
        k = len(places)
        return cls(places, center, np.eye(k) / deviation, np.zeros(k), np.ones(k))


NO_QUADRATIC = Quadratic.bell(np.arange(0), np.zeros(0), 1.0)


@inline
def quadratic_at(q: Singles, fields: tuple, lane: int) -> Lanes:
    """The value of the Quadratic with these fields, for one vector of chains."""
    places, center, to_axes, slopes, curvatures = fields
    total = splat(0.0)
    for i in range(len(places)):
        u = splat(0.0)
        for j in range(len(places)):
            offset = load(q, places[j] * q.shape[1] + lane) - splat(center[j])
            u = fma(splat(to_axes[i, j]), offset, u)
        mean_slope = fma(splat(-curvatures[i] / 2), u, splat(slopes[i]))
        total = fma(mean_slope, u, total)
    return total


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

    return Quadratic(
        places=places,
        center=onto[places, -1],
        to_axes=directions.T @ np.linalg.inv(axes),
        slopes=gradient @ directions,
        curvatures=eigenvalues,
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
