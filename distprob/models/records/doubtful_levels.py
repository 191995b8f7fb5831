"""Regressors of text that are probably no groups: unread dates, or a label for each row."""

import re
from collections.abc import Sequence

import numpy as np

from distprob.errors import InputError
from distprob.models.records.groups import Grouping
from distprob.models.records.record import Record
from distprob.results.notice import Notice

# The starts of months' names in English, German, Dutch, French, Spanish, Portuguese and Italian.
_MONTH = (
    "(?:jan|jän|ene|gen|f[eé][bv]|m[aä]r|mrz|mrt|a[pvb]r|ma[yig]|mei|ju[nli]|giu|lug|aug|ago|ao[uû]"
    r"|se[pt]|o[ckut]t|nov|d[eéi][cz])[^\W\d]{0,6}\.?"
)
_DATE_FORMS = (
    r"\d{1,4}[./]\d{1,2}(?:[./]\d{0,4})?",  # 12/30 and 30.12.
    r"(?:0\d|1[0-2])-[0-3]\d",  # 12-30
    r"\d{1,4}-\d{1,2}-\d{1,4}",
    r"\d{1,2}(?:[:.]\d\d)* ?(?:[ap]\.?m\.?|uhr)",
    r"\d{1,2}(?:h|:)\d\d",
    rf"(?:\d{{1,4}}\w{{0,2}}[-./ ]*)?{_MONTH}[-./ ']*\d{{1,4}}",  # Okt-24
    rf"\d{{1,4}}\w{{0,2}}[-./ ]*{_MONTH}",
    r"\d{4}[- ]?[qw]\d\d?|q[1-4][-/ ']+\d{2,4}",  # quarters and weeks
    r"\d{1,4}[年月]\d.*",
)
_DATE = re.compile(rf"(?i)(?:{'|'.join(_DATE_FORMS)})(?:[ ,T].*)?")
_LEAST_LEVELS = 3  # two levels fit what a straight line would
_MOSTLY = 0.8  # of the levels look like dates, or of the rows have a level of their own
_DATE_REMEDY = "For a trend, write them as 2024-12-30 or 07:00, or as numbers."
_LABEL_REMEDY = "Leave it out of --regressors, or write it as numbers or as dates like 2024-12-30."


def doubts_of_levels(
    grouping: Grouping, records: Sequence[Record], target: str, further_terms: int
) -> list[Notice]:
    """Warn of such a regressor.

    Raises:
        InputError: Its levels and the further terms are more than the rows can determine.
    """
    levels = grouping.levels
    if len(levels) < _LEAST_LEVELS:
        return []
    rows = sum(_rows_with_levels(grouping, record, target) for record in records)
    dates = [level for level in levels if _DATE.fullmatch(level)]
    column = f"{records[0].table.label}: column {grouping.name}"
    outcome = f"so it gets a level for each value: {len(levels):,} in {rows:,} rows"
    if len(dates) >= _MOSTLY * len(levels):
        cause = f"looks like dates or times, but {dates[0]!r} is in no form that is read"
        message = f"{column} {cause}, {outcome}. {_DATE_REMEDY}"
    elif len(levels) >= _MOSTLY * rows:
        cause = f"holds text such as {levels[0]!r} that hardly repeats"
        message = f"{column} {cause}, {outcome}. {_LABEL_REMEDY}"
    else:
        return []
    if len(levels) + further_terms > rows:
        raise InputError(message)
    return [Notice("file", message)]


def _rows_with_levels(grouping: Grouping, record: Record, target: str) -> int:
    return int(np.count_nonzero(np.isfinite(grouping(record) + record[target])))
