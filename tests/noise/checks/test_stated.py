"""Residuals that contradict a stated law are noticed, and others seldom are."""

import numpy as np
import pytest
from scipy import signal

import distprob as dp
from distprob.solving.analysis import Analysis
from tests.problems import ball_noise


def alarms(noise, draw, m, trials, in_time=False):
    rng = np.random.default_rng(0)
    messages = []
    for _ in range(trials):
        A = rng.standard_normal((m, 2))
        problem = dp.Problem(
            A, A.sum(axis=1) + draw(rng, m), noise, times=range(m) if in_time else None
        )
        messages += [n.message for n in Analysis(problem).notices if n.code == "noise_model"]
    return messages


def uniform(rng, m):
    return rng.uniform(-1, 1, m)


def normal(rng, m):
    return rng.standard_normal(m)


@pytest.mark.parametrize(
    ("noise", "draw", "m", "in_time"),
    [
        (dp.Uniform(1), uniform, 100, True),
        (dp.Uniform(1), uniform, 9, False),
        (dp.Uniform(None), uniform, 100, False),
        (dp.Uniform(1, norm=2), lambda rng, m: ball_noise(rng, m, 2), 60, False),
        (dp.Gaussian(1), normal, 100, True),
        (dp.Gaussian(None), normal, 30, True),
    ],
)
@pytest.mark.long
def test_false_alarms_stay_near_one_percent(noise, draw, m, in_time):
    assert len(alarms(noise, draw, m, 600, in_time)) <= 6 + 3 * 6**0.5


@pytest.mark.parametrize(
    ("noise", "draw", "power", "words"),
    [
        (dp.Uniform(None), normal, 0.95, "too narrow. Leave out the noise flags"),
        (dp.Uniform(None), lambda rng, m: rng.triangular(-1, 0, 1, m), 0.85, "too narrow"),
        (dp.Uniform(1.5), uniform, 0.99, "too wide. Leave out the noise flags"),
        (dp.Gaussian(0.6), normal, 0.99, "too narrow. Leave out the noise flags"),
        (dp.Gaussian(2), normal, 0.99, "too wide"),
        (dp.Gaussian(None), lambda rng, m: rng.standard_cauchy(m), 0.95, "heavy tails"),
    ],
)
@pytest.mark.slow
def test_a_wrong_model_is_noticed_with_its_direction(noise, draw, power, words):
    messages = alarms(noise, draw, 100, 100)
    assert len(messages) >= 100 * power - 3 * (100 * power * (1 - power)) ** 0.5
    assert sum(words in message for message in messages) >= 0.85 * len(messages)


@pytest.mark.parametrize("in_time", [True, False])
def test_correlation_is_tested_in_static_models_too(in_time):
    def drifting(rng, m):
        return signal.lfilter([0.8], [1, -0.6], rng.standard_normal(m))

    messages = alarms(dp.Gaussian(None), drifting, 200, 30, in_time)
    assert (
        sum("correlated in time" in message and "too narrow" in message for message in messages)
        >= 28
    )


def test_the_lag_that_is_correlated_is_the_one_named():
    def echoing(rng, m):
        return signal.lfilter([1, 0, 0, 0.8], [1], rng.standard_normal(m))

    assert "at 3 steps" in alarms(dp.Gaussian(None), echoing, 500, 1)[0]


def test_rounding_at_repeated_design_points_is_no_contradiction():
    A = np.column_stack([np.ones(50), np.repeat(np.arange(5), 10)])
    assert not Analysis(dp.Problem(A, np.round(A @ [0.1, 1.3]), dp.Uniform(0.5))).notices


def test_a_slightly_generous_bound_is_called_generous():
    messages = alarms(dp.Uniform(1.002), uniform, 10_000, 8)
    assert messages and all(
        "need only 99." in message and "too wide" in message for message in messages
    )


def test_python_callers_get_a_warning_too():
    y = np.random.default_rng(0).standard_normal(300)
    with pytest.warns(dp.DistprobWarning, match="noise_model") as caught:
        result = dp.estimate(dp.Problem(np.ones(300), y, dp.Uniform(None)), tolerance=0.05)
    assert caught[0].filename == __file__
    assert "WARNING noise_model" in repr(result) and "noise_model" in result._repr_html_()
