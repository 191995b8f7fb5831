"""The paper's comparison of estimators, on random instances of its numerical example."""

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
from distprob.results.display import html_table
from distprob.results.plain import JSON_FORMAT, plain_values
from distprob.runs.folder import open_folder
from distprob.runs.resumable import Row, fill, resumed_seed
from distprob.shards.tasks import run_all
from distprob.solving.analysis import Analysis
from distprob.solving.answer import answer
from distprob.solving.options import checked_options, checked_placement, checked_threads
from distprob.support import defaults, sizes
from distprob.support.arrays import Floats, between, whole
from distprob.support.threads import working

ESTIMATORS = ("least_squares", "worst_case", "probabilistic", "mean")
_RANK_ROWS = 50  # for each parameter: so many rows have full rank if all do
_OPERATOR = np.array([[-5.0, 10, -7], [3, -4, 7], [2, 6, 4]])
_SCHEMA: JsonObject = {
    "trial": pl.Int64,
    "covered": pl.Boolean,
    "radius": pl.Float64,
    "worst_case_radius": pl.Float64,
    **{f"{name}_error": pl.Float64 for name in ESTIMATORS},
    **dict.fromkeys(ESTIMATORS, pl.List(pl.Float64)),
}


@dataclass(frozen=True, eq=False)
class Study:
    """Each mapping has the keys least_squares, worst_case, probabilistic and mean.

    Errors are in the max norm. `frame` has one row per trial.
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
        """The JSON output as plain Python values."""
        return {
            "format": JSON_FORMAT,
            **plain_values({k: v for k, v in vars(self).items() if k != "frame"}),
        }

    def to_polars(self) -> pl.DataFrame:
        """The paper's Table I: one row per estimator."""
        stored = self.to_dict()
        columns = ("mean_error", "error_variance", "mean_estimate", "estimate_variance")
        return pl.DataFrame(
            {"estimator": ESTIMATORS, **{c: list(stored[c].values()) for c in columns}}
        )

    def summary(self) -> str:
        """The outcome in one sentence."""
        error = self.mean_error
        return (
            f"The ball held the true z in {self.coverage:.1%} +- {self.coverage_stderr:.1%} of "
            f"{self.trials:,} trials (promised: {1 - self.settings['epsilon']:.1%}), and "
            "its centre's "
            f"mean error was {error['probabilistic'] / error['least_squares']:.2f} of least "
            f"squares' and {error['probabilistic'] / error['worst_case']:.2f} of the "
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

    Each trial draws an m by n matrix of whole numbers from -10 to 10 and uniform noise within the
    bound, with every true parameter 1. S is the paper's, on the first three parameters, or the
    identity if n < 3. With `out` the trials are saved, and calling again resumes.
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
        if folder:  # a study's input is its recipe
            folder.begin(
                settings, trial.seed, hashlib.sha256(json.dumps(settings).encode()).hexdigest()
            )

        def run(todo: Sequence[int]) -> Generator[Row | None, None, None]:
            yield from run_all(trial, todo, workers, address)

        frame = fill("Running trials", int(settings["trials"]), _SCHEMA, run, folder)
        result = summarise(frame, settings, trial.seed)
        if folder:
            folder.finish(frame, result.to_dict(), result)
    return result


def summarise(frame: pl.DataFrame, settings: JsonObject, seed: int) -> Study:
    """Means and variances over the trials."""
    errors = {name: frame[f"{name}_error"].to_numpy() for name in ESTIMATORS}
    estimates = {name: np.array(frame[name].to_list()) for name in ESTIMATORS}
    coverage, ddof = float(frame["covered"].to_numpy().mean()), int(frame.height > 1)
    return Study(
        trials=frame.height,
        coverage=coverage,
        coverage_stderr=(coverage * (1 - coverage) / frame.height) ** 0.5,
        mean_error={name: float(values.mean()) for name, values in errors.items()},
        error_variance={name: float(values.var(ddof=ddof)) for name, values in errors.items()},
        mean_estimate={name: values.mean(axis=0) for name, values in estimates.items()},
        estimate_variance={
            name: values.var(axis=0, ddof=ddof) for name, values in estimates.items()
        },
        truth=_operator(settings["n"]).sum(axis=1),
        settings=dict(settings),
        seed=seed,
        frame=frame,
    )


def paper_instance(
    rng: np.random.Generator, m: int, n: int, bound: float = defaults.STUDY_BOUND
) -> tuple[Floats, Floats]:
    """A and y by the paper's recipe. A is drawn again in the rare case that it lacks full rank."""
    while (
        np.linalg.matrix_rank((A := np.round(20 * rng.random((m, n)) - 10))[: _RANK_ROWS * n]) < n
    ):
        pass
    return A, A.sum(axis=1) + bound * (2 * rng.random(m) - 1)


def _operator(n: int) -> Floats:
    return np.eye(n) if n < 3 else np.pad(_OPERATOR, ((0, 0), (0, n - 3)))


@dataclass(frozen=True)
class _Trial:
    settings: JsonObject
    seed: int

    def __call__(self, number: int) -> Row:
        settings, rng = self.settings, np.random.default_rng([self.seed, number])
        A, y = paper_instance(rng, settings["m"], settings["n"], settings["bound"])
        S = _operator(settings["n"])
        options = checked_options(
            epsilon=settings["epsilon"], tolerance=settings["tolerance"],
            seed=int(rng.integers(2**32)), workers=0,
        )  # fmt: skip
        with working():
            result = answer(Analysis(Problem(A, y, Uniform(settings["bound"]), S)), options)
        assert result.worst_case is not None and result.mean is not None
        centers = result.least_squares, result.worst_case.center, result.center, result.mean
        row: Row = {
            "trial": number,
            "radius": result.radius,
            "worst_case_radius": result.worst_case.radius,
        }
        for name, center in zip(ESTIMATORS, centers, strict=True):
            row |= {
                name: center.tolist(),
                f"{name}_error": float(np.abs(center - S.sum(axis=1)).max()),
            }
        return row | {"covered": row["probabilistic_error"] <= result.radius}
