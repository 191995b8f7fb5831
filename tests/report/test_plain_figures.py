"""Figures beside the main table are as plain as the table's own."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import distprob as dp
from distprob.results.dynamics import Dynamics
from distprob.results.formatting import with_interval
from distprob.results.quality import Quality


@pytest.mark.parametrize(
    ("numbers", "texts"),
    [
        ((24.341, 23.712, 24.9), ("24.34", "23.71 to 24.90")),
        ((30.0, 0.52, 900.0), ("30", "0.52 to 900")),
        ((0.1999, 0.00304, 0.3838), ("0.20", "0.003 to 0.38")),
        ((-0.291, -0.526, -0.048), ("-0.29", "-0.53 to -0.05")),
        ((2.0, 1.0, np.inf), ("2.0", "1.0 to inf")),
    ],
)
def test_an_estimate_and_its_ends_have_the_digits_of_the_interval(numbers, texts):
    assert with_interval(*numbers) == texts


def test_a_gain_has_the_digits_of_its_interval():
    dynamics = Dynamics(
        inputs=["u"],
        numerators=[[0, 1]],
        denominator=[1, -0.5],
        period=None,
        stable=1.0,
        gain=[3.5818],
        gain_lower=[3.568],
        gain_upper=[3.6022],
    )
    assert dynamics.summary() == (
        "Steady-state gain from u: 3.582 (3.568 to 3.602). "
        "The system is stable with probability over 99.9%."
    )


def test_a_large_ratio_has_no_exponent():
    assert "1,600 times" in Quality(1, None, None, 5, width_ratio=1600.2).comparison()


def test_the_unknowns_of_a_calibration_have_its_regressors_unit():
    model = {"target": "volts", "intercept": True, "degree": 2, "sigma": 0.015}
    problem = dp.build_problem("examples/sensor.csv", **model, invert=[1.5])
    assert list(dp.estimate(problem, seed=0).units) == ["°C"]


def test_the_picture_of_a_band_marks_outliers():
    x = np.linspace(0, 1, 60)
    y = x + np.random.default_rng(0).normal(0, 0.01, 60)
    y[20] = 5
    problem = dp.build_problem({"x": x, "y": y}, target="y", predict={"x": [0, 1]})
    ax = dp.plot.bands(problem, dp.estimate(problem, seed=0), ax=Figure().subplots())
    (marks,) = (line for line in ax.lines if line.get_label() == "outlier")
    assert marks.get_ydata().tolist() == [5]


def test_print_shows_the_table_and_repr_the_radius():
    result = dp.estimate(dp.Problem(np.ones((4, 1)), [9, 10, 11, 10], dp.Gaussian(1)))
    heading, row, *_ = str(result).splitlines()
    assert heading.split() == ["estimate", "90%", "interval", "least", "squares"]
    assert row.split()[1:] == ["10.00", "9.18", "to", "10.82", "10.00"]
    assert repr(result).startswith("Estimate(center=[10.], radius=0.822")
