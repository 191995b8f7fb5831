"""Text whose numbers no delimiter could split rightly. It is judged by its last lines."""

import re
from collections.abc import Iterator

from distprob.files.table import ReadOptions, file_notice
from distprob.files.text.grid import PREAMBLE
from distprob.files.text.numerals import is_number
from distprob.results.notice import Notice
from distprob.support import sizes

_SAMPLE_BYTES = 4096
_LEAST_LINES = 3
_FOOTER_LINES = 50
_STARTS_WITH_NUMBER = re.compile(r"\s*[-+]? *\d")
_COMMA_AND_BLANK = rb",[ ]+"
_NAMES_WITH_BARE_COMMAS = rb"(?m)^[^\W\d][^;\n]*$"
_LONE_PLUS = re.compile(r"(?:^| )\+ +\d")
_SIGN_BETWEEN_BLANKS = rb"(?m)(^| )([-+]) +(?=\.?\d)"
_BOTH_COMMAS = file_notice(
    "Commas were read as decimal marks, except where a blank follows them. If every comma "
    "separates cells, give --decimal ."
)


def refuse_wide(raw: bytes, label: str) -> None:
    """Refuse a table with far too many columns, before any time is spent on its cells."""
    for line in _last_lines(raw):
        if not _STARTS_WITH_NUMBER.match(line[:20].decode("latin-1")):
            continue
        delimiters = max(map(line.count, (b",", b";", b"\t", b"|")))
        cells = max(delimiters + 1, len(line.split()))
        if cells > 2 * sizes.COLUMNS:
            sizes.check(f"Columns in {label}", cells, sizes.COLUMNS, "Is the table transposed?")


def _last_lines(raw: bytes) -> Iterator[bytes]:
    """Yield enough lines from the end to get past a footer."""
    line_end = b"\n" if b"\n" in raw else b"\r"
    end = len(raw)
    for _ in range(_FOOTER_LINES):
        start = raw.rfind(line_end, 0, end) + 1
        yield raw[start:end]
        if start == 0:
            return
        end = start - 1


def respelt(raw: bytes, options: ReadOptions) -> tuple[bytes, tuple[Notice, ...]]:
    """Return the text with the same lines, in a spelling that can be split, and any warning."""
    tail = raw[-_SAMPLE_BYTES:].decode(errors="ignore").splitlines()[len(raw) > _SAMPLE_BYTES :]
    rows = [line.strip() for line in tail if _STARTS_WITH_NUMBER.match(line)]
    if len(rows) < _LEAST_LINES or any(re.search(r'[;\t|"]', row) for row in rows):
        return raw, ()
    may_be_both = options.decimal != "." and options.delimiter in (None, ",")
    if may_be_both and _commas_serve_twice(rows, _header(raw)):
        raw = re.sub(_COMMA_AND_BLANK, b";", raw)
        raw = re.sub(_NAMES_WITH_BARE_COMMAS, lambda names: names[0].replace(b",", b";"), raw)
        return raw, () if options.decimal else (_BOTH_COMMAS,)
    # Between blanks a lone minus may be a missing value, but a lone plus can only be a sign.
    if any(map(_LONE_PLUS.search, rows)):
        raw = re.sub(_SIGN_BETWEEN_BLANKS, rb"\1\2", raw)
    return raw, ()


def _header(raw: bytes) -> str:
    """Return the last line above the first rows of numbers that has a comma, or else ""."""
    header = ""
    for line in raw[: PREAMBLE * 100].decode(errors="ignore").splitlines():
        if _STARTS_WITH_NUMBER.match(line):
            break
        if "," in line:
            header = line
    return header


def _commas_serve_twice(rows: list[str], header: str) -> bool:
    """Return whether the rows are like `1,21, 7,456`, and no header has a name for each part."""
    split_rows = [re.split(r", +", row.rstrip(",")) for row in rows]
    width = max(map(len, split_rows))
    full_rows = sum(len(cells) == width for cells in split_rows)  # others lack their last cells
    with_comma = [cell for cells in split_rows for cell in cells if "," in cell]
    if width == 1 or 2 * full_rows <= len(rows) or 2 * len(with_comma) < len(rows):
        return False
    if not all(is_number(cell) and cell.count(",") == 1 for cell in with_comma):
        return False
    return header.rstrip(", ").count(",") < width
