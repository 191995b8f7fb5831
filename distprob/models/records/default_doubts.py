"""Columns that were taken as regressors, or left out, by default and perhaps wrongly."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from distprob.files.table import Column, Table
from distprob.files.text.dates import read_moments
from distprob.models.records.clock import is_named_as_time
from distprob.results.notice import Notice

_ERROR = (
    r"(?:err(?:or)?s?|errorbars?|sigma|\N{GREEK SMALL LETTER SIGMA}|sd|se|sem|std|stde?v"
    r"|(?:std|standard)(?:err(?:or)?|dev(?:iation)?)|unc(?:ertainty)?|fehler)"
)
_SUMMARY = r"(?:mean|avg|average|value)"  # as in y_mean beside y_std
_COUNTER_NAME = re.compile(r"index|idx|id|row|record|no|nr|sample(?:no|id)?|obs|")  # "" is for #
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
    """Such as `y_err`, `dy`, `u(y)` or `sigma` beside `y`; or `y_err_mV` beside `y_mV`."""
    if _UNIT.sub("", name).strip() in ("±", "+/-", "+-"):
        return True
    target = _UNIT.sub("", target)
    stems = [_letters(target), re.sub(f"^{_SUMMARY}|{_SUMMARY}$", "", _letters(target))]
    of_target = "|".join(re.escape(stem) for stem in stems if stem) or re.escape(target)
    patterns = [
        _ERROR,
        rf"(?:{of_target})(?:{_ERROR}|var|variance)",
        rf"(?:{_ERROR}|d|δ|delta|s|u|e)(?:of)?(?:{of_target})",
    ]
    quantity, _, unit = target.rpartition("_")
    if quantity:
        patterns.append(rf"(?:{_letters(quantity)})?{_ERROR}{_letters(unit)}")
    spellings = (_letters(name), _letters(_UNIT.sub("", name)))
    return any(re.fullmatch("|".join(patterns), spelling) for spelling in spellings)


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _counts_rows(column: Column) -> bool:
    """Whether it goes up by 1 from 0 or 1. One that is named as a counter may start anywhere."""
    steps = np.diff(column.values)
    if len(steps) < 3 or is_named_as_time(column):
        return False
    if _COUNTER_NAME.fullmatch(_letters(column.name)):
        return bool(np.all(steps >= 1) and np.median(steps) == 1)  # some rows may be deleted
    return column.values[0] in (0, 1) and bool(np.all(steps == 1))


def _holds_groups(column: Column) -> bool:
    if len(column.values) > _JUDGED_ROWS or column.numeric:
        return False
    if 2 * len(column.bad) <= len(column.values):  # a column of occasional remarks
        return False
    groups = len(set(column.bad.values()))
    is_few = 1 < groups <= min(_MOST_GROUPS, len(column.bad) / _LEAST_IN_GROUP)
    return is_few and read_moments(column) is None
