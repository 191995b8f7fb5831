"""The exact method's objective: the share of a polytope whose z lies within a ball.

A ball is written as one vector, `[state, r]`, where r is its radius. The state is its centre or,
if the centre must be interpolatory, a point of the polytope whose z is the centre.
"""

import math
from dataclasses import dataclass

import numpy as np

from distprob.errors import MethodError
from distprob.geometry.hull import SHADOW_DIMENSION, SIGN_ROWS, sign_vectors
from distprob.geometry.polytope import Polytope
from distprob.geometry.volume import Solid, solid
from distprob.search.job import Job
from distprob.support.arrays import Floats

# By dimension, the most facets of the set and the ball together. With more, a volume takes seconds.
_MOST_FACETS = {5: 150, 6: 80}
_TIED = 1e-5  # Risks within this share of each other differ only by the search's own error.


def refusal(reason: str) -> MethodError:
    """The error for a problem that the exact method cannot answer."""
    return MethodError(f"The exact method {reason}. Use method spsa.")


def check_norm(components: int, order: float) -> None:
    """Raise unless the ball is a polytope. With one component it is an interval in any norm."""
    if components > 1 and order not in (1, math.inf):
        raise refusal("measures polytopes, so the error's norm must be inf or 1")


@dataclass(frozen=True)
class Slices:
    """The parts of a polytope that balls around z cut out.

    Attributes:
        whole: The polytope, cut into simplices.
        normals: The ball is the z with `normals @ (z - center) <= r`.
        state_to_center: The ball's centre is `state_to_center @ state`.
    """

    job: Job
    polytope: Polytope
    whole: Solid
    normals: Floats
    state_to_center: Floats

    @classmethod
    def of(cls, job: Job) -> "Slices":
        """The slices of the job's set. Raises unless the set and the ball are small polytopes."""
        polytope = job.posterior.polytope
        if polytope is None:
            raise refusal(
                "measures polytopes: a bound per row, or l1 noise with up to "
                f"{SIGN_ROWS} rows or {SHADOW_DIMENSION} parameters"
            )
        check_norm(job.components, job.quantity.order)

        axes = np.eye(job.components)
        normals = np.vstack([axes, -axes])
        if job.quantity.order == 1:
            normals = sign_vectors(job.components)
        facets = len(polytope.h) + len(normals)
        most = _MOST_FACETS.get(polytope.dimension, math.inf)
        if facets > most:
            raise refusal(f"handles up to {most} facets with this many parameters, not {facets}")

        whole = solid(polytope)
        assert whole is not None
        state_to_center = job.quantity.matrix if job.options.interpolatory else axes
        return cls(job, polytope, whole, normals, state_to_center)

    @property
    def dimension(self) -> int:
        return self.polytope.dimension

    def __call__(self, ball: Floats) -> tuple[float, Floats] | None:
        """The n-th root of the share of the volume within the ball, and its gradient in the ball.

        n is the polytope's dimension. By the Brunn-Minkowski inequality this root is concave in
        `[state, r]`. Returns None if the ball misses the polytope.
        """
        n = self.dimension
        rows = self.normals @ self.job.quantity.matrix
        ends = self.normals @ self.state_to_center @ ball[:-1] + ball[-1]
        lengths = np.linalg.norm(rows, axis=1)

        # A face of the ball that no corner of the polytope breaks cuts nothing off.
        corners = self.whole.apex + self.whole.bases.reshape(-1, n)
        cutting = (corners @ rows.T).max(axis=0) > ends
        if np.any(cutting & (lengths == 0)):  # A row of zeros that one point breaks, all break.
            return None
        G = np.vstack([self.polytope.G, rows[cutting] / lengths[cutting, None]])
        h = np.append(self.polytope.h, ends[cutting] / lengths[cutting])
        part = solid(Polytope(G, h))
        if part is None:
            return None

        # Moving a face outward adds volume at the rate of its area. The rest is the chain rule.
        root_share = (part.volume / self.whole.volume) ** (1 / n)
        cut_areas = part.areas[len(self.polytope.h) :]
        slope_by_end = cut_areas / lengths[cutting] * root_share / (n * part.volume)
        slope_by_state = slope_by_end @ self.normals[cutting] @ self.state_to_center
        return root_share, np.append(slope_by_state, slope_by_end.sum())

    def share(self, ball: Floats) -> float:
        """The share of the polytope's volume within the ball."""
        value_and_gradient = self(ball)
        if value_and_gradient is None:
            return 0.0
        root_share, _ = value_and_gradient
        return root_share**self.dimension

    def violation(self, ball: Floats) -> float:
        """The share of the polytope's volume outside the ball."""
        return max(0.0, 1 - self.share(ball))

    def allowed(self) -> Polytope:
        """The balls to search among: the state is in the set or in the box of z, and r >= 0."""
        states = self.polytope
        enclosure = self.job.quantity.enclosure
        assert enclosure is not None
        if not self.job.options.interpolatory:
            axes = np.eye(self.job.components)
            states = Polytope(
                G=np.vstack([axes, -axes]), h=np.append(enclosure.upper, -enclosure.lower)
            )
        state_rows = np.pad(states.G, ((0, 0), (0, 1)))
        radius_row = -np.eye(states.dimension + 1)[-1]
        return Polytope(np.vstack([state_rows, radius_row]), np.append(states.h, 0.0))

    def centroid_state(self) -> Floats:
        """The state of a ball centred on the mean of z."""
        centroid, _ = self.whole.moments()
        if self.job.options.interpolatory:
            return centroid
        return self.job.quantity.matrix @ centroid

    def center(self, ball: Floats) -> Floats:
        """The ball's centre. Components that can move without adding risk go to their means."""
        job = self.job
        radius = ball[-1]
        center = self.state_to_center @ ball[:-1]
        if job.options.interpolatory:
            return job.clamped(center, radius)

        mean = self.centroid_state()
        if len(job.box):
            lower, upper = job.box
            narrower_than_ball = upper - lower < 2 * radius
            center = np.where(narrower_than_ball, mean, center)
        center = job.clamped(center, radius)

        least_risk = self.violation(np.append(center, radius))
        tied_risk = least_risk + _TIED * min(least_risk, 1 - least_risk)

        # Try moving all the components at once, and then each alone.
        selections = [np.ones(job.components, dtype=bool)]
        if job.components > 1:
            selections.extend(np.eye(job.components, dtype=bool))
        for selected in selections:
            moved = job.clamped(np.where(selected, mean, center), radius)
            if self.violation(np.append(moved, radius)) <= tied_risk:
                center = moved
        return center
