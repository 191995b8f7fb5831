"""Campbell Scientific's TOA5 format: delimited text with a fixed header."""

from dataclasses import replace

from distprob.files.table import ReadOptions
from distprob.files.text.grid import Grid
from distprob.files.text.header import Header

HEADER_ROWS = 4  # they hold the station, the names, the units and the processing
# What the logger writes for a reading that it cannot take: as a float, as FP2 and as an integer.
# The last is that integer, after it was stored as a float.
_OUT_OF_RANGE = ("inf", "+inf", "-inf", "-7999", "-6999", "-2147483648", "-2.147484e+09")


def read_header(grid: Grid) -> Header | None:
    """Return the names and units of a TOA5 file, or None for any other file."""
    if len(grid.rows) < HEADER_ROWS or grid.cells(0)[:1] != ["TOA5"]:
        return None
    return Header(grid.cells(1), dict(enumerate(grid.cells(2))), bookkeeping=("RECORD",))


def with_missing(options: ReadOptions) -> ReadOptions:
    """Return the options with the logger's out-of-range readings among the missing values."""
    return replace(options, missing=(*options.missing, *_OUT_OF_RANGE))
