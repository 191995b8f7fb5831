"""Save an estimate or a curve."""

import polars as pl

from distprob.errors import JsonObject
from distprob.problem import Problem
from distprob.runs.folder import Folder


def save_answer(
    folder: Folder | None,
    problem: Problem,
    settings: JsonObject,
    table: pl.DataFrame,
    result: JsonObject,
) -> None:
    """Save an estimate or a curve with the problem that it answers, unless `folder` is None.

    `table` is the answer as a frame, and `result` is its JSON output.
    """
    if folder is None:
        return
    from distprob.runs.stored_problem import problem_digest, problem_tables  # slow to import

    folder.begin(settings, result["seed"], problem_digest(problem))
    tables, description = problem_tables(problem)
    folder.commit({folder.kind: table, **tables}, result, problem=description)
