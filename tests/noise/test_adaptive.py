"""Learnt noise: what it finds, how often it covers, and what it does with too little."""

import numpy as np
import pytest
from scipy import signal, stats

import distprob as dp
from distprob.noise import adaptive
from distprob.noise.learning import condensed
from distprob.noise.learning.rounding import find_step
from tests.documents import ROOT
from tests.problems import codes

X = np.array([1.0, 2.0])


def design(m, seed=0):
    return np.column_stack([np.ones(m), np.random.default_rng(seed).uniform(-2, 2, m)])


def fit(A, y, noise=None, **options):
    return dp.estimate(dp.Problem(A, y, noise), seed=0, workers=0, **options)


def holds(result, x=X):
    return bool(np.all((result.lower <= x) & (x <= result.upper)))


def test_a_sharp_edge_is_found_and_used():
    A = design(1000)
    y = A @ X + np.random.default_rng(1).uniform(-0.5, 0.5, 1000)
    result, stated = fit(A, y), fit(A, y, dp.Uniform(0.5), scale="auto")
    assert (result.noise.shape, result.noise.edge) == ("sharp edge", pytest.approx(0.5, abs=0.01))
    assert holds(result) and not codes(result) and result.worst_case is None
    assert np.all(result.upper - result.lower < 2 * (stated.upper - stated.lower))
    assert result.radius_stderr <= 0.01 * result.radius and np.all(result.scale != 1)


def test_gaussian_noise_costs_little_beside_least_squares():
    A = design(1000)
    y = A @ X + np.random.default_rng(1).standard_normal(1000)
    ours, theirs = (fit(A, y, noise).intervals for noise in (None, dp.Gaussian(None)))
    np.testing.assert_allclose(ours.upper - ours.lower, theirs.upper - theirs.lower, rtol=0.12)


@pytest.mark.parametrize("size", [30, 1e9, 1e200])
def test_outliers_are_named_by_file_and_line(cli, write, size):
    A = design(80)
    y = A @ X + np.random.default_rng(1).uniform(-0.5, 0.5, 80)
    y[[4, 50]] = size
    path = write("x,y\n" + "".join(f"{a},{b}\n" for a, b in zip(A[:, 1], y, strict=True)))
    command = ["estimate", path, "--target", "y", "--intercept", "--seed", 0]
    found = cli(*command, "--json").json
    assert found["noise"]["outliers"] == [{"file": str(path), "line": line} for line in (6, 52)]
    np.testing.assert_allclose(found["center"], X, atol=0.05)
    assert f"Probable outliers: lines 6, 52 of {path}" in " ".join(cli(*command).stdout.split())


@pytest.mark.parametrize("far", [30, 1e6])
def test_wrong_rows_far_out_in_the_regressors_do_not_pull_the_fit(far):
    A = design(100)
    y = A @ X + np.random.default_rng(1).standard_normal(100)
    A[:4, 1] = far * np.array([1, 1.1, 0.9, 1.05])
    result = fit(A, y, epsilon=0.02, tolerance=0.03)
    assert holds(result) and [outlier.line for outlier in result.noise.outliers] == [0, 1, 2, 3]


def test_correlation_is_learnt_within_records_only():
    rng = np.random.default_rng(0)
    records = [
        {"y": 5 + signal.lfilter([1], [1, -0.7], rng.standard_normal(350))[50:]} for _ in range(3)
    ]
    problem = dp.build_problem(records, target="y", intercept=True)
    result = dp.estimate(problem, seed=0, workers=0)
    assert result.noise.correlation == pytest.approx(0.7, abs=4 * (0.51 / 900) ** 0.5)
    assert (result.upper - result.lower)[0] / 2 == pytest.approx(1.645 / 0.3 / 30, rel=0.3)
    assert np.flatnonzero(~problem.equations.follows).tolist() == [0, 300, 600]


def test_a_changing_spread_is_named():
    A = design(500)
    noise = fit(A, A @ X + np.random.default_rng(1).normal(0, np.exp(0.5 * A[:, 1]))).noise
    assert (noise.spread_follows, noise.spread_ratio) == ("x2", pytest.approx(np.e**2, rel=0.4))


@pytest.mark.parametrize(
    ("step", "saved"),
    [
        (0.25, lambda y: y),
        (0.3, lambda y: y + 0.0123456789),
        (5 / 1023, lambda y: y.round(3)),
        (3.3 / 4095, np.float32),
    ],
)
def test_a_step_is_found_whatever_its_offset_and_printing(step, saved):
    y = saved(step * np.random.default_rng(0).integers(0, 1000, 400)).astype(float)
    assert find_step(y, step / 12**0.5, 2) == pytest.approx(step, rel=1e-4)


def test_evenly_spaced_true_values_are_no_step():
    rng = np.random.default_rng(0)
    assert find_step(10.0 * np.arange(30) + rng.normal(0, 0.01, 30), 0.01, 2) is None
    assert find_step(10.0 * np.arange(30), 0.01, 2) is None
    assert not any(find_step(rng.standard_normal(11), 1.0, 2) for _ in range(300))


def test_ties_are_not_taken_for_no_noise():
    result = fit(np.ones(60), np.append(np.full(59, 3.0), 4))
    assert result.noise.step == 1 and result.lower[0] < 3.1 and 3.4 < result.upper[0] < 3.6
    steady = fit(np.ones(60), np.full(60, 3.0), dp.Adaptive(step=1))
    assert 0.3 < steady.upper[0] - 3 < 0.5 and 0.3 < 3 - steady.lower[0] < 0.5


def test_a_clocks_sawtooth_is_rounding_and_not_correlation():
    A, x = np.column_stack([np.ones(300), np.arange(300)]), [0.2, 12.0213]
    result = fit(A, np.round(A @ x))
    assert holds(result, x) and not codes(result) and result.noise.correlation is None


def test_few_spare_rows_give_students_interval_and_say_so():
    y = np.random.default_rng(0).normal(size=6)
    result = fit(np.ones(6), y)
    expected = stats.ttest_1samp(y, 0).confidence_interval(0.9)
    np.testing.assert_allclose([result.lower[0], result.upper[0]], expected)
    assert "too few spare rows" in result.noise.summary()


@pytest.mark.parametrize(
    ("y", "words"),
    [
        (design(30) @ X, "fits y exactly, so"),
        (np.full(30, 2.5), "y is constant.*--step"),
        (design(30) @ X + 5 * (np.arange(30) == 7), "exactly in most rows"),
    ],
)
def test_data_without_noise_are_refused_with_a_remedy(y, words):
    with pytest.raises(dp.FlatSetError, match=words):
        fit(design(30), y)


def test_skew_is_the_one_thing_it_objects_to():
    A, rng = design(300), np.random.default_rng(0)
    result = fit(A, A @ X + rng.gamma(3, size=300), tolerance=0.05)
    assert "skewed toward high" in result.warnings[0].message and "noise_model" in codes(result)
    assert not codes(fit(A, A @ X + rng.standard_t(2, 300), tolerance=0.05))


def test_limits_may_be_far_tighter_than_the_noise():
    A = design(100)
    y = A @ X + np.random.default_rng(1).uniform(-1, 1, 100)
    problem = dp.Problem(A, y, limits={"x2": (2 - 1e-7, 2 + 1e-7)})
    result = dp.estimate(problem, seed=0, workers=0)
    assert not codes(result)
    assert (result.intervals.upper - result.intervals.lower)[1] == pytest.approx(1.8e-7, rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("blur", [0, 0.05, 2])
def test_a_condensed_record_has_the_whole_records_posterior(monkeypatch, blur):
    A, rng = design(3000), np.random.default_rng(1)
    problem = dp.Problem(A, A @ X + rng.uniform(-1, 1, 3000) + blur * rng.standard_normal(3000))
    calls, condense = [], condensed._condense
    monkeypatch.setattr(condensed, "_condense", lambda *given: calls.append(1) or condense(*given))
    short = dp.sample(problem, 20_000, seed=0).reshape(-1, 2)
    assert 0 < len(calls) < condensed._ROUNDS
    monkeypatch.setattr(condensed, "_PAYS", np.inf)
    whole = dp.sample(problem, 20_000, seed=0).reshape(-1, 2)
    gap = np.quantile(short, [0.05, 0.5, 0.95], axis=0) - np.quantile(
        whole, [0.05, 0.5, 0.95], axis=0
    )
    assert np.abs(gap / whole.std(axis=0)).max() < 0.2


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
    rng, A = np.random.default_rng(0), design(m)
    hits = [holds(fit(A, A @ X + LAWS[law](rng, m), samples=2000)) for _ in range(trials)]
    return (np.mean(hits) - 0.9) / (0.09 / trials) ** 0.5


@pytest.mark.slow
@pytest.mark.parametrize("law", LAWS)
def test_coverage(law):
    assert coverage(law, 120) > -3


@pytest.mark.slow
def test_a_law_made_wrong_fails_that_test(monkeypatch):
    monkeypatch.setattr(adaptive, "with_structure", lambda equations, frame, start: start)
    assert coverage("correlated", 120) < -3


def test_a_condensed_density_that_misleads_is_dropped(monkeypatch):
    quadratic = condensed._quadratic

    def misleading(*given):
        gradient, curvature = quadratic(*given)
        return gradient + 1e5, curvature

    monkeypatch.setattr(condensed, "_quadratic", misleading)
    A = design(1500)
    result = fit(A, A @ X + np.random.default_rng(0).standard_normal(1500), samples=2000)
    np.testing.assert_allclose(result.center, X, atol=0.1)


def test_relative_noise_in_a_short_calibration():
    A = np.column_stack([np.ones(18), np.geomspace(1, 1e3, 18)])
    noises = np.random.default_rng(0).normal(1, 0.02, (10, 18))
    results = [fit(A, A @ X * noise, samples=2000) for noise in noises]
    assert all(result.noise.spread_ratio > 20 for result in results)
    assert sum(map(holds, results)) >= 7


def test_each_file_may_have_its_own_spread():
    rng = np.random.default_rng(0)
    records = [{"y": rng.normal(5, sigma, 60)} for sigma in (0.1, 2, 0.3)]
    result = dp.estimate(dp.build_problem(records, target="y", intercept=True), seed=0, workers=0)
    assert result.noise.spread_follows == "the file" and not codes(result) and holds(result, 5)


def test_wild_rows_in_a_pattern_are_no_correlation():
    A = design(90)
    y = np.where(np.arange(90) % 3, A @ X + np.random.default_rng(0).normal(0, 0.1, 90), -9999)
    result = fit(A, y, epsilon=0.01, tolerance=0.05)
    assert holds(result) and len(result.noise.outliers) == 30


def test_one_glitch_is_no_step():
    with pytest.raises(dp.FlatSetError, match="--step"):
        fit(np.ones(50), np.append(np.full(49, 20.1), 999.9))


@pytest.mark.parametrize(
    ("y", "options", "words"),
    [
        (1.0 * (np.arange(100) % 17 == 3), {}, "look like counts"),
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
