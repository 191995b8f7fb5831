"""What a search may ask, and where it may put a centre."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from distprob.geometry.convex import ConsistencySet
from distprob.support.arrays import Floats
from distprob.targets.projection import clamped

# (centres, radii) -> the share of the consistency set outside each of those balls
Oracle = Callable[[Floats, Floats], Floats]


_MARGIN = 1e-9  # keeps a centre inside the set, rounding errors and all
_OWN_MOVES = 4  # with this many components for each direction of z, single ones hardly matter


class Domain(Protocol):
    """A search moves states; each state stands for a centre."""

    def axes(self, step: int, radius: float) -> Floats:
        """Directions to perturb along at this step, one per row, each a standard deviation long."""

    def confine(self, states: Floats, radii: Floats) -> Floats:
        """The allowed states nearest to these, for balls of these radii."""

    def centers(self, states: Floats) -> Floats:
        """The centres that states stand for."""


@dataclass(frozen=True)
class Anywhere:
    """Any centre. `factor` has rows whose outer products add up to the covariance of z."""

    spread: Floats
    factor: Floats
    box: Floats

    def axes(self, step: int, radius: float) -> Floats:
        # Correlated components make a ridge that only joint moves can follow, while the skew of
        # one component needs a move of its own. So the two kinds of move take turns.
        binding = self.box[1] - self.box[0] > 2 * radius if len(self.box) else self.spread > 0
        if step % 2 == 0 or binding.sum() > _OWN_MOVES * len(self.factor) or not binding.any():
            return self.factor * binding
        return np.diag(self.spread)[binding]

    def confine(self, states: Floats, radii: Floats) -> Floats:
        return clamped(states, radii, self.box)

    def centers(self, states: Floats) -> Floats:
        return states


@dataclass(frozen=True)
class Consistent:
    """Interpolatory centres: a state is a point of the rounded body, and its image the centre."""

    body: ConsistencySet
    matrix: Floats

    def axes(self, step: int, radius: float) -> Floats:
        return np.eye(self.body.dimension)

    def confine(self, states: Floats, radii: Floats) -> Floats:
        return states / np.maximum(self.body.gauge(states) * (1 + _MARGIN), 1.0)[..., None]

    def centers(self, states: Floats) -> Floats:
        return states @ self.matrix.T


def violations(oracle: Oracle, domain: Domain, states: Floats, radii: Floats) -> Floats:
    """One question to the oracle, for arrays of states and radii that broadcast together."""
    centers = domain.centers(domain.confine(states, radii))
    shape = np.broadcast_shapes(centers.shape[:-1], radii.shape)
    centers = np.broadcast_to(centers, (*shape, centers.shape[-1])).reshape(-1, centers.shape[-1])
    return oracle(centers, np.broadcast_to(radii, shape).ravel()).reshape(shape)
