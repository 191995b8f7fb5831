"""What a serial monitor captures: `12:01:02.123 -> 8,27`, or named values, stamped or not."""

import re
from dataclasses import replace

import polars as pl

from distprob.files.formats.labelled import are_labelled, labelled_table
from distprob.files.table import ReadOptions, Table
from distprob.files.text.cells import parse_columns
from distprob.files.text.columns import find_table
from distprob.files.text.lines import lines_of, text_grid
from distprob.support.names import plain

_TIME = r"(?:\d{4}-\d\d-\d\d[ T])?\d{1,2}:\d\d:\d\d(?:[.:]\d+)?"
_ARROW = rf"^\s*({_TIME}) ?(?:->|>|→) ?"
_BRACKETS = rf"^\s*\[({_TIME})\] ?"
_BARE = rf"^\s*({_TIME})[\s,;]+"
_TAIL_BYTES = 8192  # holds the lines that the form is judged by
_JUDGED = 20  # last lines with digits: enough to outvote a closing message


def is_monitor(raw: bytes, label: str) -> bool:
    return _form(_last_lines(raw)) is not None


def monitor_table(raw: bytes, label: str, options: ReadOptions) -> Table:
    """The stamp becomes the last column, so that positions count the device's own."""
    last, lines = _last_lines(raw), lines_of(raw)
    stamp, labelled = _form(last) or ("", False)
    payload = lines.str.replace(stamp, "") if stamp else lines
    if labelled and (stamp or options.delimiter is None):
        table = labelled_table(payload.to_list(), label, options)
    else:
        sent = "".join(re.sub(stamp, "", line) for line in last)
        # A device prints decimal points, so its commas separate values.
        if "," in sent and not re.search(r"[;|\t]|\d +[-+]?\d", sent) and options.decimal != ",":
            options = replace(options, delimiter=options.delimiter or ",")
        table = find_table(text_grid(payload, label, options), label, options)
    if not stamp:
        return table
    stamps = lines.gather(table.lines - 1).str.extract(stamp)
    name = "stamp" if "time" in {plain(column.name) for column in table.columns} else "time"
    return replace(table, columns=(*table.columns, *parse_columns([name], [_iso(stamps)], options)))


def _iso(stamps: pl.Series) -> pl.Series:
    """Some monitors put a colon before the milliseconds."""
    return stamps.str.replace(r"(:\d\d:\d\d):", "${1}.")


def _last_lines(raw: bytes) -> list[str]:
    lines = raw[-_TAIL_BYTES:].decode(errors="replace").splitlines()[len(raw) > _TAIL_BYTES :]
    return [line for line in lines if re.search(r"\d", line)][-_JUDGED:]


def _form(lines: list[str]) -> tuple[str, bool] | None:
    """The pattern of the stamp, if any, and whether the values are named."""
    for stamp in (_ARROW, _BRACKETS, _BARE):
        rest = [line[match.end() :] for line in lines if (match := re.match(stamp, line))]
        if 2 * len(rest) > len(lines):
            labelled = are_labelled([line for line in rest if re.search(r"\d", line)])
            # Before a delimiter, any other stamp is an ordinary first column.
            glued = stamp == _BRACKETS and re.match(r"[-+.\d]+[,;]", rest[len(rest) // 2])
            return (stamp, labelled) if labelled or glued or stamp == _ARROW else None
    return ("", True) if are_labelled(lines) else None
