"""The paper's comparison of estimators, on random instances of its numerical example."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Generator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from distprob.errors import JsonObject
from distprob.noise.uniform import Uniform
from distprob.problem import Problem
from distprob.results.estimate import Estimate
from distprob.results.formatting import html_table
from distprob.results.plain import JSON_FORMAT, plain_values
from distprob.runs.folder import Folder, open_folder
from distprob.runs.paper_example import paper_instance, paper_operator, paper_truth
from distprob.runs.resumable import Row, fill, resumed_seed
from distprob.shards.tasks import run_all
from distprob.solving.analysis import Analysis
from distprob.solving.answer import answer
from distprob.solving.options import checked_options, checked_placement, checked_threads
from distprob.support import defaults, sizes
from distprob.support.arrays import Floats, between, whole
from distprob.support.threads import working

# The estimators that are compared, in the order of the table's rows.
ESTIMATORS = ("least_squares", "worst_case", "probabilistic", "mean")
# The columns of the frame that has one row per trial.
_TRIAL_SCHEMA: JsonObject = {
    "trial": pl.Int64,
    "covered": pl.Boolean,
    "radius": pl.Float64,
    "worst_case_radius": pl.Float64,
    **{f"{name}_error": pl.Float64 for name in ESTIMATORS},
    **dict.fromkeys(ESTIMATORS, pl.List(pl.Float64)),
}


@dataclass(frozen=True, eq=False)
class Study:
    """How four estimators of z did over the trials of a `study`.

    The four dicts of statistics have a key for each estimator: "least_squares", "worst_case" (the
    centre of the worst-case ball), "probabilistic" (the centre of the ball at risk epsilon) and
    "mean" (the posterior mean). An error is the distance from the true z in the max norm.

    Attributes:
        trials: The number of trials.
        coverage: The share of trials in which the ball held the true z. It should be 1 - epsilon.
        coverage_stderr: The binomial standard error of that share.
        mean_error: Each estimator's mean error.
        error_variance: The sample variance of each estimator's error.
        mean_estimate: Each estimator's mean estimate, with one entry per component of z.
        estimate_variance: The sample variance of each estimator's estimate, by component.
        truth: The true z.
        settings: The study's trials, m, n, bound, epsilon and tolerance, by name.
        seed: The seed, given or drawn. Pass it to `study` to repeat the result.
        frame: One row per trial, with the columns trial, covered, radius and worst_case_radius,
            and for each estimator its error (such as mean_error) and its estimate (such as mean).
    """

    trials: int
    coverage: float
    coverage_stderr: float
    mean_error: dict[str, float]
    error_variance: dict[str, float]
    mean_estimate: dict[str, Floats]
    estimate_variance: dict[str, Floats]
    truth: Floats
    settings: JsonObject
    seed: int
    frame: pl.DataFrame

    def to_dict(self) -> JsonObject:
        """Return every attribute but `frame` as plain Python values, as `--json` prints them."""
        attributes = {name: value for name, value in vars(self).items() if name != "frame"}
        return {"format": JSON_FORMAT, **plain_values(attributes)}

    def to_polars(self) -> pl.DataFrame:
        """Return the paper's Table I: the four statistics, with one row per estimator."""
        attributes = self.to_dict()
        columns: JsonObject = {"estimator": ESTIMATORS}
        for statistic in ("mean_error", "error_variance", "mean_estimate", "estimate_variance"):
            columns[statistic] = list(attributes[statistic].values())
        return pl.DataFrame(columns)

    def summary(self) -> str:
        """Give the coverage, and how the ball's centre compares with its rivals, in a sentence."""
        promised = 1 - self.settings["epsilon"]
        over_least_squares = self.mean_error["probabilistic"] / self.mean_error["least_squares"]
        over_worst_case = self.mean_error["probabilistic"] / self.mean_error["worst_case"]
        return (
            f"The ball held the true z in {self.coverage:.1%} +- {self.coverage_stderr:.1%} of "
            f"{self.trials:,} trials (promised: {promised:.1%}), and its centre's mean error was "
            f"{over_least_squares:.2f} of least squares' and {over_worst_case:.2f} of the "
            "worst-case centre's."
        )

    def __repr__(self) -> str:
        return f"Study({self.summary()})"

    def _repr_html_(self) -> str:
        return f"<p>{self.summary()}</p>{html_table(self.to_polars())}"


def study(
    trials: int = defaults.TRIALS,
    *,
    m: int = defaults.STUDY_ROWS,
    n: int = defaults.STUDY_PARAMETERS,
    bound: float = defaults.STUDY_BOUND,
    epsilon: float = defaults.EPSILON,
    tolerance: float = defaults.STUDY_TOLERANCE,
    seed: int | None = None,
    workers: int | None = None,
    address: str | None = None,
    threads: int | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
) -> Study:
    """Compare least squares, the worst-case centre, the probabilistic centre and the mean.

    This repeats Table I of Dabbene, Sznaier and Tempo, "Probabilistic Optimal Estimation under
    Uncertainty". Each trial estimates `z = S x` from `y = A x + noise`. It draws A as whole numbers
    from -10 to 10, and the noise as uniform within the bound. Every true parameter is 1. S is the
    paper's, which acts on the first three parameters, or the identity if there are fewer.

    Args:
        trials: The number of random instances.
        m: The number of rows of A, at least n.
        n: The number of parameters.
        bound: The bound on the noise in each row, which the estimators are told.
        epsilon: The accepted risk, between 0 and 1.
        tolerance: Each trial samples until its radius has this relative standard error.
        seed: Fixes the result. Omitted, it is that of the run being resumed, or else is drawn.
        workers: 0 for this process, or a number of Ray workers. Default: Ray where it pays.
        address: A Ray cluster to join: "auto" or "HOST:PORT".
        threads: The most cores to use in this process. Default: all. The result is the same.
        out: A folder to save the trials in as they finish. The same call then resumes a study
            that was stopped, and `load` reads it.
        overwrite: Start afresh, and replace whatever run `out` holds.

    Returns:
        A `Study`, with the ball's `coverage`, each estimator's `mean_error`, the paper's table as
        `to_polars()`, and one row per trial as `frame`.

    Raises:
        InputError: An argument cannot be used, or `out` holds another run or cannot be written.
            If only the final saving failed, the error has the `Study` as its `result`.
        ClusterError: Ray failed.

    Example:
        >>> import distprob as dp
        >>> result = dp.study(10, seed=0, workers=0)
        >>> result.trials, result.truth.tolist()
        (10, [-2.0, 6.0, 12.0])
        >>> result.mean_error["probabilistic"] < result.mean_error["least_squares"]
        True
    """
    n = whole(n, "n", 1, sizes.PARAMETERS)
    options = checked_options(epsilon=epsilon, tolerance=tolerance)
    settings = {
        "trials": whole(trials, "trials", 1, sizes.SWEEP_POINTS),
        "m": whole(m, "m", n, sizes.CELLS // n),
        "n": n,
        "bound": between(bound, "bound", 0, np.inf),
        "epsilon": options.epsilon,
        "tolerance": options.tolerance,
    }
    workers, address = checked_placement(workers, address)
    with working(checked_threads(threads)), open_folder(out, "study", overwrite) as folder:
        trial = _Trial(settings, resumed_seed(seed, folder))
        return _run_trials(trial, folder, workers, address)


def _run_trials(
    trial: _Trial, folder: Folder | None, workers: int | None, address: str | None
) -> Study:
    """Run the trials that the folder does not hold yet, and save the whole study in it."""
    settings = trial.settings
    if folder is not None:
        # A study reads no data, so the digest of its input is that of its settings.
        digest = hashlib.sha256(json.dumps(settings).encode()).hexdigest()
        folder.begin(settings, trial.seed, digest)

    def run(numbers: Sequence[int]) -> Generator[Row | None, None, None]:
        yield from run_all(trial, numbers, workers, address)

    frame = fill("Running trials", settings["trials"], _TRIAL_SCHEMA, run, folder)
    result = summarise(frame, settings, trial.seed)
    if folder is not None:
        folder.finish(frame, summary=result.to_dict(), result=result)
    return result


def summarise(frame: pl.DataFrame, settings: JsonObject, seed: int) -> Study:
    """Return the coverage, means and variances of a frame that has one row per trial."""
    trials = frame.height
    errors = {name: frame[f"{name}_error"].to_numpy() for name in ESTIMATORS}
    estimates = {name: np.array(frame[name].to_list()) for name in ESTIMATORS}
    coverage = float(frame["covered"].to_numpy().mean())
    ddof = 1 if trials > 1 else 0  # A single trial gets a variance of 0, and not NaN.
    return Study(
        trials=trials,
        coverage=coverage,
        coverage_stderr=(coverage * (1 - coverage) / trials) ** 0.5,
        mean_error={name: float(errors[name].mean()) for name in ESTIMATORS},
        error_variance={name: float(errors[name].var(ddof=ddof)) for name in ESTIMATORS},
        mean_estimate={name: estimates[name].mean(axis=0) for name in ESTIMATORS},
        estimate_variance={name: estimates[name].var(axis=0, ddof=ddof) for name in ESTIMATORS},
        truth=paper_truth(settings["n"]),
        settings=dict(settings),
        seed=seed,
        frame=frame,
    )


@dataclass(frozen=True)
class _Trial:
    """Runs a study's trial, given its number. It is pickled to run on Ray's workers.

    A trial depends only on the seed and its number, so trials can run anywhere and in any order.
    """

    settings: JsonObject
    seed: int

    def __call__(self, number: int) -> Row:
        result = self._estimate_random_instance(number)
        assert result.worst_case is not None and result.mean is not None
        estimates = {
            "least_squares": result.least_squares,
            "worst_case": result.worst_case.center,
            "probabilistic": result.center,
            "mean": result.mean,
        }
        truth = paper_truth(self.settings["n"])

        row: Row = {
            "trial": number,
            "radius": result.radius,
            "worst_case_radius": result.worst_case.radius,
        }
        for name, estimate in estimates.items():
            row[name] = estimate.tolist()
            row[f"{name}_error"] = float(np.abs(estimate - truth).max())
        row["covered"] = row["probabilistic_error"] <= result.radius
        return row

    def _estimate_random_instance(self, number: int) -> Estimate:
        settings = self.settings
        rng = np.random.default_rng([self.seed, number])
        A, y = paper_instance(rng, m=settings["m"], n=settings["n"], bound=settings["bound"])
        options = checked_options(
            epsilon=settings["epsilon"],
            tolerance=settings["tolerance"],
            seed=int(rng.integers(2**32)),
            workers=0,
        )
        with working():
            problem = Problem(A, y, Uniform(settings["bound"]), paper_operator(settings["n"]))
            return answer(Analysis(problem), options)
