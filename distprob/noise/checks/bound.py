"""What residuals say of a stated bound: too generous, or on noise that is not uniform."""

import math

import numpy as np
from scipy import special

from distprob.geometry.region import Geometry
from distprob.noise.checks.residuals import Finding, Outcome
from distprob.noise.learning.rounding import find_step
from distprob.support.arrays import Floats

_SAME_STEP = 0.01  # the relative error of a bound that is typed to about three digits
_LEAST_SLACK_SHOWN = 1e-4  # of the bound: a message gives no more digits than show this much
_PROTECTING_ROWS = 4  # near the edge, for each parameter and one more
_THINNED = 0.45  # a mean size below this share of the bound is thin; uniform noise has 0.5
_CROWDED = 0.52  # and one above this is crowded
_CENTRED = 0.1  # of the bound: a mean this small is no offset
_LOPSIDED = 2  # standard errors of the mean


def is_half_a_step(bound: float, readings: Floats) -> bool:
    """Whether the readings were rounded to a step of twice the bound."""
    # With as many parameters as rows, no grid is rejected for leaving the residuals too small.
    step = find_step(readings, noise=bound / math.sqrt(3), parameters=len(readings))
    return step is not None and abs(step / (2 * bound) - 1) < _SAME_STEP


def slack_test(geometry: Geometry) -> Outcome:
    """Test whether the tightest fit needs too little of the bound.

    The share that it needs is compared with the law Beta(m - n, n + 1).
    """
    m, n = geometry.frame.design.shape
    needed = min(geometry.least_size, 1.0)
    p_value = float(special.betainc(m - n, n + 1, needed))

    # The percentage has enough decimal places to differ from 100%.
    slack = max(1 - needed, _LEAST_SLACK_SHOWN)
    places = max(0, math.ceil(-math.log10(slack)) - 2)
    return Outcome(p_value, Finding(f"need only {needed:.{places}%} of the bound", weight=-3))


def slack_protects(geometry: Geometry) -> bool:
    """Whether a generous bound on each row makes the answer safe, whatever the noise's shape.

    It does if the slack exceeds the scatter of the largest residuals, so that many of them lie
    within one slack of the least bound that fits.
    """
    m, n = geometry.frame.design.shape
    one_slack_inside = 2 * geometry.least_size - 1
    near_edge = (np.abs(geometry.frame.residual) > one_slack_inside).sum()
    return near_edge >= min(_PROTECTING_ROWS * (n + 1), m // 2)


def diagnose_shape(values: Floats, levels: Floats) -> Finding:
    """Say how residuals, in units of their bound, differ from uniform noise on [-1, 1].

    `levels` are the uniform distribution function at those residuals.
    """
    mean_size = float(np.abs(2 * levels - 1).mean())
    offset = abs(values.mean())
    if mean_size > _CROWDED and offset < _CENTRED:
        return Finding("crowd toward the bound", weight=-1)
    offset_in_errors = offset * math.sqrt(3 * len(values))
    if mean_size > _THINNED and offset_in_errors > _LOPSIDED:
        return Finding("are lopsided", weight=3)
    return Finding("thin out toward the bound, as bell-shaped noise or outliers do", weight=3)
