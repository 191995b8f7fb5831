"""Some of a table's rows as a table of their own."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from distprob.files.table import Column, Table, TextCells
from distprob.support.arrays import Ints, rows_of


def part_of(table: Table, rows: Ints) -> Table:
    """These rows, which must rise. They keep their lines, so messages point into the whole file.

    Where they come in a few unbroken runs, each run starts a new record.
    """
    segments = np.searchsorted(table.breaks, rows, side="right")
    starts = np.diff(segments) > 0
    gaps = np.diff(rows) > 1
    if 2 * gaps.sum() < len(gaps):
        starts |= gaps
    return replace(
        table,
        columns=tuple(_column_part(column, rows) for column in table.columns),
        lines=table.lines[rows],
        skipped=(),
        breaks=tuple((np.flatnonzero(starts) + 1).tolist()),
    )


def _column_part(column: Column, rows: Ints) -> Column:
    rows = rows[rows < len(column.values)]
    return replace(
        column,
        values=column.values[rows],
        bad=_bad_part(column.bad, rows),
        texts=None,
        remainders=rows_of(column.remainders, rows),
    )


def _bad_part(bad: Mapping[int, str], rows: Ints) -> Mapping[int, str]:
    if not bad:
        return {}
    if not isinstance(bad, TextCells):
        return {place: bad[row] for place, row in enumerate(rows.tolist()) if row in bad}
    nearest = np.searchsorted(bad.rows, rows).clip(max=len(bad) - 1)
    is_bad = bad.rows[nearest] == rows
    # A list is copied, while a gathered series would carry all the column's text to a worker.
    texts = bad.texts.gather(nearest[is_bad]).to_list()
    return dict(zip(np.flatnonzero(is_bad).tolist(), texts, strict=True))
