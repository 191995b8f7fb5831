"""Held, repeated and sorted rows."""

import numpy as np
import pytest

import distprob as dp
from distprob.problem import posterior_of
from tests.noise.straight_line import X, design, fit, holds
from tests.noise.tables import estimate, half_widths
from tests.problems import codes


def test_a_table_that_is_pasted_twice_gives_the_answer_of_one():
    A = design(60)
    y = A @ X + np.random.default_rng(1).standard_normal(60)
    once = fit(A, y)
    twice = fit(np.vstack([A, A]), np.append(y, y))
    assert (twice.rows, twice.noise.repeated_rows, codes(twice)) == (120, 60, ["repeated_rows"])
    assert (twice.center.tolist(), twice.radius) == (once.center.tolist(), once.radius)


@pytest.mark.parametrize("moment", [0, 3])
def test_a_held_reading_is_paired_with_the_row_at_which_it_was_taken(moment):
    A = design(400)
    y = A @ X + 0.1 * np.random.default_rng(1).standard_normal(400)
    fresh = fit(A[moment::4], y[moment::4])
    held = fit(A, np.repeat(y[moment::4], 4))
    assert held.noise.repeated_rows == 300
    assert held.center.tolist() == fresh.center.tolist()


def test_an_outlier_keeps_its_row_number_among_repeats():
    A = np.repeat(design(50), 2, axis=0)
    y = A @ X + np.repeat(np.random.default_rng(1).standard_normal(50), 2)
    y[40:42] += 100
    assert [outlier.line for outlier in fit(A, y).noise.outliers] == [40]
    labels = [text.get_text() for text in dp.plot.residuals(dp.Problem(A, y)).texts]
    assert labels[0].startswith("row 40:")


@pytest.mark.parametrize("deviation", [0.0, 0.4, 2.0])
def test_ties_that_rounding_makes_are_kept(deviation):
    x = np.repeat(np.linspace(0, 20, 12), 20)
    line = X[0] + X[1] * x
    y = np.round(line + deviation * np.random.default_rng(0).standard_normal(240))
    assert estimate(x, y - line).noise.repeated_rows is None


def test_rows_that_are_sorted_by_y_give_the_answer_of_independent_ones():
    A = design(150)
    y = A @ X + 2 * np.random.default_rng(1).standard_normal(150)
    order = np.argsort(y)
    result = fit(A[order], y[order])
    assert codes(result) == ["row_order"] and holds(result)
    least_squares = fit(A, y, dp.Gaussian(None))
    assert half_widths(result) == pytest.approx(half_widths(least_squares), rel=0.15)


def test_a_calibration_in_rising_order_is_not_called_sorted():
    x = np.arange(30.0)
    assert not codes(estimate(x, 0.1 * np.random.default_rng(0).standard_normal(30)))


def test_a_clean_monotone_curve_under_a_wrong_model_is_not_called_sorted():
    t = np.linspace(0, 10, 60)
    problem = dp.build_problem({"t": t, "y": np.exp(-t)}, target="y", intercept=True, degree=3)
    assert "row_order" not in [notice.code for notice in posterior_of(problem).objections()]
