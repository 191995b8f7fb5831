"""Reading the rows of a long delimited file with Polars, once its layout is known.

Polars knows nothing of comments and is told nothing of quotes. So its result is checked, and is
given up if the general way of reading could differ from it.
"""

from contextlib import suppress

import numpy as np
import polars as pl

from distprob.files.long_integers import MOST_EXACT
from distprob.files.table import Column
from distprob.files.text.cells import parse_columns, plain_columns
from distprob.files.text.comments import COMMENT
from distprob.files.text.grid import Grid
from distprob.files.text.layout import Layout
from distprob.files.text.words import differ_in_digits_only

_CHUNK_BYTES = 2**18  # so many are scanned at a time, so that they stay in the cache
_LINE_FEED = ord("\n")
_RETURN = ord("\r")
_LIKE_ZLIB = (b"x^", b"x\x01", b"x\xda")  # Polars would try to unpack text that starts so
_SPECIAL = r'["#%`\x1a\x{feff}]|//'  # whatever the general way does not take as ordinary text
_FILE_MARK = r"[\x1a\x{feff}]"  # DOS's end of file, and the byte-order mark
_SIMPLY_QUOTED = r'^(?: *"[^"]*"|[^"]*)$'  # a cell in one pair of quotes, or without any


def has_lone_returns(raw: bytes) -> bool:
    """Return whether a carriage return stands alone. That ends a line, but not for Polars."""
    if b"\r" not in raw:
        return False
    if raw[-1] == _RETURN:
        return True
    codes = np.frombuffer(raw, np.uint8)
    for start in range(0, len(raw), _CHUNK_BYTES):
        chunk = codes[start : start + _CHUNK_BYTES + 1]  # one more, to see what follows the last
        if ((chunk[:-1] == _RETURN) & (chunk[1:] != _LINE_FEED)).any():
            return True
    return False


def read_plain_rows(raw: bytes, grid: Grid, layout: Layout) -> list[Column] | None:
    """Return the columns of a file that ends with its data, or None if a line is no plain row.

    `grid` holds the two ends of the file. A column that has only floats there is read straight
    into floats. If the rest of the file disagrees, every column is read again as text.
    """
    names = layout.header.names or ["" for _ in range(layout.width)]
    body = grid.rows[layout.start : layout.stop]
    float_columns = {index for index in range(layout.width) if _are_floats(body.list.get(index))}
    float_columns -= {index for index, name in enumerate(names) if layout.options.is_verbatim(name)}

    if float_columns and layout.options.decimal != ",":
        with suppress(pl.exceptions.PolarsError):
            cells = _read_cells(raw, grid, layout, float_columns)
            if cells is None:
                return None
            columns = plain_columns(names, cells, layout.options)
            if columns is not None:
                return columns

    with suppress(pl.exceptions.PolarsError):
        cells = _read_cells(raw, grid, layout, float_columns=set())
        if cells is not None:
            return parse_columns(names, cells, layout.options, grid.usual_mark)
    return None


def _are_floats(text: pl.Series) -> bool:
    """Return whether Polars reads every cell that is not empty as a float that loses no digit."""
    filled = text.replace("", None).drop_nulls()
    are_long_integers = filled.cast(pl.Int64, strict=False).abs() > MOST_EXACT
    are_finite = filled.cast(pl.Float64, strict=False).is_finite().fill_null(False)
    return are_finite.all() and not are_long_integers.any()


def _read_cells(
    raw: bytes, grid: Grid, layout: Layout, float_columns: set[int]
) -> list[pl.Series] | None:
    """Return a series for each column under the header, or None if a line is no plain row."""
    delimiter = grid.delimiter or ""
    lines_above = int(grid.lines[layout.start]) - 1
    schema = {
        str(index): pl.Float64 if index in float_columns else pl.String
        for index in range(layout.width)
    }
    padding = b"\n" if raw.startswith(_LIKE_ZLIB) else b""
    cells = pl.read_csv(
        padding + raw,
        has_header=False,
        separator=delimiter,
        quote_char=None,
        skip_lines=lines_above + len(padding),
        schema=schema,
    ).get_columns()

    # Polars fills a short or empty line with nulls, so a null in the last column may hide one.
    if cells[-1].null_count() and not _all_lines_are_full(raw, delimiter, lines_above, cells):
        return None
    for index in range(layout.width):
        if index not in float_columns:
            text = _unquoted(cells[index])
            if text is None:
                return None
            cells[index] = text

    if not layout.header.names:
        return cells
    named = len(layout.header.names)
    if any(series.null_count() < len(series) for series in cells[named:]):
        return None  # some row has more cells than the header has names
    return cells[:named]


def _unquoted(text: pl.Series) -> pl.Series | None:
    """Return the cells without their quotes, or None if any needs the general way of reading."""
    representative = text
    if differ_in_digits_only(text):
        representative = text.head(1)
    if not representative.str.contains(_SPECIAL).any():
        return text
    if text.str.contains(_FILE_MARK).any() or text.str.contains(COMMENT).any():
        return None
    if not text.str.contains(_SIMPLY_QUOTED).all():
        return None
    return text.str.replace(r'^ *"(.*)"$', "${1}")


def _all_lines_are_full(
    raw: bytes, delimiter: str, lines_above: int, cells: list[pl.Series]
) -> bool:
    """Return whether each line of data gave one row, and has a delimiter between all its cells."""
    codes = np.frombuffer(raw, np.uint8)
    line_ends = np.flatnonzero(codes == _LINE_FEED)
    if not raw.endswith(b"\n"):
        line_ends = np.append(line_ends, len(raw))
    if len(line_ends) - lines_above != len(cells[0]):
        return False
    delimiters_so_far = np.searchsorted(np.flatnonzero(codes == ord(delimiter)), line_ends)
    delimiters_in_line = np.diff(delimiters_so_far, prepend=0)
    return bool((delimiters_in_line[lines_above:] == len(cells) - 1).all())
