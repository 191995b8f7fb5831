"""`estimate` follows changes of the problem that should not matter."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import distprob as dp
from tests.problems import random_problem

LAWS = {
    "learnt": lambda size: dp.Adaptive(),
    "bound": lambda size: dp.Uniform(size),
    "l2": lambda size: dp.Uniform(5 * size, norm=2),
    "unknown bound": lambda size: dp.Uniform(None),
    "sigma": lambda size: dp.Gaussian(0.6 * size),
    "unknown sigma": lambda size: dp.Gaussian(None),
}
M, N = 40, 3
pytestmark = pytest.mark.parametrize("law", LAWS)
seeds, few = st.integers(0, 10**6), settings(max_examples=6)


def estimate(A, y, noise, epsilon=0.1):
    return dp.estimate(
        dp.Problem(A, y, noise), epsilon, scale="none", tolerance=0.01, seed=0, workers=0
    )


def assert_same(first, second, center, unit=1.0):
    """`center` is the second's centre, mapped back. Near its best, a centre matters little."""
    error = 4 * np.hypot(first.radius_stderr, second.radius_stderr / unit)
    assert second.radius / unit == pytest.approx(first.radius, abs=error + 0.01 * first.radius)
    np.testing.assert_allclose(center, first.center, atol=0.25 * first.radius)


@few
@given(seeds, st.lists(st.floats(-1e6, 1e6), min_size=N, max_size=N))
def test_a_shift(law, seed, shift):
    p, noise = random_problem(M, N, seed), LAWS[law](1.0)
    moved = estimate(p.A, p.y + p.A @ shift, noise)
    assert_same(estimate(p.A, p.y, noise), moved, moved.center - shift)


@few
@given(seeds, st.floats(-30, 30), st.sampled_from([-1, 1]))
def test_a_scaling(law, seed, power, sign):
    p, unit = random_problem(M, N, seed), 10.0**power
    scaled = estimate(p.A, sign * unit * p.y, LAWS[law](unit))
    assert_same(estimate(p.A, p.y, LAWS[law](1.0)), scaled, scaled.center / (sign * unit), unit)


@few
@given(seeds, st.permutations(range(M)), st.permutations(range(N)))
def test_a_reordering_of_rows_and_columns(law, seed, rows, columns):
    p, noise = random_problem(M, N, seed), LAWS[law](1.0)
    rows = slice(None) if law == "learnt" else rows  # it learns correlation from their order
    mixed = estimate(p.A[rows][:, columns], p.y[rows], noise)
    assert_same(estimate(p.A, p.y, noise), mixed, mixed.center[np.argsort(columns)])


@few
@given(seeds, st.lists(st.floats(0.005, 0.95), min_size=2, max_size=2).map(sorted))
def test_the_radius_never_grows_with_epsilon(law, seed, risks):
    p = random_problem(M, N, seed)
    safer, bolder = (estimate(p.A, p.y, LAWS[law](1.0), epsilon) for epsilon in risks)
    assert bolder.radius <= safer.radius + 4 * np.hypot(safer.radius_stderr, bolder.radius_stderr)
