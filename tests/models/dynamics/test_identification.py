"""Output-error models, chosen orders and validation."""

import numpy as np
import pytest
from scipy.signal import lfilter

import distprob as dp
from benchmarks.dynamics import TRUTH, A, B, record

ARX = {"target": "y", "inputs": "u", "na": 2, "nb": 2}
AUTO = {"target": "y", "inputs": "u", "na": "auto", "nb": "auto", "nk": "auto"}
QUICK = {"seed": 0, "tolerance": 0.02}


def logged(seed=0, **how):
    return record(np.random.default_rng(seed), 0, **how)


def orders(problem):
    return problem.orders.na, problem.orders.nb, problem.orders.nk


def test_sensor_noise_biases_arx_and_the_warning_says_what_to_do():
    with pytest.warns(dp.DistprobWarning) as caught:
        dp.estimate(dp.build_problem(logged(sensor=True), **ARX), **QUICK)
    assert any("--output-error" in str(each.message) for each in caught)
    assert not dp.build_problem(logged(), **ARX).source.notes


def test_output_error_uses_the_bound():
    data = [logged(seed, sensor=True) for seed in (0, 1)]
    bounded, normal = (
        dp.estimate(dp.build_problem(data, **ARX, output_error=True, **noise), **QUICK)
        for noise in ({"bound": 0.3}, {"sigma": "unknown"})
    )
    assert bounded.names == ("y[k-1]", "y[k-2]", "u[k-1]", "u[k-2]")
    assert np.abs(bounded.center - TRUTH).max() < 2 * bounded.radius < normal.radius


@pytest.mark.parametrize("sensor", [False, True])
@pytest.mark.slow
def test_the_true_orders_are_found(sensor):
    count = 4 if sensor else 30
    found = [
        orders(dp.build_problem(logged(k, sensor=sensor), **AUTO, output_error=sensor, bound=0.3))
        for k in range(count)
    ]
    assert found.count((2, 2, 1)) >= 0.75 * count


def test_each_input_gets_its_own_delay_and_given_orders_stay():
    u, v, e = np.random.default_rng(0).standard_normal((3, 500))
    y = lfilter([0] * 7 + [1], A, u) + lfilter([1, 2, 1], A, v) + lfilter([0.1], A, e)
    problem = dp.build_problem({"u": u, "v": v, "y": y}, **AUTO | {"inputs": "u,v", "na": 2})
    assert orders(problem) == (2, [1, 3], [7, 0])
    assert problem.orders.candidates[0] == {"nb": [1, 3], "nk": [7, 0], "score": 0}


@pytest.mark.parametrize("offset", [0, 100])
def test_a_degree_is_chosen_despite_outliers(offset):
    rng, t = np.random.default_rng(0), np.linspace(-1, 1, 120)
    y = t**3 + rng.normal(0, 0.02, 120) + 50 * np.isin(np.arange(120), [30, 77])
    problem = dp.build_problem({"t": t + offset, "y": y}, target="y", intercept=True, degree="auto")
    assert problem.orders.degree == 3


def test_the_fits_are_those_of_matlabs_compare():
    data, other = logged(), logged(1)
    result = dp.estimate(dp.build_problem(data, **ARX, sigma=0.18, validate=other), **QUICK)
    x, (u, y) = result.mean, other.values()
    one_step = lfilter([0, *x[:2]], 1, y) + lfilter([0, *x[2:]], 1, u)
    simulated = y.copy()
    for k in range(2, len(y)):
        simulated[k] = x @ [simulated[k - 1], simulated[k - 2], u[k - 1], u[k - 2]]
    fits = [
        100 * (1 - np.linalg.norm((y - each)[2:]) / np.linalg.norm(y[2:] - y[2:].mean()))
        for each in (one_step, simulated)
    ]
    found = result.validation
    assert [found.fit_one_step, found.fit_simulated] == pytest.approx(fits, abs=0.05)
    assert found.rows == len(y) - 2


@pytest.mark.parametrize("sensor", [False, True])
@pytest.mark.parametrize("noise", [{}, {"bound": 0.3}, {"bound": "unknown"}], ids=str)
def test_held_out_readings_are_inside_at_the_stated_rate(noise, sensor):
    data = logged(rows=2000, sensor=sensor)
    problem = dp.build_problem(data, **ARX, **noise, output_error=sensor, validate=0.8)
    result = dp.estimate(problem, 0.2, **QUICK)
    assert (result.rows, result.validation.rows) == (398, 1600)
    assert result.validation.inside == pytest.approx(0.8, abs=4 * (0.16 / 1600) ** 0.5)


def test_a_system_that_changes_is_warned_of():
    data = logged()
    data["y"][210:] += lfilter(B, A, data["u"][210:])
    with pytest.warns(dp.DistprobWarning, match="validation: Only"):
        dp.estimate(dp.build_problem(data, **ARX, validate=0.3), **QUICK)


@pytest.mark.parametrize("share", [0, 1, -0.2, 30, 0.9999, 1e-9, True])
def test_a_share_that_cannot_be_used_is_refused(share):
    with pytest.raises(dp.InputError, match="validate"):
        dp.build_problem(logged(), **ARX, validate=share)


FIRST_ORDER = {"target": "y", "inputs": "u", "na": 1, "output_error": True}


def first_order(u=None, pole=0.8, delay=1, noise=0.1):
    rng = np.random.default_rng(0)
    u = np.repeat(rng.choice([-1.0, 1.0], 60), 5) if u is None else u
    return {"u": u, "y": lfilter([0] * delay + [0.5], [1, -pole], u) + rng.normal(0, noise, len(u))}


@pytest.mark.parametrize("intercept", [False, True])
def test_an_early_step_is_among_the_rows_compared(intercept):
    data = first_order(1.0 * (np.arange(300) >= 10), delay=5, noise=0.02)
    problem = dp.build_problem(data, **AUTO, intercept=intercept, output_error=True, sigma=0.02)
    assert orders(problem) == (1, 1, 5)


@pytest.mark.parametrize("wild", [999, -999, 1e6])
def test_a_wild_reading_moves_neither_the_orders_nor_the_fit(wild):
    data = first_order(delay=3)
    data["y"][150] = wild
    result = dp.estimate(dp.build_problem(data, **AUTO, output_error=True), 0.01, **QUICK)
    assert result.names == ("y[k-1]", "u[k-3]") and not result.warnings
    assert np.all((result.lower < [0.8, 0.5]) & (result.upper > [0.8, 0.5]))


@pytest.mark.filterwarnings("ignore::distprob.DistprobWarning")
def test_a_simulation_runs_through_missing_readings():
    fits = []
    for missing in (slice(0), slice(None, None, 3)):
        data, other = first_order(), first_order(pole=0.6)
        data["y"][missing] = other["y"][missing] = np.nan
        problem = dp.build_problem(data, **FIRST_ORDER, sigma=0.1, validate=other)
        result = dp.estimate(problem, **QUICK)
        assert len(problem.parameters) == 3 and result.center == pytest.approx([0.8, 0.5], abs=0.01)
        fits.append(result.validation.fit_simulated)
    assert fits[1] == pytest.approx(fits[0], abs=5) and result.rows == 200


@pytest.mark.parametrize("use", ["simulate", "predict", "validate"])
def test_another_sampling_period_is_warned_of(use):
    data, time = first_order(), np.arange(300.0)
    asked = {use: data | {"time": 10 * time}}
    problem = dp.build_problem(data | {"time": time}, target="y", inputs="u", **asked)
    assert "is sampled every 10" in str(problem.source.notes)
