"""What a serial monitor captures: `12:01:02.123 -> 8,27`, or named values with or without a stamp.

The monitor adds the time stamp. The rest of a line, the payload, is what the device sent.
"""

import re
from dataclasses import dataclass, replace

import polars as pl

from distprob.files.formats.labelled import are_labelled, labelled_table
from distprob.files.table import ReadOptions, Table
from distprob.files.text.cells import parse_columns
from distprob.files.text.columns import find_table
from distprob.files.text.lines import lines_of, text_grid
from distprob.support.names import plain

_TIME = r"(?:\d{4}-\d\d-\d\d[ T])?\d{1,2}:\d\d:\d\d(?:[.:]\d+)?"  # with or without a date
_ARROW_STAMP = rf"^\s*({_TIME}) ?(?:->|>|→) ?"  # 12:01:02.123 ->
_BRACKETED_STAMP = rf"^\s*\[({_TIME})\] ?"  # [12:01:02.123]
_BARE_STAMP = rf"^\s*({_TIME})[\s,;]+"  # 12:01:02.123
_NUMBER_THEN_DELIMITER = re.compile(r"[-+.\d]+[,;]")
_OTHER_DELIMITER = re.compile(r"[;|\t]|\d +[-+]?\d")  # any delimiter but a comma
_TAIL_BYTES = 8192  # enough to hold the lines that the form is judged by
_JUDGED_LINES = 20  # the last lines with digits: enough of them to outvote a closing message


@dataclass(frozen=True)
class _Form:
    """How the lines of a capture are written."""

    stamp: str | None = None  # the pattern of the time stamp, if the lines have one
    labelled: bool = False  # each value carries its name


def is_monitor(raw: bytes, name: str) -> bool:
    """Return whether the text ends as a serial monitor's capture does."""
    return _find_form(_last_lines(raw)) is not None


def monitor_table(raw: bytes, label: str, options: ReadOptions) -> Table:
    """Read a capture. The stamp becomes the last column, so positions count the device's own."""
    last_lines = _last_lines(raw)
    form = _find_form(last_lines) or _Form()
    lines = lines_of(raw)
    if form.stamp is None:
        # Without stamps, a stated delimiter shows that the user means ordinary delimited text.
        if form.labelled and options.delimiter is None:
            return labelled_table(lines.to_list(), label, options)
        return _delimited_payloads(lines, last_lines, label, options)

    payloads = lines.str.replace(form.stamp, "")
    if form.labelled:
        table = labelled_table(payloads.to_list(), label, options)
    else:
        last_payloads = [re.sub(form.stamp, "", line) for line in last_lines]
        table = _delimited_payloads(payloads, last_payloads, label, options)
    stamps = lines.gather(table.lines - 1).str.extract(form.stamp)
    return _with_stamps(table, stamps, options)


def _delimited_payloads(
    payloads: pl.Series, last_payloads: list[str], label: str, options: ReadOptions
) -> Table:
    """Read payloads as delimited text. A device prints decimal points, so commas are delimiters."""
    sample = "".join(last_payloads)
    has_only_commas = "," in sample and not _OTHER_DELIMITER.search(sample)
    if has_only_commas and options.decimal != ",":
        options = replace(options, delimiter=options.delimiter or ",")
    return find_table(text_grid(payloads, label, options), label, options)


def _with_stamps(table: Table, stamps: pl.Series, options: ReadOptions) -> Table:
    """Return the table with the stamps as a last column, `time`, or `stamp` if that is taken."""
    name = "time"
    if any(plain(column.name) == "time" for column in table.columns):
        name = "stamp"
    # Some monitors put a colon before the milliseconds.
    stamps = stamps.str.replace(r"(:\d\d:\d\d):", "${1}.")
    (stamp_column,) = parse_columns([name], [stamps], options)
    return replace(table, columns=(*table.columns, stamp_column))


def _last_lines(raw: bytes) -> list[str]:
    """Return the last lines that have a digit."""
    lines = raw[-_TAIL_BYTES:].decode(errors="replace").splitlines()
    if len(raw) > _TAIL_BYTES:
        lines = lines[1:]  # the first may have lost its start
    return _with_digits(lines)[-_JUDGED_LINES:]


def _with_digits(lines: list[str]) -> list[str]:
    return [line for line in lines if re.search(r"\d", line)]


def _find_form(lines: list[str]) -> _Form | None:
    """Return the form of these last lines of a file, or None if they are no capture."""
    for stamp in (_ARROW_STAMP, _BRACKETED_STAMP, _BARE_STAMP):
        payloads = [re.sub(stamp, "", line) for line in lines if re.match(stamp, line)]
        if 2 * len(payloads) > len(lines):
            return _stamped_form(stamp, payloads)
    if are_labelled(lines):
        return _Form(labelled=True)
    return None


def _stamped_form(stamp: str, payloads: list[str]) -> _Form | None:
    """Return the form of stamped lines, or None if the stamp is just an ordinary first column."""
    if are_labelled(_with_digits(payloads)):
        return _Form(stamp, labelled=True)
    if stamp == _ARROW_STAMP:
        return _Form(stamp)
    # In `[12:01:02] 8,27`, no delimiter parts the stamp from the first value.
    typical_payload = payloads[len(payloads) // 2]
    if stamp == _BRACKETED_STAMP and _NUMBER_THEN_DELIMITER.match(typical_payload):
        return _Form(stamp)
    return None
