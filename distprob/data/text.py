"""From the bytes of a text file to rows of cells."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterable

import numpy as np
import polars as pl

from distprob.data.cells import SHEET_ERROR, is_number
from distprob.data.layout import Grid
from distprob.data.table import ReadOptions
from distprob.errors import InputError
from distprob.problem import plain

_BLANK = " "
_DELIMITERS = ("\t", ";", "|", ",", _BLANK)
_SPELT = {"tab": "\t", "\\t": "\t", "space": _BLANK}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
)  # fmt: skip
_CODE_PAGES = (
    "cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp850", "cp437",
    "mac_roman", "cp932", "gbk", "cp949", "cp950",
)  # fmt: skip
_COMMENT = r"^\s*(?:#|%|//|```)"
_SAMPLE = 200
_PREAMBLE = 1000


def text_grid(raw: bytes, label: str, options: ReadOptions) -> Grid:
    """Decode, find the delimiter, and split."""
    text = decode(raw, label, options).rstrip("\x1a\x00")
    if "\r" in text:
        text = re.sub(r"\r+\n|\r", "\n", text)
    lines = pl.Series([text]).str.split("\n").explode(empty_as_null=False)
    numbers = np.arange(1, len(lines) + 1)[options.skip_rows :]
    lines = lines[options.skip_rows :].str.strip_chars_start("\ufeff")
    delimiter = _SPELT.get(options.delimiter or "", options.delimiter)
    if len(lines) and (declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE)):
        delimiter, lines, numbers = delimiter or declared[1], lines[1:], numbers[1:]
    if delimiter is not None and len(delimiter) != 1:
        raise InputError(f"delimiter must be one character, tab or space, not {delimiter!r}.")
    comment = (
        lines.str.contains(_COMMENT) & ~lines.str.contains(rf"^\s*{SHEET_ERROR.pattern}")
    ).to_numpy()
    delimiter = delimiter or _find_delimiter(lines.filter(~comment), options)
    remarks = {
        int(numbers[row]): _uncommented(lines[int(row)], delimiter)
        for row in np.flatnonzero(comment[:_PREAMBLE])
    }
    lines, numbers = lines.filter(~comment), numbers[~comment]
    blank = (lines.str.strip_chars(" " if delimiter == "\t" else None) == "").to_numpy()
    if lines.str.contains('"', literal=True).any():
        rows, starts = _split_quoted(lines.to_list(), delimiter, label, numbers)
        numbers, blank = numbers[starts], blank[starts]
    else:
        rows = lines.str.extract_all(r"\S+") if delimiter == _BLANK else lines.str.split(delimiter)
    usual_mark = "," if delimiter in (";", "\n") else None
    return Grid(rows, numbers, blank, remarks, delimiter == _BLANK, usual_mark)


def decode(raw: bytes, label: str, options: ReadOptions) -> str:
    """By its byte-order mark, else as UTF-16 or UTF-8 if it can be, else in a legacy code page."""
    encoding = options.encoding or next(
        (name for mark, name in _MARKS if raw.startswith(mark)), None
    )
    head = raw[:4096]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = raw.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(
            f"There is no encoding {encoding!r}. Try utf-8, utf-16 or cp1252."
        ) from None
    except UnicodeError as error:
        if encoding is not None:
            raise InputError(f"{label} is not {encoding} text ({error}). Set --encoding.") from None
        text = raw.decode(_code_page(raw, options.wanted), errors="replace")
    if re.search("[\x00-\x08\x0e-\x19]", text[:4096].rstrip("\x00")):
        raise InputError(
            f"{label} is not text, nor a format that distprob reads. "
            "Save it as CSV, Parquet, xlsx, .mat, .npy or .npz."
        )
    return text


def _code_page(raw: bytes, wanted: tuple[str, ...]) -> str:
    """Digits are the same in every code page, so only names are at stake: pick one that has them."""

    def score(page: str) -> int:
        head = plain(raw[:65536].decode(page, errors="replace"))
        return sum(plain(name) in head for name in wanted)

    return max(_CODE_PAGES, key=score)


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == _BLANK:
        return [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|(\S+)', line)]
    if delimiter == "\n":
        return [line.strip().strip('"')]
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return line.split(delimiter)


def _uncommented(line: str, delimiter: str) -> list[str]:
    """A comment's cells, since it may be the header. A first column may be named # or % itself."""
    cells = _split(line, delimiter)
    if delimiter != _BLANK and (cells[0].strip() == "#" or cells[0].startswith("%")):
        return [cells[0].removeprefix("% ") or "%", *cells[1:]]
    return _split(re.sub(r"^\s*(?:#+|%+|//)\s*", "", line), delimiter)


def _split_quoted(
    lines: list[str], delimiter: str, label: str, numbers: np.ndarray
) -> tuple[pl.Series, list[int]]:
    """Rows, and the index of the line each starts on: a quoted cell may span lines."""
    if delimiter in (_BLANK, "\n"):
        rows, starts = [_split(line, delimiter) for line in lines], list(range(len(lines)))
        return pl.Series(rows, dtype=pl.List(pl.String)), starts
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    rows, starts = [], [0]
    try:
        for row in reader:
            # A stray quote would swallow rows of data without a word.
            swallowed = lines[starts[-1] + 1 : reader.line_num]
            if any(
                _digits(line.split(delimiter))
                and line.count(delimiter) >= len(row) - 1 > 0
                and '"' not in line
                for line in swallowed
            ) or (swallowed and '"' not in swallowed[-1]):
                raise csv.Error("it is never closed")
            rows.append(row)
            starts.append(reader.line_num)
    except csv.Error as error:
        raise InputError(
            f"{label}, line {numbers[starts[-1]]}: a quotation mark opens a cell, but {error}. "
            "Remove or close it."
        ) from None
    return pl.Series(rows, dtype=pl.List(pl.String)), starts[:-1]


def _digits(cells: Iterable[str]) -> int:
    return sum(
        len(re.findall(r"\d", cell))
        for cell in cells
        if " " not in cell.strip() and is_number(cell)
    )


def _find_delimiter(lines: pl.Series, options: ReadOptions) -> str:
    """The delimiter under which most digits fall in numbers, in rows of one width.

    Returns a newline for a file with one column.
    """
    tail = lines.filter(lines.str.contains(r"\d")).tail(_SAMPLE).to_list()
    sample = tail[len(tail) // 2 :] if len(tail) > 20 else tail
    scores, even = {}, {}
    for delimiter in _DELIMITERS:
        rows = [_split(line, delimiter) for line in sample]
        filled = [max((i + 1 for i, c in enumerate(row) if c.strip()), default=0) for row in rows]
        width = Counter(
            size for size, row in zip(filled, rows, strict=True) if _digits(row)
        ).most_common(1)
        fits = [
            bool(width) and 1 < len(row) >= width[0][0] >= size
            for row, size in zip(rows, filled, strict=True)
        ]
        scores[delimiter] = sum(_digits(row) for row, fit in zip(rows, fits, strict=True) if fit)
        even[delimiter] = all(fits)
    if options.decimal == "," and not any('"' in line for line in sample):
        scores[","] = 0
    best = max(_DELIMITERS[:-1], key=scores.__getitem__)
    if scores[best] < 0.6 * scores[_BLANK] or (best == "\t" and even[_BLANK] and not even[best]):
        return _BLANK
    head = [
        line
        for line in lines.head(_PREAMBLE)
        if line.strip() and not re.match(r"\s*[-+.]?\d", line)
    ]
    if not scores[best]:
        return next((d for d in _DELIMITERS[:-1] if head and d in head[-1] and not sample), "\n")
    # One name above cells such as 1,5 is one column with decimal commas.
    lone = best == "," and head and "," not in head[-1] and all(map(is_number, sample))
    return "\n" if lone and not options.matrix else best
