"""Campbell Scientific's TOA5: four rows of header, for the station, names, units and processing."""

from dataclasses import replace

from distprob.files.table import ReadOptions
from distprob.files.text.grid import Grid
from distprob.files.text.header import Header

HEADER_ROWS = 4
_OUT_OF_RANGE = ("inf", "+inf", "-inf")


def header(grid: Grid) -> Header | None:
    """The names and units, if this is a TOA5 file."""
    if len(grid.rows) < HEADER_ROWS or grid.cells(0)[:1] != ["TOA5"]:
        return None
    return Header(grid.cells(1), dict(enumerate(grid.cells(2))))


def with_missing(options: ReadOptions) -> ReadOptions:
    return replace(options, missing=(*options.missing, *_OUT_OF_RANGE))
