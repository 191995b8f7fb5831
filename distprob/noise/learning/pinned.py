"""A walk with the lags pinned, for a record on which the joint walk would be slow.

Lags and parameters trade off along a bent ridge, above all beside past outputs, and a random walk
crawls along it. So the lags are drawn apart, from their marginal posterior under Gaussian
innovations. The walk then pins them at the likeliest draw, and the other draws say what error that
leaves out: how far the fit would move, and how much wider it would be.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from distprob.geometry.polytope import Polytope
from distprob.geometry.region import Region
from distprob.noise.density_posterior import density_of
from distprob.noise.learning.alternatives import Alternatives, excess_roots
from distprob.noise.learning.condensed import condense
from distprob.noise.learning.lag_marginal import LagMarginal
from distprob.noise.learning.mixture import Mixture
from distprob.noise.learning.quadratic import Quadratic, differences
from distprob.sampling.metropolis import Metropolis, prepare_metropolis
from distprob.sampling.tempering import tempered_draws
from distprob.support.arrays import Floats

_PIN = 1e-4  # the standard deviation that a pinned coordinate keeps
_PROBE = 0.2  # of the first axes: the step that finds the curvature
_LEAST_PRECISION = 0.25  # so those axes are at most doubled
_TAMED = 2.5  # deviations: a larger innovation counts for less and less
_PARTICLES = 1024  # draws of the lags
_WIDER = 3.0  # they start with this times the spread that the pilots reached
_MOST_VALUES = 1_000_000  # in the matrices of all those draws, which travel to Ray's actors


def pinned_walk(first: Region, mixture: Mixture, onto: Floats) -> tuple[Metropolis, Alternatives]:
    """The walk, and the errors in t that it leaves out.

    `first` is the region as it was built, and `q = onto @ [p, 1]` is where the pilots got to.
    """
    places = mixture.coordinates
    center = onto[:, -1].copy()
    in_q = first.moved(*_inverse(density_of(first).onto))
    walls = density_of(in_q).prior
    marginal = _marginal_at(mixture, center)
    lags, log_densities = _draws_of_lags(marginal, onto, walls, places.lag_places)
    best = int(np.argmax(log_densities))
    means, roots = marginal.fits(lags)
    kept = slice(None, None, math.ceil(roots.size / _MOST_VALUES))
    errors = Alternatives(
        probabilities=np.full(len(means[kept]), 1 / len(means[kept])),
        shifts=means[kept] - means[best],
        roots=excess_roots(roots[best] @ roots[best].T, roots[kept] @ roots[kept].swapaxes(1, 2)),
    )

    # The pilots' own t stays if the new one breaks a limit.
    center[places.lag_places] = lags[:, best]
    moved = np.concatenate([means[best], center[places.noise]])
    if np.all(walls.G @ moved < walls.h):
        center = moved
    others = np.diag(density_of(first).onto)[places.parameters : places.first_lag]
    axes = block_diag(roots[best], np.diag(others), _PIN * np.eye(places.lags))
    pinned_places = np.arange(places.dimension)[places.lag_places]
    density = replace(mixture, quadratic=Quadratic.bell(pinned_places, lags[:, best].copy(), _PIN))
    region = in_q.moved(center, _fitted_axes(density, center, axes))
    region = replace(region, body=replace(density_of(region), log_density=density))
    condensed, region = condense(region, density)
    return condensed or prepare_metropolis(region), errors


def _fitted_axes(density: Mixture, center: Floats, axes: Floats) -> Floats:
    """Axes that suit the density's own curvature. Under long lags a slope is very well determined.

    Against a wall the density has a slope and no curvature, and that sets its width.
    """
    gradient, curvature = differences(density, center, np.arange(len(center)), _PROBE * axes)
    precision = curvature / _PROBE**2 + np.diag((gradient / _PROBE) ** 2) / 4
    values, directions = np.linalg.eigh(precision)
    root = directions / np.sqrt(np.maximum(np.abs(values), _LEAST_PRECISION))
    return axes @ np.linalg.cholesky(root @ root.T)


def _marginal_at(mixture: Mixture, q: Floats) -> LagMarginal:
    """With the spreads at q, and with little weight on the rows that are wild there."""
    shape = mixture.shape_at(q)
    table = np.column_stack([mixture.design, mixture.residual])
    if mixture.coordinates.slopes:
        table *= mixture.weights(shape.slopes)[:, None]
    sizes = np.abs(mixture.innovations(q)) / (_TAMED * shape.total_deviation)
    weights = 1 / np.maximum(sizes, 1.0) ** 2
    return LagMarginal.of(table, weights, mixture.history, len(shape.partials), mixture.core.power)


def _draws_of_lags(
    marginal: LagMarginal, onto: Floats, walls: Polytope, places: slice
) -> tuple[Floats, Floats]:
    """Draws in columns, and their log densities. They start around the pilots' own."""
    of_lags = np.abs(walls.G[:, places]).max(axis=1) > np.abs(walls.G).max(axis=1) / 2
    normals = walls.G[of_lags, places]
    ends = walls.h[of_lags, None]

    def log_density(lags: Floats) -> Floats:
        return np.where(np.all(normals @ lags <= ends, axis=0), marginal(lags), -np.inf)

    axes = onto[places, :-1]
    root = _WIDER * np.linalg.cholesky(axes @ axes.T).astype(float)
    return tempered_draws(log_density, onto[places, -1], root, _PARTICLES)


def _inverse(onto: Floats) -> tuple[Floats, Floats]:
    """The centre and the axes that make q itself the coordinates."""
    axes = np.linalg.inv(onto[:, :-1]).astype(float)
    return -axes @ onto[:, -1], axes
