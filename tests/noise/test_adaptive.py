"""Learnt noise: what it finds, how often it covers, and what it does with too little."""

import numpy as np
import pytest
from scipy import signal, stats

import distprob as dp
from distprob.noise import learning_plan
from distprob.noise.learning import allowing
from distprob.noise.learning.doubt import Doubt
from distprob.noise.learning.structure import Structure
from tests.documents import ROOT
from tests.noise.straight_line import X, design, fit, holds
from tests.problems import codes


def test_a_sharp_edge_is_found_and_used():
    A = design(1000)
    y = A @ X + np.random.default_rng(1).uniform(-0.5, 0.5, 1000)
    result = fit(A, y)
    stated = fit(A, y, dp.Uniform(0.5), scale="auto")
    assert (result.noise.shape, result.noise.edge) == ("sharp edge", pytest.approx(0.5, abs=0.01))
    assert holds(result) and not codes(result) and result.worst_case is None
    assert np.all(result.upper - result.lower < 2 * (stated.upper - stated.lower))
    assert result.radius_stderr <= 0.01 * result.radius and np.all(result.scale != 1)


def test_gaussian_noise_costs_little_beside_least_squares():
    A = design(1000)
    y = A @ X + np.random.default_rng(1).standard_normal(1000)
    ours, theirs = (fit(A, y, noise).intervals for noise in (None, dp.Gaussian(None)))
    np.testing.assert_allclose(ours.upper - ours.lower, theirs.upper - theirs.lower, rtol=0.12)


def test_few_spare_rows_give_students_interval_and_say_so():
    y = np.random.default_rng(0).normal(size=6)
    result = fit(np.ones(6), y)
    expected = stats.ttest_1samp(y, 0).confidence_interval(0.9)
    np.testing.assert_allclose([result.lower[0], result.upper[0]], expected)
    assert "too few spare rows" in result.noise.summary()


def test_limits_may_be_far_tighter_than_the_noise():
    A = design(100)
    y = A @ X + np.random.default_rng(1).uniform(-1, 1, 100)
    problem = dp.Problem(A, y, limits={"x2": (2 - 1e-7, 2 + 1e-7)})
    result = dp.estimate(problem, seed=0, workers=0)
    assert not codes(result)
    assert (result.intervals.upper - result.intervals.lower)[1] == pytest.approx(1.8e-7, rel=0.03)


def test_everything_downstream_works(cli, tmp_path):
    model = [
        ROOT / "examples/sensor.csv",
        "--target",
        "volts",
        "--intercept",
        "--degree",
        2,
        "--seed",
        0,
    ]
    flags = ["--predict", ROOT / "examples/sensor-new.csv", "--plot", tmp_path / "a.png"]
    printed = cli("estimate", *model, *flags, "--out", tmp_path / "run", "--json").json
    saved = dp.load(tmp_path / "run")
    assert saved.result.to_dict() == printed == dp.estimate(saved.problem, seed=0).to_dict()
    assert (saved.settings["scale"], saved.settings["tolerance"]) == ("auto", 0.01)
    cli("report", tmp_path / "run")
    assert "rounded to steps of 0.05" in (tmp_path / "run/report.html").read_text()
    curve = cli("curve", *model, "--points", 5, "--json").json
    assert curve["noise"]["step"] == pytest.approx(0.05) and np.all(np.diff(curve["violation"]) < 0)


def test_norms_methods_and_sweeps():
    A = design(60)
    problem = dp.Problem(A, A @ X + np.random.default_rng(1).uniform(-1, 1, 60))
    frame = dp.sweep(
        problem, norm=["inf", 2, 1], method=["spsa", "scenario"], tolerance=0.03, seed=0, workers=0
    )
    radii = frame["radius"].to_numpy().reshape(3, 2)
    assert np.all(np.diff(radii, axis=0) > 0)
    np.testing.assert_allclose(radii[:, 1], radii[:, 0], rtol=0.15)
    with pytest.raises(dp.MethodError, match="spsa"):
        dp.estimate(problem, method="sdp")


LAWS = {
    "blurred": lambda rng, m: rng.uniform(-1, 1, m) + rng.normal(0, 0.05, m),
    "parabolic": lambda rng, m: rng.beta(2, 2, m) - 0.5,
    "wild": lambda rng, m: rng.normal(size=m) + (rng.random(m) < 0.1) * rng.uniform(-80, 80, m),
    "correlated": lambda rng, m: signal.lfilter([1], [1, -0.6], rng.normal(size=m + 50))[50:],
}


def coverage(law, trials, m=120):
    rng = np.random.default_rng(0)
    A = design(m)
    hits = [holds(fit(A, A @ X + LAWS[law](rng, m), samples=2000)) for _ in range(trials)]
    return (np.mean(hits) - 0.9) / (0.09 / trials) ** 0.5


@pytest.mark.slow
@pytest.mark.parametrize("law", LAWS)
def test_coverage(law):
    assert coverage(law, 120) > -3


@pytest.mark.slow
def test_a_law_made_wrong_fails_that_test(monkeypatch):
    """Neither lags nor a shared error are allowed for."""
    no_doubt = Doubt()
    monkeypatch.setattr(
        learning_plan, "choose_structure", lambda _, __, start, ___: Structure(start)
    )
    monkeypatch.setattr(allowing, "doubt_of", lambda *arguments, **options: no_doubt)
    assert coverage("correlated", 40) < -3
