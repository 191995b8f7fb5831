"""The walk with its lags pinned, against direct algebra and against the joint walk."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import distprob as dp
from distprob.noise.learning import walk_choice
from distprob.noise.learning.correlation import histories, innovations
from distprob.noise.learning.lag_marginal import LagMarginal
from distprob.problem import posterior_of
from distprob.sampling.metropolis import prepare_metropolis
from distprob.sampling.tempering import tempered_draws

pytestmark = pytest.mark.filterwarnings("ignore::distprob.DistprobWarning")


def test_the_marginal_is_generalised_least_squares_on_broken_records():
    rng = np.random.default_rng(0)
    table = rng.standard_normal((60, 3))
    history = histories(np.arange(60) % 25 > 0)
    marginal = LagMarginal.of(table, np.ones(60), history, lags=3, power=1.0)
    lags = rng.normal(0, 0.7, (3, 5))
    means, roots = marginal.fits(lags)
    expected = []
    for partials, mean, root in zip(np.tanh(lags).T, means, roots, strict=True):
        whitening = innovations(np.eye(60), partials, history)
        design, residual = np.split(whitening @ table, [2], axis=1)
        fit, (squares,), *_ = np.linalg.lstsq(design, residual[:, 0])
        assert mean == pytest.approx(fit)
        assert root @ root.T == pytest.approx(np.linalg.inv(design.T @ design) * squares / 58)
        evidence = -np.linalg.slogdet(design.T @ design)[1] / 2 - 29 * np.log(squares)
        expected.append(evidence + np.linalg.slogdet(whitening)[1] + np.log(1 - partials**2).sum())
    assert marginal(lags) == pytest.approx(expected)


def test_tempering_shares_two_modes_by_their_weights():
    def log_density(x):
        left = np.log(0.25) - ((x[0] + 1) ** 2 + x[1] ** 2) / 0.02
        return np.logaddexp(left, np.log(0.75) - ((x[0] - 1) ** 2 + x[1] ** 2) / 0.02)

    draws, logs = tempered_draws(log_density, np.zeros(2), np.eye(2), 4000)
    assert np.mean(draws[0] > 0) == pytest.approx(0.75, abs=0.04)
    assert draws[1].std() == pytest.approx(0.1, rel=0.06)
    assert logs == pytest.approx(log_density(draws))


def coloured_arx(rows=400):
    rng = np.random.default_rng(3)
    u = rng.standard_normal(rows)
    noise = signal.lfilter([1], [1, -0.7, 0.3], rng.standard_normal(rows))
    return {"u": u, "y": signal.lfilter([1], [1, -0.6], np.append(0, u[:-1]) + noise)}


def test_pinning_gives_the_joint_walks_intervals(monkeypatch):
    problem = dp.build_problem(coloured_arx(), target="y", inputs="u", na=1)
    assert posterior_of(problem).walk.errors_of_lags is None
    joint = dp.estimate(problem, seed=0, workers=0).intervals

    def never_settling(region, **limit):
        return replace(prepare_metropolis(region), settled=not limit)

    monkeypatch.setattr(walk_choice, "prepare_metropolis", never_settling)
    assert posterior_of(problem).walk.errors_of_lags is not None
    apart = dp.estimate(problem, seed=0, workers=0).intervals
    width = joint.upper - joint.lower
    assert np.abs(apart.lower - joint.lower).max() < 0.12 * width.min()
    assert apart.upper - apart.lower == pytest.approx(width, rel=0.12)


def test_a_record_padded_with_its_last_row_gives_the_answer_of_the_record_alone():
    record = coloured_arx(200)
    padded = {name: np.append(values, np.full(80, values[-1])) for name, values in record.items()}
    model = {"target": "y", "inputs": "u", "na": 1, "intercept": True}
    alone = dp.estimate(dp.build_problem(record, **model), seed=0, workers=0)
    result = dp.estimate(dp.build_problem(padded, **model), seed=0, workers=0)
    assert result.noise.repeated_rows == 79
    assert np.all(np.abs(result.center - alone.center) < (alone.upper - alone.lower) / 4)


def test_long_sampling_is_announced_with_a_flag_that_shortens_it(cli, monkeypatch):
    monkeypatch.setattr("distprob.search.forecast._LONG_SECONDS", 0.0)
    words = (
        "estimate",
        "examples/fir.csv",
        "--target",
        "y",
        "--inputs",
        "u",
        "--json",
        "--seed",
        0,
    )
    usual = cli(*words)
    assert "--tolerance 0.03 shortens it" in usual.stderr
    assert cli(*words, "--tolerance", 0.03).json["samples"] < usual.json["samples"] / 2
