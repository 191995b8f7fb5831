"""Censored readings under learnt noise."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import distprob as dp
from distprob.noise.learning.shape import Core
from distprob.runs.stored_problem import problem_tables, stored_problem
from tests.noise.learning.test_mixture import linear_residuals, random_mixture, random_points
from tests.noise.straight_line import X, design, fit, holds
from tests.noise.tables import assert_covers, half_widths
from tests.problems import codes


def clipped(rng, low, high, rows=150):
    A = design(rows)
    return A, (A @ X + rng.standard_normal(rows)).clip(low, high)


@pytest.mark.parametrize("changing", [False, True])
def test_a_censored_rows_likelihood_is_the_laws_tail(changing):
    ordinary = random_mixture(Core(), changing=changing)
    sides = np.resize(np.int8([1, 0, -1, 0, 0]), len(ordinary.residual))
    q = random_points(ordinary)
    expected = []
    for point, residuals in zip(q.T.astype(float), linear_residuals(ordinary, q).T, strict=True):
        shape = ordinary.shape_at(point)
        narrowing = np.exp(-ordinary.features @ shape.slopes)
        errors = residuals * narrowing
        tails = shape.distribution(-sides * errors)
        rises = shape.distribution(errors + 1e-4) - shape.distribution(errors - 1e-4)
        expected.append(np.log(tails / (narrowing * rises / 2e-4))[sides != 0].sum())
    np.testing.assert_allclose(
        replace(ordinary, censored=sides)(q) - ordinary(q), expected, atol=0.08
    )


@pytest.mark.parametrize("ends", [(None, 3.0), (0.0, None), (-1.0, 3.5)])
def test_a_pile_is_detected_and_fitted_as_tobit_does(ends):
    A, y = clipped(np.random.default_rng(1), *ends)
    result = fit(A, y)
    assert set(codes(result)) == {"censored"}
    assert result.noise.censored_rows == np.isin(y, [end for end in ends if end is not None]).sum()
    table = {"x": A[:, 1], "y": y}
    problem = dp.build_problem(table, target="y", intercept=True, sigma="unknown", range=ends)
    tobit = dp.estimate(problem, seed=0, workers=0, tolerance=0.02, scale="auto")
    assert np.all(np.abs(result.center - tobit.center) < 0.4 * half_widths(tobit))
    assert half_widths(result) == pytest.approx(half_widths(tobit), rel=0.3)


def test_a_stated_range_replaces_the_detected_one_and_is_saved():
    A, y = clipped(np.random.default_rng(1), None, 3.0)
    detected = fit(A, y)
    stated = dp.Problem(A, y, dp.Adaptive(range=(None, 3.0)))
    for problem in (stated, stored_problem(*problem_tables(stated))):
        assert dp.estimate(problem, seed=0, workers=0).radius == detected.radius
    assert fit(A, y, dp.Adaptive(range=(None, None))).noise.censored_rows is None


def test_an_open_range_on_the_command_line_turns_detection_off(cli, write, tmp_path):
    A, y = clipped(np.random.default_rng(1), None, 3.0)
    path = write("x,y\n" + "".join(f"{x},{value}\n" for x, value in zip(A[:, 1], y, strict=True)))
    flags = ["--target", "y", "--intercept", "--json", "--samples", 2000]
    assert cli("estimate", path, *flags, "--plot", tmp_path / "a.png").json["noise"][
        "censored_rows"
    ]
    answer = cli("estimate", path, *flags, "--range", ":", "--out", tmp_path / "run").json
    assert "censored_rows" not in answer["noise"]
    assert dp.load(tmp_path / "run").problem.noise.range == (-np.inf, np.inf)


def test_cells_beyond_a_limit_are_censored():
    A, y = clipped(np.random.default_rng(1), 0.0, None)
    cells = ["<0" if value == 0 else str(value) for value in y]
    problem = dp.build_problem({"x": A[:, 1], "y": cells}, target="y", intercept=True)
    result = dp.estimate(problem, seed=0, workers=0)
    assert result.noise.censored_rows == (y == 0).sum() and holds(result)


def test_the_end_values_of_rounded_noise_are_no_rail():
    rng = np.random.default_rng(0)
    for noise in (rng.uniform(-3.5, 3.5, 400), stats.arcsine(-4, 8).rvs(400, random_state=rng)):
        assert fit(np.ones(400), np.round(10 + noise)).noise.censored_rows is None


@pytest.mark.slow
def test_a_floor_under_half_the_rows_is_covered():
    assert_covers(lambda rng: fit(*clipped(rng, 1.0, None), samples=2000))


def test_least_squares_is_the_tobit_fit_under_learnt_noise_too():
    x = np.linspace(0, 10, 80)
    table = {"x": x, "y": x + np.random.default_rng(0).normal(0, 0.5, 80)}
    learnt, stated = (
        dp.estimate(
            dp.build_problem(table, target="y", intercept=True, range=":7", sigma=sigma),
            seed=0,
            workers=0,
            samples=1000,
        )
        for sigma in (None, "unknown")
    )
    assert learnt.least_squares == pytest.approx(stated.least_squares, rel=1e-5)


def test_the_zeros_of_a_decaying_count_are_readings():
    t = np.arange(120.0)
    counts = np.random.default_rng(0).poisson(80 * np.exp(-t / 18))
    result = dp.fit({"t": t, "n": counts}, "n = a*exp(-t/tau)", seed=0, workers=0, epsilon=0.01)
    assert "censored" not in codes(result)
    assert np.all((result.lower < [80, 18]) & (result.upper > [80, 18]))


@pytest.mark.parametrize(("side", "written"), [(-1, 0.0), (-1, 2.5), (1, 9999.0)])
def test_a_value_that_stands_for_out_of_range_is_censored_where_the_readings_end(side, written):
    x = np.linspace(0, 10, 120)
    y = 1 + x + np.random.default_rng(0).standard_normal(120)
    is_out = side * y > side * 5
    table = {"x": x, "y": np.where(is_out, written, y)}
    result = dp.fit(table, "y = a + b*x", seed=0, workers=0)
    told = dp.fit(table, "y = a + b*x", range=(5, None) if side < 0 else (None, 5), seed=0)
    assert codes(result) == ["censored"]
    assert "where the other readings end" in result.warnings[0].message
    assert result.noise.censored_rows == is_out.sum()
    assert np.all(np.abs(result.center - told.center) < 0.4 * half_widths(told))


def test_a_few_readings_at_each_rail_are_found_where_the_fit_goes_past_them():
    x = np.linspace(0, 10, 60)
    found = []
    for seed in range(10):
        y = -0.1 + 0.12 * x + np.random.default_rng(seed).normal(0, 0.04, 60)
        problem = dp.Problem(np.column_stack([np.ones(60), x]), y.clip(0, 1).round(2))
        found.append(dp.estimate(problem, seed=0, workers=0, samples=2000).noise.censored_rows)
    assert sum(rows is not None for rows in found) >= 8
