"""Excel's binary format (.xls), as used up to 2003."""

import io
from collections.abc import Iterator
from typing import Any

from distprob.errors import InputError
from distprob.files.formats.sheets import workbook_table
from distprob.files.table import ReadOptions, Table

# The first bytes of such a file. Some instruments still write the bare sheets of Excel 2 to 4.
SIGNATURES = (
    b"\xd0\xcf\x11\xe0",  # a compound document
    b"\x09\x00\x04\x00",  # Excel 2
    b"\x09\x02\x06\x00",  # Excel 3
    b"\x09\x04\x06\x00",  # Excel 4
)
_UNKNOWN_ERROR = "#VALUE!"  # stands for a cell whose value cannot be worked out


def xls_table(raw: bytes, label: str, options: ReadOptions) -> Table:
    """Read the table in an .xls workbook."""
    import xlrd

    try:
        book = xlrd.open_workbook(
            file_contents=raw,
            logfile=io.StringIO(),  # xlrd would otherwise print its warnings
            formatting_info=True,  # only a cell's format tells a duration from a date
            ragged_rows=True,
        )
    except xlrd.XLRDError as error:
        raise InputError(
            f"{label} is encrypted, damaged or no workbook ({error}). Save it as xlsx or CSV, "
            "without a password."
        ) from None
    return workbook_table(
        book.sheet_names(), lambda index: _sheet_values(book, index), label, options
    )


def _sheet_values(book: Any, index: int) -> Iterator[list[object]]:
    """Yield the values of a sheet row by row, with an error as the text that Excel shows."""
    import xlrd

    for cells in book.sheet_by_index(index).get_rows():
        values: list[object] = []
        for cell in cells:
            if cell.ctype == xlrd.XL_CELL_ERROR:
                values.append(xlrd.error_text_from_code.get(cell.value, _UNKNOWN_ERROR))
            elif cell.ctype == xlrd.XL_CELL_DATE:
                values.append(_date_value(book, cell))
            elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
                values.append(bool(cell.value))
            else:
                values.append(cell.value)
        yield values


def _date_value(book: Any, cell: Any) -> object:
    """Return the date, time or duration for which a cell stores a number of days."""
    from openpyxl.styles.numbers import is_timedelta_format
    from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

    format_key = book.xf_list[cell.xf_index].format_key
    number_format = book.format_map[format_key].format_str
    epoch = MAC_EPOCH if book.datemode else WINDOWS_EPOCH
    try:
        return from_excel(cell.value, epoch, timedelta=is_timedelta_format(number_format))
    except (OverflowError, ValueError):
        return _UNKNOWN_ERROR
