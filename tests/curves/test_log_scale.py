"""Curves whose valleys are straight only in a parameter's logarithm."""

import numpy as np
import pytest

import distprob as dp


@pytest.mark.parametrize(
    ("x", "formula", "straight", "truth"),
    [
        (
            np.arange(1980.0, 2021),
            "y = k*exp(-b*exp(-r*x))",
            "y = k*exp(-exp(-r*(x - middle)))",
            lambda x: np.exp(-np.exp(-0.15 * (x - 1995))),
        ),
        (
            np.linspace(300, 360, 40),
            "y = 1/(1 + a*exp(-r/x))",
            "y = 1/(1 + exp(r*(1/middle - 1/x)))",
            lambda x: 1 / (1 + np.exp(90 - 30000 / x)),
        ),
    ],
)
def test_the_rate_is_as_in_a_form_without_the_valley(x, formula, straight, truth):
    table = {"x": x, "y": truth(x) + np.random.default_rng(0).normal(0, 0.01, len(x))}
    ends = []
    for text in (formula, straight):
        result = dp.fit(table, text, sigma="unknown", seed=0, workers=0, tolerance=0.02)
        place = result.names.index("r")
        ends.append(np.array([result.intervals.lower[place], result.intervals.upper[place]]))
    assert ends[0] == pytest.approx(ends[1], abs=0.05 * np.ptp(ends[1]))
