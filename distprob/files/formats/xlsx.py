"""Excel's xlsx format, in its usual form and as Strict Open XML."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from distprob.errors import InputError
from distprob.files.archives import member_names
from distprob.files.formats.sheets import Unsaved, workbook_table
from distprob.files.streams import read_packed
from distprob.files.table import ReadOptions, Table

_WORKBOOK = "xl/workbook.xml"  # the member of the zip that lists the sheets
_STRICT_NAMESPACE = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")
_USUAL_NAMESPACE = rb"http://schemas.openxmlformats.org/\1/2006/"  # replaces a strict one
_FORMULA_TYPE = "f"  # openpyxl's code for a cell that holds a formula
_NUMBER_TYPE = "n"  # its code for a number, and for a cell that is stored without a value


def is_xlsx(raw: bytes, name: str) -> bool:
    """Return whether the file is a zip with the members of an Excel workbook."""
    return any(member.startswith("xl/") for member in member_names(raw))


def xlsx_table(raw: bytes, label: str, options: ReadOptions) -> Table:
    """Read the table in an xlsx workbook. A formula counts by its saved value."""
    if "xl/workbook.bin" in member_names(raw):
        raise InputError(f"{label} is a binary workbook (xlsb). Save it as xlsx or CSV.")
    raw = _with_usual_namespaces(raw, label)
    with warnings.catch_warnings():
        # openpyxl warns of the styles and extensions that it skips.
        warnings.filterwarnings("ignore", module="openpyxl")
        book = _Workbook(raw)
        titles = [sheet.title for sheet in book.value_sheets]
        return workbook_table(titles, book.sheet_values, label, options)


class _Workbook:
    """A workbook's saved values, and its formulas where a value is lacking.

    openpyxl gives either values or formulas, so the formulas take a second reading. That is done
    only for a sheet with a cell that is stored without a value, which few sheets have.
    """

    def __init__(self, raw: bytes) -> None:
        self._raw = raw
        self._formulas_by_sheet: dict[int, dict[tuple[int, int], Unsaved]] = {}
        self.value_sheets = self._open_sheets(data_only=True)

    def sheet_values(self, index: int) -> Iterator[list[object]]:
        """Yield the values of a sheet row by row, with Unsaved for an uncalculated formula."""
        from openpyxl.cell.read_only import EMPTY_CELL

        for cells in self.value_sheets[index].iter_rows():
            values = []
            for cell in cells:
                value = cell.value
                # A formula that gave empty text has no value either, but has another type.
                if value is None and cell is not EMPTY_CELL and cell.data_type == _NUMBER_TYPE:
                    value = self._formulas(index).get((cell.row, cell.column))
                values.append(value)
            yield values

    def _formulas(self, index: int) -> dict[tuple[int, int], Unsaved]:
        """Return the formulas of a sheet, by row and column."""
        if index in self._formulas_by_sheet:
            return self._formulas_by_sheet[index]
        formulas = {}
        for cells in self._formula_sheets[index].iter_rows():
            for cell in cells:
                if cell.data_type == _FORMULA_TYPE:
                    text = getattr(cell.value, "text", cell.value)  # an array formula is an object
                    formulas[cell.row, cell.column] = Unsaved(str(text))
        self._formulas_by_sheet[index] = formulas
        return formulas

    @cached_property
    def _formula_sheets(self) -> list[Any]:
        return self._open_sheets(data_only=False)

    def _open_sheets(self, *, data_only: bool) -> list[Any]:
        import openpyxl

        book = openpyxl.load_workbook(io.BytesIO(self._raw), read_only=True, data_only=data_only)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs record the sheet's size wrongly
        return book.worksheets


def _with_usual_namespaces(raw: bytes, label: str) -> bytes:
    """Return a Strict workbook rewritten in the usual form, and any other as it is.

    Strict Open XML holds its cells in the same way, but under namespaces unknown to openpyxl.
    """
    archive = zipfile.ZipFile(io.BytesIO(raw))

    def read_member(name: str) -> bytes:
        with archive.open(name) as member:
            return read_packed(member, label)

    members = archive.namelist()
    if _WORKBOOK not in members or not _STRICT_NAMESPACE.search(read_member(_WORKBOOK)):
        return raw
    rewritten = io.BytesIO()
    with zipfile.ZipFile(rewritten, "w") as copy:
        for name in members:
            copy.writestr(name, _STRICT_NAMESPACE.sub(_USUAL_NAMESPACE, read_member(name)))
    return rewritten.getvalue()
