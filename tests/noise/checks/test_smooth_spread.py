"""A missing term must not hide behind a spread."""

import numpy as np
import pytest

import distprob as dp
from distprob.noise.checks.smooth_spread import check_smooth_spread
from tests.problems import codes

X = np.linspace(0, 10, 80)


@pytest.mark.parametrize(
    ("formula", "truth"),
    [
        ("y = a*exp(-x/tau) + c", 5 * np.exp(-X / 0.3) + 3 * np.exp(-X / 5)),
        (
            "y = h*exp(-((x - m)/w)^2) + c",
            4 * np.exp(-(((X - 4) / 0.6) ** 2)) + 1.5 * np.exp(-(((X - 5) / 0.4) ** 2)),
        ),
    ],
)
def test_a_quick_first_decay_and_a_shoulder_are_warned_of(formula, truth):
    rng = np.random.default_rng(0)
    order = rng.permutation(80)
    table = {"x": X[order], "y": truth[order] + rng.normal(0, 0.02, 80)}
    assert "model_form" in codes(dp.fit(table, formula, seed=0, workers=0, tolerance=0.05))


def test_a_true_spread_is_seldom_called_smooth():
    equations = dp.Problem(np.column_stack([np.ones(80), X]), np.sin(X)).equations
    noises = np.random.default_rng(0).standard_normal((300, 80))
    alarms = [check_smooth_spread(equations, noise, np.exp(-(X**4) / 3000)) for noise in noises]
    assert sum(map(len, alarms)) <= 3
