"""The lattice filter, and the correlation that is learnt with it."""

import numpy as np
import pytest
from scipy import linalg, signal

import distprob as dp
from distprob.noise.learning.correlation import correlate, histories, innovations


def test_innovations_whiten_an_autoregression_from_its_first_row():
    first = 0.6  # partial autocorrelations
    second = -0.3  # partial autocorrelations
    a1 = first * (1 - second)
    rho = [1.0, first]
    while len(rho) < 8:
        rho.append(a1 * rho[-1] + second * rho[-2])
    W = innovations(np.eye(8), np.array([first, second]), histories(np.arange(8) > 0))
    variance = (1 - first**2) * (1 - second**2)
    np.testing.assert_allclose(W @ linalg.toeplitz(rho) @ W.T, variance * np.eye(8), atol=1e-12)


def test_correlation_is_learnt_within_records_only():
    rng = np.random.default_rng(1)  # about one record in seven is as well described by a wander
    records = [
        {"y": 5 + signal.lfilter([1], [1, -0.7], rng.standard_normal(350))[50:]} for _ in range(3)
    ]
    problem = dp.build_problem(records, target="y", intercept=True)
    result = dp.estimate(problem, seed=0, workers=0)
    assert result.noise.correlation == pytest.approx(0.7, abs=4 * (0.51 / 900) ** 0.5)
    # Three records may have offsets of their own, which widens the interval by up to a half.
    assert 0.9 < (result.upper - result.lower)[0] / 2 / (1.645 / 0.3 / 30) < 1.5
    assert np.flatnonzero(~problem.equations.follows).tolist() == [0, 300, 600]


def test_correlate_undoes_innovations():
    partials = np.array([0.6, -0.3, 0.2])
    white = np.random.default_rng(0).standard_normal((12, 1))
    noise = white.copy()
    correlate(noise, partials[:, None])
    np.testing.assert_allclose(innovations(noise, partials, histories(np.arange(12) > 0)), white)
