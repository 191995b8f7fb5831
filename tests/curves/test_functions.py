"""A Python function as the model, and SciPy's way of giving one."""

import math

import numpy as np
import pytest
from scipy import optimize, signal

import distprob as dp
from benchmarks.shapes import DECAY, SHAPES
from distprob.problem import description_of
from distprob.runs.stored_problem import problem_tables

QUICK = {"seed": 0, "workers": 0}
X, Y = DECAY.table().values()


def decay(x, a, tau, c):
    return a * np.exp(-x / tau) + c


def row_by_row(x, a, tau, c):
    return [a * math.exp(-each / tau) + c for each in x]


def by_recursion(x, a, tau, c):
    impulse = np.arange(len(x)) == 0
    return a * signal.lfilter([1], [1, -math.exp(-(x[1] - x[0]) / tau)], impulse) + c


@pytest.mark.parametrize(
    ("function", "traits"),
    [(decay, (True, True)), (row_by_row, (False, True)), (by_recursion, (False, False))],
)
def test_any_way_of_writing_it_gives_the_formulas_answer(function, traits):
    problem = dp.build_problem(DECAY.table(), model=function, target="y", sigma="unknown")
    model = description_of(problem).measurements.model
    assert (model.is_batched, model.is_row_wise, model.linear_places) == (*traits, [0, 2])
    result = dp.estimate(problem, **QUICK)
    expected = dp.fit(DECAY.table(), DECAY.formula, sigma="unknown", **QUICK)
    assert result.least_squares == pytest.approx(expected.least_squares, rel=1e-6)
    assert result.upper - result.lower == pytest.approx(expected.upper - expected.lower, rel=0.03)


@pytest.mark.parametrize(
    "name", ["nanoamps", "gigahertz", "growth by year", "ringing", "two lines"]
)
def test_a_function_needs_no_start_either(name):
    case = SHAPES[name]

    def function(x, *values):
        return case.curve(x, dict(zip(case.truth, values, strict=True)))

    table = case.table()
    result = dp.curve_fit(function, table["x"], table["y"], np.ones(len(case.truth)), **QUICK)
    fitted = function(table["x"], *result.least_squares)
    assert np.sum((table["y"] - fitted) ** 2) <= np.sum((table["y"] - case.curve()) ** 2)


def test_absolute_sigma_gives_scipys_fit_and_errors():
    sigma = np.linspace(0.03, 0.08, len(X))
    expected, covariance = optimize.curve_fit(decay, X, Y, [5, 3, 1], sigma, absolute_sigma=True)
    result = dp.curve_fit(decay, X, Y, sigma=sigma, absolute_sigma=True, maxfev=9, **QUICK)
    assert result.names == ("a", "tau", "c")
    assert result.least_squares == pytest.approx(expected, rel=1e-6)
    widths = result.intervals.upper - result.intervals.lower
    assert widths == pytest.approx(2 * 1.645 * np.sqrt(np.diag(covariance)), rel=0.04)


def test_a_relative_sigma_has_no_size_of_its_own():
    sigma = np.linspace(1, 2, len(X))
    small, large = (dp.curve_fit(decay, X, Y, sigma=size * sigma, **QUICK) for size in (1, 1000))
    assert small.upper - small.lower == pytest.approx(large.upper - large.lower, rel=0.05)


def test_bounds_hold_and_several_columns_come_stacked():
    rng = np.random.default_rng(0)
    x = rng.uniform(1, 2, (2, 50))
    y = 3 * x[0] ** 2 * x[1] + rng.normal(0, 0.1, 50)
    bounds = optimize.Bounds([0, 0], [np.inf, 2])
    result = dp.curve_fit(lambda x, y, p: y * x[0] ** p * x[1], x, y, bounds=bounds, **QUICK)
    assert result.best_fit == pytest.approx([3, 2], rel=0.02)
    assert result.intervals.upper[1] <= 2


def test_a_function_that_always_fails_is_quoted():
    with pytest.raises(dp.InputError, match="ZeroDivisionError"):
        dp.curve_fit(lambda x, a: 1 / 0, X, Y)


def test_masked_rows_are_left_out():
    spoilt = np.ma.masked_greater(np.where(np.arange(len(Y)) == 5, 1e3, Y), 100)
    with pytest.warns(dp.DistprobWarning):
        result = dp.curve_fit(decay, X, spoilt, loss="linear", **QUICK)
    assert result.rows == len(Y) - 1
    assert result.least_squares == pytest.approx([5, 3, 1], rel=0.05)


def test_what_scipy_would_mangle_or_refuse_is_refused():
    with pytest.raises(dp.InputError, match="ydata is complex"):
        dp.curve_fit(decay, X, Y + 1j)
    with pytest.raises(TypeError, match="'epsilom'"):
        dp.fit(DECAY.table(), DECAY.formula, epsilom=0.05)


def test_a_function_of_all_rows_cannot_predict_other_rows():
    with pytest.raises(dp.InputError, match="depends on that row alone"):
        dp.fit(DECAY.table(), by_recursion, target="y", predict={"x": [1.0, 2.0]})


def test_a_function_is_never_saved():
    problem = dp.build_problem(DECAY.table(), model=decay, target="y", sigma="unknown")
    with pytest.raises(dp.InputError, match="cannot be saved"):
        problem_tables(problem)
