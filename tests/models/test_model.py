"""Every model keeps the promises of the seam."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

import distprob as dp
from distprob.models.dynamics.output_error import OutputError
from distprob.models.linear import LinearModel
from distprob.models.rows import Rows, ages_of
from distprob.models.terms import Term, lagged_terms

TERMS = (Term("intercept"), *lagged_terms("y", range(1, 3), "output"), Term("u", "u", role="input"))
TRUTH = np.array([0.3, 1.1, -0.4, 0.8])


def noise_free_rows(seed, lengths=(30, 20)):
    """Records of the true system, each from a state of its own."""
    rng = np.random.default_rng(seed)
    tables = []
    for length in lengths:
        u = rng.standard_normal(length + 2)
        y, _ = lfilter([1], [1, *-TRUTH[1:3]], TRUTH[0] + TRUTH[3] * u, zi=rng.standard_normal(2))
        tables.append(np.column_stack([np.ones(length), y[1:-1], y[:-2], u[2:], y[2:]]))
    table = np.vstack(tables)
    follows = np.concatenate([np.arange(length) > 0 for length in lengths])
    return Rows(table[:, :-1], table[:, -1], ages_of(follows))


def linear(rows):
    return LinearModel(TERMS)


def output_error(rows):
    return OutputError.for_rows(TERMS, rows)


each_model = pytest.mark.parametrize("make", [linear, output_error])
seeds = st.integers(0, 1000)


@each_model
@given(seed=seeds)
def test_the_jacobian_is_the_slope_of_the_values(make, seed):
    rows = noise_free_rows(seed)
    model = make(rows)
    n = len(model.parameters)
    x = np.append(TRUTH, np.random.default_rng(seed).standard_normal(n - len(TRUTH)))
    steps = 1e-6 * np.eye(n)
    slopes = (model.values(x + steps, rows) - model.values(x - steps, rows)) / 2e-6
    assert model.jacobian(x, rows) == pytest.approx(slopes.T, abs=1e-6)


@each_model
def test_a_fit_without_noise_finds_the_truth_and_forecasts_other_records(make):
    rows = noise_free_rows(0)
    model = make(rows)
    x = np.linalg.lstsq(rows.A, rows.y)[0] if model.linear else model.fit(rows)
    assert model.coefficients == tuple(term.name for term in TERMS)
    assert x[: len(TRUTH)] == pytest.approx(TRUTH, abs=1e-6)
    assert model.values(x[None], rows)[0] == pytest.approx(rows.y, abs=1e-6)

    others = noise_free_rows(1, lengths=(12, 9, 15))
    forecast = model.forecast(TRUTH, others)
    assert forecast.predicted == pytest.approx(others.y)
    assert forecast.simulated == pytest.approx(others.y)
    assert forecast.jacobian.shape == (36, len(TRUTH))


def test_an_output_error_model_does_not_read_past_outputs():
    rows = noise_free_rows(0)
    model = output_error(rows)
    x = model.fit(rows)
    spoilt = rows.A.copy()
    spoilt[:, 1:3] = np.nan
    assert model.values(x[None], Rows(spoilt, rows.y, rows.ages))[0] == pytest.approx(rows.y)


def test_records_with_more_states_than_readings_are_refused():
    with pytest.raises(dp.InputError, match="too short"):
        output_error(noise_free_rows(0, lengths=(3, 3, 3)))
