"""A formula in Unix times is fitted where a shift is harmless, and otherwise rewritten."""

import re

import numpy as np
import pytest

import distprob as dp

K = np.arange(60)
X = np.cos(K)
Y = 2 + 0.03 * K + 0.001 * K**2 + np.random.default_rng(0).normal(0, 0.01, 60)
SECONDS = {"t": 1_790_000_000 + K, "x": X, "run": ["A", "B"] * 30, "y": Y}
NANOSECONDS = 1_790_000_000 * 10**9


def build(formula, data=SECONDS, **options):
    return dp.build_problem(data, model=formula, sigma=0.01, **options)


def least_squares(problem):
    return np.linalg.lstsq(problem.A, problem.y)[0]


@pytest.mark.parametrize(
    "formula",
    [
        "y = a + b*t + c*t^2",
        "y = a[run] + t*(b + c*t)/60 + d*x",
        "y = a + b*t + c*t^2 + d*x*t + e*x",
    ],
)
def test_a_polynomial_counts_from_its_first_row(formula):
    problem = build(formula)
    assert "t is counted from 1790000000" in problem.source.notes[-1].message
    expected = least_squares(build(formula, SECONDS | {"t": K}))
    assert least_squares(problem) == pytest.approx(expected)


def test_a_curved_term_in_another_column_does_not_hinder_it():
    problem = build("y = a + b*t + c*t^2 + d*exp(x/w)")
    assert "t is counted from" in problem.source.notes[-1].message


def test_nanoseconds_keep_their_digits_on_either_side():
    line = build("y = a + b*t", {"t": NANOSECONDS + 1001 * K, "y": Y})
    assert least_squares(line) == pytest.approx(np.polyfit(1001 * K, Y, 1)[::-1])
    offsets = 10**7 * K + K**2 % 7
    clock = build("t = a + b*k", {"t": NANOSECONDS + offsets, "k": K})
    assert clock.y.tolist() == offsets.tolist()


@pytest.mark.filterwarnings("ignore::distprob.DistprobWarning")
def test_new_rows_are_given_and_labelled_as_the_file_has_them():
    result = dp.estimate(build("y = a + b*t + c*t^2", predict={"t": [1_790_000_061]}))
    assert result.center == pytest.approx([np.polyval(np.polyfit(K, Y, 2), 61)])
    assert result.labels == ("y at t=1790000061",)


@pytest.mark.parametrize(
    ("formula", "rewritten"),
    [
        ("y = a + b*t + c*t^3", "y = a + b*(t - Z) + c*(t - Z)^3"),
        ("y = a + b*t + c*(t - 1e9)^2", "y = a + b*(t - Z) + c*(t - Z)^2"),
        ("y = a + b*t + c*t^2 + d*x*t", "y = a + b*(t - Z) + c*(t - Z)^2 + d*x*(t - Z)"),
        ("y = a + b*t + c*t^2 + d*(t > Z+9)", "y = a + b*(t - Z) + c*(t - Z)^2 + d*(t > Z+9)"),
    ],
)
def test_a_formula_that_a_shift_would_change_is_rewritten(formula, rewritten):
    rewritten = rewritten.replace("Z", "1790000000")
    with pytest.raises(dp.UnboundedSetError, match=re.escape(f'"{rewritten}"')):
        build(formula.replace("Z", "1790000000"))
    assert not build(rewritten).source.notes


def test_other_refusals_name_the_true_cause():
    with pytest.raises(dp.UnboundedSetError, match=r"write the curve in \(t - 1790000000\)"):
        build("y = a + b*log(t) + c*t")
    with pytest.raises(dp.UnboundedSetError, match="Add --intercept"):
        dp.build_problem(SECONDS, target="y", regressors="t", degree=3)
    with pytest.raises(dp.UnboundedSetError, match="linearly dependent"):
        dp.estimate(build("y = a + b*t + c*t"))


def test_a_line_that_floats_can_fit_keeps_its_meaning():
    assert not build("y = a + b*t").source.notes
