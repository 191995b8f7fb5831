"""A frame as plain text, for `print`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from distprob.errors import printable
from distprob.results.formatting import cell_rows

if TYPE_CHECKING:
    import polars as pl

_MOST_ROWS = 100  # a few screens


def text_table(frame: pl.DataFrame) -> str:
    """Return the first rows, with the first column set to the left and the others to the right."""
    from rich.cells import cell_len

    rows = [
        list(map(printable, row)) for row in (frame.columns, *cell_rows(frame.head(_MOST_ROWS)))
    ]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for name, *cells in rows:
        line = name + " " * (widths[0] - cell_len(name))
        for cell, width in zip(cells, widths[1:], strict=True):
            line += " " * (2 + width - cell_len(cell)) + cell
        lines.append(line)
    if frame.height > _MOST_ROWS:
        lines.append(f"The first {_MOST_ROWS} of {frame.height:,} rows; to_polars() gives all.")
    return "\n".join(lines)
