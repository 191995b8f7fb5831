"""OpenDocument spreadsheets (.ods).

The XML is read directly, since the calamine library turns errors such as #DIV/0! into empty cells.
"""

import datetime as dt
import io
import re
import zipfile
from collections.abc import Iterator
from itertools import repeat
from typing import NamedTuple
from xml.etree.ElementTree import Element, iterparse

from distprob.errors import InputError
from distprob.files.archives import member_names
from distprob.files.formats.sheets import Unsaved, check_cells, workbook_table
from distprob.files.table import ReadOptions, Table

# The XML namespaces, as ElementTree writes them before a name. The last is LibreOffice's own.
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"

_CONTENT = "content.xml"  # the member of the zip that holds the cells
_MANIFEST = "META-INF/manifest.xml"  # the member that lists the others, and any encryption
_WHITE_SPACE_TAGS = (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break")
# A duration in ISO 8601, such as PT12H30M15.5S.
_DURATION = re.compile(
    r"(?P<minus>-?)P(?:(?P<days>\d+)D)?"
    r"T?(?:(?P<hours>\d+)H)?(?:(?P<minutes>\d+)M)?(?:(?P<seconds>[\d.]+)S)?"
)


class _Run(NamedTuple):
    """Equal rows that follow each other, which the file stores once."""

    values: list[object]
    repeats: int


def is_ods(raw: bytes, name: str) -> bool:
    """Return whether the file is a zip with the members of an OpenDocument file."""
    members = member_names(raw)
    return _CONTENT in members and _MANIFEST in members


def ods_table(raw: bytes, label: str, options: ReadOptions) -> Table:
    """Read the table in an .ods workbook."""
    archive = zipfile.ZipFile(io.BytesIO(raw))
    with archive.open(_MANIFEST) as manifest:
        if any(node.tag.endswith("}encryption-data") for _, node in iterparse(manifest)):
            raise InputError(f"{label} is protected by a password. Save it without one.")
    titles, sheets = _read_sheets(archive)
    return workbook_table(titles, lambda index: _expand_runs(sheets[index]), label, options)


def _read_sheets(archive: zipfile.ZipFile) -> tuple[list[str], list[list[_Run]]]:
    """Return the title and the rows of every sheet."""
    titles = []
    sheets = []
    runs = []
    cells = 0
    with archive.open(_CONTENT) as content:
        # An element is reported at its end, so a sheet comes after its rows.
        for _, node in iterparse(content):
            if node.tag == f"{_TABLE}table-row":
                values = _row_values(node)
                runs.append(_Run(values, _repeats(node, "rows")))
                cells += len(values)
                check_cells(cells)
                node.clear()
            elif node.tag == f"{_TABLE}table":
                titles.append(node.get(f"{_TABLE}name", ""))
                sheets.append(runs)
                runs = []
    return titles, sheets


def _expand_runs(runs: list[_Run]) -> Iterator[list[object]]:
    """Yield a sheet's rows one by one, without the million empty ones that may close it."""
    end = len(runs)
    while end and not runs[end - 1].values:
        end -= 1
    used = runs[:end]
    check_cells(sum(max(len(run.values), 1) * run.repeats for run in used))
    for run in used:
        yield from repeat(run.values, run.repeats)


def _repeats(node: Element, direction: str) -> int:
    """Return for how many "rows" or "columns" a row or a cell stands."""
    return int(node.get(f"{_TABLE}number-{direction}-repeated", 1))


def _row_values(row: Element) -> list[object]:
    """Return the values of a row, up to its last cell that is not empty."""
    values: list[object] = []
    column = 0
    for cell in row:
        value = _cell_value(cell)
        repeats = _repeats(cell, "columns")
        if value is not None:
            check_cells(column + repeats)
            values.extend(repeat(None, column - len(values)))
            values.extend(repeat(value, repeats))
        column += repeats
    return values


def _cell_value(cell: Element) -> object:
    """Return a cell as a float, a duration, an unsaved formula or text; None if it is empty."""
    kind = cell.get(f"{_OFFICE}value-type")
    formula = cell.get(f"{_TABLE}formula")
    paragraphs = cell.findall(f"{_TEXT}p")
    shown = " ".join(map(_shown_text, paragraphs))

    is_marked_as_error = cell.get(f"{_CALC}value-type") == "error"
    if is_marked_as_error or (formula and shown.startswith(("#", "Err:"))):
        return shown or "#VALUE!"
    number = cell.get(f"{_OFFICE}value")
    if number and kind in ("float", "percentage", "currency"):
        return float(number)
    if kind == "time":
        duration = _parse_duration(cell.get(f"{_OFFICE}time-value", ""))
        if duration is not None:
            return duration
    if formula and not paragraphs and kind in (None, "float"):
        return Unsaved(formula.removeprefix("of:"))

    stored = cell.get(f"{_OFFICE}{kind}-value")  # a date, a truth value or a string
    if stored:
        return stored
    return shown or None


def _parse_duration(text: str) -> dt.timedelta | None:
    match = _DURATION.fullmatch(text)
    if match is None:
        return None
    duration = dt.timedelta(
        days=float(match["days"] or 0),
        hours=float(match["hours"] or 0),
        minutes=float(match["minutes"] or 0),
        seconds=float(match["seconds"] or 0),
    )
    if match["minus"]:
        return -duration
    return duration


def _shown_text(node: Element) -> str:
    """Return the text of an element and of all within it, with a blank for any white space."""
    if node.tag in _WHITE_SPACE_TAGS:
        return " "
    pieces = [node.text or ""]
    for child in node:
        pieces.append(_shown_text(child))
        pieces.append(child.tail or "")
    return "".join(pieces)
