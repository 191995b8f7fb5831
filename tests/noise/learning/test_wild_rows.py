"""Outliers are found and named, and do not pull the fit."""

import numpy as np
import pytest

from tests.noise.straight_line import X, design, fit, holds


@pytest.mark.parametrize("size", [30, 1e9, 1e200])
def test_outliers_are_named_by_file_and_line(cli, write, size):
    A = design(80)
    y = A @ X + np.random.default_rng(1).uniform(-0.5, 0.5, 80)
    y[[4, 50]] = size
    path = write("x,y\n" + "".join(f"{a},{b}\n" for a, b in zip(A[:, 1], y, strict=True)))
    command = ["estimate", path, "--target", "y", "--intercept", "--seed", 0]
    printed = cli(*command, "--json").json
    assert printed["noise"]["outliers"] == [{"file": str(path), "line": line} for line in (6, 52)]
    np.testing.assert_allclose(printed["center"], X, atol=0.05)
    assert f"Probable outliers: lines 6, 52 of {path}" in " ".join(cli(*command).stdout.split())


@pytest.mark.parametrize("far", [30, 1e6])
def test_wrong_rows_far_out_in_the_regressors_do_not_pull_the_fit(far):
    A = design(100)
    y = A @ X + np.random.default_rng(1).standard_normal(100)
    A[:4, 1] = far * np.array([1, 1.1, 0.9, 1.05])
    result = fit(A, y, epsilon=0.02, tolerance=0.03)
    assert holds(result) and [outlier.line for outlier in result.noise.outliers] == [0, 1, 2, 3]


def test_wild_rows_in_a_pattern_are_no_correlation():
    A = design(90)
    y = np.where(np.arange(90) % 3, A @ X + np.random.default_rng(0).normal(0, 0.1, 90), -9999)
    result = fit(A, y, epsilon=0.01, tolerance=0.05)
    assert holds(result) and len(result.noise.outliers) == 30
