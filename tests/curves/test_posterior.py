"""The intervals under a curve, beside closed forms, quadrature and coverage."""

import numpy as np
import pytest
from scipy import optimize, stats

import distprob as dp
from benchmarks.shapes import DECAY, shape
from distprob.solving.analysis import Analysis
from tests.problems import codes

QUICK = {"seed": 0, "workers": 0}
ARRHENIUS = shape("a*exp(-e/x)", np.linspace(300, 340, 10), 0.06, a=3e6, e=4500)


def ends(result):
    return np.array([result.intervals.lower, result.intervals.upper])


def test_a_line_in_disguise_has_the_ends_of_the_line():
    """The surface is flat, so the exact answer is Student's, carried through the logarithm."""
    table = shape("c + 2*x", np.linspace(0, 1, 12), 0.3, c=1).table()
    line = stats.linregress(table["x"], table["y"])
    slopes = line.slope + stats.t(10).ppf([0.05, 0.95]) * line.stderr
    result = dp.fit(table, "y = c + exp(k)*x", sigma="unknown", **QUICK)
    assert np.exp(ends(result)[:, 1]) == pytest.approx(slopes, abs=0.08 * line.stderr)
    assert result.least_squares[1] == pytest.approx(np.log(line.slope), rel=1e-7)


def test_the_ends_are_those_of_jeffreys_posterior_by_quadrature():
    case = shape("exp(-k*x)", np.array([0.3, 1, 3, 9]), k=0.8)
    y = case.curve() + np.array([0.1, -0.12, 0.15, 0.1])
    k = np.geomspace(0.05, 30, 20_000)
    curves = np.exp(-np.outer(k, case.x))
    density = np.exp(-((y - curves) ** 2).sum(axis=1) / 2 / 0.1**2)
    density *= np.linalg.norm(case.x * curves, axis=1) * k
    expected = np.interp([0.05, 0.95], density.cumsum() / density.sum(), k)
    result = dp.fit({"x": case.x, "y": y}, case.formula, sigma=0.1, **QUICK)
    assert ends(result)[:, 0] == pytest.approx(expected, abs=0.06 * np.ptp(expected))


def test_the_parametrisation_changes_nothing():
    table = ARRHENIUS.table()
    plain = dp.fit(table, ARRHENIUS.formula, sigma="unknown", **QUICK)
    derive = ["a = exp(level + slope/320)", "e = slope"]
    centred = "y = exp(level - slope*(1/x - 1/320))"
    other = dp.fit(table, centred, sigma="unknown", derive=derive, **QUICK)
    widths = np.ptp(np.log(ends(plain)), axis=0)
    assert np.all(np.abs(np.log(ends(other) / ends(plain))) < 0.03 * widths)
    low, high = ends(plain)[:, 0] - plain.best_fit[0]
    assert high > -2 * low


def test_every_draw_is_a_curve_that_fits():
    table = ARRHENIUS.table()
    sigma = ARRHENIUS.noise * np.ptp(ARRHENIUS.curve())
    problem = dp.build_problem(table, model=ARRHENIUS.formula, sigma=sigma)
    a, e = dp.sample(problem, 4096, seed=0).reshape(-1, 2).T
    squares = ((table["y"] - a[:, None] * np.exp(-e[:, None] / table["x"])) ** 2).sum(axis=1)
    assert stats.kstest((squares - squares.min()) / sigma**2, stats.chi2(2).cdf).pvalue > 0.01


def test_a_limit_that_the_curve_never_meets_cuts_nothing():
    table = ARRHENIUS.table()
    free = dp.fit(table, ARRHENIUS.formula, sigma="unknown", **QUICK)
    limits = {"a": (0, None), "e": (0, None)}
    limited = dp.fit(table, ARRHENIUS.formula, sigma="unknown", limits=limits, **QUICK)
    assert np.log(ends(limited)) == pytest.approx(np.log(ends(free)), rel=0.01)


def test_a_limit_that_it_meets_cuts_the_draws_there():
    options = {"model": ARRHENIUS.formula, "sigma": "unknown"}
    free = dp.sample(dp.build_problem(ARRHENIUS.table(), **options), 20_000, seed=0)[..., 0].ravel()
    most = np.quantile(free, 0.7)
    problem = dp.build_problem(ARRHENIUS.table(), limits={"a": (None, most)}, **options)
    limited = dp.sample(problem, 20_000, seed=0)[..., 0].ravel()
    assert limited.max() <= most
    assert stats.ks_2samp(limited, free[free < most]).statistic < 0.04


def test_a_decay_that_is_nearly_straight_has_an_open_end():
    table = DECAY._replace(x=np.linspace(0, 0.8, 25), noise=0.05).table(2)
    result = dp.fit(table, DECAY.formula, sigma="unknown", **QUICK)
    assert codes(result) == ["open_end"]
    assert result.upper[1] == result.intervals.upper[1] == np.inf
    assert 0 < result.lower[1] <= result.intervals.lower[1] < DECAY.truth["tau"]
    assert f"tau is above {result.intervals.lower[1]:.3g}" in result.warnings[0].message
    assert result.to_dict()["upper"][1] == "inf"
    assert "above" in result._repr_html_()
    assert np.isfinite(dp.plot.intervals(result).get_xlim()).all()


def test_predictions_stay_closed_where_parameters_are_open():
    case = DECAY._replace(x=np.linspace(0, 0.8, 25), noise=0.05)
    new = np.array([0.1, 0.4, 0.7])
    result = dp.fit(case.table(2), case.formula, sigma="unknown", predict={"x": new}, **QUICK)
    parabola = {"degree": 2, "intercept": True, "sigma": "unknown", "predict": {"x": new}}
    expected = dp.estimate(dp.build_problem(case.table(2), target="y", **parabola), **QUICK)
    assert not codes(result)
    assert np.abs(ends(result) - ends(expected)).max() < 0.4 * np.ptp(ends(expected), axis=0).min()


def test_a_decay_that_is_over_by_the_second_row_is_only_limited_from_above():
    x = np.arange(20.0)
    y = np.where(x == 0, 5, 0) + np.random.default_rng(1).normal(0, 0.1, 20) - 0.1 * (x == 1)
    result = dp.fit({"x": x, "y": y}, "y = a*exp(-x/tau)", sigma=0.1, **QUICK)
    assert "open_end" in codes(result)
    assert "tau is below" in result.warnings[-1].message
    assert 0.15 < result.intervals.upper[1] < 0.4


def test_two_curves_that_fit_as_well_are_both_shown():
    x = np.linspace(0, 10, 120)
    noise = np.random.default_rng(0).normal(0, 0.1, 60)
    y = (
        np.exp(-((x - 2.5) ** 2) / 0.05)
        + np.exp(-((x - 7.5) ** 2) / 0.05)
        + np.append(noise, noise[::-1])
    )
    result = dp.fit({"x": x, "y": y}, "y = h*exp(-(x - c)^2/v)", sigma="unknown", **QUICK)
    (message,) = (notice.message for notice in result.warnings if notice.code == "ambiguous")
    assert "c = 2.4" in message or "c = 2.5" in message
    assert "c = 7.4" in message or "c = 7.5" in message


@pytest.mark.parametrize(
    ("formula", "named"),
    [
        ("y = a*exp(b - x/tau)", "parameters a, b only act together"),
        ("y = a*b*x + c", "parameters a, b only act together"),
        ("y = c + a*(x > k)", "does not change with k"),
    ],
)
def test_parameters_that_the_data_cannot_tell_are_named(formula, named):
    with pytest.raises(dp.UnboundedSetError, match=named):
        dp.fit(DECAY.table(), formula, **QUICK)


def test_a_linear_formula_is_a_matrix():
    table = shape("1 + 2*x + sin(x)", np.linspace(0, 5, 30)).table()
    stated = dp.build_problem(table, model="y = a + (b*x + 2*sin(x))/2", bound=0.4)
    A = np.column_stack([np.ones(30), table["x"] / 2])
    matrix = dp.Problem(A, table["y"] - np.sin(table["x"]), dp.Uniform(0.4))
    for method in ("exact", "sdp", "spsa"):
        results = [dp.estimate(problem, method=method, **QUICK) for problem in (stated, matrix)]
        assert results[0].radius == pytest.approx(results[1].radius, rel=1e-4)
        assert results[0].worst_case.lower == pytest.approx(results[1].worst_case.lower)


def test_a_linear_formula_keeps_its_worst_case_for_predictions_and_linear_derivations():
    table = shape("1 + 2*x", np.linspace(0, 5, 30)).table()
    options = {"model": "y = c + b*x", "fix": {"c": 1}, "bound": 0.4}
    slope = dp.worst_case(dp.build_problem(table, **options))
    for wanted in ({"predict": {"x": [3]}}, {"derive": "at_3 = c + 3*b"}):
        worst = dp.worst_case(dp.build_problem(table, **options, **wanted))
        assert [worst.lower, worst.upper] == pytest.approx(
            1 + 3 * np.array([slope.lower, slope.upper])
        )


def test_a_curve_under_a_bound_claims_no_worst_case():
    table = {"x": DECAY.x, "y": DECAY.curve().round(1)}
    problem = dp.build_problem(table, model=DECAY.formula, bound=0.05)
    result = dp.estimate(problem, **QUICK)
    assert result.worst_case is None
    assert np.all(np.abs(result.center - [5, 3, 1]) < 0.02)
    with pytest.raises(dp.InputError, match="linear"):
        dp.worst_case(problem)
    with pytest.raises(dp.MethodError, match="not linear"):
        dp.estimate(problem, method="exact")
    with pytest.raises(dp.MethodError, match="linear"):
        dp.volume(problem)


def test_censored_rows_are_not_taken_for_readings():
    table = DECAY._replace(x=np.linspace(0, 10, 150)).table()
    cells = [f"{value:.4f}" if value < 4 else ">4" for value in table["y"]]
    for data, options in (
        ({**table, "y": cells}, {}),
        (table, {"range": ":4", "sigma": "unknown"}),
    ):
        result = dp.fit(data, DECAY.formula, epsilon=0.01, **options, **QUICK)
        assert np.all((result.lower < [5, 3, 1]) & (result.upper > [5, 3, 1]))
        assert result.least_squares == pytest.approx([5, 3, 1], rel=0.05)


def test_a_covariance_gives_generalised_least_squares():
    table = DECAY.table()
    covariance = 0.05**2 * 0.8 ** np.abs(np.subtract.outer(range(60), range(60)))
    expected, spread = optimize.curve_fit(
        lambda x, a, tau, c: a * np.exp(-x / tau) + c, *table.values(), [5, 3, 1], covariance, True
    )
    result = dp.fit(table, DECAY.formula, covariance=covariance, **QUICK)
    errors = np.sqrt(np.diag(spread))
    assert np.all(np.abs(result.least_squares - expected) < 0.02 * errors)
    assert np.ptp(ends(result), axis=0) == pytest.approx(2 * 1.645 * errors, rel=0.04)


def counts(case, rng):
    return rng.poisson(case.curve())


def spiked(case, rng):
    return case.table(rng.integers(1e9))["y"] + 3 * (rng.random(len(case.x)) < 0.06)


def gaussian(case, rng):
    return case.table(rng.integers(1e9))["y"]


@pytest.mark.long
@pytest.mark.parametrize(
    ("case", "read"),
    [
        (shape("b + h*exp(-((x - c)/w)^2)", np.arange(100.0), b=20, h=600, c=41, w=7), counts),
        (DECAY, spiked),
        (ARRHENIUS, gaussian),
        (shape("min(s*x, top)", np.linspace(0, 10, 40), 0.1, s=1, top=6.1), gaussian),
    ],
    ids=["counts", "spikes", "valley", "corner"],
)
def test_the_box_covers(case, read):
    trials = 50
    truth = np.array(list(case.truth.values()))
    covered = 0
    for seed in range(trials):
        table = {"x": case.x, "y": read(case, np.random.default_rng(seed))}
        result = dp.fit(table, case.formula, samples=2000, **QUICK)
        covered += np.all((result.lower <= truth) & (truth <= result.upper))
    assert covered / trials >= 0.9 - 3 * np.sqrt(0.09 / trials)


def test_a_long_record_with_a_narrow_peak_has_the_errors_of_its_plane():
    case = shape("b + h*exp(-((x - c)/w)^2)", np.arange(30_000.0), 0.05, b=1, h=2, c=20_123, w=9)
    problem = dp.build_problem(case.table(), model=case.formula, sigma=0.1)
    result = dp.estimate(problem, **QUICK)
    errors = 0.1 * np.sqrt(np.diag(np.linalg.inv(problem.A.T @ problem.A)))
    assert np.ptp(ends(result), axis=0) == pytest.approx(2 * 1.645 * errors, rel=0.04)
    assert np.all(np.abs(result.center - [1, 2, 20_123, 9]) < 4 * errors)


@pytest.mark.parametrize(("height", "is_weak"), [(0, True), (3, False)])
def test_a_peak_that_noise_could_make_is_warned_of(height, is_weak):
    x = np.linspace(0, 10, 80)
    y = height * np.exp(-((x - 4) ** 2)) + np.random.default_rng(3).standard_normal(80)
    problem = dp.build_problem({"x": x, "y": y}, model="y = b + h*exp(-((x - c)/w)^2)", sigma=1)
    messages = [notice.message for notice in Analysis(problem).notices]
    assert any("hardly show the term of h" in message for message in messages) == is_weak


@pytest.mark.parametrize(("lowest", "is_warned"), [(0, False), (15, True)])
def test_a_tone_that_swings_between_the_rows_may_be_an_alias(lowest, is_warned):
    case = shape("a*sin(w*x + p)", np.arange(80.0), a=2, w=0.7, p=1)
    limits = {"w": (lowest, lowest + 5)}
    problem = dp.build_problem(case.table(), model=case.formula, limits=limits, sigma="unknown")
    messages = [notice.message for notice in Analysis(problem).notices]
    assert any("may be an alias" in message for message in messages) == is_warned


@pytest.mark.parametrize("seed", [0, 2, 3, 5])
def test_a_step_that_is_too_steep_to_see_is_never_given_a_confident_steepness(seed):
    x = np.arange(20.0)
    y = 5 * (x > 9.5) + np.random.default_rng(seed).normal(0, 0.05, 20)
    formula = "y = h/(1 + exp(-k*(x - middle)))"
    result = dp.fit({"x": x, "y": y}, formula, tolerance=0.03, **QUICK)
    low, high = ends(result)[:, 1:]
    holds = np.all((low < [15, 9.5]) & (high > [1000, 9.5]))
    assert holds or "too narrow" in str(result.warnings)
    assert result.samples < 20_000
