"""Excel's binary format, up to 2003."""

import io
from collections.abc import Iterator
from typing import Any

from distprob.errors import InputError
from distprob.files.formats.sheets import workbook_table
from distprob.files.table import ReadOptions, Table

# A compound document, or the bare sheet of Excel 2 to 4 that some instruments write.
SIGNATURES = (b"\xd0\xcf\x11\xe0", b"\x09\x00\x04\x00", b"\x09\x02\x06\x00", b"\x09\x04\x06\x00")


def xls_table(raw: bytes, label: str, options: ReadOptions) -> Table:
    import xlrd
    from openpyxl.styles.numbers import is_timedelta_format
    from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

    try:
        book = xlrd.open_workbook(
            file_contents=raw, logfile=io.StringIO(), formatting_info=True, ragged_rows=True
        )
    except xlrd.XLRDError as error:
        raise InputError(
            f"{label} is encrypted, damaged or no workbook ({error}). Save it as xlsx or CSV, "
            "without a password."
        ) from None

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#VALUE!")
        if cell.ctype == xlrd.XL_CELL_DATE:
            style = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
            epoch = MAC_EPOCH if book.datemode else WINDOWS_EPOCH
            try:
                return from_excel(cell.value, epoch, timedelta=is_timedelta_format(style))
            except (OverflowError, ValueError):
                return "#VALUE!"
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def rows_of(index: int) -> Iterator[list[object]]:
        return ([value(cell) for cell in row] for row in book.sheet_by_index(index).get_rows())

    return workbook_table(book.sheet_names(), rows_of, label, options)
