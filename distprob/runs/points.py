"""Answering a sweep's points, each as one row of the result."""

from collections.abc import Iterator, Sequence
from functools import partial

import polars as pl

from distprob.errors import ClusterError, DistprobError, InputError, JsonObject
from distprob.methods.catalogue import METHODS
from distprob.results.estimate import Estimate
from distprob.results.notice import Notice
from distprob.runs.grid import Grid
from distprob.runs.resumable import Row
from distprob.shards.instance import instance
from distprob.shards.tasks import run_all
from distprob.shards.waiting import Watch
from distprob.solving.analysis import Analysis
from distprob.solving.answer import answer
from distprob.support.threads import working

_LARGE_SECONDS = 10.0  # of sampling: several times what a pool's actors take to start
_NUMBERS = ("radius", "radius_stderr", "violation", "violation_stderr", "average_radius")
_VECTORS = ("center", "lower", "upper", "least_squares")
ANSWER_SCHEMA: JsonObject = {
    **dict.fromkeys((*_NUMBERS, "worst_case_radius"), pl.Float64),
    "names": pl.List(pl.String),
    **dict.fromkeys(_VECTORS, pl.List(pl.Float64)),
    "rows": pl.Int64,
    "samples_drawn": pl.Int64,
    "warnings": pl.List(pl.String),
    "warning_messages": pl.List(pl.String),
    "error_code": pl.String,
    "error": pl.String,
}


class Points:
    """Answers points. It keeps the last posterior, which the next point usually shares."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self._last_problem: int | None = None
        self._last_analysis: Analysis | DistprobError

    def __call__(self, point: int, workers: int | None = 0) -> Row:
        """The point's row. Only a failure of Ray is raised; any other becomes the row's error."""
        try:
            with working():
                analysis = self._analysis(point)
                result = answer(analysis, self.grid.options(point, analysis.problem, workers))
        except ClusterError:
            raise
        except Exception as error:
            return {"point": point, **failure_columns(error)}
        return {"point": point, **_columns_of(result)}

    def __reduce__(self) -> tuple[object, ...]:
        """The kept posterior does not travel to workers."""
        return Points, (self.grid,)

    def check_some_model_builds(self) -> None:
        """Raise the error of a mistake that spoils every point, such as a wrong column."""
        errors = []
        for point in self.grid.first_points:
            try:
                self.grid.problem(point)
            except InputError as error:
                errors.append(error)
            else:
                return
        raise errors[0]

    def is_large(self, point: int) -> bool:
        """Whether a point's sampling would repay starting actors for it alone."""
        try:
            with working():
                analysis = self._analysis(point)
                options = self.grid.options(point, analysis.problem, 0)
                samples = options.samples or options.tolerance**-2  # about what a radius needs
                seconds = samples * analysis.posterior.seconds_per_sample
        except DistprobError:
            return False
        return METHODS[options.method].draws_samples and seconds > _LARGE_SECONDS

    def _analysis(self, point: int) -> Analysis:
        """A problem that has no answer is remembered too, so it is tried only once."""
        problem_number = point // self.grid.points_per_problem
        if problem_number != self._last_problem:
            try:
                self._last_analysis = Analysis(self.grid.problem(point))
            except DistprobError as error:
                self._last_analysis = error
            self._last_problem = problem_number
        if isinstance(self._last_analysis, DistprobError):
            raise self._last_analysis.with_traceback(None)
        return self._last_analysis


def answer_points(
    points: Points, todo: Sequence[int], workers: int | None, address: str | None
) -> Iterator[Row | None]:
    """Rows as they finish, and None now and then while Ray is being waited for.

    Many points run side by side. A lone point, or a few large ones, are sharded in turn.
    """
    if not todo or workers == 0:
        yield from map(points, todo)
        return
    if workers is None and address is None:  # they start here, and move to Ray if that pays
        yield from run_all(partial(points, workers=None), todo, None, None)
        return
    with instance(workers, address) as ray:
        workers = workers or Watch(ray).free_cpus()
        if len(todo) == 1 or (len(todo) < workers and points.is_large(todo[0])):
            yield from (points(point, workers) for point in todo)
        else:
            yield from run_all(points, todo, min(workers, len(todo)), None)


def _columns_of(result: Estimate) -> Row:
    worst_case = result.worst_case
    return {
        **{key: getattr(result, key) for key in _NUMBERS},
        **{key: getattr(result, key).tolist() for key in _VECTORS},
        "worst_case_radius": None if worst_case is None else worst_case.radius,
        "names": list(result.names),
        "rows": result.rows,
        "samples_drawn": result.samples,
        **warning_columns(result.warnings),
    }


def warning_columns(notices: Sequence[Notice]) -> Row:
    return {
        "warnings": [notice.code for notice in notices],
        "warning_messages": [notice.message for notice in notices],
    }


def failure_columns(error: Exception) -> Row:
    """Even a fault of distprob's own becomes a row, or each resume would stop at it again."""
    if isinstance(error, DistprobError):
        return {"error_code": error.code, "error": str(error)}
    return {"error_code": "internal", "error": repr(error)}
