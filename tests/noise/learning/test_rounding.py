"""Rounding is found where it is, and nowhere else."""

import numpy as np
import pytest

import distprob as dp
from distprob.models.robust import robust_fit
from distprob.noise.learning.rounding import detect_step, find_step
from tests.noise.straight_line import fit, holds
from tests.problems import codes


@pytest.mark.parametrize(
    ("step", "saved"),
    [
        (0.25, lambda y: y),
        (0.3, lambda y: y + 0.0123456789),
        (5 / 1023, lambda y: y.round(3)),
        (3.3 / 4095, np.float32),
    ],
)
def test_a_step_is_found_whatever_its_offset_and_printing(step, saved):
    y = saved(step * np.random.default_rng(0).integers(0, 1000, 400)).astype(float)
    assert find_step(y, step / 12**0.5, 2) == pytest.approx(step, rel=1e-4)


def test_evenly_spaced_true_values_are_no_step():
    rng = np.random.default_rng(0)
    assert find_step(10.0 * np.arange(30) + rng.normal(0, 0.01, 30), 0.01, 2) is None
    assert find_step(10.0 * np.arange(30), 0.01, 2) is None
    assert not any(find_step(rng.standard_normal(11), 1.0, 2) for _ in range(300))


def test_ties_are_not_taken_for_no_noise():
    result = fit(np.ones(60), np.append(np.full(59, 3.0), 4))
    assert result.noise.step == 1 and result.lower[0] < 3.1 and 3.4 < result.upper[0] < 3.6
    steady = fit(np.ones(60), np.full(60, 3.0), dp.Adaptive(step=1))
    assert 0.3 < steady.upper[0] - 3 < 0.5 and 0.3 < 3 - steady.lower[0] < 0.5


def test_a_clocks_sawtooth_is_rounding_and_not_correlation():
    A = np.column_stack([np.ones(300), np.arange(300)])
    x = [0.2, 12.0213]
    result = fit(A, np.round(A @ x))
    assert holds(result, x) and not codes(result) and result.noise.correlation is None


def test_one_glitch_is_no_step():
    with pytest.raises(dp.FlatSetError, match="--step"):
        fit(np.ones(50), np.append(np.full(49, 20.1), 999.9))


@pytest.mark.parametrize("rows", [400, 3000])
@pytest.mark.parametrize(("step", "digits"), [(0.1, 1), (0.0488, 4), (5 / 1023, 3)])
def test_a_step_is_found_when_the_record_settles(rows, step, digits):
    decay = np.exp(-np.arange(rows) / 10)
    y = np.round(step * np.round((2 + 5 * decay) / step), digits)
    start = robust_fit(np.column_stack([np.ones(rows), decay]), y, np.eye(2))
    assert detect_step(y, start, exact=False) == pytest.approx(step, rel=1e-3)


def test_a_missing_offset_under_coarse_rounding_is_no_slow_noise():
    A = np.random.default_rng(3).standard_normal((200, 3))
    y = np.round(3 * A.sum(axis=1) + 0.3) / 3
    with pytest.warns(dp.DistprobWarning, match="off centre"):
        result = dp.estimate(dp.Problem(A, y), seed=0, workers=0, tolerance=0.05)
    assert np.all(result.intervals.upper - result.intervals.lower < 0.06)
