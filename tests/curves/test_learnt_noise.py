"""What a formula tells of its noise: groups of its own, and rows that are exact by definition."""

import numpy as np
import pytest

import distprob as dp
from tests.noise.tables import wander
from tests.problems import codes

QUICK = {"seed": 0, "workers": 0, "tolerance": 0.03}
SIZES = np.array([0.03, 0.3, 0.03])


def widths(result):
    return result.intervals.upper - result.intervals.lower


def runs():
    t = np.tile(np.linspace(0, 10, 30), 3)
    noise = np.repeat(SIZES, 30) * np.random.default_rng(0).standard_normal(90)
    y = np.repeat([5, 3, 4], 30) * np.exp(-t / 3) + noise
    return {"t": t, "run": np.repeat(["A", "B", "C"], 30), "y": y}


def test_a_noisy_run_gets_the_interval_that_it_would_alone():
    together = dp.fit(runs(), "y = a[run]*exp(-t/tau[run])", **QUICK)
    alone = dp.fit(runs(), "y = a*exp(-t/tau)", where='run == "B"', **QUICK)
    assert (together.noise.spread_follows, together.noise.outliers) == ("run", ())
    assert widths(together)[[1, 4]] == pytest.approx(widths(alone), rel=0.25)


def test_a_new_reading_has_the_noise_of_its_own_run():
    new = {"t": [3, 3, 3], "run": ["A", "B", "C"]}
    result = dp.fit(runs(), "y = a[run]*exp(-t/tau)", predict=new, readings=True, **QUICK)
    assert widths(result) / (2 * 1.645) == pytest.approx(SIZES, rel=0.35)


@pytest.mark.parametrize("repeats", [2, 4])
def test_rows_that_were_normalised_say_nothing_of_the_noise(repeats):
    t = np.tile([0.0, 1, 2, 3, 4, 6, 8], repeats)
    noise = np.random.default_rng(0).normal(0, 4, len(t))
    table = {"t": t, "y": 100 * np.exp(-t / 3) + noise * (t > 0)}
    result = dp.fit(table, "y = 100*exp(-t/tau)", **QUICK)
    without = dp.fit(table, "y = 100*exp(-t/tau)", where="t > 0", **QUICK)
    assert widths(result) == pytest.approx(widths(without), rel=0.05)
    assert not codes(dp.fit(table, "y = a*exp(-t/tau)", **QUICK))


def test_errors_that_may_be_of_the_plain_readings_are_pointed_out():
    table = {"t": [0, 1, 2, 3], "y": [100, 61, 37, 22], "dy": [5, 3, 2, 1]}
    result = dp.fit(table, "log(y) = c - k*t", sigma="dy", **QUICK)
    assert any("dy is taken as the error of log(y)" in each.message for each in result.warnings)


def test_a_slow_noise_casts_no_doubt_on_the_phase_of_a_quick_tone():
    t = np.arange(600.0)
    y = 3 * np.sin(0.9 * t + 1) + 0.01 * t + wander(np.random.default_rng(0), 600, 0.9)
    result = dp.fit({"t": t, "y": y}, "y = c + b*t + h*sin(w*t + phase)", **QUICK)
    assert not codes(result)
