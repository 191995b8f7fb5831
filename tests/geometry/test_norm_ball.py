import numpy as np
import pytest
from scipy import optimize, stats

import distprob as dp
from distprob.geometry import barrier
from distprob.geometry.inscribed import _greatest_length
from distprob.geometry.norm_ball import NormBall
from distprob.geometry.polytope import Polytope
from distprob.support.arrays import lp_norm

ORDERS = [1, 1.01, 1.5, 3, 10, 300]
NO_LIMITS = Polytope(np.zeros((0, 3)), np.zeros(0))


def light_tailed(seed):
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((1000, 3))
    y = stats.gennorm(10).rvs(1000, random_state=rng)
    return A, y, 1.001 * np.linalg.norm(y, 10)


@pytest.mark.parametrize("seed", range(5))
def test_a_long_l10_record_has_slsqps_box(seed):
    A, y, bound = light_tailed(seed)
    worst = dp.worst_case(dp.Problem(A, y, dp.Uniform(bound, norm=10)))
    inside = {"type": "ineq", "fun": lambda x: 100 * (bound - np.linalg.norm(y - A @ x, 10))}
    for cost, end in zip([*np.eye(3), *-np.eye(3)], [*worst.lower, *-worst.upper], strict=True):
        reference = optimize.minimize(cost.dot, np.zeros(3), constraints=inside, tol=1e-12)
        assert end == pytest.approx(reference.fun, abs=1e-7)


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.slow
def test_a_square_problem_has_the_dual_norms_box(order):
    A = np.random.default_rng(0).standard_normal((40, 40))
    problem = dp.Problem(A, np.zeros(40), dp.Uniform(1, norm=order), np.eye(40)[:3])
    dual_order = order / (order - 1) if order > 1 else np.inf
    reach = lp_norm(np.linalg.inv(A)[:3], dual_order)
    worst = dp.worst_case(problem)
    np.testing.assert_allclose([-worst.lower, worst.upper], [reach, reach], rtol=1e-8)


@pytest.mark.parametrize("rows", [20, 300])
@pytest.mark.parametrize("floor", [None, 0.0])
def test_an_l1_box_is_linprogs(rows, floor):
    rng = np.random.default_rng(0)
    A = rng.standard_normal((rows, 3))
    y = rng.laplace(size=rows)
    bound = 1.05 * np.abs(y).sum()
    eye = np.eye(rows)
    limits = None if floor is None else (-np.eye(3), np.zeros(3))
    worst = dp.worst_case(dp.Problem(A, y, dp.Uniform(bound, norm=1), constraints=limits))
    G = np.block([[A, -eye], [-A, -eye], [np.zeros((1, 3)), np.ones((1, rows))]])
    axes = np.eye(3, rows + 3)
    for cost, end in zip([*axes, *-axes], [*worst.lower, *-worst.upper], strict=True):
        reference = optimize.linprog(cost, G, [*y, *-y, bound], bounds=(floor, None))
        assert end == pytest.approx(reference.fun, abs=1e-8)


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("floor", [-50, 2])
def test_the_smallest_bound_is_a_scalar_searchs(order, floor):
    y = np.random.default_rng(0).laplace(size=501)
    problem = dp.Problem(np.ones(501), y, dp.Uniform(1, norm=order), constraints=([[-1]], [-floor]))
    with pytest.raises(dp.EmptySetError) as caught:
        dp.worst_case(problem)
    reference = optimize.minimize_scalar(
        lambda x: lp_norm(y - floor - x, order), bounds=(0, 100), options={"xatol": 1e-12}
    )
    assert caught.value.smallest_bound == pytest.approx(reference.fun, rel=1e-7)


@pytest.mark.parametrize("order", ORDERS)
def test_limits_close_what_the_data_leave_open(order):
    noise = dp.Uniform(1, norm=order)
    box = ([[0, 1], [0, -1]], [3, 3])
    worst = dp.worst_case(dp.Problem([[1, 1]], [0.3], noise, constraints=box))
    np.testing.assert_allclose([worst.lower, worst.upper], [[-3.7, -3], [4.3, 3]], rtol=1e-8)
    with pytest.raises(dp.UnboundedSetError):
        dp.worst_case(dp.Problem([[1, 1]], [0.3], noise, constraints=([[0, 1]], [3])))


def test_an_unproved_extreme_is_refused(monkeypatch):
    monkeypatch.setattr(barrier, "_STEPS", 3)
    with pytest.raises(dp.InputError, match="could not be confirmed"):
        NormBall(np.eye(3), np.zeros(3), 3.0, NO_LIMITS).extremes(np.ones((1, 3)))


def test_the_farthest_point_of_an_ellipse_is_a_scans():
    center = np.array([0.1, -0.3])
    axes = np.array([[0.5, 0.1], [0.0, 0.3]])
    angles = np.linspace(0, 2 * np.pi, 200_000)
    rim = center + np.column_stack([np.cos(angles), np.sin(angles)]) @ axes.T
    assert _greatest_length(center, axes) == pytest.approx(
        np.linalg.norm(rim, axis=1).max(), rel=1e-8
    )
    assert _greatest_length(np.zeros(2), np.diag([1, 0.5])) == pytest.approx(1, rel=1e-9)
