"""Formulas meet tables: names, groups, conditions, and what is asked of the fit."""

import json
import re
import shlex

import numpy as np
import polars as pl
import pytest

import distprob as dp
from benchmarks.shapes import DECAY, SHAPES, shape
from tests.documents import ROOT
from tests.problems import codes

QUICK = {"seed": 0, "workers": 0}
COOLING = ROOT / "examples/cooling.csv"
CUPS = "celsius = room + excess[cup]*exp(-minutes/tau[cup])"
TABLE = {"time": [0.0, 1, 2, 3], "T": [5.0, 6, 7, 9], "y": [1.0, 2, -1, 4], "run": list("ABAB")}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "y = a*exp(-tme/tau)"}, "character 12.*For the column, write time"),
        ({"model": "y = a*t + b"}, "For the column, write T"),
        ({"model": "Y = a*time"}, "left side has no parameters. Write `y`"),
        ({"model": "y = a*y"}, "cannot explain itself"),
        ({"model": "y = a[day]*time"}, "day is no column"),
        ({"model": "y = a[run]*time + a"}, "stands for two things"),
        ({"model": "y = a*run"}, "this is text"),
        ({"model": "y = a*(run > 'A')"}, "text can only be compared"),
        ({"model": "y = 2*time"}, "no parameter to fit"),
        ({"model": "log(y) = a*time"}, r"line 3: log\(y\) is not finite"),
        ({"model": "y = a*log(time) + b"}, "no finite value on line 1 "),
        ({"model": "y = a*log(time) + exp(b)"}, "no finite value on line 1 "),
        ({"model": "y = __import__('os')"}, "is no function"),
        ({"model": "y = a*time² + b"}, r"For a power, write time\^2"),
        ({"model": "y = a*e^(-k*time)"}, "For Euler's number, write exp"),
        ({"model": "y = a*np.exp(-k*time)"}, "goes by its bare name"),
        ({"model": "y = a*time", "where": "time > 0 & time < 3"}, "Write and"),
        ({"model": "y = a*x + b"}, "reads no column.*time"),
        ({"model": "y = a*time", "fix": "b=1"}, "fix names 'b'"),
        ({"model": "y = a*time", "start": {"a": "big"}}, "finite number for a"),
        ({"model": "y = a*time", "intercept": True}, "intercept cannot"),
        ({"model": "y = a*time", "target": "T"}, "is about y"),
        ({"model": "y = a*time", "where": "run == 'a'"}, "true in no row. run holds A, B"),
        ({"model": "y = a*time", "where": "time"}, "true or false"),
        ({"model": "y = a*time", "derive": "h = 2*b"}, "b is no parameter"),
        ({"model": "y = a[run]*time", "predict": {"time": [1], "run": ["C"]}}, "one of A, B"),
        ({"target": "y", "fix": "a=1"}, "needs a formula"),
        ({}, "Say what to fit"),
    ],
)
def test_a_mistake_is_named(options, message):
    with pytest.raises(dp.InputError, match=message):
        dp.estimate(dp.build_problem(TABLE, **options), **QUICK)


def test_a_short_name_like_a_columns_is_a_warning_that_a_start_ends():
    def notes(**options):
        return dp.build_problem(TABLE, model="y = t*time + b", **options).source.notes

    assert [note.code for note in notes()] == ["formula"]
    assert not notes(start="t=1")


def test_groups_come_in_the_order_of_the_rows_and_may_be_fixed_or_derived():
    problem = dp.build_problem(COOLING, model=CUPS, fix={"tau[steel]": 41}, where="cup != 'glass'")
    assert problem.parameters == ("room", "excess[steel]", "excess[paper]", "tau[paper]")
    derive = ["half = tau[cup]*log(2)", "ratio = half[steel]/half[paper]"]
    result = dp.fit(COOLING, CUPS, derive=derive, **QUICK)
    assert result.names == ("half[glass]", "half[steel]", "half[paper]", "ratio")
    assert result.best_fit == pytest.approx(
        [*np.log(2) * np.array([24, 41, 17]), 41 / 17], rel=0.03
    )


def test_a_limit_serves_all_groups():
    result = dp.fit(COOLING, CUPS, limits={"tau": (17, 41)}, **QUICK)
    assert np.all((result.intervals.lower[-3:] >= 17) & (result.intervals.upper[-3:] <= 41))
    assert np.ptp(result.best_fit[-3:]) > 20


def test_a_limit_that_the_data_contradict_is_blamed():
    result = dp.fit(DECAY.table(), DECAY.formula, limits={"a": (0, 3)}, tolerance=0.05, **QUICK)
    (warning,) = (each for each in result.warnings if each.code in ("limits", "model_form"))
    assert "rests on the limit of a" in warning.message


def test_growth_from_the_year_0_is_fitted_as_far_as_numbers_reach():
    year = np.arange(2000.0, 2025)
    noise = 1 + 0.01 * np.random.default_rng(0).standard_normal(len(year))

    def fitted(rate):
        table = {"year": year, "y": np.exp(rate * (year - 2000)) * noise}
        return dp.fit(table, "y = a*exp(r*year)", sigma="unknown", **QUICK)

    assert fitted(0.2).least_squares[1] == pytest.approx(0.2, rel=0.03)
    with pytest.raises(dp.InputError, match="Count from near the data"):
        fitted(0.45)


def test_each_file_may_be_a_group(write):
    tables = [pl.DataFrame({"x": DECAY.x, "y": DECAY.table()["y"] + k}) for k in (0, 4)]
    files = [write(table.write_csv(), name=f"run{k}.csv") for k, table in enumerate(tables)]
    result = dp.fit(files, "y = a*exp(-x/tau) + c[file]", sigma="unknown", **QUICK)
    assert result.names[2:] == tuple(f"c[{file}]" for file in files)
    assert result.least_squares[3] - result.least_squares[2] == pytest.approx(4)


def test_a_regressor_of_text_is_a_term_for_each_value():
    def fitted(**options):
        result = dp.estimate(dp.build_problem(COOLING, sigma="unknown", **options), **QUICK)
        return dict(zip(result.names, result.least_squares, strict=True))

    by_formula = fitted(model="celsius = b*minutes + a[cup]")
    alone = fitted(target="celsius", regressors="minutes,cup")
    beside = fitted(target="celsius", regressors="minutes,cup", intercept=True)
    assert list(alone) == ["minutes", "cup[glass]", "cup[steel]", "cup[paper]"]
    assert list(alone.values()) == pytest.approx(list(by_formula.values()))
    assert beside["cup[steel]"] == pytest.approx(alone["cup[steel]"] - beside["intercept"])


def test_where_gives_the_fit_to_those_rows_without_a_warning():
    table = DECAY.table()
    kept = (table["x"] > 1) & (table["x"] < 8)
    chosen = dp.fit(table, DECAY.formula, where="1 < x < 8", **QUICK)
    cut = dp.fit({name: values[kept] for name, values in table.items()}, DECAY.formula, **QUICK)
    assert chosen.least_squares == pytest.approx(cut.least_squares)
    assert not chosen.warnings


def test_a_left_side_is_fitted_and_inverted_on_its_own_scale():
    x = np.linspace(1, 5, 30)
    y = np.exp(2 - 3 / x + np.random.default_rng(0).normal(0, 0.002, 30))
    result = dp.fit({"x": x, "y": y}, "log(y) = a - e/x", invert=[np.exp(1)], **QUICK)
    assert result.target == "log(y)"
    assert result.center == pytest.approx([3], abs=0.01)


def test_an_inverted_reading_has_the_error_of_the_noise_over_the_slope():
    case = DECAY._replace(x=np.linspace(0, 10, 2000), noise=0.002)
    sigma = case.noise * np.ptp(case.curve())
    truth = np.array([1.0, 5.0])
    readings = {"sample": ["A", "B", "B"], "y": case.curve(truth[[0, 1, 1]])}
    result = dp.fit(case.table(), case.formula, sigma=sigma, invert=readings, **QUICK)
    errors = sigma / np.sqrt([1, 2]) / (5 / 3 * np.exp(-truth / 3))
    assert result.intervals.upper - truth == pytest.approx(1.645 * errors, rel=0.08)
    assert truth - result.intervals.lower == pytest.approx(1.645 * errors, rel=0.08)


def test_a_reading_on_the_plateau_is_only_limited_from_one_side():
    case = SHAPES["dose with a blank"]
    result = dp.fit(case.table(), case.formula, invert=[1.2, 0.11], **QUICK)
    assert "open_end" in codes(result)
    assert result.intervals.lower[0] < 4e-8 < result.intervals.upper[0] < 6e-8
    assert 3e-7 < result.lower[1] < 3e-6
    assert result.upper[1] == np.inf


def test_new_readings_have_the_spread_of_their_place_on_the_curve():
    case = shape("b + h*exp(-((x - c)/w)^2)", np.linspace(0, 100, 600), b=25, h=2500, c=50, w=12)
    table = {"x": case.x, "y": np.random.default_rng(0).poisson(case.curve())}
    result = dp.fit(table, case.formula, predict={"x": [2, 50]}, readings=True, **QUICK)
    half_widths = (result.intervals.upper - result.intervals.lower) / 2
    assert half_widths == pytest.approx(1.645 * np.sqrt([25, 2525]), rel=0.2)


def test_held_out_rows_are_foreseen():
    table = DECAY._replace(x=np.random.default_rng(1).uniform(0, 10, 400)).table()
    validation = dp.fit(table, DECAY.formula, validate=0.5, **QUICK).validation
    assert validation.inside == pytest.approx(0.9, abs=0.07)
    assert validation.fit_one_step > 95


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("nanoamps", {"target": "y", "intercept": True}),
        ("ringing", {"model": "y = a*exp(-x/tau)*sin(2*pi*f*x + phase)"}),
        ("two decays", {"model": "y = a*exp(-x/tau)"}),
        ("edge", {"model": "y = a + b*x"}),
    ],
)
def test_the_formula_that_is_advised_ends_the_warning(name, options):
    case = SHAPES[name]
    table = case._replace(noise=0.002 if name == "nanoamps" else case.noise).table()
    result = dp.estimate(dp.build_problem(table, sigma="unknown", **options), **QUICK)
    formula = shlex.split(re.search(r"'.*'", result.warnings[0].message)[0])[0]
    assert not dp.fit(table, formula, sigma="unknown", **QUICK).warnings


def test_the_command_is_estimate_of_a_model(cli):
    flags = ["--fix", "room=21.5", "--where", "minutes < 50", "--seed", 1, "--workers", 0, "--json"]
    by_fit = json.loads(cli("fit", COOLING, CUPS, *flags).stdout)
    assert by_fit == json.loads(cli("estimate", COOLING, "--model", CUPS, *flags).stdout)
    assert by_fit["rows"] == 51
    assert by_fit["columns"] == ["celsius", "minutes", "cup"]


@pytest.mark.parametrize(
    "arguments",
    [
        [COOLING, CUPS, "--derive", "rate = 1/tau[cup]", "--limit", "room=21:"],
        [COOLING, "celsius = a[cup] + b*minutes", "--bound", 30, "--predict", COOLING],
        ["examples/decay.csv", "volts = a*exp(-t/tau) + c", "--where", "t < 1"],
        ["examples/decay.csv", "volts = a*exp(-t/tau) + c", "--validate", 0.2, "--range", ":5"],
        ["examples/meters.csv", "new = a + b*reference", "--error", "reference=0.6"],
        [
            "examples/dose.csv",
            "signal = b + r/(1 + (k/dose)^n)",
            "--invert",
            "examples/dose-unknowns.csv",
        ],
    ],
    ids=["groups", "linear", "open", "censored", "errors", "inverse"],
)
def test_a_saved_run_is_drawn_reported_and_solved_again(cli, tmp_path, monkeypatch, arguments):
    monkeypatch.chdir(ROOT)
    outputs = ["--out", tmp_path / "run", "--plot", tmp_path / "fit.svg"]
    run = cli("fit", *arguments, "--seed", 1, "--workers", 0, "--samples", 2000, *outputs)
    assert run.exit_code == 0, run.output
    saved = dp.load(tmp_path / "run")
    again = dp.estimate(saved.problem, seed=1, workers=0, samples=2000)
    assert again.to_dict() == saved.result.to_dict()
    assert cli("report", tmp_path / "run").exit_code == 0
    assert "band" in (tmp_path / "fit.svg").read_text()


def test_a_sweep_compares_formulas_and_a_curve_falls():
    formulas = [DECAY.formula, "y = a*exp(-k*x) + c"]
    frame = dp.sweep(DECAY.table(), model=formulas, sigma="unknown", **QUICK)
    (_, tau, _), (_, rate, _) = frame["least_squares"]
    assert rate == pytest.approx(1 / tau)
    curve = dp.violation_curve(
        dp.build_problem(DECAY.table(), model=formulas[0]), points=6, **QUICK
    )
    assert np.all(np.diff(curve["violation"]) < 0)


@pytest.mark.slow
def test_the_answer_is_the_same_on_ray():
    case = shape("a*exp(-e/x)", np.linspace(300, 340, 10), 0.06, a=3e6, e=4500)
    results = [
        dp.fit(case.table(), case.formula, seed=0, samples=40_000, **place)
        for place in ({"workers": 0, "threads": 1}, {"workers": 2})
    ]
    here, on_ray = ({**result.to_dict(), "workers": None} for result in results)
    assert here == on_ray


def test_a_prediction_is_labelled_with_its_group():
    new = {"minutes": [5, 5], "cup": ["steel", "glass"]}
    formula = "celsius = room + excess[cup]*exp(-minutes/tau[cup])"
    result = dp.fit(COOLING, formula, predict=new, sigma="unknown", seed=0)
    assert result.labels == ("celsius at cup=steel, minutes=5", "celsius at cup=glass, minutes=5")
