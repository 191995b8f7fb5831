"""Lines in which each value carries its name, such as `x:1.2,y:3.4` or `x=1.2 y=3.4`."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import polars as pl

from distprob.errors import InputError, lines_listed
from distprob.files.streams import SHRINK
from distprob.files.table import Column, ReadOptions, Table, file_notice
from distprob.files.text.cells import parse_columns
from distprob.files.text.cutoff import cut_note, lacks_digits
from distprob.files.text.grid import TAIL
from distprob.files.text.numerals import is_censored, is_number
from distprob.support import sizes

_NAME = r"[^\W\d][^:=,;|&\t]{0,60}"  # it starts with a letter, and may hold blanks
# One name with its value.
_PAIR = re.compile(
    rf"[\s,;|&>]*(?P<name>{_NAME})[:=]\s*?(?P<value>.{{0,60}}?)"
    r"(?=[\s,;|&]*$"  # the value runs to the end of the line,
    rf"|[,;|&\t]\s*{_NAME}[:=]"  # or to a delimiter and the next name,
    r"| +[^\W\d][^\s:=,;|&]*\s*[:=])"  # or to a blank and a next name of one word
)
# A number and its unit, such as 1.2V or 20 °C.
_WITH_UNIT = re.compile(
    r"(?P<number>[-+]?[\d.,]*\d(?:[eE][-+]?\d+)?) ?(?P<unit>(?:[^\W\d]|[%°*])[^\s\d]{0,7})"
)

Pairs = dict[str, str]  # the values of a line or a row, by name


def are_labelled(lines: list[str]) -> bool:
    """Return whether most of these last lines of a file give numbers under names that recur.

    The names in a list of settings do not recur. If they do, a table below them gives them away.
    """
    readings = [pairs for pairs in map(_pairs_in, lines) if _is_reading(pairs)]
    recurring_names = _recurring_names(readings)
    recurring = [pairs for pairs in readings if not recurring_names.isdisjoint(pairs)]
    ends_in_table = all(re.match(r"\s*[-+.]?\d", line) for line in lines[-2:])
    return 2 * len(recurring) > len(lines) and not ends_in_table


def labelled_table(lines: list[str], label: str, options: ReadOptions) -> Table:
    """Read lines of named values. Each name that occurs on more than one line is a column."""
    pairs_by_line = {}
    for line, text in enumerate(lines, 1):
        if line > options.skip_rows and text.strip():
            pairs_by_line[line] = _pairs_in(text.replace("\0", ""))
    names = _recurring_names(list(pairs_by_line.values()))
    readings = {line: pairs for line, pairs in pairs_by_line.items() if not names.isdisjoint(pairs)}
    rows = _group_into_rows(readings)
    if not rows:
        raise InputError(f"{label} has no rows of numbers. Check --skip-rows.")

    first_line = min(rows)
    last_line = max(rows)
    other_lines = [line for line in pairs_by_line if line > first_line and line not in readings]
    notes = []
    if other_lines:
        left_out = lines_listed(other_lines)
        message = f"What holds no named values was left out: {left_out}."
        notes.append(file_notice(message))
    unfinished = bool(lines[-1]) and len(lines) not in other_lines
    if _ends_cut_short(list(rows.values())[-TAIL:], unfinished):
        del rows[last_line]
        notes.append(cut_note(last_line))

    return Table(
        label,
        _read_columns(list(rows.values()), names, label, options),
        lines=np.array(list(rows)),
        notes=tuple(notes),
        skipped=tuple(line for line in other_lines if line < last_line),
    )


def _pairs_in(line: str) -> Pairs:
    """Return the values in a line by name, or no values unless the whole line is of such pairs."""
    pairs = {}
    end = 0
    while True:
        match = _PAIR.match(line, end)
        if match is None:
            break
        pairs[match["name"].strip()] = match["value"].strip()
        end = match.end()
    if line[end:].strip(" \t,;|&"):
        return {}
    return pairs


def _is_reading(pairs: Pairs) -> bool:
    """Return whether the pairs hold a number, and are no delimited row that starts like `id:7`."""
    for value in pairs.values():
        if is_censored(value):
            return True
        has_delimiter = re.search(r"[,;|\t]", value)
        # Among several pairs, a value such as 1,5 has a decimal comma and no delimiter.
        if has_delimiter and not (len(pairs) > 1 and is_number(value)):
            return False
    return any(is_number(value) or _WITH_UNIT.fullmatch(value) for value in pairs.values())


def _recurring_names(lines: list[Pairs]) -> set[str]:
    """Return the names that occur on more than one line."""
    counts = Counter(name for pairs in lines for name in pairs)
    return {name for name, count in counts.items() if count > 1}


def _group_into_rows(readings: dict[int, Pairs]) -> dict[int, Pairs]:
    """Return the rows of the table, by the line on which each starts.

    Usually a line is a row. If every value has a line of its own, a row runs until a name repeats.
    """
    if any(len(pairs) > 1 for pairs in readings.values()):
        return readings
    rows: dict[int, Pairs] = {}
    row: Pairs = {}
    for line, pairs in readings.items():
        repeats_name = any(name in row for name in pairs)
        if not rows or repeats_name:
            row = {}
            rows[line] = row
        row.update(pairs)
    return rows


def _ends_cut_short(rows: list[Pairs], unfinished: bool) -> bool:
    """Return whether the last row lacks values, or lacks digits on a line that is `unfinished`."""
    *above, last = rows
    if above and len(last) < min(map(len, above)):
        return True
    last_name = list(last)[-1]
    values_above = [row.get(last_name, "") for row in above]
    return unfinished and lacks_digits(last[last_name], values_above)


def _read_columns(
    rows: list[Pairs], recurring_names: set[str], label: str, options: ReadOptions
) -> tuple[Column, ...]:
    """Return a column for each recurring name, missing in the rows that lack that name."""
    # The first line of a capture may start anywhere, so the last full row sets the order.
    fullest = max(reversed(rows), key=len)
    names_in_order = dict.fromkeys(name for row in (fullest, *rows) for name in row)
    names = [name for name in names_in_order if name in recurring_names]
    sizes.check(f"Columns in {label}", len(names), sizes.COLUMNS, SHRINK)
    sizes.check(f"Cells in {label}", len(names) * len(rows), sizes.CELLS, SHRINK)

    cells = []
    units = []
    for name in names:
        values, unit = _split_off_unit([row.get(name, "") for row in rows])
        cells.append(pl.Series(values, dtype=pl.String))
        units.append(unit)
    columns = parse_columns(names, cells, options)
    return tuple(replace(column, unit=unit) for column, unit in zip(columns, units, strict=True))


def _split_off_unit(cells: list[str]) -> tuple[list[str], str]:
    """Return the cells without their unit, and that unit, if every number carries the same one.

    Otherwise the cells are returned as they are, with the unit "".
    """
    matches = [_WITH_UNIT.fullmatch(cell) for cell in cells]
    units = {match["unit"] for match in matches if match}
    if len(units) != 1 or any(map(is_number, cells)):
        return cells, ""
    bare = [match["number"] if match else cell for match, cell in zip(matches, cells, strict=True)]
    return bare, units.pop()
