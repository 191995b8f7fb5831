"""The best fit is found with no starting values, in any units, and in its plainest form."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import distprob as dp
from benchmarks.shapes import DECAY, SHAPES, UNEVEN, shape
from distprob.models.curves.fits import find_fits
from distprob.models.curves.plainest import plainest
from distprob.problem import description_of


def fits_of(table, formula, *, allow_spikes=False, **options):
    problem = dp.build_problem(table, model=formula, **options)
    measurements = description_of(problem).measurements
    fits = find_fits(measurements.objective(None), measurements.hint, allow_spikes=allow_spikes)
    return dict(zip(problem.parameters, fits.start, strict=True))


@pytest.mark.parametrize("name", SHAPES)
def test_the_fit_is_the_true_curve_in_its_plainest_form(name):
    case = SHAPES[name]
    table = case.table()
    found = fits_of(table, case.formula)
    squares = [np.sum((table["y"] - case.curve(parameters=each)) ** 2) for each in (found, {})]
    assert squares[0] <= squares[1]
    assert found == pytest.approx(case.truth, rel=0.25, abs=0)


@pytest.mark.parametrize(
    "case",
    [
        shape("a*sin(w*x + p)^2 + c", np.linspace(0, 30, 300), a=2, w=3.1, p=0.6, c=1),
        shape("a*sin(w*x)*sin(v*x) + c", np.linspace(0, 30, 600), a=2, w=0.9, v=11, c=1),
        shape("a*sin(w*x + p) + c", UNEVEN, a=2, w=61, p=1, c=1),
    ],
    ids=["squared", "beats", "past the mean Nyquist frequency"],
)
def test_a_tone_that_is_not_the_periodograms_peak_is_found(case):
    assert fits_of(case.table(), case.formula) == pytest.approx(case.truth, rel=0.05)


@pytest.mark.parametrize("turns", [3, 1e6, -1e11])
def test_a_phase_of_many_turns_is_brought_back(turns):
    case = shape("a*sin(w*x + p)", np.linspace(0, 30, 300), a=2, w=3.1, p=0.6)
    problem = dp.build_problem(case.table(), model=case.formula)
    objective = description_of(problem).measurements.objective(None)
    x = np.array([2, 3.1, 0.6 + 2 * np.pi * turns])
    assert plainest(objective, x, np.full(3, np.nan)) == pytest.approx([2, 3.1, 0.6], abs=1e-3)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.integers(-15, 15), st.integers(-15, 15))
def test_units_change_nothing(x_decades, y_decades):
    table = DECAY.table()
    x_unit = 10.0**x_decades
    y_unit = 10.0**y_decades
    plain = fits_of(table, DECAY.formula)
    scaled = fits_of({"x": table["x"] * x_unit, "y": table["y"] * y_unit}, DECAY.formula)
    expected = np.array(list(plain.values())) * [y_unit, x_unit, y_unit]
    assert list(scaled.values()) == pytest.approx(expected, rel=1e-6, abs=0)


def test_a_spike_does_not_pass_for_the_peak():
    case = shape("h*exp(-((x - c)/w)^2) + b", np.linspace(0, 10, 200), 0.05, h=1, c=3, w=0.6, b=2)
    table = case.table()
    table["y"][160] += 40
    assert fits_of(table, case.formula)["c"] == pytest.approx(8, abs=0.2)
    assert fits_of(table, case.formula, allow_spikes=True) == pytest.approx(case.truth, rel=0.1)


def test_a_hint_chooses_among_twins_and_a_bad_one_does_no_harm():
    case = SHAPES["two decays"]
    swapped = fits_of(case.table(), case.formula, start={"fast": 200, "slow": 30})
    assert swapped["fast"] == pytest.approx(case.truth["slow"], rel=0.1)
    misled = fits_of(DECAY.table(), DECAY.formula, start="a=-1e6, tau=-1e-9")
    assert misled == pytest.approx(DECAY.truth, rel=0.1)


def test_a_limit_chooses_the_valley():
    x = np.linspace(0, 10, 200)
    y = np.exp(-((x - 3) ** 2) / 0.3) + 0.9 * np.exp(-((x - 8) ** 2) / 0.3)
    found = fits_of({"x": x, "y": y}, "y = h*exp(-(x - c)^2/v)", limits={"c": (6, None)})
    assert found == pytest.approx({"h": 0.9, "c": 8, "v": 0.3}, rel=1e-4)


@pytest.mark.parametrize("groups", [3, 12])
def test_each_group_finds_its_own_peak(groups):
    rng = np.random.default_rng(0)
    run = np.repeat(np.arange(groups), 60)
    x = np.tile(np.linspace(0, 30, 60), groups)
    centres = rng.uniform(3, 27, groups)
    y = 1 + 4 * np.exp(-(((x - centres[run]) / 1.2) ** 2)) + rng.normal(0, 0.1, len(x))
    found = fits_of({"run": run, "x": x, "y": y}, "y = b + h*exp(-((x - c[run])/w)^2)")
    assert list(found.values()) == pytest.approx([1, 4, *centres, 1.2], abs=0.1)


def test_a_valley_that_spans_many_decades_is_followed_to_its_end():
    years = np.arange(1900.0, 2021, 5)
    case = shape("top/(1 + exp(-r*(x - middle)))", years, top=3e8, r=0.06, middle=1960)
    centred = fits_of(case.table(), case.formula)
    found = fits_of(case.table(), "y = top/(1 + a*exp(-r*x))")
    assert found["r"] == pytest.approx(centred["r"], rel=1e-4)


def test_huge_terms_that_cancel_do_not_pass_for_a_fit():
    case = shape("a*cosh((x - x0)/a) + c", np.linspace(0, 300, 30), a=800, x0=130, c=-770)
    assert fits_of(case.table(), case.formula) == pytest.approx(case.truth, rel=0.02)


def test_least_squares_gains_from_the_search_without_spikes():
    def current(f, r, inductance, capacitance):
        w = 2 * np.pi * f
        return 1 / np.sqrt(r**2 + (w * inductance - 1 / (w * capacitance)) ** 2)

    f = np.linspace(1e8, 3e8, 120)
    curve = current(f, 5, 1e-7, 7e-12)
    y = curve + 0.01 * np.ptp(curve) * np.random.default_rng(0).standard_normal(120)
    result = dp.curve_fit(current, f, y, seed=0, workers=0)
    assert result.least_squares == pytest.approx([5, 1e-7, 7e-12], rel=0.03, abs=0)
