"""The oracle that a search calls, and the domains in which it may put a centre."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from distprob.geometry.convex import ConsistencySet
from distprob.support.arrays import Floats
from distprob.targets.projection import clamped

# Maps centres shaped (balls, components) and radii shaped (balls,) to each ball's violation.
Oracle = Callable[[Floats, Floats], Floats]

_MARGIN = 1e-9  # keeps a centre inside the set in spite of rounding errors
# With more components than this for each direction in which z varies, moving one component alone
# hardly matters.
_MOST_COMPONENTS_PER_DIRECTION = 4


class Domain(Protocol):
    """The centres that are allowed. A search moves states, each of which stands for a centre."""

    def axes(self, step: int, radius: float) -> Floats:
        """Return the directions to perturb along at this step, as rows one deviation long."""

    def confine(self, states: Floats, radii: Floats) -> Floats:
        """Return the allowed states nearest to these, for balls of these radii."""

    def centers(self, states: Floats) -> Floats:
        """Return the centres that the states stand for."""


@dataclass(frozen=True)
class Anywhere:
    """The domain of all centres. A state is the centre itself."""

    spread: Floats  # the standard deviation of each component of z
    factor: Floats  # rows whose outer products add up to the covariance of z
    box: Floats  # the two corners that a cube is clamped between; no rows if it is not clamped

    def axes(self, step: int, radius: float) -> Floats:
        # Correlated components make a ridge that only joint moves can follow, while the skew of
        # one component needs a move of its own. So the two kinds of move take turns.
        movable = self._movable_components(radius)
        too_many = movable.sum() > _MOST_COMPONENTS_PER_DIRECTION * len(self.factor)
        if step % 2 == 0 or too_many or not movable.any():
            return self.factor * movable
        return np.diag(self.spread)[movable]

    def confine(self, states: Floats, radii: Floats) -> Floats:
        return clamped(states, radii, self.box)

    def centers(self, states: Floats) -> Floats:
        return states

    def _movable_components(self, radius: float) -> np.ndarray:
        """Mark the components that vary, and whose whole range the ball cannot cover."""
        if not len(self.box):
            return self.spread > 0
        lower, upper = self.box
        return upper - lower > 2 * radius


@dataclass(frozen=True)
class Consistent:
    """The domain of interpolatory centres.

    A state is a point of the standardised consistency set `body`. Its centre is `matrix @ state`.
    """

    body: ConsistencySet
    matrix: Floats

    def axes(self, step: int, radius: float) -> Floats:
        return np.eye(self.body.dimension)

    def confine(self, states: Floats, radii: Floats) -> Floats:
        # A state outside the set has a gauge above 1, and is drawn toward 0 until it is inside.
        shrinkage = np.maximum(self.body.gauge(states) * (1 + _MARGIN), 1.0)
        return states / shrinkage[..., None]

    def centers(self, states: Floats) -> Floats:
        return states @ self.matrix.T


def violations(oracle: Oracle, domain: Domain, states: Floats, radii: Floats) -> Floats:
    """Return the violations of many balls, from one call to the oracle.

    The last axis of `states` holds a state's coordinates. Its other axes broadcast with `radii`,
    to the shape of the result.
    """
    centers = domain.centers(domain.confine(states, radii))
    components = centers.shape[-1]
    shape = np.broadcast_shapes(centers.shape[:-1], radii.shape)
    centers = np.broadcast_to(centers, (*shape, components)).reshape(-1, components)
    radii = np.broadcast_to(radii, shape).ravel()
    return oracle(centers, radii).reshape(shape)
