"""A file that has only one column, of dates or times, as new rows to predict may have."""

import re

import numpy as np

from distprob.files.table import Column, ReadOptions, Table
from distprob.files.text.dates import read_moments
from distprob.files.text.lines import lines_of
from distprob.support.names import plain

_MOST_BYTES = 1_000_000
_ONE_NAME = re.compile(r"[^\W\d][^,;\t|]*")


def date_list_table(raw: bytes, label: str, options: ReadOptions) -> Table | None:
    """Return None unless the text is one name, with nothing but dates or times below it."""
    if len(raw) > _MOST_BYTES:
        return None
    first_line = re.split(rb"[\r\n]", raw, maxsplit=1)[0].decode()
    name = _cell(first_line)
    if options.skip_rows or not _is_one_name(name, options):
        return None

    cells = {line: _cell(text) for line, text in enumerate(lines_of(raw)[1:], start=2)}
    cells = {line: text for line, text in cells.items() if text}
    column = Column(name, np.full(len(cells), np.nan), bad=dict(enumerate(cells.values())))
    moments = read_moments(column)
    if moments is None or any(np.isnan(days).any() for days in moments.days.values()):
        return None
    return Table(label, (column,), lines=np.array(list(cells)))


def _cell(line: str) -> str:
    return line.strip().strip('"')


def _is_one_name(name: str, options: ReadOptions) -> bool:
    """Two words may be two names, above rows such as `Jan 5`, unless they were asked for as one."""
    if not _ONE_NAME.fullmatch(name):
        return False
    return " " not in name or plain(name) in map(plain, options.wanted)
