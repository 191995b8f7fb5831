"""Rows that were filled in between readings."""

import numpy as np
import pytest

from distprob.noise.learning.interpolation import measured_rows
from tests.noise.straight_line import X
from tests.noise.tables import estimate, half_widths, wander
from tests.problems import codes

ROWS = np.arange(401)


@pytest.mark.parametrize("digits", [4, 15])
def test_a_resampled_record_counts_as_its_readings_do(digits):
    x = np.sin(ROWS / 50)
    line = X[0] + X[1] * x
    read = line + 0.3 * np.random.default_rng(0).standard_normal(len(x))
    filled = np.interp(ROWS, ROWS[::8], read[::8]).round(digits)
    result = estimate(x, filled - line)
    assert codes(result) == ["repeated_rows"]
    assert result.noise.repeated_rows == 350
    measured = estimate(x[::8], (read - line)[::8])
    assert half_widths(result) == pytest.approx(half_widths(measured), rel=0.1)


@pytest.mark.parametrize("step", [1e-6, 1e-3, 0.01, 0.1, 1.0])
def test_smooth_or_rounded_readings_were_not_filled_in(step):
    rng = np.random.default_rng(0)
    smooth = np.convolve(wander(rng, 430, 0.9), np.hanning(30), "valid")
    for readings in (np.sin(ROWS / 30), np.exp(-ROWS / 20), smooth, rng.standard_normal(401)):
        assert measured_rows(step * np.round(readings / step), step) is None
