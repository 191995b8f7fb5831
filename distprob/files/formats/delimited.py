"""Delimited text. A long file's layout is judged from its ends, and Polars reads its rows.

Both ways give the same table. Whatever Polars might read otherwise is left to the general way.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import polars as pl

from distprob.errors import InputError
from distprob.files import room
from distprob.files.table import Column, ReadOptions, Table
from distprob.files.text.cells import parse_columns, plain_columns
from distprob.files.text.columns import assemble, find_table
from distprob.files.text.grid import NEARBY, PREAMBLE, TAIL, Grid, at
from distprob.files.text.layout import Layout, find_layout
from distprob.files.text.lines import COMMENT, lines_of, text_grid
from distprob.files.text.words import differ_in_digits_only

_HEAD_LINES = PREAMBLE + TAIL  # all that a layout is judged by, with room for comments
_TAIL_LINES = 2 * TAIL  # likewise, with room for a footer
_CHUNK_BYTES = 2**18  # scanned at a time, so that it stays in the cache
_LF, _CR = b"\n\r"


def delimited_table(raw: bytes, label: str, options: ReadOptions) -> Table:
    return quick_table(raw, label, options) or general_table(raw, label, options)


def general_table(raw: bytes, label: str, options: ReadOptions) -> Table:
    return find_table(text_grid(lines_of(raw), label, options), label, options)


def quick_table(raw: bytes, label: str, options: ReadOptions) -> Table | None:
    """None unless the file is long, and each line of its data is one row of the same length."""
    head_lines = options.skip_rows + _HEAD_LINES
    ends = _ends(raw, head_lines)
    if ends is None or b"\0" in raw or _has_lone_returns(raw):
        return None
    try:
        grid = text_grid(lines_of(ends), label, options)
        layout = find_layout(grid, label, options)
    except InputError:
        return None  # the whole file gives the message its right line
    if not _is_regular(grid, layout, head_lines):
        return None
    # Lines of the ends that follow the data, the empty one after a final line end included.
    after = ends.count(b"\n") + 1 - int(grid.lines[layout.stop - 1])
    if after > raw.endswith(b"\n"):
        raw = raw[: _start_of_last(raw, after)]
    room.for_plain_text(raw)
    columns = _read_columns(raw, grid, layout)
    if columns is None:
        return None
    lines = np.arange(len(columns[0].values)) + grid.lines[layout.start]
    unseen = len(lines) - (layout.stop - layout.start)
    grid = replace(grid, lines=grid.lines + unseen * (grid.lines > head_lines))
    remarks = {line: cells for line, cells in grid.remarks.items() if line < lines[0]}
    return assemble(replace(grid, remarks=remarks), layout, columns, lines, label)


def _ends(raw: bytes, head_lines: int) -> bytes | None:
    """The first lines and the last, if others lie between them."""
    head = 0
    for _ in range(head_lines):
        if not (head := raw.find(b"\n", head) + 1):
            return None
    tail = _start_of_last(raw, _TAIL_LINES)
    return raw[:head] + raw[tail:] if head < tail else None


def _start_of_last(raw: bytes, lines: int) -> int:
    end = len(raw)
    for _ in range(lines):
        end = raw.rfind(b"\n", 0, max(end, 0))
    return end + 1


def _has_lone_returns(raw: bytes) -> bool:
    """A carriage return alone ends a line, but not for Polars."""
    if b"\r" not in raw:
        return False
    codes = np.frombuffer(raw, np.uint8)
    chunks = (codes[i : i + _CHUNK_BYTES + 1] for i in range(0, len(raw), _CHUNK_BYTES))
    return raw[-1] == _CR or any(((c[:-1] == _CR) & (c[1:] != _LF)).any() for c in chunks)


def _is_regular(grid: Grid, layout: Layout, head_lines: int) -> bool:
    """Whether the ends hold all that the layout depends on, and their rows are alike."""
    seam = int(np.searchsorted(grid.lines, head_lines, side="right"))
    if seam < max(PREAMBLE, layout.start + NEARBY) or layout.stop - seam < TAIL:
        return False
    body = grid.rows[layout.start : layout.stop]
    lines = grid.lines[layout.start : layout.stop]
    return bool(
        not grid.loose
        and (grid.delimiter or "").isascii()
        and layout.width > 1
        and len(layout.header.names or []) <= layout.width
        and (body.list.len() == layout.width).all()
        and body.tail(TAIL).list.join(" ").str.contains(r"\d").all()
        and lines[-1] - lines[0] == len(lines) - 1
    )


def _read_columns(raw: bytes, grid: Grid, layout: Layout) -> list[Column] | None:
    """With floats where the ends have them; if the rest disagrees, with text throughout."""
    names = layout.header.names or at([], list(range(layout.width)))
    body = grid.rows[layout.start : layout.stop]
    seen = (body.list.get(i).replace("", None).drop_nulls() for i in range(layout.width))
    floats = [
        text.cast(pl.Float64, strict=False).is_finite().fill_null(False).all() for text in seen
    ]
    if any(floats) and layout.options.decimal != ",":
        with suppress(pl.exceptions.PolarsError):
            if (cells := _read_cells(raw, grid, layout, floats)) is None:
                return None
            if columns := plain_columns(names, cells, layout.options):
                return columns
    with suppress(pl.exceptions.PolarsError):
        if cells := _read_cells(raw, grid, layout, [False] * layout.width):
            return parse_columns(names, cells, layout.options, grid.usual_mark)
    return None


def _read_cells(
    raw: bytes, grid: Grid, layout: Layout, floats: list[bool]
) -> list[pl.Series] | None:
    """The named columns. None if any line is not a plain row."""
    delimiter, skip = grid.delimiter or "", int(grid.lines[layout.start]) - 1
    schema = {str(i): pl.Float64 if each else pl.String for i, each in enumerate(floats)}
    cells = pl.read_csv(
        raw, has_header=False, separator=delimiter, quote_char=None, skip_lines=skip, schema=schema
    ).get_columns()
    # Polars fills a short or empty line with nulls.
    if cells[-1].null_count() and not _all_as_wide(raw, delimiter, skip, cells):
        return None
    for index, text in enumerate(cells):
        if floats[index]:
            continue
        telling = text.head(1) if differ_in_digits_only(text) else text
        if not telling.str.contains(r'["#%`\x1a\x{feff}]|//').any():
            continue
        if (
            text.str.contains(r"[\x1a\x{feff}]").any()
            or not text.str.contains(r'^(?: *"[^"]*"|[^"]*)$').all()
            or text.str.contains(COMMENT).any()
        ):
            return None
        cells[index] = text.str.replace(r'^ *"(.*)"$', "${1}")
    named = len(layout.header.names or cells)
    return cells[:named] if all(c.null_count() == len(c) for c in cells[named:]) else None


def _all_as_wide(raw: bytes, delimiter: str, skip: int, cells: list[pl.Series]) -> bool:
    codes = np.frombuffer(raw, np.uint8)
    ends = np.flatnonzero(codes == _LF)
    ends = ends if raw.endswith(b"\n") else np.append(ends, len(raw))
    counts = np.diff(np.searchsorted(np.flatnonzero(codes == ord(delimiter)), ends), prepend=0)
    return len(ends) - skip == len(cells[0]) and bool((counts[skip:] == len(cells) - 1).all())
