"""Excel's xlsx, in its usual and its Strict form."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from functools import cache
from typing import Any

from distprob.errors import InputError
from distprob.files.archives import names
from distprob.files.formats.sheets import Unsaved, workbook_table
from distprob.files.streams import read_packed
from distprob.files.table import ReadOptions, Table

_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")
_USUAL = rb"http://schemas.openxmlformats.org/\1/2006/"


def is_xlsx(raw: bytes, label: str) -> bool:
    return any(name.startswith("xl/") for name in names(raw))


def xlsx_table(raw: bytes, label: str, options: ReadOptions) -> Table:
    import openpyxl
    from openpyxl.cell.read_only import EMPTY_CELL

    if "xl/workbook.bin" in names(raw):
        raise InputError(f"{label} is a binary workbook (xlsb). Save it as xlsx or CSV.")
    raw = _without_strict_names(raw, label)

    @cache
    def sheets(values: bool) -> list[Any]:
        book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=values)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs record the sheet's size wrongly
        return book.worksheets

    @cache
    def formulas(index: int) -> dict[tuple[int, int], Unsaved]:
        return {
            (cell.row, cell.column): Unsaved(str(getattr(cell.value, "text", cell.value)))
            for row in sheets(False)[index].iter_rows()
            for cell in row
            if cell.data_type == "f"
        }

    def rows_of(index: int) -> Iterator[list[object]]:
        # Only a cell that is stored without a value can be such a formula, so few sheets are
        # read twice. A formula that gave empty text has another type.
        for row in sheets(True)[index].iter_rows():
            yield [
                formulas(index).get((cell.row, cell.column))
                if cell.value is None and cell is not EMPTY_CELL and cell.data_type == "n"
                else cell.value
                for cell in row
            ]

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # styles and extensions it skips
        return workbook_table([sheet.title for sheet in sheets(True)], rows_of, label, options)


def _without_strict_names(raw: bytes, label: str) -> bytes:
    """Strict Open XML holds its cells the same way, under namespaces unknown to openpyxl."""
    archive = zipfile.ZipFile(io.BytesIO(raw))

    def read(name: str) -> bytes:
        with archive.open(name) as member:
            return read_packed(member, label)

    parts = archive.namelist()
    if "xl/workbook.xml" not in parts or not _STRICT.search(read("xl/workbook.xml")):
        return raw
    with zipfile.ZipFile(usual := io.BytesIO(), "w") as copy:
        for name in parts:
            copy.writestr(name, _STRICT.sub(_USUAL, read(name)))
    return usual.getvalue()
