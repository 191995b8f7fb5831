"""Censored rows under stated noise, against linear programs, quadrature and coverage."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import distprob as dp
from distprob.noise.law import Law
from distprob.problem import with_noise
from distprob.sampling.censored_sums import log_chances
from distprob.sampling.compiled import CHAINS, rows_of, singles
from distprob.solving.analysis import Analysis

pytestmark = pytest.mark.filterwarnings("ignore::distprob.DistprobWarning")
TRUTH = np.array([0.5, 2.0])
QUIET = {"seed": 1, "workers": 0, "threads": 1}


def line(seed, law, rows=40, ends=(1.0, 2.2), size=0.3, stated=None, **options):
    """A straight line, read by a sensor with these ends under the law "bound" or "sigma"."""
    rng = np.random.default_rng(seed)
    x = rng.uniform(0, 1, rows)
    noise = rng.uniform(-1, 1, rows) if law == "bound" else rng.standard_normal(rows)
    table = {"x": x, "y": TRUTH[0] + TRUTH[1] * x + size * noise}
    options[law] = size if stated is None else stated
    return dp.build_problem(table, target="y", intercept=True, range=ends, **options)


def level(cells, **options):
    return dp.build_problem({"y": cells}, target="y", intercept=True, **options)


def log_likelihood(problem, law, x, size):
    """At each x, whose last axis holds the parameters. `size` broadcasts against the rows."""
    noise = stats.uniform(-1, 2) if law == "bound" else stats.norm()
    sides = problem.equations.censored
    errors = (problem.y - x @ problem.A.T) / size
    densities = noise.logpdf(errors) - np.log(size)
    return np.where(sides == 0, densities, noise.logcdf(-sides * errors)).sum(axis=-1)


def assert_same_law(draws, grid, log_weights):
    """The draws' distribution function is the grid's, within the error of 64 chains."""
    weights = np.exp(log_weights - log_weights.max())
    cumulative = (np.cumsum(weights) - weights / 2) / weights.sum()
    for share in (0.03, 0.25, 0.5, 0.75, 0.97):
        by_chain = (draws < np.interp(share, cumulative, grid)).mean(axis=1)
        assert abs(by_chain.mean() - share) < 4.5 * by_chain.std() / 8 + 0.002


def grid_around(draws, points):
    low, high = np.quantile(draws, [0.001, 0.999])
    return np.linspace(low - (high - low) / 2, high + (high - low) / 2, points)


@pytest.mark.parametrize("normal", [True, False])
def test_the_kernel_is_the_log_of_the_distribution_function(normal):
    margins = np.append(-np.geomspace(1e4, 1e-3, 31), [0, *np.geomspace(1e-3, 1e4, 32)])
    expected = special.log_ndtr(margins)
    if not normal:
        margins = np.linspace(-0.99, 3, CHAINS)
        expected = stats.uniform(-1, 2).logcdf(margins)
    sums = log_chances(singles([[1, 0]]), singles(margins[None]), normal=normal)
    assert sums == pytest.approx(expected, rel=1e-6, abs=2e-6)


@pytest.mark.parametrize("rows", [12, 60, 3000])
@pytest.mark.parametrize("ends", [(1.0, 2.2), (None, 0.9), (1.9, None), (0.3, None)])
@pytest.mark.parametrize("limits", [None, {"x": (1.99, 40)}])
def test_the_worst_case_is_that_of_the_inequalities(rows, ends, limits):
    ends = (1.0, 2.2) if rows == 12 else ends
    problem = line(rows, "bound", rows, ends, limits=limits)
    sides = problem.equations.censored
    sides = np.zeros(rows) if sides is None else sides
    C, d = problem.constraints
    G = np.vstack([problem.A[sides <= 0], -problem.A[sides >= 0], C])
    h = np.concatenate([problem.y[sides <= 0] + 0.3, 0.3 - problem.y[sides >= 0], d])
    worst = dp.worst_case(problem)
    for axis, lower, upper in zip(np.eye(2), worst.lower, worst.upper, strict=True):
        assert lower == pytest.approx(optimize.linprog(axis, G, h, bounds=(None, None)).fun)
        assert upper == pytest.approx(-optimize.linprog(-axis, G, h, bounds=(None, None)).fun)


@pytest.mark.parametrize("law", ["bound", "sigma"])
@pytest.mark.parametrize("limits", [None, {"x": (2.0, None)}])
def test_a_known_size_agrees_with_quadrature(law, limits):
    sizes = np.linspace(0.2, 0.4, 20)
    problem = line(3, law, rows=20, size=sizes, limits=limits)
    draws = dp.sample(problem, 60_000, seed=0, threads=1)
    grids = [grid_around(draws[..., axis], 220) for axis in range(2)]
    if limits:  # the limit is an edge of a cell
        grids[1] = 2.0 + (np.arange(220) + 0.5) * (grids[1][-1] - 2.0) / 220
    points = np.stack(np.meshgrid(*grids, indexing="ij"), axis=-1)
    logs = log_likelihood(problem, law, points, sizes)
    for axis in range(2):
        assert_same_law(draws[..., axis], grids[axis], special.logsumexp(logs, axis=1 - axis))


@pytest.mark.parametrize("law", ["bound", "sigma"])
def test_an_unknown_size_agrees_with_quadrature(law):
    cells = ["0.1", "0.5", "0.9", "0.35", "0.7", "0.62", "0.8", ">1", ">1", ">1", ">1", "<0"]
    problem = level(cells, **{law: "unknown"})
    draws = dp.sample(problem, 60_000, seed=0, threads=1)[..., 0]
    grid = grid_around(draws, 500)
    sizes = np.geomspace(0.1, 20, 500)  # even in the log, as the prior is
    logs = log_likelihood(problem, law, grid[:, None, None], sizes[:, None])
    assert_same_law(draws, grid, special.logsumexp(logs, axis=1))
    weights = np.exp(logs).sum(axis=0)
    median = np.interp(0.5, (np.cumsum(weights) - weights / 2) / weights.sum(), sizes)
    assert Analysis(problem).posterior.noise_scale(0.1).value == pytest.approx(median, rel=0.02)


@pytest.mark.parametrize("limit", [10, 300, 1e6])
def test_a_row_far_into_the_tail(limit):
    problem = level(["0", "0.5", "-0.5", f">{limit}"], sigma=1)
    draws = dp.sample(problem, 40_000, seed=0, threads=1)[..., 0]
    grid = grid_around(draws, 2000)
    assert_same_law(draws, grid, log_likelihood(problem, "sigma", grid[:, None], 1.0))


@pytest.mark.parametrize("noise", [{"sigma": 1e-3}, {"bound": 1e-3}, {"sigma": "unknown"}])
def test_a_distant_limit_changes_nothing(noise):
    cells = ["0.0002", "0.0005", "-0.0005", "0.0001", "-0.0003"]
    plain = dp.estimate(level(cells, **noise), tolerance=0.005, **QUIET)
    censored = dp.estimate(level([*cells, "<1e6"], **noise), tolerance=0.005, **QUIET)
    assert censored.radius == pytest.approx(plain.radius, rel=0.03)
    assert censored.least_squares == pytest.approx(plain.least_squares, abs=1e-8)


@pytest.mark.parametrize("stated", [0.3, "unknown"])
def test_least_squares_is_the_tobit_fit(stated):
    problem = line(5, "sigma", stated=stated)

    def cost(q):
        return -log_likelihood(problem, "sigma", q[:2], 0.3 if stated == 0.3 else np.exp(q[2]))

    best = optimize.minimize(cost, [0, 1, -1]).x[:2]
    assert Analysis(problem).posterior.frame.fit == pytest.approx(best, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("law", ["bound", "sigma"])
@pytest.mark.parametrize("stated", [None, "unknown"])
def test_intervals_cover_and_the_checks_are_quiet(law, stated):
    trials = 80
    covered = np.zeros(2)
    alarms = 0
    for seed in range(trials):
        posterior = Analysis(line(seed, law, 80, (None, 1.2), stated=stated)).posterior
        low, high = np.quantile(posterior.parameters(rows_of(posterior.pilot)), [0.05, 0.95], 0)
        covered += (low <= TRUTH) & (high >= TRUTH)
        alarms += bool(posterior.objections())
    assert covered / trials == pytest.approx(0.9, abs=3 * np.sqrt(0.09 / trials))
    assert alarms <= stats.binom.isf(0.001, trials, 0.015)


def test_the_ball_is_not_that_of_a_uniform_law_on_the_set():
    """The readings bound the level sharply from above. From below, only the likelihood does."""
    readings = np.random.default_rng(0).uniform(-1, 1, 400)
    problem = level(readings, bound=1, range=":0.4")
    result = dp.estimate(problem, tolerance=0.01, **QUIET)
    assert result.worst_case.lower[0] == pytest.approx(-0.6, abs=0.02)
    assert result.radius < 0.03
    assert abs(result.center[0]) < 0.03
    curve = dp.violation_curve(problem, points=10, tolerance=0.01, **QUIET)
    assert curve["violation"][0] > 0.1 > curve["violation"][-1]


@pytest.mark.parametrize("law", ["bound", "sigma"])
def test_a_wrong_size_is_still_noticed(law):
    (warning,) = Analysis(line(0, law, rows=400, stated=0.9)).posterior.objections()
    assert warning.code == "noise_model"


@pytest.mark.parametrize("law", ["bound", "sigma"])
def test_a_missing_term_is_still_noticed(law):
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 1, 200)
    table = {"x": x, "y": x**2 + rng.uniform(-0.05, 0.05, 200)}
    problem = dp.build_problem(table, target="y", intercept=True, range=":0.7", **{law: "unknown"})
    assert "bend with x" in Analysis(problem).posterior.objections()[0].message


@pytest.mark.parametrize("noise", [{"sigma": 1}, {"bound": 1}, {"sigma": "unknown"}])
def test_too_much_censoring_leaves_no_answer(noise):
    with pytest.raises(dp.UnboundedSetError, match="All 3 rows are censored"):
        dp.estimate(level(["<1", "<1", "<2"], **noise))
    table = {"dose": [0, 0, 0, 0, 1, 1], "y": ["1.1", "1.3", "0.9", "1", ">5", ">5"]}
    with pytest.raises(dp.UnboundedSetError, match="bound dose on one side only"):
        dp.estimate(dp.build_problem(table, target="y", intercept=True, **noise))
    limited = dp.build_problem(
        table, target="y", intercept=True, limits={"dose": (None, 1000)}, keep="dose", **noise
    )
    assert dp.estimate(limited, tolerance=0.01, **QUIET).radius == pytest.approx(448, rel=0.04)


def test_other_data_without_an_answer():
    with pytest.raises(dp.UnboundedSetError, match="All but 1 of the 3 rows"):
        dp.estimate(level(["<1", "3", ">2"], bound="unknown"))
    with pytest.raises(dp.FlatSetError):
        dp.estimate(level(["<4", "3", "3"], sigma="unknown"))
    with pytest.raises(dp.EmptySetError) as error:
        dp.estimate(level(["<100", "0", ">3"], bound=1))
    assert error.value.smallest_bound == pytest.approx(1.5)
    assert "--outliers" not in str(error.value)


class Own(Law):
    name = "own"
    posterior = None
    describe = None


@pytest.mark.parametrize(
    ("law", "message"),
    [
        (Own(), "Own noise cannot"),
        (dp.Uniform(1, norm=2), "each row"),
        (dp.Uniform(1, weight=[1, 1, 1]), "each row"),
        (dp.Gaussian(covariance=np.eye(3)), "each row"),
        (dp.Uniform(1, outliers=True), "--outliers"),
        (dp.Gaussian(1, outliers=True), "--outliers"),
    ],
)
def test_other_laws_refuse(law, message):
    with pytest.raises(dp.InputError, match=f"censored.*{message}"):
        with_noise(level(["1", "2", "<1"], sigma=1), law)


@pytest.mark.parametrize("method", ["exact", "sdp", "cylinder"])
def test_methods_that_measure_volume_refuse(method):
    with pytest.raises(dp.MethodError, match="censoring"):
        dp.estimate(line(0, "bound"), method=method)


@pytest.mark.parametrize("law", ["bound", "sigma"])
@pytest.mark.parametrize("stated", [None, "unknown"])
def test_new_readings_have_the_noise_of_the_law(law, stated):
    problem = line(2, law, rows=600, stated=stated, predict={"x": [0.5]}, readings=True)
    half_width = 0.3 * (0.9 if law == "bound" else 1.645)
    radius = dp.estimate(problem, tolerance=0.02, **QUIET).radius
    assert radius == pytest.approx(half_width, rel=0.12)


def test_held_out_limits_are_not_scored_as_readings():
    problem = line(0, "sigma", rows=600, ends=(2.0, None), size=0.05, validate=0.5)
    result = dp.estimate(problem, tolerance=0.02, **QUIET)
    assert result.validation.inside > 0.9
    assert result.validation.fit_one_step > 50
    assert [warning.code for warning in result.warnings] == ["censored"]
