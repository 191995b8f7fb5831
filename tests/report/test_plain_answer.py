"""What a newcomer sees: one table with its units, the goodness of fit, and the data."""

import pickle
import re
from itertools import pairwise

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import distprob as dp
from distprob.report import figures
from distprob.results.formatting import to_place
from distprob.solving.units import component_units
from tests.documents import ROOT
from tests.problems import FIR

QUICK = {"seed": 0, "workers": 0}
SENSOR = [ROOT / "examples/sensor.csv", "--target", "volts", "--intercept"]
X = np.linspace(1, 5, 40)
Y = 1 + 2 * X + np.random.default_rng(0).normal(0, 0.3, 40)
A = np.column_stack([np.ones(40), X])


def line(y=Y, **options):
    problem = dp.build_problem({"x": X, "y": y}, target="y", intercept=True, **options)
    return dp.estimate(problem, **QUICK)


def test_under_a_stated_sigma_the_figures_are_those_of_least_squares():
    result = line(sigma=0.3)
    usual = sm.OLS(Y, A).fit()
    assert result.covariance == pytest.approx(0.09 * np.linalg.inv(A.T @ A))
    quality = result.quality
    assert quality.r_squared == pytest.approx(usual.rsquared)
    assert quality.residual_size == pytest.approx(np.sqrt(usual.ssr / 40))
    assert (quality.chi_squared, quality.degrees_of_freedom) == (
        pytest.approx(usual.ssr / 0.09),
        38,
    )
    assert quality.width_ratio == pytest.approx(1)


def test_an_unknown_sigma_has_students_covariance_and_no_chi_squared():
    result = line(sigma="unknown")
    assert result.covariance == pytest.approx(sm.OLS(Y, A).fit().cov_params() * 38 / 36)
    assert result.quality.chi_squared is None
    assert result.quality.width_ratio == pytest.approx(1)


@pytest.mark.parametrize("options", [{}, {"bound": 0.8}], ids=["learnt", "bounded"])
def test_a_sampled_covariance_is_that_of_the_draws(options):
    problem = dp.build_problem({"x": X, "y": Y}, target="y", intercept=True, **options)
    result = dp.estimate(problem, **QUICK)
    draws = dp.sample(problem, 200_000, seed=1).reshape(-1, 2)
    assert result.covariance == pytest.approx(np.cov(draws.T), rel=0.06)
    usual = np.ptp(sm.OLS(Y, A).fit().conf_int(0.1), axis=1)
    ratios = (result.intervals.upper - result.intervals.lower) / usual
    assert result.quality.width_ratio == pytest.approx(np.sqrt(ratios.prod()))


def test_an_outlier_is_left_out_of_the_goodness_of_fit():
    result = line(Y + 30 * (np.arange(40) == 7))
    assert result.quality.residual_size == pytest.approx(line().quality.residual_size, rel=0.1)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("a*exp(-t/tau) + c", {"a": "V", "tau": "s", "c": "V"}),
        ("a*sin(2*pi*f*t + phase)", {"a": "V", "f": "1/s"}),
        ("top/(1 + (half/t)^hill)", {"top": "V", "half": "s"}),
        ("a + b*(t - 2000) + c*t^2", {"a": "V", "b": "V/s", "c": "V/s^2"}),
        ("a*sqrt(t)*(t > d)", {"a": "V/s^0.5", "d": "s"}),
        ("a*t^p", {}),
        ("a*exp(-e/(8.314*t))", {"a": "V"}),
        ("a*u + b*t", {"b": "V/s"}),
        ("a + t", {}),
    ],
)
def test_parameters_get_the_units_that_the_formula_settles(write, formula, expected):
    path = write("t,u,y\ns,,V\n" + "".join(f"{x},{x * x},{y}\n" for x, y in zip(X, Y, strict=True)))
    assert component_units(dp.build_problem(path, model=f"y = {formula}", sigma=1)) == expected


def test_a_function_on_the_left_is_no_unit():
    result = dp.fit({"x (m)": X, "y": Y}, "log(y) = a + b*`x (m)`", sigma=1, **QUICK)
    assert (result.units, result.target_unit) == (("", ""), "")


def test_residuals_are_those_of_the_columns_as_read():
    result = dp.fit({"x": X, "y": Y}, "y = a + b*x", error={"x": 0.2}, sigma=0.05, **QUICK)
    residuals = Y - A @ result.best_fit
    assert result.quality.residual_size == pytest.approx(np.sqrt(np.mean(residuals**2)))


def test_a_unit_may_be_part_of_a_name():
    table = {"speed (m/s)": X, "drag [N]": Y}
    problem = dp.build_problem(table, target="drag [N]", intercept=True, degree=2, sigma=1)
    assert dp.estimate(problem, **QUICK).units == ("N", "N/(m/s)", "N/(m/s)^2")


@settings(max_examples=200, derandomize=True)
@given(st.floats(-1e3, 1e3), st.integers(-30, 30), st.integers(-9, 2))
def test_a_number_is_right_to_its_last_place(mantissa, decades, finer):
    value = mantissa * 10.0**decades
    resolution = 3 * 10.0 ** (decades + finer)
    text = to_place(value, resolution)
    assert abs(float(text) - value) <= resolution / 2
    assert len(text) <= 20


@pytest.mark.parametrize("arguments", [[*FIR, "--bound", 0.5], [*SENSOR, "--degree", 2]])
def test_the_first_examples_are_one_table_without_sampling_details(cli, monkeypatch, arguments):
    monkeypatch.setenv("COLUMNS", "80")
    text = cli("estimate", *arguments).stdout
    assert len(re.findall(r"(?m)^─+$", text)) == 1 and "least squares\n" in text
    assert "R squared" in text and "as wide as those of least squares" in text
    assert not re.search("standard deviations|samples|seed", text)
    assert re.search(r"seed\s\d", cli("estimate", *arguments, "--verbose").stdout)


def test_a_polynomial_is_drawn_through_its_data_above_its_residuals():
    spoilt = Y + 30 * (np.arange(40) == 7)
    axes = line(spoilt, degree=2).plot().axes
    fit, below = axes[0], axes[-1]
    drawn = {each.get_label(): each.get_xydata() for each in fit.lines}
    assert drawn["data"] == pytest.approx(np.delete(np.column_stack([X, spoilt]), 7, axis=0))
    assert drawn["outlier"][0] == pytest.approx([X[7], spoilt[7]])
    places, curve = fit.lines[1].get_data()
    assert curve == pytest.approx(1 + 2 * places, abs=0.3)
    assert (below.get_xlabel(), below.get_ylabel()) == ("x", "residual")


def test_several_regressors_are_drawn_as_measured_against_fitted():
    problem = dp.build_problem({"x": X, "u": np.cos(X), "y": Y}, target="y", sigma=0.3)
    assert dp.plot.fit(problem, ax=line().plot().add_subplot()).get_xlabel() == "fitted y"


def test_a_dynamic_model_is_drawn_along_time():
    model = {"target": "temperature", "inputs": "power", "intercept": True, "na": 2, "nk": 3}
    problem = dp.build_problem("examples/heater.csv", **model, sigma=0.1)
    ax = dp.plot.fit(problem, ax=Figure().subplots())
    drawn = {each.get_label(): each.get_xydata() for each in ax.lines}
    assert ax.get_xlabel() == "time [s]"
    assert np.diff(drawn["data"][:, 0]) == pytest.approx(2)
    assert drawn["fit, one step ahead"] == pytest.approx(drawn["data"], abs=1)


def test_the_line_of_a_dynamic_fit_does_not_join_two_records():
    records = [{"u": np.cos(X), "y": Y}, {"u": np.sin(X), "y": Y}]
    problem = dp.build_problem(records, target="y", inputs="u", sigma=1)
    ax = dp.plot.fit(problem, ax=Figure().subplots())
    (fit,) = (each for each in ax.lines if each.get_label() == "fit")
    assert ax.get_xlabel() == "row"
    assert np.isnan(fit.get_ydata()).sum() == 1


def test_a_stacked_figure_has_its_panels_one_below_another():
    figure = line(degree=2).plot()
    fit, intervals, histogram, residuals = figure.axes
    figures.stack(figure)
    figures.rendered(figure, "svg")
    boxes = [ax.get_position() for ax in (fit, residuals, intervals, histogram)]
    assert all(upper.y0 > lower.y1 for upper, lower in pairwise(boxes))


def test_a_long_table_follows_the_doubts_under_a_caption_that_fits(cli, tmp_path):
    model = ["--target", "y", "--inputs", "u", "--nb", 2, "--nk", 0, "--sigma", 0.3]
    response = ["--response", "step", "--horizon", 30, "--tolerance", 0.05]
    cli("estimate", "examples/fir.csv", *model, *response, "--out", tmp_path)
    cli("report", tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert "<figcaption>The step response; the band, magnified; a histogram" in page
    assert page.index("What to doubt") < page.index("<table")


def test_a_result_pickles_without_its_model():
    result = dp.curve_fit(lambda x, a, b: a + b * x, X, Y, **QUICK)
    assert result.plot()._repr_png_().startswith(b"\x89PNG")
    again = pickle.loads(pickle.dumps(result))
    assert again.to_dict() == result.to_dict()
    with pytest.raises(dp.InputError, match="no data to draw"):
        again.plot()


def test_the_page_has_the_model_the_fit_the_table_and_then_ranked_doubts(cli, write, tmp_path):
    rows = "".join(f"{x},{y + x * x}\n" for x, y in zip(X, Y, strict=True))
    path = write(f"x\x1b[31m,y\n{rows}9,\n")
    cli("estimate", path, "--target", "y", "--intercept", "--out", tmp_path / "run")
    cli("report", tmp_path / "run")
    page = (tmp_path / "run/report.html").read_text()
    parts = [
        "y on intercept",
        "<img",
        "<table",
        '"grave"><b>Warning (model_form)',
        '"note"><b>Note',
    ]
    places = [page.index(part) for part in parts]
    assert places == sorted(places)
    assert not re.search("[\x00-\x09\x0b-\x1f]", page)
    assert dp.load(tmp_path / "run").result.plot().axes[0].get_ylabel() == "y"
