"""What learnt noise cannot describe is warned of."""

import numpy as np
import pytest

import distprob as dp
from tests.noise.straight_line import X, design, fit
from tests.problems import codes


def test_skew_is_the_one_thing_it_objects_to():
    A = design(300)
    rng = np.random.default_rng(0)
    result = fit(A, A @ X + rng.gamma(3, size=300), tolerance=0.05)
    assert "skewed toward high" in result.warnings[0].message and "noise_model" in codes(result)
    assert not codes(fit(A, A @ X + rng.standard_t(2, 300), tolerance=0.05))


@pytest.mark.parametrize(
    ("y", "options", "words"),
    [
        (1.0 * (np.arange(100) % 17 == 3), {}, "look like counts"),
        (20 + (np.sin(np.arange(100.0) ** 2) > 0.7), {}, "flicker between 20 and 21"),
        (np.sin(np.arange(100.0) ** 2), {"step": 5}, "do not lie on steps of 5"),
        (np.array([0.1, -0.1, 0.05, 50, 0, -0.02, 0.07]), {}, "mostly that of line 4"),
        (
            np.sin(np.arange(100.0) ** 2),
            {"limits": {"intercept": (2, None)}},
            "limits and the data",
        ),
    ],
)
def test_what_it_cannot_learn_is_warned_of(y, options, words):
    problem = dp.build_problem({"y": y}, target="y", intercept=True, **options)
    assert words in dp.estimate(problem, samples=2000, seed=0, workers=0).warnings[0].message


def test_a_ramp_across_one_step_is_no_flicker():
    x = np.linspace(0, 1, 100)
    y = (20 + x + 0.1 * np.random.default_rng(0).standard_normal(100)).round()
    result = dp.fit({"x": x, "y": y}, "y = a + b*x", samples=2000, seed=0, workers=0)
    assert "noise_model" not in codes(result)


def test_a_line_through_a_clean_cubic_is_warned_of_and_its_chains_agree():
    t = np.linspace(0, 10, 1000)
    problem = dp.build_problem({"t": t, "y": t**3}, target="y", intercept=True)
    result = dp.estimate(problem, seed=0, workers=0, tolerance=0.03)
    assert "model_form" in codes(result) and "not_converged" not in codes(result)
    assert result.noise.spread_follows is None and not result.noise.outliers
