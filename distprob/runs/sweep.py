"""A grid of estimates as one tidy frame."""

import os
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import polars as pl

from distprob.api import issue
from distprob.errors import ClusterError, DistprobError, InputError, JsonObject
from distprob.methods.catalogue import METHODS
from distprob.results.notice import Notice
from distprob.runs.folder import open_folder
from distprob.runs.grid import Grid
from distprob.runs.resumable import Row, fill, resumed_seed
from distprob.shards.instance import instance
from distprob.shards.tasks import run_all
from distprob.shards.waiting import Watch
from distprob.solving.analysis import Analysis
from distprob.solving.answer import answer
from distprob.solving.options import checked_placement, checked_threads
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


def sweep(
    data: object,
    *,
    workers: int | None = None,
    address: str | None = None,
    threads: int | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    **settings: object,
) -> pl.DataFrame:
    """Estimate at every combination of the settings given as lists: one row for each.

    Args:
        data: A Problem, a file or a data frame; or a list of them, which is then an axis.
        workers: 0 for this process, or a number of Ray workers. Default: Ray where it pays.
        address: A Ray cluster to join.
        threads: The most cores to use without `workers`. Default: all.
        out: A folder to save to. Calling again with the same folder resumes.
        overwrite: Replace what that folder holds.
        **settings: The options of `estimate`; `bound`, `sigma` or `noise_norm`; and, unless
            data is a Problem, the arguments of `build_problem`.

    A point with no answer is a row with its `error`. docs/sweeps.md lists the columns.
    """
    frame = run_sweep(data, settings, workers, address, threads, out, overwrite)
    issue(sweep_notices(frame))
    return frame


def run_sweep(
    data: object,
    settings: JsonObject,
    workers: object,
    address: object,
    threads: object,
    out: str | os.PathLike[str] | None,
    overwrite: bool,
) -> pl.DataFrame:
    """The sweep itself, without Python warnings."""
    workers, address = checked_placement(workers, address)
    digest = Grid.of(data, settings).digest()
    with working(checked_threads(threads)), open_folder(out, "sweep", overwrite) as folder:
        seeds = resumed_seed(None, folder) if settings.get("seed") is None else settings["seed"]
        grid = Grid.of(data, settings | {"seed": seeds})
        labels = grid.labels()
        if folder:
            seeds = labels["seed"].to_list()
            folder.begin(grid.description(), seeds if len(seeds) > 1 else seeds[0], digest)
        points = Points(grid.with_files_read())
        points.check_some_model_builds()

        def run(todo: Sequence[int]) -> Generator[Row | None, None, None]:
            for row in _answers(points, todo, workers, address):
                if row is not None:
                    where = grid.indices(row["point"])
                    row |= {key: values[where[key]] for key, values in labels.items()}
                yield row

        schema = {"point": pl.Int64, **{key: values.dtype for key, values in labels.items()}}
        frame = fill("Sweeping", grid.size, schema | ANSWER_SCHEMA, run, folder)
        if folder:
            folder.finish(frame, {"points": frame.height}, frame)
    return frame


def sweep_notices(frame: pl.DataFrame) -> list[Notice]:
    """One warning per code, with how many points have it."""
    found = (
        frame.select("warnings", "warning_messages")
        .explode("warnings", "warning_messages", empty_as_null=False)
        .drop_nulls()
    )
    return [
        Notice(
            str(code), f"At {rows.height} of {frame.height} points. The first: {rows.item(0, 1)}"
        )
        for (code,), rows in found.group_by("warnings", maintain_order=True)
    ]


@dataclass
class Points:
    """Answers points. It keeps the last consistency set, which the next point usually shares."""

    grid: Grid
    _last: tuple[int, Analysis | DistprobError] | None = None

    def __call__(self, point: int, workers: int | None = 0) -> Row:
        try:
            with working():
                analysis = self._analysis(point)
                result = answer(analysis, self.grid.options(point, analysis.problem, workers))
        except ClusterError:
            raise
        except DistprobError as error:
            return {"point": point, "error_code": error.code, "error": str(error)}
        except Exception as error:  # or each resume would stop at this same point
            return {"point": point, "error_code": "internal", "error": repr(error)}
        return {
            "point": point,
            **{key: getattr(result, key) for key in _NUMBERS},
            **{key: getattr(result, key).tolist() for key in _VECTORS},
            "worst_case_radius": result.worst_case and result.worst_case.radius,
            "names": list(result.names),
            "rows": result.rows,
            "samples_drawn": result.samples,
            "warnings": [notice.code for notice in result.warnings],
            "warning_messages": [notice.message for notice in result.warnings],
        }

    def __reduce__(self) -> tuple[object, ...]:
        return Points, (self.grid,)

    def check_some_model_builds(self) -> None:
        """A mistake that spoils every point, such as a wrong column, stops the sweep."""
        errors = []
        for point in range(0, self.grid.size, self.grid.points_per_set):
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
        return METHODS[options.method].samples and seconds > _LARGE_SECONDS

    def _analysis(self, point: int) -> Analysis:
        group = point // self.grid.points_per_set
        if self._last is None or self._last[0] != group:
            try:
                self._last = group, Analysis(self.grid.problem(point))
            except DistprobError as error:
                self._last = group, error
        if isinstance(self._last[1], DistprobError):
            raise self._last[1].with_traceback(None)
        return self._last[1]


def _answers(
    points: Points, todo: Sequence[int], workers: int | None, address: str | None
) -> Iterator[Row | None]:
    """Many points run side by side. A lone point, or a few large ones, are sharded in turn."""
    if not todo or workers == 0:
        yield from map(points, todo)
    elif workers is None and address is None:
        yield from run_all(partial(points, workers=None), todo, None, None)
    else:
        with instance(workers, address) as ray:
            workers = workers or Watch(ray).free_cpus()
            if len(todo) == 1 or (len(todo) < workers and points.is_large(todo[0])):
                yield from (points(point, workers) for point in todo)
            else:
                yield from run_all(points, todo, min(workers, len(todo)), None)
