"""A slow noise, or a misfit, that is smaller than the step of the rounding."""

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

import distprob as dp
from tests.noise.straight_line import fit, holds


def rounded_ramp(seed, rows, correlation, deviation, steps, columns=2):
    """A, y and the true x, for a polynomial that rises through about so many steps."""
    rng = np.random.default_rng(seed)
    A = np.vander(np.linspace(-1, 1, rows), columns, increasing=True)
    x = rng.standard_normal(columns) * steps / 20
    x[1] += steps / 2
    shocks = rng.standard_normal(rows + 2000) * np.sqrt(1 - correlation**2)
    noise = deviation * lfilter([1], [1, -correlation], shocks)[2000:]
    return A, np.round(A @ x + noise), x


def warns_of_drift(result):
    return any("independent row" in notice.message for notice in result.warnings)


@pytest.mark.slow
@pytest.mark.parametrize(("correlation", "least", "most"), [(0.998, 6, 12), (0.8, 0, 1)])
def test_a_drift_within_a_step_is_warned_of_and_a_quick_noise_is_not(correlation, least, most):
    records = (rounded_ramp(seed, 1500, correlation, 0.15, 20) for seed in range(12))
    warned = sum(warns_of_drift(fit(A, y, samples=1024)) for A, y, _ in records)
    assert least <= warned <= most


@pytest.mark.slow
def test_a_record_that_is_worth_few_rows_is_covered():
    records = [rounded_ramp(seed, 400, 0.95, 0.25, 300, columns=4) for seed in range(30)]
    held = sum(holds(fit(A, y, samples=2048), x) for A, y, x in records)
    assert held >= stats.binom.ppf(0.005, len(records), 0.9)


def test_a_polynomial_through_a_rounded_table_converges_and_predicts_it():
    t = np.linspace(0, 10, 400)
    table = {"t": t, "y": np.sqrt(1 + t).round(2)}
    new = {"t": [0.5, 5.0, 9.5]}
    problem = dp.build_problem(table, target="y", intercept=True, degree=4, predict=new)
    result = dp.estimate(problem, seed=0, workers=0, samples=4096)
    assert "not_converged" not in [notice.code for notice in result.warnings]
    assert holds(result, np.sqrt(1 + np.array(new["t"])))
    assert (result.upper - result.lower).max() < 0.05
