"""Deterministic volumes and a deterministic search, for few parameters."""

import math
from dataclasses import dataclass

import numpy as np

from distprob.errors import MethodError
from distprob.geometry.hull import SHADOW_DIMENSION, SIGN_ROWS, sign_vectors
from distprob.geometry.polytope import Polytope
from distprob.geometry.volume import Solid, ball_volume, solid
from distprob.noise.posterior import Posterior
from distprob.results.parts import Volume
from distprob.search import closed_form
from distprob.search.cutting import greatest_value, least_radius
from distprob.search.job import Ball, Curve, Job, Moments, Options
from distprob.support import progress
from distprob.support.arrays import Floats

PARAMETERS = 6  # Qhull's time grows exponentially with the dimension
COMPONENTS = 12  # and the cutting planes' with the components
_L1_COMPONENTS = 6  # an l1 ball has 2 ** s facets
_CENTRED = 1e-9  # a centre this near the ellipsoid's, beside its size, is the ellipsoid's
_FACETS = {5: 150, 6: 80}  # of the set and the ball together; past these one volume takes seconds
_TIED = 1e-5  # risks this close, as a share, differ by the search's own error
_LEAST_RADIUS = 1e-6  # of the set's size
_LEAST_RISK = 1e-6  # Qhull's volumes are good to about nine digits


def check(posterior: Posterior, components: int, options: Options) -> None:
    """Refuse at once what this method cannot do."""
    region, s, n = posterior.geometry.region, components, len(posterior.equations.terms)
    if region.symmetric:
        return
    if region.consistency_set is None:
        raise _refusal("needs a known bound without outliers, or a law with a closed form")
    if n > PARAMETERS:
        raise _refusal(f"handles up to {PARAMETERS} parameters, not {n}")
    if s > 1 and options.norm not in (1, math.inf):
        raise _refusal("measures polytopes, so the error's norm must be inf or 1")
    if s > (most := _L1_COMPONENTS if options.norm == 1 else COMPONENTS):
        raise _refusal(f"handles up to {most} components of z in this norm, not {s}")
    if not _LEAST_RISK <= options.epsilon <= 1 - _LEAST_RISK:
        raise _refusal(f"cannot resolve a risk within {_LEAST_RISK:g} of 0 or 1")


@dataclass(frozen=True)
class Slices:
    """The set's intersections with balls, as a concave function of `[state, r]`."""

    job: Job
    polytope: Polytope
    whole: Solid
    normals: Floats  # the ball is `normals @ (z - center) <= r`
    lift: Floats  # the centre is `lift @ state`

    @classmethod
    def of(cls, job: Job) -> "Slices":
        polytope, s = job.posterior.polytope, job.size
        if polytope is None:
            raise _refusal(
                "measures polytopes: a bound per row, or l1 noise with up to "
                f"{SIGN_ROWS} rows or {SHADOW_DIMENSION} parameters"
            )
        if s > 1 and job.quantity.order not in (1, math.inf):
            raise _refusal("measures polytopes, so the error's norm must be inf or 1")
        normals = sign_vectors(s) if job.quantity.order == 1 else np.vstack([np.eye(s), -np.eye(s)])
        facets, most = len(polytope.h) + len(normals), _FACETS.get(polytope.dimension, math.inf)
        if facets > most:
            raise _refusal(f"handles up to {most} facets with this many parameters, not {facets}")
        whole = solid(polytope)
        assert whole is not None
        lift = job.quantity.matrix if job.options.interpolatory else np.eye(s)
        return cls(job, polytope, whole, normals, lift)

    def __call__(self, point: Floats) -> tuple[float, Floats] | None:
        rows = self.normals @ self.job.quantity.matrix
        ends = self.normals @ self.lift @ point[:-1] + point[-1]
        length = np.linalg.norm(rows, axis=1)
        # A row that no corner of the set breaks cuts nothing off.
        corners = self.whole.apex + self.whole.bases.reshape(-1, self.polytope.dimension)
        cuts = (corners @ rows.T).max(axis=0) > ends
        if np.any(cuts & (length == 0)):
            return None
        G = np.vstack([self.polytope.G, rows[cuts] / length[cuts, None]])
        part = solid(Polytope(G, np.append(self.polytope.h, ends[cuts] / length[cuts])))
        if part is None:
            return None
        n = self.polytope.dimension
        value = (part.volume / self.whole.volume) ** (1 / n)
        slopes = part.areas[len(self.polytope.h) :] / length[cuts] * value / (n * part.volume)
        return value, np.append(slopes @ self.normals[cuts] @ self.lift, slopes.sum())

    def violation(self, point: Floats) -> float:
        found = self(point)
        return 1.0 if found is None else max(0.0, 1 - found[0] ** self.polytope.dimension)

    def allowed(self) -> Polytope:
        """Where `[state, r]` may lie."""
        states, enclosure = self.polytope, self.job.quantity.enclosure
        assert enclosure is not None
        if not self.job.options.interpolatory:
            axes = np.eye(self.job.size)
            states = Polytope(
                np.vstack([axes, -axes]), np.append(enclosure.upper, -enclosure.lower)
            )
        G = np.vstack([np.pad(states.G, ((0, 0), (0, 1))), -np.eye(states.dimension + 1)[-1]])
        return Polytope(G, np.append(states.h, 0.0))

    def start(self) -> Floats:
        """The state of the set's centroid."""
        mean = self.whole.moments()[0]
        return mean if self.job.options.interpolatory else self.job.quantity.matrix @ mean

    def center(self, point: Floats) -> Floats:
        """The centre. Components that can move without changing the risk go to their means."""
        job, center = self.job, self.lift @ point[:-1]
        if len(job.box):
            center = np.where(job.box[1] - job.box[0] < 2 * point[-1], self.start(), center)
        center = job.clamped(center, point[-1])
        if job.options.interpolatory:
            return center
        best, mean = self.violation(np.append(center, point[-1])), self.start()
        for axes in (np.ones(job.size), *np.eye(job.size)[job.size == 1 :]):
            nearer = job.clamped(np.where(axes, mean, center), point[-1])
            if self.violation(np.append(nearer, point[-1])) <= best + _TIED * min(best, 1 - best):
                center = nearer
        return center


def estimate(job: Job) -> Ball:
    if law := _closed_form(job):
        return closed_form.estimate(job, law)
    slices, matrix = Slices.of(job), job.quantity.matrix
    start = np.append(slices.start(), job.quantity.reach(slices.lift @ slices.start()))
    level = (1 - job.options.epsilon) ** (1 / slices.polytope.dimension)
    best = least_radius(slices, slices.allowed(), start, level)
    mean, covariance = slices.whole.moments()
    return Ball(
        center=slices.center(best),
        radius=float(best[-1]),
        violation=slices.violation(best),
        moments=Moments(matrix @ mean, ((matrix @ covariance) * matrix).sum(axis=1)),
        volume=Volume(slices.whole.volume * job.posterior.volume_unit, 0.0),
    )


def curve(job: Job, radii: Floats) -> Curve:
    if law := _closed_form(job):
        return closed_form.curve(job, law, radii)
    slices, centers, violation = Slices.of(job), [], []
    allowed, state = slices.allowed(), slices.start()
    with progress.task("Measuring volumes") as update:
        for radius in radii:  # each starts from the last centre, so the curve cannot rise
            best, value = np.append(state, radius), 0.0
            if radius > _LEAST_RADIUS:
                best, value = greatest_value(slices, allowed, best)
            state = best[:-1]
            centers.append(slices.center(best))
            violation.append(max(0.0, 1 - value**slices.polytope.dimension))
            update(len(centers), len(radii))
    values = np.minimum.accumulate(violation)
    return Curve(centers=np.array(centers), violation=values, stderr=0 * values)


def volume(job: Job, ball: tuple[Floats, float] | None) -> Volume:
    """The volume of the set, or of its part within a ball."""
    body, unit = job.posterior.region.body, job.posterior.volume_unit
    if job.posterior.region.symmetric and body.dimension > 1:
        share = 1.0
        if ball is not None:
            if (law := closed_form.violation_function(job)) is None or np.abs(
                ball[0]
            ).max() > _CENTRED:
                raise MethodError("This volume has no closed form. Use method cylinder.")
            share -= law(ball[1])
        return Volume(share * ball_volume(body.dimension, 2) * unit, 0.0)
    if ball is not None and ball[1] < _LEAST_RADIUS:
        raise MethodError("This ball is too small beside the set for Qhull. Use method cylinder.")
    slices = Slices.of(job)
    found = (1.0, None) if ball is None else slices(np.append(*ball))
    share = 0.0 if found is None else found[0] ** body.dimension
    return Volume(share * slices.whole.volume * unit, 0.0)


def _closed_form(job: Job) -> closed_form.Violation | None:
    law = closed_form.violation_function(job)
    if law is None and job.posterior.region.symmetric:
        raise _refusal("has no closed form for this noise, operator and norm")
    return law


def _refusal(reason: str) -> MethodError:
    return MethodError(f"The exact method {reason}. Use method spsa.")
