"""OpenDocument spreadsheets.

The XML is read directly, since calamine turns errors such as #DIV/0! into empty cells.
"""

import datetime as dt
import io
import re
import zipfile
from collections.abc import Iterator
from xml.etree.ElementTree import Element, iterparse

from distprob.errors import InputError
from distprob.files.archives import names
from distprob.files.formats.sheets import Unsaved, check_cells, workbook_table
from distprob.files.table import ReadOptions, Table

_OFFICE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{part}:1.0}}" for part in ("office", "table", "text")
)
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")

Runs = list[tuple[list[object], int]]  # rows, each with the number of times that it repeats


def is_ods(raw: bytes, label: str) -> bool:
    return {"content.xml", "META-INF/manifest.xml"} <= set(names(raw))


def ods_table(raw: bytes, label: str, options: ReadOptions) -> Table:
    archive = zipfile.ZipFile(io.BytesIO(raw))
    titles: list[str] = []
    sheets: list[Runs] = [[]]
    cells = 0
    with archive.open("META-INF/manifest.xml") as manifest:
        if any(node.tag.endswith("}encryption-data") for _, node in iterparse(manifest)):
            raise InputError(f"{label} is protected by a password. Save it without one.")
    with archive.open("content.xml") as content:
        for _, node in iterparse(content):
            if node.tag == f"{_TABLE}table-row":
                sheets[-1].append((row := _row(node), _repeats(node, "rows")))
                check_cells(cells := cells + len(row))
                node.clear()
            elif node.tag == f"{_TABLE}table":
                titles.append(node.get(f"{_TABLE}name", ""))
                sheets.append([])
    return workbook_table(titles, lambda index: _expanded(sheets[index]), label, options)


def _expanded(runs: Runs) -> Iterator[list[object]]:
    """The rows, less the million empty ones that may close a sheet."""
    used = runs[: max((i + 1 for i, (row, _) in enumerate(runs) if row), default=0)]
    check_cells(sum(max(len(row), 1) * count for row, count in used))
    return (row for row, count in used for _ in range(count))


def _repeats(node: Element, what: str) -> int:
    return int(node.get(f"{_TABLE}number-{what}-repeated", 1))


def _row(node: Element) -> list[object]:
    row: list[object] = []
    width = 0
    for cell in node:
        value, count = _value(cell), _repeats(cell, "columns")
        if value is not None:
            check_cells(width + count)
            row += [None] * (width - len(row)) + [value] * count
        width += count
    return row


def _value(cell: Element) -> object:
    kind, paragraphs = cell.get(f"{_OFFICE}value-type"), cell.findall(f"{_TEXT}p")
    shown = " ".join(map(_shown, paragraphs))
    formula = cell.get(f"{_TABLE}formula")
    if cell.get(f"{_CALC}value-type") == "error" or (formula and shown.startswith(("#", "Err:"))):
        return shown or "#VALUE!"
    if kind in ("float", "percentage", "currency") and (number := cell.get(f"{_OFFICE}value")):
        return float(number)
    if kind == "time" and (parts := _DURATION.fullmatch(cell.get(f"{_OFFICE}time-value", ""))):
        days, hours, minutes, seconds = (float(part or 0) for part in parts.groups()[1:])
        span = dt.timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds)
        return -span if parts[1] else span
    if formula and not paragraphs and kind in (None, "float"):
        return Unsaved(formula.removeprefix("of:"))
    return cell.get(f"{_OFFICE}{kind}-value") or shown or None


def _shown(node: Element) -> str:
    if node.tag in (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break"):
        return " "
    return (node.text or "") + "".join(_shown(child) + (child.tail or "") for child in node)
