"""A grid of estimates as one tidy frame."""

from __future__ import annotations

import os
from collections.abc import Generator, Sequence
from typing import Unpack

import polars as pl

from distprob.api import issue
from distprob.building.model_options import Data
from distprob.errors import JsonObject
from distprob.problem import Problem
from distprob.results.notice import Notice
from distprob.runs.folder import open_folder
from distprob.runs.grid import Grid
from distprob.runs.grid_record import axis_labels, data_digest, saved_settings
from distprob.runs.groups.answers import group_notices
from distprob.runs.groups.run import run_groups
from distprob.runs.points import ANSWER_SCHEMA, Points, answer_points
from distprob.runs.resumable import Place, Row, fill, resumed_seed
from distprob.runs.settings import SweepSettings, shown_keywords
from distprob.solving.options import checked_placement, checked_threads
from distprob.support.signatures import with_keywords
from distprob.support.threads import working


@with_keywords(shown_keywords())
def sweep(
    data: Problem | Data | Sequence[Problem | Data | Sequence[Data]],
    *,
    by: str | int | None = None,
    workers: int | None = None,
    address: str | None = None,
    threads: int | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    **settings: Unpack[SweepSettings],
) -> pl.DataFrame:
    """Estimate at every combination of the settings that are given as lists.

    Such a setting is an axis of the sweep. An inner list is one value: `nb=[[2, 1], [3, 1]]` is two
    settings for two inputs.

    Args:
        data: A Problem, a file or a data frame; or a list of them, which is then an axis.
        by: A column, or "file": fit each of its groups at every point, as `fit` does. The frame is
            then that of `fit`, after a column for each axis, and a list of data is not an axis.
        workers: 0 for this process, or a number of Ray workers. Default: Ray where it pays.
        address: A Ray cluster to join: "auto" or "HOST:PORT".
        threads: The most cores to use without `workers`. Default: all.
        out: A folder to save to. Calling again with the same folder resumes.
        overwrite: Replace what that folder holds.
        epsilon, norm, scale, method, interpolatory, confidence, tolerance, samples, seed: As in
            `estimate`. Each can be an axis.
        bound, sigma, noise_norm, outliers, step: As in `build_problem`. Each can be an axis. For a
            Problem they change its noise, and the settings below cannot be used.
        model, where: As in `build_problem`. Each can be an axis.
        intercept, degree, na, nb, nk, output_error, response, horizon, readings: As in
            `build_problem`. Each can be an axis.
        target, regressors, inputs, basis, time, limits, constraints, exclude_rows, validate: As in
            `build_problem`, and the same at every point. Files and frames need `target` or `model`.
        range, batch, spread, error, start, fix, derive: Likewise.
        keep, operator, predict, simulate, invert, pool, weight, covariance, noise_mean: Likewise.
        skip_rows, sheet, missing, delimiter, decimal, encoding, date_order: Likewise.

    Returns:
        A Polars frame with a row for each point. Its columns are `point` and the axes; the
        estimate's `radius`, `radius_stderr`, `violation`, `violation_stderr`, `average_radius`,
        `worst_case_radius`, `rows` and `samples_drawn`; as lists, its `names`, `center`, `lower`,
        `upper`, `least_squares`, `warnings` and `warning_messages`; and for a point that has no
        answer, `error_code` and `error`.

    Raises:
        InputError: A setting cannot be used, or no point's model can be built.
        ClusterError: Ray failed.

    Example:
        >>> import distprob as dp
        >>> problem = dp.Problem([[1], [1], [1]], [4.6, 5.0, 5.2], dp.Uniform(0.5))
        >>> frame = dp.sweep(problem, bound=[0.2, 0.5, 1.0], seed=0, workers=0)
        >>> frame["radius"].round(2).to_list()
        [None, 0.18, 0.63]
        >>> frame["error_code"].to_list()
        ['empty', None, None]
    """
    place = Place(workers, address, threads, out, overwrite)
    if by is None:
        frame = run_sweep(data, dict(settings), place)
        issue(sweep_notices(frame))
    else:
        frame = run_groups(Grid.of(None, dict(settings)).with_data(data), by, place)
        issue(group_notices(frame))
    return frame


def run_sweep(data: object, settings: JsonObject, place: Place) -> pl.DataFrame:
    """The sweep itself, which issues no Python warnings."""
    workers, address = checked_placement(place.workers, place.address)
    digest = data_digest(Grid.of(data, settings))  # bad settings are refused before `out` is made
    threads = checked_threads(place.threads)
    with working(threads), open_folder(place.out, "sweep", place.overwrite) as folder:
        if settings.get("seed") is None:
            settings = settings | {"seed": resumed_seed(None, folder)}
        grid = Grid.of(data, settings)
        labels = axis_labels(grid)
        if folder:
            seeds = labels["seed"].to_list()
            folder.begin(saved_settings(grid), seeds if len(seeds) > 1 else seeds[0], digest)
        points = Points(grid.with_files_read())
        points.check_some_model_builds()

        def labelled_rows(todo: Sequence[int]) -> Generator[Row | None, None, None]:
            for row in answer_points(points, todo, workers, address):
                if row is not None:
                    indices = grid.indices(row["point"])
                    row |= {key: values[indices[key]] for key, values in labels.items()}
                yield row

        schema = {"point": pl.Int64, **{key: values.dtype for key, values in labels.items()}}
        frame = fill("Sweeping", grid.size, schema | ANSWER_SCHEMA, labelled_rows, folder)
        if folder:
            folder.finish(frame, {"points": frame.height}, frame)
    return frame


def sweep_notices(frame: pl.DataFrame) -> list[Notice]:
    """One warning for each code, with how many points have it."""
    columns = ("warnings", "warning_messages")
    one_per_row = frame.select(columns).explode(*columns, empty_as_null=False).drop_nulls()
    notices = []
    for (code,), rows in one_per_row.group_by("warnings", maintain_order=True):
        first_message = rows["warning_messages"][0]
        message = f"At {rows.height} of {frame.height} points. The first: {first_message}"
        notices.append(Notice(str(code), message))
    return notices
