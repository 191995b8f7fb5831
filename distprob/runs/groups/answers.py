"""One group's answer as a row, and the rows of all groups as the frame that users get."""

from dataclasses import replace
from typing import NamedTuple

import polars as pl

from distprob.building.build import build_problem
from distprob.errors import InputError, JsonObject
from distprob.problem import Problem
from distprob.results.notice import Notice
from distprob.runs.grid import Grid
from distprob.runs.groups.splitting import Group
from distprob.runs.points import failure_columns, warning_columns
from distprob.runs.resumable import Row
from distprob.solving.analysis import Analysis
from distprob.solving.marginals import marginals
from distprob.support import defaults
from distprob.support.threads import working

NUMBER = "#"  # the column that numbers the rows while they are being saved
_OF_COMPONENTS: JsonObject = {
    "name": pl.String,
    **dict.fromkeys(("center", "lower", "upper", "least_squares"), pl.Float64),
}
# A saved row is a whole group, and so has lists where the frame has a row for each component.
ANSWER_SCHEMA: JsonObject = {
    **{name: pl.List(dtype) for name, dtype in _OF_COMPONENTS.items()},
    "rows": pl.Int64,
    "warnings": pl.List(pl.String),
    "warning_messages": pl.List(pl.String),
    "error_code": pl.String,
    "error": pl.String,
}


class Task(NamedTuple):
    """One group at one point of the grid. Its `number` counts all such pairs."""

    number: int
    point: int
    group: Group


class Fitter:
    """Call it with a task for that task's row. The grid's own data are not used."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid

    def __call__(self, task: Task) -> Row:
        """A failure becomes the row's error."""
        try:
            with working(1):  # a group is too small to share among threads
                return {NUMBER: task.number, **self._answer(task)}
        except Exception as error:
            return {NUMBER: task.number, **failure_columns(error)}

    def problem(self, task: Task) -> Problem:
        if task.group.failure is not None:
            raise InputError(task.group.failure)
        settings = self._grid.model_settings(task.point) | task.group.settings
        return build_problem(task.group.tables, **settings)

    def _answer(self, task: Task) -> Row:
        problem = self.problem(task)
        options = self._grid.options(task.point, problem, workers=0)
        if "tolerance" not in self._grid.axes:
            options = replace(options, tolerance=defaults.GROUP_TOLERANCE)
        analysis = Analysis(problem)
        found = marginals(analysis, options)
        return {
            "name": list(analysis.target.names),
            "center": found.center.tolist(),
            "lower": found.lower.tolist(),
            "upper": found.upper.tolist(),
            "least_squares": analysis.target.at(analysis.posterior.least_squares).tolist(),
            "rows": len(problem.y),
            **warning_columns(found.warnings),
        }


def tidy(saved: pl.DataFrame) -> pl.DataFrame:
    """A row for each group and component. A group that failed has one row, without a name."""
    return saved.drop(NUMBER).explode(*_OF_COMPONENTS, empty_as_null=True, keep_nulls=True)


def key_columns(frame: pl.DataFrame) -> list[str]:
    """The columns that tell a row's group. Those of a sweep's axes come first."""
    return frame.columns[: frame.columns.index("name")]


def one_row_each(frame: pl.DataFrame) -> pl.DataFrame:
    """The first row of each group."""
    return frame.unique(key_columns(frame), keep="first", maintain_order=True)


def group_notices(frame: pl.DataFrame) -> list[Notice]:
    """One warning for each code, and one for each kind of failure, with how many groups have it."""
    groups = one_row_each(frame)
    label = key_columns(frame)[-1]
    columns = ("warnings", "warning_messages")
    warned = groups.with_row_index(NUMBER).explode(*columns, empty_as_null=False)
    warned = warned.drop_nulls("warnings").unique(
        [NUMBER, "warnings"], keep="first", maintain_order=True
    )
    notices = []
    for (code,), rows in warned.group_by("warnings", maintain_order=True):
        first = f"The first is {label} {rows[label][0]}: {rows['warning_messages'][0]}"
        notices.append(
            Notice(str(code), f"In {rows.height:,} of {groups.height:,} groups. {first}")
        )
    for _, rows in groups.drop_nulls("error").group_by("error_code", maintain_order=True):
        first = f"The first is {label} {rows[label][0]}: {rows['error'][0]}"
        message = f"No answer for {rows.height:,} of {groups.height:,} groups. {first}"
        notices.append(Notice("failed_groups", message))
    return notices
