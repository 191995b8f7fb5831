"""The ways in which people call SciPy's `curve_fit`, and use what it returns."""

import pickle

import numpy as np
import pandas as pd
import pytest

import distprob as dp

QUICK = {"seed": 0, "workers": 0, "tolerance": 0.05}
T = np.linspace(0, 10, 15)
NOISE = np.random.default_rng(0).normal(0, 0.02, 225)
BOTH = np.concatenate([5 * np.exp(-T / 3), 2 * np.exp(-T / 3)]) + NOISE[:30]


def test_the_result_unpacks_as_a_pair():
    result = dp.curve_fit(lambda t, a, tau: a * np.exp(-t / tau), T, BOTH[:15], **QUICK)
    popt, pcov = result
    assert isinstance(result, dp.Estimate)
    assert popt == pytest.approx(result.best_fit)
    half_widths = (result.intervals.upper - result.intervals.lower) / 2
    assert 1.645 * np.sqrt(np.diag(pcov)) == pytest.approx(half_widths, rel=0.15)
    assert pickle.loads(pickle.dumps(result))[0] == pytest.approx([5, 3], rel=0.02)


@pytest.mark.parametrize("kind", ["columns", "frame", "grid"])
def test_xdata_may_be_any_object(kind):
    u, v = np.meshgrid(T + 1, T + 1)
    table = np.column_stack([u.ravel(), v.ravel()])
    xdata, f = {
        "columns": (table, lambda x, a, p: a * x[:, 0] ** p * x[:, 1]),
        "frame": (pd.DataFrame(table, columns=["u", "v"]), lambda x, a, p: a * x.u**p * x.v),
        "grid": ((u, v), lambda x, a, p: (a * x[0] ** p * x[1]).ravel()),
    }[kind]
    y = (2 * u**0.5 * v).ravel() + NOISE
    assert dp.curve_fit(f, xdata, y, **QUICK).best_fit == pytest.approx([2, 0.5], rel=0.01)


def test_one_x_may_serve_several_curves():
    def two(t, first, second, tau):
        return np.concatenate([first * np.exp(-t / tau), second * np.exp(-t / tau)])

    assert dp.curve_fit(two, T, BOTH, **QUICK).best_fit == pytest.approx([5, 2, 3], rel=0.02)


def split(t, first, second, tau):
    return np.concatenate([first * np.exp(-t[:15] / tau), second * np.exp(-t[15:] / tau)])


def test_a_function_that_counts_rows_still_gets_those_without_a_reading():
    y = np.where(np.arange(30) < 4, np.nan, BOTH)
    result = dp.curve_fit(split, np.tile(T, 2), y, **QUICK)
    assert result.rows == 26
    assert result.best_fit == pytest.approx([5, 2, 3], rel=0.03)
    assert result.plot().axes


def test_rows_are_not_held_out_from_a_model_that_needs_them():
    with pytest.raises(dp.InputError, match="reads other rows"):
        dp.curve_fit(split, np.tile(T, 2), BOTH, validate=0.3)
    table = {"t": np.tile(T, 2), "run": np.repeat(["A", "B"], 15), "y": BOTH}
    with pytest.raises(dp.InputError, match="every row where run is B"):
        dp.fit(table, "y = a[run]*exp(-t/tau)", validate=0.5)


def test_narrow_bounds_leave_no_end_open():
    bounds = ([0, 0, -1e-4], [10, 10, 1e-4])
    result = dp.curve_fit(
        lambda t, a, tau, c: a * np.exp(-t / tau) + c, T, BOTH[:15], bounds=bounds, **QUICK
    )
    assert not result.warnings
    assert -1.01e-4 < result.intervals.lower[2] < result.intervals.upper[2] < 1.01e-4
