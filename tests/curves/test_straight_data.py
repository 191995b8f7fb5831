"""A curve that levels off, fitted to data that hardly bend."""

import numpy as np
import pytest

import distprob as dp
from benchmarks.shapes import shape
from tests.problems import codes

QUICK = {"seed": 0, "workers": 0, "sigma": "unknown", "samples": 2000}
X = np.linspace(0, 10, 40)


def holds_the_truth(result, case):
    truth = [case.truth[name] for name in result.names]
    return np.all((result.intervals.lower <= truth) & (truth <= result.intervals.upper))


@pytest.mark.parametrize(
    ("formula", "k", "seed"),
    [("v*x/(k + x)", 500, 1), ("v*(1 - exp(-x/k))", 500, 2), ("v*tanh(x/k)", 50, 7)],
    ids=["runs off", "a staircase of rounding errors fits best", "bends the wrong way"],
)
def test_the_scale_has_no_upper_end(formula, k, seed):
    case = shape(formula, X, 0.05, v=50, k=k)
    result = dp.fit(case.table(seed), case.formula, **QUICK)
    assert "open_end" in codes(result)
    assert holds_the_truth(result, case)
    assert result.intervals.upper[1] == np.inf


def test_a_function_is_not_fitted_by_its_rounding_errors():
    case = shape("v*(1 - exp(-x/k))", X, 0.05, v=50, k=500)
    y = case.table(7)["y"]
    few = {"seed": 0, "workers": 0, "samples": 2000}
    result = dp.curve_fit(lambda x, v, k: v * (1 - np.exp(-x / k)), X, y, **few)
    assert "open_end" in codes(result)
    assert holds_the_truth(result, case)


def test_a_time_constant_that_is_negative_by_chance_may_be_positive():
    case = shape("a*exp(-x/tau) + c", X, 0.05, a=5, tau=100, c=1)
    result = dp.fit(case.table(3), case.formula, **QUICK)
    assert result.best_fit[1] < 0
    assert holds_the_truth(result, case)
    assert "--limit tau=0:" in result.warnings[-1].message

    limited = dp.fit(case.table(3), case.formula, limits={"tau": (0, None)}, **QUICK)
    assert 10 < limited.intervals.lower[1] < 100


def test_a_rate_that_may_be_zero_leaves_the_amplitude_open():
    case = shape("a*exp(-k*x) + c", X, 0.05, a=5, k=0.01, c=1)
    result = dp.fit(case.table(3), case.formula, **QUICK)
    assert codes(result) == ["open_end"]
    assert holds_the_truth(result, case)
    assert np.isfinite(result.intervals.upper).tolist() == [False, True, False]
