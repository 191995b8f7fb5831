"""Radii where a histogram's bins, a skewed posterior or a tie could mislead."""

import math

import numpy as np
import pytest
from scipy import special, stats

import distprob as dp
from distprob.search import histograms
from tests.problems import FIR, assert_near, codes, paper_fir

DISC = dp.Problem(np.eye(2), [0, 0], dp.Uniform(1, norm=2))
POSITIVE = {"constraints": ([[-1]], [0])}


@pytest.mark.parametrize("epsilon", [1e-3, 1e-6, 1e-9, 1e-13])
@pytest.mark.parametrize(("norm", "widening"), [("inf", 1), (1, 2**0.5)])
def test_tiny_risks_in_a_disc_are_the_true_ones(epsilon, norm, widening):
    result = dp.estimate(DISC, epsilon, norm=norm, seed=0)
    risk = 2 * special.betaincc(0.5, 1.5, min(result.radius / widening, 1) ** 2)
    assert risk <= epsilon + min(4 * result.violation_stderr, 0.5 * epsilon)
    best = widening * special.betainccinv(0.5, 1.5, epsilon / 2) ** 0.5
    tolerance = 1e-7 if norm == "inf" and epsilon < 1e-8 else 1e-3
    assert result.radius == pytest.approx(best, rel=tolerance)


def test_a_risk_near_one_is_decided_by_the_shortest_directions():
    problem = dp.Problem(np.eye(2), [0, 0], dp.Gaussian(1), np.diag([1, 9e-4]))
    assert_near(dp.estimate(problem, 0.9999, norm=2, seed=0, tolerance=0.008), 4.303e-4)


def test_directions_too_rare_to_sample_give_a_safe_radius():
    n = 12
    problem = dp.Problem(np.eye(n), np.zeros(n), dp.Uniform(1, norm=2))
    result = dp.estimate(problem, 1e-9, samples=20_000, seed=0)
    assert n * special.betaincc(0.5, (n + 1) / 2, result.radius**2) == pytest.approx(1e-9)
    assert codes(result) == ["not_converged"]


@pytest.mark.parametrize("method", ["spsa", "scenario"])
def test_bins_that_the_pilot_misplaced_are_split(monkeypatch, method):
    monkeypatch.setattr(histograms, "window", lambda *_: np.float32([0, 1e3]))
    problem = dp.Problem(np.eye(3), np.zeros(3), dp.Uniform(1))
    assert_near(dp.estimate(problem, 0.5, method=method, seed=0), 0.5 ** (1 / 3), slack=0.01)


def test_a_curves_radius_at_a_risk_is_not_read_between_its_points(cli):
    flags = ["--bound", 0.5, "--points", 2, "--epsilon", 0.1, "--json"]
    assert cli("curve", *FIR, *flags).json["radius_at_epsilon"] == pytest.approx(
        dp.estimate(paper_fir(), method="exact").radius, rel=0.01
    )


@pytest.mark.parametrize(
    ("problem", "epsilon", "edge", "radius"),
    [
        (dp.Problem(np.ones(3), [-1, 0, 1], dp.Uniform(None), **POSITIVE), 0.01, 0, 4.5),
        (
            dp.Problem(np.ones(3), [-1, 0, 1], dp.Gaussian(None), **POSITIVE),
            0.01,
            0,
            stats.t(2).isf(0.005) / 3**0.5 / 2,
        ),
        (
            dp.Problem([1], [0], dp.Gaussian(1), limits={"x1": (5, None)}),
            0.001,
            5,
            (stats.norm.isf(0.001 * stats.norm.sf(5)) - 5) / 2,
        ),
    ],
)
@pytest.mark.parametrize("hidden", [False, True], ids=["limit known", "limit hidden"])
def test_one_sided_posteriors(monkeypatch, problem, epsilon, edge, radius, hidden):
    """With the limit hidden from the search, it must find the edge from the samples alone."""
    radius_slack = 0.0
    edge_slack = 1e-6
    if hidden:
        monkeypatch.setattr("distprob.targets.linear._FAR", 0)
        radius_slack = 0.06
        edge_slack = 0.15
    result = dp.estimate(problem, epsilon, seed=0, tolerance=0.005)
    assert_near(result, radius, slack=radius_slack)
    assert result.lower[0] == pytest.approx(edge, abs=radius * edge_slack)


def test_a_curve_of_a_one_sided_posterior(monkeypatch):
    monkeypatch.setattr("distprob.targets.linear._FAR", 0)
    problem = dp.Problem(np.ones(3), [-1, 0, 1], dp.Uniform(None), **POSITIVE)
    curve = dp.violation_curve(problem, radii=[0.5, 1.5, 4.5], seed=0)
    np.testing.assert_allclose(curve["violation"], (1 + 2 * curve["radius"]) ** -2.0, atol=0.008)


@pytest.mark.parametrize("far", [1e2, 5e3])
def test_a_distant_limit_leaves_an_exponential_law(far):
    problem = dp.Problem(
        np.eye(3), np.zeros(3), dp.Gaussian(1), [[1, 1, 0]], constraints=([[-1, -1, 0]], [-far])
    )
    assert_near(dp.estimate(problem, seed=0, tolerance=0.01), math.log(10) / far, slack=0.002)


@pytest.mark.parametrize("far", [1e6, 1e12])
def test_a_limit_beyond_all_reason_is_a_conflict(far):
    with pytest.raises(dp.EmptySetError, match="limits and the data conflict"):
        dp.estimate(dp.Problem([1], [0], dp.Gaussian(1), limits={"x1": (far, None)}), seed=0)


def test_an_unknown_sigma_grows_to_meet_a_distant_limit():
    problem = dp.Problem(np.ones(6), np.arange(6), dp.Gaussian(None), limits={"x1": (1e9, None)})
    assert_near(dp.estimate(problem, seed=0, tolerance=0.01), 1e9 * (10**0.2 - 1) / 2)


@pytest.mark.parametrize("method", ["spsa", "exact", "cylinder", "sdp", "scenario"])
def test_of_equally_good_centres_the_central_one_is_returned(method):
    problem = dp.Problem(np.diag([1, 0.1]), [0, 0], dp.Uniform(1))
    result = dp.estimate(problem, method=method, seed=0, tolerance=0.01)
    np.testing.assert_allclose(result.center, 0, atol=1e-4)


def test_a_tie_in_one_component_of_a_skewed_set():
    """A triangle in x1 and x2, times a long interval in x3."""
    A = [[1, 0, 0], [0, 1, 0], [1, 1, 0], [0, 0, 0.1]]
    problem = dp.Problem(A, [0.5, 0.5, 0.5, 0.7], dp.Uniform(0.5))
    assert dp.estimate(problem, seed=0).center[2] == pytest.approx(7)
    curve = dp.violation_curve(problem, radii=[2, 3, 4], seed=0)
    np.testing.assert_allclose(curve["center"].list.get(2), 7)
