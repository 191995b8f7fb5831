"""A term that the model lacks is named, and correlated noise is not taken for one."""

import numpy as np
import pytest
from scipy import signal

import distprob as dp
from distprob.noise.checks.form import check_form
from distprob.solving.analysis import Analysis

M = 150
T = np.linspace(0, 1, M)


def messages(data, **options):
    problem = dp.build_problem(data, target="y", **{"intercept": True, **options})
    return [n.message for n in Analysis(problem).notices if n.code == "model_form"]


@pytest.mark.parametrize("noise", [{}, {"sigma": "unknown"}, {"bound": "unknown"}, {"bound": 9}])
def test_a_bend_names_its_column_and_the_degree_that_mends_it(noise):
    rng = np.random.default_rng(0)
    load = rng.uniform(0, 3, M)
    data = {"other": rng.random(M), "load": load, "y": load**2 + rng.uniform(-0.3, 0.3, M)}
    (message,) = messages(data, **noise)
    assert "bend with load" in message and "--degree 2" in message
    assert not messages(data, degree=2, **noise)


@pytest.mark.parametrize(
    ("misfit", "options", "words"),
    [
        (lambda a, b: 2 * T, {}, "drift along the rows"),
        (lambda a, b: 1.0 * (T > 0.6), {}, "jump near line 91"),
        (lambda a, b: 0.4 * (a + b) ** 2, {}, "bend with the fitted value"),
        (lambda a, b: 1.0, {"intercept": False}, "--intercept"),
    ],
)
def test_other_misfits(misfit, options, words):
    a, b, noise = np.random.default_rng(0).standard_normal((3, M))
    data = {"a": a, "b": b, "y": 3 * (a + b) + misfit(a, b) + 0.2 * noise}
    assert words in messages(data, **options)[0]


@pytest.mark.parametrize(("rho", "most"), [(0, 0.01), (0.5, 0.03), (0.8, 0.08)])
def test_correlated_noise_is_seldom_taken_for_a_misfit(rho, most):
    rng = np.random.default_rng(0)
    A = np.column_stack([np.ones(M), T])
    equations = dp.Problem(A, T + rng.standard_normal(M)).equations
    noises = signal.lfilter([1], [1, -rho], rng.standard_normal((200, M + 50)))[:, 50:]
    alarms = sum(bool(check_form(equations, A, noise)) for noise in noises)
    assert alarms <= 200 * most + 3 * (200 * most) ** 0.5


@pytest.mark.parametrize(("size", "warned"), [(0.05, False), (0.3, True)])
def test_a_long_record_is_warned_only_of_a_misfit_that_matters(size, warned):
    x, noise = np.random.default_rng(0).standard_normal((2, 200_000))
    data = {"x": x, "y": x + size * x**2 / 2**0.5 + noise}
    assert bool(messages(data, sigma="unknown")) == warned
