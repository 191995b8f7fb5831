import json

import numpy as np
import pytest

import distprob as dp
from distprob.methods.catalogue import METHODS
from tests.problems import (
    assert_near,
    paper_fir,
    paper_five,
    random_problem,
    simplex,
    simplex_radius,
)


def true_violation(problem, center, radius):
    return 1 - dp.volume(problem, center, radius).value / dp.volume(problem).value


@pytest.mark.parametrize("build", [paper_fir, paper_five])
@pytest.mark.parametrize(
    ("method", "slack"), [("spsa", 0.002), ("cylinder", 0.01), ("sdp", 0.04), ("scenario", 0.012)]
)
@pytest.mark.slow
def test_methods_agree_on_the_papers_examples(build, method, slack):
    problem = build()
    tolerance = 0.01 if method == "cylinder" else 0.002
    result = dp.estimate(problem, method=method, seed=0, tolerance=tolerance, workers=0)
    assert_near(result, dp.estimate(problem, method="exact").radius, slack)
    actual = true_violation(problem, result.center, result.radius)
    assert result.violation == pytest.approx(actual, abs=4 * result.violation_stderr)


@pytest.mark.parametrize("n", [1, 2, 4])
def test_exact_is_exact_and_needs_no_seed(n):
    first, second = (dp.estimate(simplex(n), method="exact") for _ in range(2))
    assert first.radius == second.radius == pytest.approx(simplex_radius(n, 0.1), rel=1e-5)
    np.testing.assert_allclose(first.mean, 1 / (n + 1), rtol=1e-6)
    assert first.average_radius == pytest.approx(n / (n + 1) / (n + 2) ** 0.5, rel=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_curves_fall_to_zero_at_the_worst_case(method):
    problem = paper_fir()
    exact = dp.violation_curve(problem, points=8, method="exact")
    curve = dp.violation_curve(problem, points=8, method=method, seed=0)
    assert curve["violation"].is_sorted(descending=True)
    assert curve.row(-1)[:2] == (pytest.approx(dp.worst_case(problem).radius), 0)
    excess = (curve["violation"] - exact["violation"]).to_numpy()
    error = 4 * curve["violation_stderr"].to_numpy() + 1e-9
    slack = 0.03 if method == "sdp" else 0.01
    assert np.all(excess >= -error)
    assert np.all(excess <= error + slack)


def test_the_sdps_violation_is_never_below_the_optimal_one():
    problem = paper_five()
    sdp, exact = (dp.violation_curve(problem, points=6, method=m, seed=0) for m in ("sdp", "exact"))
    for (radius, _, _, center), best in zip(sdp.rows(), exact["violation"], strict=True):
        assert true_violation(problem, center, radius) >= best - 2e-5


@pytest.mark.parametrize(
    ("noise", "norm"),
    [(dp.Uniform(1), np.inf), (dp.Uniform(7, norm=1), 1), (dp.Uniform(3, norm=2), 2)],
)
def test_the_sdps_ellipse_is_inside_the_set_and_the_ball(noise, norm):
    problem = random_problem(10, 2, noise=noise)
    result = dp.estimate(problem, method="sdp", norm=norm, seed=0)
    angles = np.linspace(0, 2 * np.pi, 999)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    rim = result.ellipsoid.center + circle @ result.ellipsoid.axes.T
    used = np.linalg.norm(problem.y - rim @ problem.A.T, noise.norm, axis=1).max() / noise.bound
    assert 0.97 < used <= 1 + 1e-7
    assert np.linalg.norm(rim - result.center, norm, axis=1).max() <= result.radius * (1 + 1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_interpolatory_centres_stay_in_a_set_whose_free_optimum_is_outside(method):
    problem = simplex(4)
    assert dp.estimate(problem, method="exact").center.sum() > 1.1
    result = dp.estimate(problem, method=method, interpolatory=True, seed=0, tolerance=0.005)
    assert result.center.min() >= 0 and result.center.sum() <= 1 + 1e-8
    # By symmetry the best centre is (1/4, ...), and the cube must reach as far as the free one.
    slack = {"sdp": 0.2, "scenario": 0.02, "cylinder": 0.02}.get(method, 0.004)
    assert_near(result, 2 * simplex_radius(4, 0.1) - 0.25, slack)


def test_an_interpolatory_curve_ends_where_its_own_centre_covers_the_set():
    curve = dp.violation_curve(simplex(4), interpolatory=True, points=5, seed=0)
    assert curve.row(-1)[:2] == (pytest.approx(0.75, abs=1e-4), 0)
    assert curve["center"].list.sum().max() <= 1 + 1e-8


NOISES = {
    "rows": dp.Uniform(1),
    "l1": dp.Uniform(7, norm=1),
    "l2": dp.Uniform(3, norm=2),
    "l3": dp.Uniform(2, norm=3),
    "gaussian": dp.Gaussian(1),
    "unknown": dp.Uniform(None),
}


def works(method, noise, norm):
    """The table of docs/methods.md, for two dependent components."""
    return {
        "exact": noise in ("rows", "l1") and norm in (1, np.inf),
        "cylinder": noise not in ("gaussian", "unknown"),
        "sdp": noise in ("rows", "l1", "l2") and norm != 3,
    }.get(method, True)


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("norm", [1, 2, 3, np.inf])
@pytest.mark.slow
def test_every_combination_works_or_names_one_that_does(noise, norm):
    problem = random_problem(10, 2, noise=NOISES[noise])
    reference = dp.estimate(problem, norm=norm, seed=1, tolerance=0.004)
    for method in METHODS:
        options = {"method": method, "norm": norm, "seed": 0, "tolerance": 0.01}
        if not works(method, noise, norm):
            with pytest.raises(dp.MethodError, match="Use method spsa"):
                dp.estimate(problem, **options)
            continue
        result = dp.estimate(problem, **options)
        assert (result.method, result.norm) == (method, norm)
        assert result.radius == pytest.approx(reference.radius, rel=0.06)
        assert result.average_radius == pytest.approx(reference.average_radius, rel=0.05)
        json.dumps(result.to_dict(), allow_nan=False)


def test_size_limits_are_refused_with_the_method_to_use():
    with pytest.raises(dp.MethodError, match=r"up to 6 parameters.*spsa"):
        dp.estimate(random_problem(40, 7), method="exact")
    with pytest.raises(dp.MethodError, match=r"Too few draws are accepted.*spsa"):
        dp.estimate(random_problem(400, 20), method="cylinder", samples=10**6)
    with pytest.raises(dp.MethodError, match="independent rows"):
        dp.estimate(simplex(2, [[1, 0], [2, 0]]), method="cylinder")


def test_an_omitted_seed_is_reported_and_repeats_the_run():
    first = dp.estimate(paper_fir())
    assert dp.estimate(paper_fir(), seed=first.seed).to_dict() == first.to_dict()


def test_a_curve_at_chosen_radii_without_a_bound():
    curve = dp.violation_curve(dp.Problem([1], [0], dp.Gaussian(1)), radii=[1.959964, 1])
    np.testing.assert_allclose(curve["violation"], [0.3173105, 0.05], rtol=1e-6)


def test_a_curve_resolves_heavy_tails():
    curve = dp.violation_curve(random_problem(3, 2, noise=dp.Uniform(None)), points=20, seed=0)
    assert curve["violation"][0] > 0.9 and curve["violation"][-1] < 0.003
    assert curve["violation"].diff().min() > -0.2
