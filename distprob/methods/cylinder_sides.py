"""The cylinder method's measurement of violations, from the volumes on both sides of a ball.

The set's volume inside the ball comes from Algorithm 1. Its volume outside comes in the same way
from draws in a box around the set. The violation is `outside / (inside + outside)`. Taking one
minus the ratio of the inside to the whole volume would need twenty times the draws.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from distprob.results.notice import Notice
from distprob.search.cylinder_oracle import LEAST_ACCEPTED, MOST_DRAWS, Cylinder, VolumeTally
from distprob.search.tally import until_precise
from distprob.shards.blocks import Purpose
from distprob.support.arrays import TINY, Floats

_MARGIN = 1.1  # The forecast of draws is multiplied by this, so the next round is usually the last.


class Violations(NamedTuple):
    """Each ball's violation and its standard error, with a warning if the draws allowed ran out."""

    violation: Floats
    stderr: Floats
    notices: tuple[Notice, ...]


@dataclass(frozen=True)
class Sides:
    """Running estimates of the set's volume on either side of some balls, from fresh draws.

    Attributes:
        inside: Has one volume for each ball.
        outside: Has the whole set's volume first, and then one for each ball.
    """

    inside: VolumeTally
    outside: VolumeTally

    @classmethod
    def of(
        cls,
        cylinder: Cylinder,
        trial: VolumeTally,
        whole: VolumeTally,
        centers: Floats,
        radii: Floats,
    ) -> "Sides":
        """Make the first draws, enough to expect `LEAST_ACCEPTED` accepted ones on each side.

        `trial` and `whole` give the acceptance rates in a typical cylinder and in the box.
        """
        job = cylinder.job
        pool = trial.pool

        def first_draws(forecast: VolumeTally, accepted: float) -> float:
            draws = forecast.samples / forecast.accepted[0] * accepted
            return job.options.samples or min(max(draws, trial.samples), MOST_DRAWS)

        inside_draws = first_draws(trial, LEAST_ACCEPTED)
        outside_draws = first_draws(whole, LEAST_ACCEPTED / job.options.epsilon)
        cylinders = cylinder.around(centers, radii)
        balls = np.column_stack([np.broadcast_to(centers, (len(radii), job.components)), radii])
        return cls(
            inside=VolumeTally(job, pool, cylinders, Purpose.MEASURE, inside_draws),
            outside=VolumeTally(job, pool, cylinder.box, Purpose.TAIL, outside_draws, balls),
        )

    @property
    def samples(self) -> int:
        return self.inside.samples + self.outside.samples

    def measure(self, error_over_tolerance: Callable[[Floats], float]) -> Violations:
        """Draw until the violations are precise enough, unless the job fixes its samples.

        `error_over_tolerance` takes their standard errors to a ratio that should be at most 1.
        """

        def read() -> tuple[Violations, float]:
            violation, errors_by_side = self._violation_and_errors()
            stderr = np.hypot(errors_by_side[0], errors_by_side[1])
            excess = 0.0
            if not self.inside.job.options.samples:
                excess = error_over_tolerance(stderr) ** 2
            return Violations(violation, stderr, _notices(excess)), excess

        return until_precise(read, self._draw_more)

    def _violation_and_errors(self) -> tuple[Floats, Floats]:
        """Each ball's violation, and its standard error from each side, shaped (2, balls).

        The errors follow from those of the two volumes by the delta method.
        """
        inside = self.inside.values
        outside = self.outside.values[1:]
        total = np.maximum(inside + outside, TINY)
        errors = np.array([outside * self.inside.errors, inside * self.outside.errors[1:]])
        return outside / total, errors / total / total

    def _draw_more(self, excess: float) -> bool:
        """Draw enough to divide the variance by `excess`. Returns False if no more are allowed.

        The fewest draws do that if each side has them in proportion to the standard deviation of
        one of its draws, which is Neyman's allocation.
        """
        samples_before = self.samples
        measures = (self.inside, self.outside)
        _, errors_by_side = self._violation_and_errors()
        errors = errors_by_side.max(axis=1)
        deviations = errors * np.sqrt([measure.samples for measure in measures])
        variance_goal = errors @ errors / (_MARGIN * excess)
        for measure, deviation in zip(measures, deviations, strict=True):
            measure.draw_until(min(deviation * deviations.sum() / variance_goal, MOST_DRAWS))
        return self.samples > samples_before


def _notices(excess: float) -> tuple[Notice, ...]:
    """A warning if `excess`, the variance over what the tolerance allows, is still above 1."""
    if excess <= 1:
        return ()
    message = (
        f"After {MOST_DRAWS:,} draws the standard error is {math.sqrt(excess):.1f} times the "
        "tolerance. Use method spsa, or allow more samples."
    )
    return (Notice("not_converged", message),)
