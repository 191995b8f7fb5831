"""Inverse calibration."""

import numpy as np
import pytest

import distprob as dp
from distprob.targets.stored import target_from

T = np.linspace(0, 10, 400)


def calibrated(curve, readings, **model):
    y = curve(T) + np.random.default_rng(0).uniform(-0.2, 0.2, len(T))
    model = {"intercept": True, "bound": 0.2} | model
    return dp.build_problem({"t": T, "y": y}, target="y", invert={"y": readings}, **model)


@pytest.mark.parametrize("slope", [2.0, -0.5])
def test_a_well_known_line_leaves_the_readings_own_noise(slope):
    result = dp.estimate(calibrated(lambda t: 1 + slope * t, [1 + 4 * slope]), seed=0)
    assert result.radius == pytest.approx(0.9 * 0.2 / abs(slope), rel=0.02)
    assert result.lower < 4 < result.upper and result.worst_case is None


def test_a_basis_function_is_inverted():
    basis = {"root": lambda c: np.sqrt(c["t"])}
    problem = calibrated(lambda t: 20 * np.sqrt(t), [20.0, 60.0], basis=basis)
    assert problem.wanted.at(np.array([0.0, 20.0])) == pytest.approx([1, 9], rel=1e-5)


def test_a_curve_that_turns_is_refused():
    with pytest.raises(dp.InputError, match=r"not monotone: it turns near t = [23]\."):
        calibrated(lambda t: (t - 3) ** 2, [4.0], degree=2)


def test_a_reading_outside_the_range_is_warned_of():
    with pytest.warns(dp.DistprobWarning, match="extrapolation.*outside the calibrated range"):
        result = dp.estimate(calibrated(lambda t: t, [5.0, 12.0]), seed=0, tolerance=0.02)
    assert result.center == pytest.approx([5, 12], abs=0.03)


def test_a_reading_that_the_curve_never_reaches_has_no_ball():
    with pytest.raises(dp.UnboundedSetError, match="never reaches"):
        dp.estimate(calibrated(lambda t: -((t - 14) ** 2), [5.0], degree=2), seed=0)


def test_the_range_is_that_of_the_fitted_rows_of_all_records():
    y = 2 * T + np.sin(50 * T) / 10
    records = [{"t": T[:40], "y": y[:40]}, {"t": T[40:], "y": np.where(T < 5, y, np.nan)[40:]}]
    problem = dp.build_problem(records, target="y", invert=[8.0, np.float32(16)])
    assert "line 2 lies outside" in dict(problem.source.notes)["extrapolation"]


def inverted(new, curve=lambda t, heat: 2 * t, **model):
    rng = np.random.default_rng(0)
    t, heat = rng.uniform(0, 10, (2, 4000))
    data = {"t": t, "heat": heat, "y": curve(t, heat) + 0.1 * rng.standard_normal(4000)}
    model = {"regressors": "t", "intercept": True, "sigma": 0.1} | model
    return dp.build_problem(data, target="y", invert=new, **model)


@pytest.mark.parametrize(("column", "pool"), [("Sample ID", None), ("tube", "tube")])
@pytest.mark.parametrize("labels", [["b", "a", "b", "b", "b"], [7, 2, 7, 7, 7]])
def test_four_replicates_halve_the_interval(labels, column, pool):
    problem = inverted({column: labels, "y": [7.9, 12, 8.1, 8.05, 7.95]}, pool=pool)
    result = dp.estimate(problem, seed=0, scale="auto", tolerance=0.02)
    assert result.labels == (f"t of {labels[0]} (4 readings)", f"t of {labels[1]} (1 reading)")
    assert result.center == pytest.approx([4, 6], abs=0.01)
    half_widths = (result.intervals.upper - result.intervals.lower) / 2
    assert half_widths == pytest.approx(1.645 * 0.05 * np.array([0.5, 1]), rel=0.03)


def test_readings_are_not_pooled_by_any_other_column():
    new = {"operator": ["Ann", "Ann", "Bo"], "y": [4.0, 8.0, 9.0]}
    problem = inverted(new)
    assert len(problem.names) == 3 and "--pool operator" in dict(problem.source.notes)["file"]
    assert not inverted(new, pool="none").source.notes
    assert "Ann differ" in dict(inverted(new, pool="operator").source.notes)["noise_model"]


@pytest.mark.parametrize(
    ("curve", "model"),
    [
        (lambda t, heat: 2 * t + heat**2, {"degree": 2}),
        (lambda t, heat: t * (1 + heat), {"basis": {"both": lambda c: c["t"] * c["heat"]}}),
    ],
)
def test_other_regressors_are_given_beside_the_reading(curve, model):
    t = np.array([3.0, 7.0, 5.0])
    heat = np.array([1.0, 8.0, 1.0])
    problem = inverted({"heat": heat, "y": curve(t, heat)}, curve, regressors="t,heat", **model)
    result = dp.estimate(problem, seed=0, scale="auto", tolerance=0.02)
    slopes = curve(t + 0.5, heat) - curve(t - 0.5, heat)
    assert result.center == pytest.approx(t, abs=0.015)
    half_widths = (result.intervals.upper - result.intervals.lower) / 2
    assert half_widths == pytest.approx(1.645 * 0.1 / slopes, rel=0.03)


@pytest.mark.parametrize(
    ("new", "words"),
    [
        ({"y": [1.0]}, "lacks t, heat"),
        ({"y": [1.0], "t": [1], "heat": [1]}, "lacks none of them"),
        ({"y": [1.0, 2], "heat": [1, np.nan]}, "line 2: heat is missing"),
        ({"y": [1.0, 2], "heat": [1, 2], "id": [1, 1]}, "line 2: heat differs"),
        ({"y": [1.0, 2], "heat": [1, 2], "id": ["a", None]}, "line 2: the label in id is missing"),
        ({"y": [1.0], "heat": [1], "id": [1], "name": ["a"]}, "Choose one with --pool"),
    ],
)
def test_readings_that_cannot_be_inverted_are_refused(new, words):
    with pytest.raises(dp.InputError, match=words):
        inverted(new, regressors="t,heat")


def test_pooled_readings_are_saved_and_reopened(cli, tmp_path):
    rng = np.random.default_rng(0)
    t, heat, noise = rng.uniform(0, 10, (3, 40))
    table = np.column_stack([t, heat, t + heat + noise / 100])
    np.savetxt(tmp_path / "data.csv", table, delimiter=",", header="t,heat,y", comments="")
    (tmp_path / "new.csv").write_text("tube,t,heat,y\nA,,2,7\nB,,3,7\nA,,2,7.02\n")
    model = [tmp_path / "data.csv", "--target", "y", "--intercept", "--sigma", 0.03]
    flags = ["--invert", tmp_path / "new.csv", "--pool", "tube", "--out", tmp_path / "run"]
    printed = cli("estimate", *model, *flags, "--seed", 0, "--json").json
    assert printed["names"] == ["t of A", "t of B"]
    assert dp.estimate(dp.load(tmp_path / "run").problem, seed=0).to_dict() == printed


def test_the_stored_form_of_pooled_readings_stays_readable():
    settings = {
        "class": "inversion",
        "kind": "inverse",
        "places": [0.0, 10.0],
        "readings": [8.0, 8.0],
        "nearest": [1, 1],
        "counts": [2, 1],
        "spans": [[0, 1], [0, 1]],
        "shifts": [[0.0, 0.0], [0.0, 2.0]],
    }
    target = target_from(("t of A", "t of B"), np.array([[0.0, 2.0], [10.0, 2.0]]), settings)
    assert target.at(np.ones(2)) == pytest.approx([6, 4])
