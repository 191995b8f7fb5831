"""The paper's randomised method: Algorithm 1 as the oracle of the bisection and SPSA.

`phi(z, r)` is the accepted share times the cylinder's volume. The part of the set outside the
ball is measured in the same way, in a box around the set, and the violation is its share of the
two. One minus a ratio of whole volumes would take twenty times the draws.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from distprob.errors import MethodError
from distprob.noise.posterior import Posterior
from distprob.results.notice import Notice
from distprob.results.parts import Volume
from distprob.search.candidates import candidates
from distprob.search.centering import anchored, find_center, find_centers
from distprob.search.cylinder_oracle import LEAST_ACCEPTED, MOST_DRAWS, Cylinder, Measure
from distprob.search.domain import Oracle
from distprob.search.job import Ball, Curve, Job, Options
from distprob.search.tally import until_precise
from distprob.search.ties import central
from distprob.shards.shard import Purpose
from distprob.support.arrays import TINY, Floats

_SEARCH_ACCEPTED = 200  # over the tolerance
_USUAL_RISK = 0.1  # a search at a smaller one needs as many times more
_SEARCH_WORK = 4e7  # kept draws times the numbers each one's test reads
_MARGIN = 1.1  # draws beyond the forecast, so that one more round is usually the last
_RISK_DRAWS = 50  # times the odds squared: accepted draws for a risk good to 20%
_FULL_SEARCH = 4  # a curve with more radii than this keeps fewer draws
_EXTRAPOLATION = 1.5  # the parabola is trusted this many widths from the middle radius
_LOGITS = np.array([0.5, 0.0, -0.5])  # the radii measured, by their risk's log-odds


def check(posterior: Posterior, components: int, options: Options) -> None:
    """Refuse at once what this method cannot do."""
    if posterior.geometry.region.consistency_set is None:
        raise MethodError(
            "The cylinder method needs a known bound without outliers. Use method spsa."
        )


def estimate(job: Job) -> Ball:
    cylinder, epsilon = Cylinder(job), job.options.epsilon
    needed = max(LEAST_ACCEPTED, _RISK_DRAWS * ((1 - epsilon) / epsilon) ** 2)
    mean = job.quantity.pilot_rows.mean(axis=0)
    typical = cylinder.around(mean[None], job.pilot_radii(mean, np.array([epsilon])))
    with cylinder.pool() as pool:
        trial = Measure(job, pool, typical, Purpose.SEARCH).require(needed)
        whole = Measure(job, pool, cylinder.box, Purpose.VOLUME).require(needed)
        oracle = _oracle(cylinder, trial, whole, needed)
        center = _no_worse_than_its_start(job, oracle, find_center(job, oracle, epsilon))
        risks = 1 / (1 + (1 - epsilon) / epsilon * np.exp(-_LOGITS))
        radii = _rough_radii(job, center, risks)
        sides = _Sides.of(cylinder, trial, whole, job.clamped(center, radii), radii)
        # The pilot gives the curve's slope, and Algorithm 1 says where epsilon is on it.
        slope = (radii[2] - radii[0]) / (risks[0] - risks[2])
        violation, errors, notices = sides.measured(
            lambda errors: errors[1] * slope / (job.options.tolerance * radii[1])
        )
        error = float(errors[1])
        radius = _root(radii, violation, epsilon)
        return Ball(
            center=job.clamped(center, radius),
            radius=radius,
            radius_stderr=error * slope,
            violation=epsilon,
            violation_stderr=error,
            moments=job.pilot_moments(),
            samples=sides.samples,
            workers=pool.workers,
            notices=notices,
            volume=_absolute(sides.outside),
        )


def curve(job: Job, radii: Floats) -> Curve:
    cylinder = Cylinder(job)
    largest = cylinder.around(job.quantity.pilot_rows.mean(axis=0)[None], radii[-1:])
    with cylinder.pool() as pool:
        trial = Measure(job, pool, largest, Purpose.SEARCH).require(LEAST_ACCEPTED)
        whole = Measure(job, pool, cylinder.box, Purpose.VOLUME).require(LEAST_ACCEPTED)
        oracle = _oracle(cylinder, trial, whole, LEAST_ACCEPTED, min(1, _FULL_SEARCH / len(radii)))
        centers = job.clamped(find_centers(job, oracle, radii), radii)
        sides = _Sides.of(cylinder, trial, whole, centers, radii)
        violation, errors, notices = sides.measured(
            lambda errors: errors.max() / job.options.tolerance
        )
        violation = np.minimum.accumulate(violation.clip(0, 1))
        return Curve(
            centers=centers,
            violation=violation,
            stderr=errors,
            samples=sides.samples,
            workers=pool.workers,
            notices=notices,
        )


def volume(job: Job, ball: tuple[Floats, float] | None) -> Volume:
    """The volume of the set, or of its part within a ball, to the relative tolerance."""
    cylinder = Cylinder(job)
    shapes = cylinder.box if ball is None else cylinder.around(ball[0][None], np.array([ball[1]]))
    with cylinder.pool() as pool:
        found = Measure(job, pool, shapes, Purpose.VOLUME).require(LEAST_ACCEPTED)
        excess = (found.errors[0] / (job.options.tolerance * found.values[0])) ** 2
        return _absolute(
            found.reach(job.options.samples or min(found.samples * excess, MOST_DRAWS))
        )


def _no_worse_than_its_start(job: Job, oracle: Oracle, center: Floats) -> Floats:
    """Where few draws are accepted the search can chase noise, so the pilot judges its end."""
    if job.options.interpolatory or job.quantity.spherical:
        return center
    rivals = np.vstack([center, candidates(job.quantity.pilot_rows, job.options.epsilon)])
    radii = np.array([_rough_radii(job, each, job.options.epsilon) for each in rivals])
    if not (best := int(radii.argmin())):
        return center
    return anchored(job, central(job, oracle, rivals[[best]], radii[[best]])[0], radii[best])


def _rough_radii(job: Job, center: Floats, risks: Floats | float) -> Floats:
    return np.quantile(job.projection.distances(job.long_pilot, center).astype(float), 1 - risks)


def _oracle(
    cylinder: Cylinder, trial: Measure, whole: Measure, needed: float, share: float = 1.0
) -> Oracle:
    job, source = cylinder.job, cylinder.source
    allowed, accepted = job.options.samples or MOST_DRAWS, _SEARCH_ACCEPTED / job.options.tolerance
    whole.reach(
        job.options.samples
        or min(max(needed, accepted) * whole.samples / whole.accepted[0], allowed)
    )
    rarity = max(1.0, _USUAL_RISK / job.options.epsilon)
    wanted = rarity * accepted * trial.samples / trial.accepted[0]
    blocks = job.blocks(Purpose.SEARCH, min(wanted, share * _SEARCH_WORK / source.work, allowed))

    def oracle(centers: Floats, radii: Floats) -> Floats:
        shapes = cylinder.around(centers, radii)
        args = shapes.round_axes, shapes.offsets, shapes.axes, True
        counts = trial.pool.ask("accepted", blocks, *args)[0].sum(axis=1)
        return 1 - counts / blocks.samples * shapes.volumes / whole.values[0]

    return oracle


@dataclass(frozen=True)
class _Sides:
    """The set's volume on either side of some balls, from fresh draws."""

    inside: Measure
    outside: Measure

    @classmethod
    def of(
        cls, cylinder: Cylinder, trial: Measure, whole: Measure, centers: Floats, radii: Floats
    ) -> "_Sides":
        job, pool = cylinder.job, trial.pool
        balls = np.column_stack([np.broadcast_to(centers, (len(radii), job.size)), radii])
        outside = LEAST_ACCEPTED / job.options.epsilon
        first, second = (
            job.options.samples
            or min(max(each.samples / each.accepted[0] * wanted, trial.samples), MOST_DRAWS)
            for each, wanted in ((trial, LEAST_ACCEPTED), (whole, outside))
        )
        return cls(
            Measure(job, pool, cylinder.around(centers, radii), Purpose.MEASURE, first),
            Measure(job, pool, cylinder.box, Purpose.TAIL, second, balls),
        )

    @property
    def samples(self) -> int:
        return self.inside.samples + self.outside.samples

    def measured(
        self, over_tolerance: Callable[[Floats], float]
    ) -> tuple[Floats, Floats, tuple[Notice, ...]]:
        """Violations and their standard errors, with a warning if the draws allowed ran out."""

        def read() -> tuple[tuple[Floats, Floats, tuple[Notice, ...]], float]:
            violation, parts = self._violation()
            errors = np.hypot(*parts)
            excess = 0.0 if self.inside.job.options.samples else over_tolerance(errors) ** 2
            return (violation, errors, _notices(excess)), excess

        return until_precise(read, self._refine)

    def _violation(self) -> tuple[Floats, Floats]:
        """And the error that it has from each side."""
        inside, outside = self.inside.values, self.outside.values[1:]
        both = np.maximum(inside + outside, TINY)
        errors = np.array([outside * self.inside.errors, inside * self.outside.errors[1:]])
        return outside / both, errors / both / both

    def _refine(self, excess: float) -> bool:
        """Draw enough to cut the variance by `excess`, with the fewest draws; False if done."""
        measures, before = (self.inside, self.outside), self.samples
        errors = self._violation()[1].max(axis=1)
        deviations = errors * np.sqrt([measure.samples for measure in measures])
        goal = errors @ errors / (_MARGIN * excess)
        for measure, deviation in zip(measures, deviations, strict=True):
            measure.reach(min(deviation * deviations.sum() / goal, MOST_DRAWS))
        return self.samples > before


def _root(radii: Floats, violation: Floats, epsilon: float) -> float:
    """Where a parabola through the measured violations reaches epsilon."""
    middle, width = radii[1], radii[2] - radii[0]
    parabola = np.polynomial.Polynomial.fit((radii - middle) / width, violation, 2)
    roots = (parabola - epsilon).roots()
    steps = roots.real[(roots.imag == 0) & (np.abs(roots) <= _EXTRAPOLATION)]
    crossings = steps[parabola.deriv()(steps) < 0]
    if not len(crossings):
        raise MethodError(
            "Too few draws are accepted to tell this risk from its neighbours. "
            "Use method spsa, or allow more samples."
        )
    return float(middle + width * crossings[0])


def _notices(excess: float) -> tuple[Notice, ...]:
    if excess <= 1:
        return ()
    message = (
        f"After {MOST_DRAWS:,} draws the standard error is {math.sqrt(excess):.1f} times the "
        "tolerance. Use method spsa, or allow more samples."
    )
    return (Notice("not_converged", message),)


def _absolute(measure: Measure) -> Volume:
    unit = measure.job.posterior.volume_unit
    return Volume(float(measure.values[0] * unit), float(measure.errors[0] * unit))
