"""A changing spread in readings that are rounded."""

import numpy as np
import pytest

from tests.noise.straight_line import X
from tests.noise.tables import assert_covers, estimate, half_widths


def absorbances(rng):
    """The blanks all read alike, and the highest standards differ by many steps."""
    x = np.repeat([0, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5], 3)
    line = X[0] + X[1] * x
    offset = rng.uniform(0, 0.001)
    read = line + np.hypot(0.0001, 0.02 * x) * rng.standard_normal(21)
    return estimate(x, (read + offset).round(3) - offset - line)


def counted(rng, **options):
    """Most rows have far less noise than a step, and the last few have more."""
    x = np.geomspace(0.5, 100, 40)
    line = X[0] + X[1] * x
    offset = rng.uniform()
    read = line + 0.02 * x * rng.standard_normal(40)
    return estimate(x, (read + offset).round() - offset - line, **options)


@pytest.mark.parametrize("seed", range(6))
def test_blanks_that_agree_fix_the_intercept_only_to_about_a_step(seed):
    assert 1e-4 < half_widths(absorbances(np.random.default_rng(seed)))[0] < 2e-3


def test_a_stated_spread_holds_under_coarse_rounding():
    assert counted(np.random.default_rng(0), spread="x").noise.spread_follows == "x"


@pytest.mark.long
@pytest.mark.parametrize("trial", [absorbances, counted])
def test_they_are_covered(trial):
    assert_covers(trial, trials=100)
