"""Columns that are themselves read with an error."""

import numpy as np
import pytest
from scipy import optimize

import distprob as dp

QUICK = {"seed": 0, "workers": 0}
TRUE_X = np.linspace(0, 10, 80)


def line(rng):
    return {"x": TRUE_X + rng.normal(0, 1, 80), "y": 1 + 2 * TRUE_X + rng.normal(0, 0.7, 80)}


def decay(rng):
    y = 5 * np.exp(-TRUE_X / 3) + rng.normal(0, 0.03, 80)
    return {"x": TRUE_X + rng.normal(0, 0.1, 80), "y": y}


def test_a_line_is_demings():
    table = line(np.random.default_rng(0))
    (xx, xy), (_, yy) = np.cov(table["x"], table["y"])
    excess = yy - 0.49 * xx
    slope = (excess + np.sqrt(excess**2 + 4 * 0.49 * xy**2)) / (2 * xy)
    result = dp.fit(table, "y = a + b*x", sigma=0.7, error={"x": 1}, **QUICK)
    assert result.least_squares[1] == pytest.approx(slope, rel=1e-6)
    assert not result.warnings


def test_a_curve_is_the_orthogonal_distance_fit():
    table = decay(np.random.default_rng(0))
    table["sx"] = np.linspace(0.05, 0.15, 80)

    def distances(unknowns):
        a, tau, *true_x = unknowns
        misses = (table["y"] - a * np.exp(-np.array(true_x) / tau)) / 0.03
        return np.append(misses, (table["x"] - true_x) / table["sx"])

    oracle = optimize.least_squares(distances, [5, 3, *table["x"]], xtol=1e-13, ftol=1e-13)
    errors = np.sqrt(np.diag(np.linalg.inv(oracle.jac.T @ oracle.jac)))[:2]
    result = dp.fit(table, "y = a*exp(-x/tau)", sigma=0.03, error="x=sx", **QUICK)
    assert result.least_squares == pytest.approx(oracle.x[:2], rel=1e-6)
    widths = result.intervals.upper - result.intervals.lower
    assert widths == pytest.approx(2 * 1.645 * errors, rel=0.04)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"error": "y=1"}, "error of y is given by --sigma"),
        ({"error": "x=-1"}, "cannot be -1"),
        ({"error": "x=sx"}, "no column 'sx'"),
        ({"error": "x"}, "NAME=VALUE"),
        ({"error": "x=1", "bound": 9}, "has no bound"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(dp.InputError, match=message):
        dp.fit(line(np.random.default_rng(0)), "y = a + b*x", **options, **QUICK)


@pytest.mark.long
@pytest.mark.parametrize(
    ("read", "formula", "truth", "options"),
    [
        (line, "y = a + b*x", [1, 2], {"error": "x=1", "sigma": 0.7}),
        (line, "y = a + b*x", [1, 2], {"error": "x=1"}),
        (decay, "y = a*exp(-x/tau)", [5, 3], {"error": "x=0.1"}),
    ],
    ids=["stated", "learnt", "curved"],
)
def test_the_box_covers(read, formula, truth, options):
    trials = 60
    covered = 0
    for seed in range(trials):
        result = dp.fit(
            read(np.random.default_rng(seed)), formula, samples=2000, **options, **QUICK
        )
        covered += np.all((result.lower <= truth) & (truth <= result.upper))
    assert covered / trials >= 0.9 - 3 * np.sqrt(0.09 / trials)


def test_a_small_error_in_x_leaves_the_spread_of_y_to_be_learnt():
    rng = np.random.default_rng(0)
    y = 100 * np.exp(-TRUE_X / 3) * rng.normal(1, 0.08, 80)
    table = {"x": TRUE_X + rng.normal(0, 0.02, 80), "y": y}
    stated, plain = (
        dp.fit(table, "y = a*exp(-x/tau)", error=error, **QUICK).intervals
        for error in ({"x": 0.02}, None)
    )
    assert stated.upper - stated.lower == pytest.approx(plain.upper - plain.lower, rel=0.25)


def test_a_sweep_of_x_is_not_taken_for_a_drift():
    for seed in range(10):
        rng = np.random.default_rng(seed)
        true_x = np.linspace(0, 10, 30)
        table = {"x": true_x + rng.normal(0, 0.2, 30), "y": 1 + 2 * true_x + rng.normal(0, 0.1, 30)}
        assert not dp.fit(table, "y = a + b*x", error={"x": 0.2}, tolerance=0.1, **QUICK).warnings


def test_replicates_of_one_x_move_together():
    rng = np.random.default_rng(0)
    true_x = np.linspace(0, 10, 8)
    x = np.repeat(true_x + rng.normal(0, 0.2, 8), 4)
    table = {"x": x, "y": 1 + 2 * np.repeat(true_x, 4) + rng.normal(0, 0.05, 32)}
    stated, plain = (
        dp.fit(table, "y = a + b*x", error=error, **QUICK).intervals for error in ({"x": 0.2}, None)
    )
    assert stated.upper - stated.lower == pytest.approx(plain.upper - plain.lower, rel=0.25)
