import numpy as np
import pytest
from scipy.optimize import linprog

import distprob as dp
from distprob.geometry.dense_lp import interior_maxima
from distprob.geometry.lp import Infeasible, Program, Unbounded


@pytest.mark.parametrize("size", [1e-200, 1e-13, 1.0, 1e16, 1e200])
def test_a_row_of_any_size_counts(size):
    program = Program(np.eye(2), np.full(2, 10.0))
    program.add(np.array([[size, size], [0.0, -1.0]]), np.array([3 * size, 0.0]))
    np.testing.assert_allclose(program.maximise(np.array([1.0, 0.0])), [3, 0])
    np.testing.assert_allclose(program.multipliers(), [0, 0, 1 / size, 1])
    program.set_end(2, 5 * size)
    np.testing.assert_allclose(program.maximise(np.array([1.0, 0.0])), [5, 0])


def test_an_end_that_highs_would_read_as_infinite_counts():
    assert Program(np.ones((1, 1)), np.array([-1e21])).maximise(np.ones(1)) == [-1e21]


@pytest.mark.parametrize(("entry", "end"), [(np.inf, 1), (np.nan, 1), (1, np.nan), (1, -np.inf)])
def test_a_row_that_is_not_finite_is_refused(entry, end):
    with pytest.raises(dp.InputError, match="too large"):
        Program(np.array([[entry]], dtype=float), np.array([end], dtype=float))


@pytest.mark.parametrize("seed", range(4))
def test_a_wide_dense_program_agrees_with_scipy(seed):
    rng = np.random.default_rng(seed)
    G = rng.standard_normal((400, 45))
    h = rng.uniform(0.1, 1, 400)
    cost = rng.standard_normal(45)
    assert interior_maxima(G, h, cost[None], 1e-10).solved.all()
    program = Program(G, h)
    expected = linprog(-cost, G, h, bounds=(None, None))
    assert program.maximise(cost) == pytest.approx(expected.x, abs=1e-6)
    dual = program.multipliers() * np.abs(cost).max()
    assert dual == pytest.approx(-expected.ineqlin.marginals, abs=1e-5)


def test_costs_side_by_side_are_solved_as_each_alone_and_fail_alone():
    rng = np.random.default_rng(0)
    G = rng.standard_normal((400, 45))
    G[:, 0] = np.abs(G[:, 0])  # so the set is open toward negative t[0]
    h = rng.uniform(0.1, 1, 400)
    costs = rng.uniform(0, 1, (5, 400)) ** 20 @ G
    costs[2] = -np.eye(45)[0]
    with np.errstate(all="ignore"):
        points, _, solved = interior_maxima(G, h, costs, 1e-9)
    assert solved.tolist() == [True, True, False, True, True]
    for point, cost in zip(points[solved], costs[solved], strict=True):
        assert cost @ point == pytest.approx(-linprog(-cost, G, h, bounds=(None, None)).fun)


def test_a_wide_dense_program_without_an_optimum_says_which_way():
    G = np.abs(np.random.default_rng(0).standard_normal((100, 45)))
    with pytest.raises(Unbounded):
        Program(G, np.ones(100)).maximise(-np.ones(45))
    with pytest.raises(Infeasible):
        Program(np.vstack([G, -G]), -np.ones(200)).maximise(np.ones(45))
