import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import distprob as dp
from distprob.solving.analysis import Analysis
from tests.problems import codes, linprog_box, random_problem, simplex

seeds = st.integers(0, 10**6)


@given(
    seeds,
    st.integers(1, 6),
    st.sampled_from([0, 3, 40, 1500]),
    st.sampled_from([None, {"x1": (0.999, None)}]),
)
def test_the_box_is_linprogs_on_all_rows(seed, n, spare, limits):
    problem = random_problem(n + spare, n, seed, limits=limits)
    worst = dp.worst_case(problem)
    lower, upper = linprog_box(problem)
    np.testing.assert_allclose([worst.lower, worst.upper], [lower, upper], atol=1e-6 * worst.radius)
    assert worst.radius == pytest.approx((upper - lower).max() / 2)


@given(seeds, st.integers(-150, 150), st.integers(-100, 100))
def test_units_do_not_matter(seed, y_power, column_power):
    plain = random_problem(30, 3, seed)
    unit = 10.0**y_power
    columns = 10.0 ** np.array([column_power, 0, -column_power])
    scaled = dp.Problem(plain.A * columns, plain.y * unit, dp.Uniform(unit), np.diag(columns))
    np.testing.assert_allclose(
        dp.worst_case(scaled).upper / unit, dp.worst_case(plain).upper, rtol=1e-8
    )


def test_pruning_drops_nearly_all_rows_and_no_facet():
    problem = random_problem(50_000, 3)
    geometry = Analysis(problem).posterior.geometry
    region = geometry.region
    assert len(region.body.h) < 120

    # If no facet was dropped, every extreme point uses up the bound and does not exceed it.
    directions = np.random.default_rng(0).standard_normal((100, 3))
    t = region.center + region.body.extremes(directions) @ region.linear.T
    x = geometry.frame.origin + t @ geometry.frame.basis.T
    largest = np.abs(problem.y - x @ problem.A.T).max(axis=1)
    np.testing.assert_allclose(largest, 1, atol=1e-11)


def test_only_facets_are_left_by_the_facet_test():
    assert len(Analysis(simplex(4)).posterior.geometry.region.body.facets().h) == 5


def test_an_empty_set_gives_the_smallest_bound_and_its_rows():
    with pytest.raises(dp.EmptySetError, match="rows 1, 3") as caught:
        dp.worst_case(dp.Problem(np.ones(4), [2, 0, 1, 5], dp.Uniform(1)))
    assert (caught.value.smallest_bound, caught.value.rows) == (pytest.approx(2.5), (1, 3))


@pytest.mark.parametrize(("norm", "least"), [(1, 5), (2, 14**0.5)])
def test_the_smallest_bound_in_other_norms(norm, least):
    with pytest.raises(dp.EmptySetError) as caught:
        dp.worst_case(dp.Problem(np.ones(3), [0, 1, 5], dp.Uniform(1, norm=norm)))
    assert caught.value.smallest_bound == pytest.approx(least)


def test_bounds_per_row_report_a_factor():
    with pytest.raises(dp.EmptySetError, match="2 times as large"):
        dp.worst_case(dp.Problem(np.ones(2), [0, 6], dp.Uniform([1, 2])))


def test_contradictory_limits_are_empty_at_any_bound():
    problem = random_problem(9, 2, limits={"x1": (2, None)}, constraints=([[1, 0]], [1]))
    with pytest.raises(dp.EmptySetError, match="contradict") as caught:
        dp.worst_case(problem)
    assert caught.value.smallest_bound is None


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_a_flat_set_says_so(unit):
    with pytest.raises(dp.FlatSetError, match="flat"):
        dp.estimate(dp.Problem([[1, 0], [1, 0], [0, 1]], [-unit, unit, 0], dp.Uniform(unit)))


def test_a_row_of_zeros_at_the_bound_is_not_flat():
    assert dp.worst_case(dp.Problem([0, 1], [1, 0], dp.Uniform(1))).radius == pytest.approx(1)


def test_an_exact_fit_cannot_show_an_unknown_noise():
    for noise in (dp.Uniform(None), dp.Gaussian(None)):
        with pytest.raises(dp.FlatSetError, match="exactly"):
            dp.estimate(dp.Problem([1, 2, 3], [0.1, 0.2, 0.3], noise))


def test_dependent_columns_are_named_and_limits_can_pin_them():
    base = random_problem(20, 3)
    A = np.column_stack([base.A, base.A[:, 0] - 3 * base.A[:, 2]])
    with pytest.raises(dp.UnboundedSetError, match="columns x1, x3, x4 are"):
        dp.worst_case(dp.Problem(A, base.y, dp.Uniform(1)))
    with pytest.raises(dp.UnboundedSetError):
        dp.worst_case(dp.Problem(A, base.y, dp.Uniform(1), limits={"x4": (0, None)}))
    pinned = dp.Problem(A, base.y, dp.Uniform(1), limits={"x4": (0, 1)})
    np.testing.assert_allclose(dp.worst_case(pinned).upper, linprog_box(pinned)[1], atol=1e-7)


def test_timestamps_as_a_regressor_lose_nothing():
    steps = np.arange(50.0) * 1000
    y = 5 + np.random.default_rng(0).uniform(-0.01, 0.01, 50)

    def slope_radius(start):
        A = np.column_stack([np.ones(50), steps + start])
        return dp.worst_case(dp.Problem(A, y, dp.Uniform(0.01), keep="x2")).radius

    assert slope_radius(1.7e12) == pytest.approx(slope_radius(0), rel=1e-5)


def test_rounding_near_the_sets_thickness_is_warned_of():
    base = random_problem(40, 2)
    huge_y = base.y + base.A[:, 0] * 3e12
    result = dp.estimate(dp.Problem(base.A, huge_y, dp.Uniform(1.01)))
    assert "precision" in codes(result)


@pytest.mark.parametrize(("norm", "bound"), [(np.inf, 1), (1, 20), (2, 4), (3, 3)])
def test_distant_limits_change_nothing(norm, bound):
    noise = dp.Uniform(bound, norm=norm)
    free = dp.worst_case(random_problem(30, 3, noise=noise))
    limited = dp.worst_case(random_problem(30, 3, noise=noise, limits={"x2": (-1e9, 1e30)}))
    assert limited.radius == pytest.approx(free.radius, rel=1e-6)


@pytest.mark.parametrize(("m", "n"), [(5, 10), (12, 20), (30, 45), (10, 10)])
@pytest.mark.parametrize("seed", range(3))
def test_limits_can_make_up_for_fewer_rows_than_parameters(m, n, seed):
    rng = np.random.default_rng(seed)
    limits = {f"x{j + 1}": (-1, 1) for j in range(n)}
    A = rng.normal(size=(m, n))
    S = rng.normal(size=(2, n))
    problem = dp.Problem(A, rng.uniform(-1, 1, m), dp.Uniform(1), S, limits=limits)
    worst = dp.worst_case(problem)
    np.testing.assert_allclose([worst.lower, worst.upper], linprog_box(problem), atol=1e-6)
