"""What "auto" allows for beside its winner, how far it looks, and what it warns of."""

import json
import re
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from scipy.signal import lfilter

import distprob as dp
from distprob.models.dynamics.delays import DelayedInput, lag_gains
from distprob.models.structure import ModelOrders
from distprob.results.findings import Orders

AUTO = {"target": "y", "inputs": "u", "na": "auto", "nb": "auto", "nk": "auto"}
CURVE = {"target": "y", "intercept": True, "degree": "auto"}
QUICK = {"seed": 0, "tolerance": 0.02, "workers": 0}
INPUTS = {
    "binary": lambda rng, m: np.repeat(rng.choice([-1.0, 1.0], m // 5), 5),
    "slow": lambda rng, m: lfilter([0.3], [1, -0.97], rng.standard_normal(m)),
    "step": lambda rng, m: 1.0 * (np.arange(m) >= 20),
    "square": lambda rng, m: 1.0 * (np.arange(m) // 25 % 2),
}


def logged(b=(0, 0.5), a=(1, -0.85), *, kind="binary", noise=0.05, sensor=False, rows=400, seed=0):
    rng = np.random.default_rng(seed)
    u = INPUTS[kind](rng, rows)
    errors = rng.normal(0, noise, rows)
    return {"u": u, "y": lfilter(b, a, u) + lfilter([1], [1] if sensor else a, errors)}


def bent(bend, seed):
    x = np.linspace(0, 1, 40)
    return {"x": x, "y": 1 + 2 * x + bend * x**2 + np.random.default_rng(seed).normal(0, 0.1, 40)}


def winner(problem):
    return problem.orders.na, problem.orders.nb, problem.orders.nk


def warned(problem):
    return " ".join(note.message for note in problem.source.notes if note.code == "orders")


def assert_covers(hits):
    assert np.mean(hits) > 0.9 - 3 * np.sqrt(0.09 / len(hits))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::distprob.DistprobWarning")
def test_a_band_holds_a_weak_bend():
    new = np.array([0, 0.5, 1])
    truth = 1 + 2 * new + 0.4 * new**2
    hits = []
    for seed in range(100):
        problem = dp.build_problem(bent(0.4, seed), **CURVE, predict={"x": new}, sigma="unknown")
        result = dp.estimate(problem, **QUICK)
        hits.append(np.all((result.lower <= truth) & (truth <= result.upper)))
    assert_covers(hits)


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::distprob.DistprobWarning")
def test_a_step_response_holds_a_weak_pole():
    b = [0, 0.1, 0.04]
    a = np.poly([0.9, 0.3])
    truth = lfilter(b, a, np.ones(30))
    hits = []
    for seed in range(24):
        data = logged(b, a, noise=0.15, rows=300, seed=seed)
        problem = dp.build_problem(data, **AUTO, response="step", horizon=30, sigma="unknown")
        result = dp.estimate(problem, scale="auto", **QUICK)
        hits.append(np.all((result.lower - 1e-12 <= truth) & (truth <= result.upper + 1e-12)))
    assert_covers(hits)


def test_joined_orders_have_the_terms_of_both():
    joined = ModelOrders(2, (1, 3), (5, 0), 1).joined(ModelOrders(1, (2, 1), (2, 1), 3))
    assert joined == ModelOrders(2, (4, 3), (2, 0), 3)


def test_a_response_is_that_of_the_wider_model():
    problem = dp.build_problem(logged(), **AUTO, response="step")
    assert winner(problem) == (1, 1, 1)
    assert problem.orders.allowed_for == {"na": 2, "nb": 3, "nk": 0}
    assert "The intervals allow for na 2, nb 3, nk 0." in problem.orders.summary()
    given = dp.build_problem(logged(), **AUTO | problem.orders.allowed_for, response="step")
    assert np.array_equal(problem.A, given.A)


def test_given_orders_are_not_widened():
    problem = dp.build_problem(logged(), **AUTO | {"nb": 1, "nk": 1}, response="step")
    assert problem.parameters == ("y[k-1]", "y[k-2]", "u[k-1]")


@pytest.mark.parametrize(
    "asked", [{}, {"keep": "u[k-1]"}, {"response": "step", "constraints": ([[1, 0]], [1])}]
)
def test_parameters_are_the_winners(asked):
    problem = dp.build_problem(logged(), **AUTO, **asked)
    assert problem.parameters == ("y[k-1]", "u[k-1]")
    assert "take the chosen orders as true" in problem.orders.summary()


def test_a_forecast_needs_no_more_history_than_the_winner():
    new = {"u": np.ones(6), "y": np.append(0.0, np.full(5, np.nan))}
    problem = dp.build_problem(logged(), **AUTO, predict=new)
    assert len(problem.names) == 5
    assert problem.orders.allowed_for is None


@pytest.mark.parametrize("noise", [{"output_error": True}, {"bound": 5}], ids=str)
def test_no_pole_is_added_that_a_zero_could_cancel(noise):
    data = logged(sensor="output_error" in noise)
    wider = dp.build_problem(data, **AUTO, **noise, response="step").orders.allowed_for
    last_lag = wider["nk"] + wider["nb"] - 1
    assert (wider["na"] > 1) != (last_lag > 1)


def test_a_close_rival_is_warned_of_and_the_advice_ends_the_warning():
    problems = {seed: dp.build_problem(bent(0.45, seed), **CURVE) for seed in range(20)}
    seed = next(seed for seed, problem in problems.items() if warned(problem))
    degree = re.search(r"give --degree (\d)", warned(problems[seed]))[1]
    assert not warned(dp.build_problem(bent(0.45, seed), **CURVE | {"degree": degree}))
    assert not warned(dp.build_problem(bent(0.45, seed), **CURVE, predict={"x": [0.5]}))


def test_stored_wider_orders_open():
    stored = json.loads((Path(__file__).parent / "wider_orders.json").read_text())
    assert Orders(**stored).summary().endswith("The intervals allow for degree 2.")


def test_the_wider_orders_are_saved(cli, tmp_path):
    pl.DataFrame(logged()).write_csv(tmp_path / "log.csv")
    model = ("--target", "y", "--inputs", "u", "--na", "auto", "--sigma", 0.05)
    cli("estimate", tmp_path / "log.csv", *model, "--response", "step", "--out", tmp_path / "run")
    saved = dp.load(tmp_path / "run")
    assert saved.result.orders.allowed_for == {"na": 2}
    assert saved.problem.orders == saved.result.orders


@pytest.mark.parametrize("kind", INPUTS)
@pytest.mark.parametrize("delay", [30, 45, 160])
def test_a_long_delay_is_found(kind, delay):
    problem = dp.build_problem(logged([0] * delay + [0.5], kind=kind), **AUTO)
    na, nb, nk = winner(problem)
    assert na == 1 and nb <= 2 and delay in range(nk, nk + nb)
    assert len(problem.y) >= 399 - delay


def test_long_delays_of_two_inputs_are_found_across_records():
    records = []
    for seed in (0, 1):
        u, v, e = np.random.default_rng(seed).standard_normal((3, 500))
        forcing = lfilter([0] * 80 + [1], 1, u) + lfilter([0] * 200 + [0.1], 1, v) + 0.1 * e
        records.append({"u": u, "v": v, "y": lfilter([1], [1, -0.8], forcing)})
    problem = dp.build_problem(records, **AUTO | {"inputs": "u,v"})
    assert winner(problem) == (1, [1, 1], [80, 200])


def test_an_input_without_effect_gets_no_long_delay():
    for seed in range(10):
        assert dp.build_problem(logged([0], seed=seed), **AUTO).orders.nk <= 30


def test_the_screen_gives_the_gains_of_least_squares():
    u, y, other = np.random.default_rng(0).standard_normal((3, 50))
    A = np.column_stack([np.ones(50), other])
    gains = lag_gains(A, y, DelayedInput(u, np.arange(50), np.arange(50)), 20)
    for lag, gain in enumerate(gains):
        column = np.append(np.full(lag, u.mean()), u[: 50 - lag])
        ratio = np.linalg.lstsq(A, y)[1] / np.linalg.lstsq(np.column_stack([A, column]), y)[1]
        assert gain == pytest.approx(50 * np.log(ratio[0]))


def test_an_order_at_its_cap_is_warned_of():
    data = logged([0] + [1] * 9, [1])
    assert "nb 6, and tries nothing higher" in warned(dp.build_problem(data, **AUTO | {"na": 0}))
    assert not warned(dp.build_problem(data, **AUTO | {"na": 0, "nb": 9}))


def test_coarse_rounding_does_not_tie_the_scores():
    data = logged([0] * 7 + [0.1], [1, -0.95], kind="square", noise=0.001, rows=1000)
    data["y"] = np.round(data["y"] / 0.2) * 0.2
    assert np.mean(np.diff(data["y"]) == 0) > 0.7
    orders = dp.build_problem(data, **AUTO, intercept=True).orders
    assert abs(orders.nk - 7) <= 2
    assert orders.candidates[-1]["score"] > 1


def test_a_simulation_worse_than_the_mean_is_warned_of():
    other = logged([0, -0.5], seed=1)
    problem = dp.build_problem(logged(), target="y", inputs="u", na=1, sigma=1, validate=other)
    with pytest.warns(dp.DistprobWarning) as caught:
        dp.estimate(problem, **QUICK)
    assert any("than their mean is" in str(each.message) for each in caught)


def test_a_right_simulation_of_settled_rows_is_not_warned_of():
    model = {"target": "y", "inputs": "u", "na": 1, "output_error": True}
    data = logged(kind="step", sensor=True, seed=1)
    problem = dp.build_problem(data, **model, sigma=0.05, validate=0.3)
    result = dp.estimate(problem, **QUICK)
    assert result.validation.fit_simulated < 0
    assert not result.warnings
