"""Columns that were taken as regressors, or left out, by default and perhaps wrongly."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from distprob.files.table import Column, Table
from distprob.files.text.dates import read_moments
from distprob.models.records.clock import is_named_as_time
from distprob.results.notice import Notice

_ERROR = r"(?:err(?:or)?s?|errorbars?|sigma|σ|sd|se|sem|std|stde?v|stderr|unc(?:ertainty)?|fehler)"  # noqa: RUF001
_UNIT = re.compile(r"\s*[(\[].*")
_MOST_GROUPS = 100
_LEAST_IN_GROUP = 2  # rows, on average
_JUDGED_ROWS = 100_000


def doubts_of_defaults(
    table: Table, target: str, regressors: Sequence[str], taken: Collection[str | None]
) -> list[Notice]:
    messages = []
    for column in table.columns:
        name = table.name_of(column)
        if name in regressors and _is_named_as_error(name, target):
            messages.append(
                f"column {name} is a regressor, but is named like the error of {target}. If it "
                f"is that, give --spread {name} or --sigma {name}."
            )
        elif name in regressors and len(regressors) > 1 and _counts_rows(column):
            messages.append(
                f"column {name} is a regressor, but only counts the rows. Name the --regressors, "
                "with it or without."
            )
        elif name not in (target, table.grouped_by, *taken) and _holds_groups(column):
            messages.append(
                f"column {name} looks like groups, and was left out. Name it among the "
                "--regressors for a level in each, or give it to --batch or --by."
            )
    return [Notice("file", f"{table.label}: {message}") for message in messages]


def _is_named_as_error(name: str, target: str) -> bool:
    """Such as `y_err`, `dy`, `u(y)` or `sigma` beside `y`."""
    of_target = re.escape(_letters(_UNIT.sub("", target)))
    pattern = rf"{_ERROR}|{of_target}{_ERROR}|(?:{_ERROR}|d|δ|delta|s|u|e)(?:of)?{of_target}"
    spellings = (_letters(name), _letters(_UNIT.sub("", name)))
    return any(re.fullmatch(pattern, spelling) for spelling in spellings)


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _counts_rows(column: Column) -> bool:
    values = column.values
    starts_to_count = values[0] in (0, 1) and len(values) > 3
    return starts_to_count and not is_named_as_time(column) and bool(np.all(np.diff(values) == 1))


def _holds_groups(column: Column) -> bool:
    if len(column.bad) < len(column.values) or len(column.values) > _JUDGED_ROWS:
        return False
    groups = len(set(column.bad.values()))
    is_few = 1 < groups <= min(_MOST_GROUPS, len(column.values) / _LEAST_IN_GROUP)
    return is_few and read_moments(column) is None
