"""A finding about the model's form is true, and following its advice ends the warning."""

import re
import shlex
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from scipy import signal

import distprob as dp
from distprob.noise.checks.form import check_form
from distprob.solving.analysis import Analysis
from tests.noise.tables import wander

M = 150
T = np.linspace(0, 1, M)
LAWS = [[], ["--sigma", "unknown"]]
QUICK = ["--workers", 0, "--seed", 0, "--tolerance", 0.05, "--json"]


def warned(data, code="model_form", **options):
    problem = dp.build_problem(data, target="y", **options)
    return [notice.message for notice in Analysis(problem).notices if notice.code == code]


def flags_in(message):
    return shlex.split(re.search(r"--.*?(?=, or |\.$)", message)[0])


def shuffled(misfit, **further):
    x, noise = np.random.default_rng(0).standard_normal((2, M))
    return {"x": x, "y": 1 + 2 * x + misfit(x) + 0.1 * noise, **further}


def gauge():
    """Round settings, and a reading that is ever steeper in them."""
    y = np.arange(25.0, 2, -1)
    return {"x": np.round(440 + 460 * np.exp(-y / 9.5) + 250 / y), "y": y}


def ramp(misfit):
    return {"x": T, "y": 1 + 2 * T + misfit + 0.02 * np.random.default_rng(0).standard_normal(M)}


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize(
    ("data", "intercept", "seen", "flag"),
    [
        (shuffled(lambda x: x**3), True, "bend with x", "--degree 3"),
        (shuffled(lambda x: x**2), False, "off centre", "--intercept --degree 2"),
        (shuffled(lambda x: 0), False, "off centre", "--intercept"),
        (gauge(), True, "bend with x", "--degree"),
        (ramp(np.exp(4 * T)), True, "bend with x", "--degree"),
        (ramp(0.5 * (T > 0.61)), True, "jump near line 93", "--exclude-rows 93-151"),
        (shuffled(lambda x: 1.0 * (T < 0.2)), True, "jump near line 32", "--exclude-rows 2-31"),
        (shuffled(lambda x: T, time=T), True, "drift with time", "--regressors x,time,"),
        (shuffled(lambda x: 4 * (T - 0.5) ** 2, time=T), True, "drift with time", "--degree 2"),
    ],
)
def test_following_the_advice_ends_the_warning(cli, tmp_path, data, intercept, seen, flag, law):
    pl.DataFrame(data).write_csv(tmp_path / "data.csv")
    command = ["estimate", tmp_path / "data.csv", "--target", "y", "--regressors", "x", *law]
    if intercept:
        command.append("--intercept")

    def messages(*flags):
        warnings = cli(*command, *flags, *QUICK).json["warnings"]
        return [warning["message"] for warning in warnings if warning["code"] == "model_form"]

    (message,) = messages()
    assert seen in message and flag in message
    assert not messages(*flags_in(message))


def test_spikes_do_not_raise_the_degree_that_is_advised():
    data = shuffled(lambda x: x**2)
    data["y"][[1, 3]] += 8
    (message,) = warned(data, intercept=True)
    assert "--degree 2," in message


def test_the_lines_to_exclude_name_their_file():
    first = shuffled(lambda x: 0)
    second = {name: values[::-1][:100] for name, values in shuffled(lambda x: T < 0.7).items()}
    second["x"] = second["x"] + 0.001 * T[:100]  # or its rows would repeat the first's
    (message,) = warned([first, second], intercept=True)
    assert flags_in(message) == ["--exclude-rows", "record 2:46-100"]
    assert not warned([first, second], intercept=True, exclude_rows=flags_in(message)[1])


def test_no_flag_is_named_that_would_not_work():
    data = shuffled(lambda x: x**2, switch=1.0 * (np.arange(M) % 2))
    (of_a_switch,) = warned(data, intercept=True, sigma="unknown")
    basis = {"line": lambda columns: columns["x"]}
    (of_a_basis,) = warned(data, intercept=True, basis=basis, sigma="unknown")
    arrays = dp.Problem(np.column_stack([np.ones(M), data["x"]]), data["y"], dp.Gaussian(None))
    of_arrays = Analysis(arrays).notices[0].message
    for message in (of_a_switch, of_a_basis, of_arrays):
        assert "bend with" in message and "--" not in message


def test_settings_in_equal_steps_are_no_drift():
    y = np.arange(30.0)
    x = y + 0.1 * np.random.default_rng(0).standard_normal(30)
    assert not warned({"x": x, "y": y}, intercept=True, sigma="unknown")


def test_time_is_not_spoken_of_where_there_is_none():
    (message,) = warned(shuffled(lambda x: T), intercept=True)
    assert "drift along the rows" in message and "time" not in message


@pytest.mark.parametrize("misfit", [T, T > 0.5])
def test_rows_in_no_order_are_not_tested_along_it(misfit):
    data = shuffled(lambda x: misfit)
    equations = dp.build_problem(data, target="y", intercept=True).equations
    assert check_form(equations, equations.A, equations.y)
    assert not check_form(replace(equations, records=np.arange(M)), equations.A, equations.y)


def closed_loop(seed, control, bend=0.0, correlation=0.8, m=600):
    rng = np.random.default_rng(seed)
    noise = signal.lfilter([0.1], [1, -correlation], rng.standard_normal(m))
    wanted = np.repeat(rng.choice([-1.0, 1.0], m // 30), 30)
    y = np.zeros(m)
    u = np.zeros(m)
    for k in range(1, m):
        y[k] = 0.9 * y[k - 1] + 0.2 * u[k - 1] + bend * np.abs(u[k - 1]) + noise[k]
        u[k] = control(wanted[k] - y[k])
    return dp.build_problem(
        {"u": u, "y": y}, target="y", inputs="u", na=1, intercept=True
    ).equations


@pytest.mark.parametrize("control", [lambda error: 2 * error, np.sign])
def test_a_right_model_of_a_closed_loop_does_not_bend(control):
    loops = [closed_loop(seed, control) for seed in range(20)]
    notices = [notice for each in loops for notice in check_form(each, each.A, each.y)]
    assert sum("bend" in notice.message for notice in notices) <= 1


def test_a_wrong_model_of_a_closed_loop_does_bend():
    equations = closed_loop(0, lambda error: 2 * error, bend=0.1, correlation=0.0)
    assert "bend with u" in check_form(equations, equations.A, equations.y)[0].message


@pytest.mark.parametrize("shuffle", [False, True])
@pytest.mark.parametrize("counts", [[10] * 6, [4] * 12, [20] * 3, [30, 2, 2, 8, 2, 2, 12, 3]])
def test_an_error_that_replicates_share_is_seldom_taken_for_a_misfit(counts, shuffle):
    rng = np.random.default_rng(0)
    level = np.repeat(np.arange(len(counts)), counts)
    if shuffle:
        level = rng.permutation(level)
    A = np.column_stack([np.ones(len(level)), level])
    equations = dp.Problem(A, level).equations
    trials = 150
    noises = 2 * rng.standard_normal((trials, len(counts)))[:, level]
    noises += rng.standard_normal(noises.shape)
    alarms = sum(bool(check_form(equations, A, noise)) for noise in noises)
    assert alarms <= 0.01 * trials + 3 * (0.01 * trials) ** 0.5


def test_misfits_are_still_found_among_replicates():
    x = np.tile(np.arange(6.0), 10)
    line = x + 0.1 * np.random.default_rng(0).standard_normal(60)
    (bend,) = warned({"x": x, "y": line + 0.1 * x**2}, intercept=True, sigma="unknown")
    (jump,) = warned({"x": x, "y": line + (np.arange(60) >= 40)}, intercept=True, sigma="unknown")
    assert "--degree 2" in bend and "jump near line 41" in jump


def test_a_shared_error_still_contradicts_a_stated_law():
    rng = np.random.default_rng(0)
    x = rng.permutation(np.repeat([0.0, 1, 2], 10))
    data = {"x": x, "y": x + (x == 1) + 0.1 * rng.standard_normal(30)}
    messages = warned(data, "noise_model", intercept=True, sigma="unknown")
    assert "miss the fit together" in messages[0]


def test_a_slow_noise_along_a_sorted_regressor_is_not_called_a_missing_term():
    messages = []
    for seed in range(8):
        noise = wander(np.random.default_rng(seed), 60, 0.8)
        messages += warned({"x": T[:60], "y": T[:60] + noise}, intercept=True)
    assert len(messages) >= 4
    assert sum("wander" not in message for message in messages) <= 1
