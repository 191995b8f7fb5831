"""A long record's condensed density gives the whole record's posterior, or is not used."""

from unittest.mock import Mock

import numpy as np
import pytest

import distprob as dp
from distprob.noise.learning import condensed
from tests.noise.straight_line import X, design, fit


@pytest.mark.slow
@pytest.mark.parametrize("blur", [0, 0.05, 2])
def test_a_condensed_record_has_the_whole_records_posterior(monkeypatch, blur):
    A = design(3000)
    rng = np.random.default_rng(1)
    problem = dp.Problem(A, A @ X + rng.uniform(-1, 1, 3000) + blur * rng.standard_normal(3000))
    condense = Mock(wraps=condensed._condensed)
    monkeypatch.setattr(condensed, "_condensed", condense)
    short = dp.sample(problem, 20_000, seed=0).reshape(-1, 2)
    assert 0 < condense.call_count < condensed._ROUNDS
    monkeypatch.setattr(condensed, "_PAYS", np.inf)
    whole = dp.sample(problem, 20_000, seed=0).reshape(-1, 2)
    levels = [0.05, 0.5, 0.95]
    gap = np.quantile(short, levels, axis=0) - np.quantile(whole, levels, axis=0)
    assert np.abs(gap / whole.std(axis=0)).max() < 0.2


def test_a_condensed_density_that_misleads_is_dropped(monkeypatch):
    fit_quadratic = condensed.fit_quadratic

    def misleading(*given):
        quadratic = fit_quadratic(*given)
        return quadratic._replace(slopes=quadratic.slopes + 1e5)

    monkeypatch.setattr(condensed, "fit_quadratic", misleading)
    A = design(1500)
    result = fit(A, A @ X + np.random.default_rng(0).standard_normal(1500), samples=2000)
    np.testing.assert_allclose(result.center, X, atol=0.1)


@pytest.mark.slow
def test_a_sharp_edge_needs_only_the_rows_near_it(monkeypatch):
    rng = np.random.default_rng(2)
    A = rng.standard_normal((1000, 6))
    problem = dp.Problem(A, A.sum(axis=1) + rng.uniform(-1, 1, 1000))
    kept = Mock(wraps=condensed._mixture_of_rows)
    monkeypatch.setattr(condensed, "_mixture_of_rows", kept)
    short = dp.sample(problem, 20_000, seed=0).reshape(-1, 6)
    assert len(kept.call_args.args[1]) < 300
    monkeypatch.setattr(condensed, "_PAYS", np.inf)
    whole = dp.sample(problem, 20_000, seed=0).reshape(-1, 6)
    levels = [0.05, 0.5, 0.95]
    gap = np.quantile(short, levels, axis=0) - np.quantile(whole, levels, axis=0)
    assert np.abs(gap / whole.std(axis=0)).max() < 0.2


@pytest.mark.slow
def test_a_density_that_is_only_near_is_corrected_by_the_whole_one(monkeypatch):
    A = design(3000)
    problem = dp.Problem(A, A @ X + np.random.default_rng(3).standard_normal(3000))
    with monkeypatch.context() as patch:
        patch.setattr(condensed, "_PAYS", np.inf)
        whole = dp.sample(problem, 40_000, seed=0).reshape(-1, 2)
    fit_quadratic = condensed.fit_quadratic

    def off_centre(*given):  # by 0.27 deviations on each axis
        quadratic = fit_quadratic(*given)
        return quadratic._replace(slopes=quadratic.slopes + 0.4)

    monkeypatch.setattr(condensed, "fit_quadratic", off_centre)
    screened = Mock(wraps=condensed.Screened)
    monkeypatch.setattr(condensed, "Screened", screened)
    short = dp.sample(problem, 40_000, seed=0).reshape(-1, 2)
    assert screened.called
    levels = [0.05, 0.5, 0.95]
    gap = np.quantile(short, levels, axis=0) - np.quantile(whole, levels, axis=0)
    assert np.abs(gap / whole.std(axis=0)).max() < 0.15
