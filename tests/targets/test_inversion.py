"""Inverse calibration."""

import numpy as np
import pytest

import distprob as dp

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
    assert "line(s) 2 lie outside" in dict(problem.source.notes)["extrapolation"]
