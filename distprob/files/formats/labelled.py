"""Lines in which each value carries its name: `x:1.2,y:3.4`."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import polars as pl

from distprob.errors import InputError, listing
from distprob.files.streams import SHRINK
from distprob.files.table import ReadOptions, Table
from distprob.files.text.cells import is_number, parse_columns
from distprob.files.text.cutoff import cut_note, lacks_digits
from distprob.files.text.grid import TAIL
from distprob.support import sizes

_NAME = r"[^\W\d][^:=,;|&\t]{0,60}"
_PAIR = re.compile(
    rf"[\s,;|&>]*({_NAME})[:=]\s*?(.{{0,60}}?)"
    rf"(?=[\s,;|&]*$|[,;|&\t]\s*{_NAME}[:=]| +[^\W\d][^\s:=,;|&]*\s*[:=])"
)
_WITH_UNIT = re.compile(r"([-+]?[\d.,]*\d(?:[eE][-+]?\d+)?) ?((?:[^\W\d]|[%°*])[^\s\d]{0,7})")

Pairs = dict[str, str]


def pairs_in(line: str) -> Pairs:
    """The values by name; none unless the whole line is of such pairs."""
    pairs, end = {}, 0
    while match := _PAIR.match(line, end):
        pairs[match[1].strip()], end = match[2].strip(), match.end()
    return {} if line[end:].strip(" \t,;|&") else pairs


def are_labelled(lines: list[str]) -> bool:
    """Whether most of these lines give numbers under names that recur, as settings do not."""
    rows = [pairs for pairs in map(pairs_in, lines) if _is_reading(pairs)]
    counts = Counter(name for pairs in rows for name in pairs)
    recurring = sum(any(counts[name] > 1 for name in pairs) for pairs in rows)
    table_below = all(re.match(r"\s*[-+.]?\d", line) for line in lines[-2:])
    return 2 * recurring > len(lines) and not table_below


def _is_reading(pairs: Pairs) -> bool:
    """A delimited row whose first cell is `id:7` is none."""
    values = pairs.values()
    if any(re.search(r"[,;|\t]", v) and not (len(pairs) > 1 and is_number(v)) for v in values):
        return False
    return any(is_number(value) or _WITH_UNIT.fullmatch(value) for value in values)


def labelled_table(lines: list[str], label: str, options: ReadOptions) -> Table:
    numbered = list(enumerate(lines, 1))[options.skip_rows :]
    found = {line: pairs_in(text.replace("\0", "")) for line, text in numbered if text.strip()}
    counts = Counter(name for pairs in found.values() for name in pairs)
    rows = _rows({n: p for n, p in found.items() if any(counts[name] > 1 for name in p)})
    if not rows:
        raise InputError(f"{label} has no rows of numbers. Check --skip-rows.")
    notes = []
    first, last = min(rows), max(rows)
    others = [n for n, p in found.items() if n > first and not any(counts[name] > 1 for name in p)]
    if others:
        notes.append(f"Line(s) {listing(others)} hold no named values, and were left out.")
    if _is_cut(
        list(rows.values())[-TAIL:], unfinished=bool(lines[-1]) and len(lines) not in others
    ):
        notes.append(cut_note(rows.popitem()[0]))
    # The first line of a capture may start anywhere, so the fullest row gives the order.
    fullest = max(reversed(rows.values()), key=len)
    known = dict.fromkeys(name for row in (fullest, *rows.values()) for name in row)
    names = [name for name in known if counts[name] > 1]
    sizes.check(f"Columns in {label}", len(names), sizes.COLUMNS, SHRINK)
    sizes.check(f"Cells in {label}", len(names) * len(rows), sizes.CELLS, SHRINK)
    split = [_without_unit([row.get(name, "") for row in rows.values()]) for name in names]
    columns = parse_columns(names, [cells for cells, _ in split], options)
    named = tuple(replace(c, unit=unit) for c, (_, unit) in zip(columns, split, strict=True))
    skipped = tuple(line for line in others if line < last)
    return Table(label, named, np.array(list(rows)), notes=tuple(notes), skipped=skipped)


def _rows(found: dict[int, Pairs]) -> dict[int, Pairs]:
    """Where each value has a line of its own, a row runs until a name comes again."""
    if any(len(pairs) > 1 for pairs in found.values()):
        return found
    rows: dict[int, Pairs] = {}
    row: Pairs = {}
    for line, pairs in found.items():
        if not rows or pairs.keys() & row.keys():
            row = rows[line] = {}
        row |= pairs
    return rows


def _is_cut(rows: list[Pairs], unfinished: bool) -> bool:
    *above, last = rows
    if above and len(last) < min(map(len, above)):
        return True
    name = list(last)[-1]
    return unfinished and lacks_digits(last[name], [row.get(name, "") for row in above])


def _without_unit(cells: list[str]) -> tuple[pl.Series, str]:
    """A unit that every number of the column carries is the column's."""
    matches = [_WITH_UNIT.fullmatch(cell) for cell in cells]
    units = {match[2] for match in matches if match}
    if len(units) != 1 or any(map(is_number, cells)):
        return pl.Series(cells, dtype=pl.String), ""
    bare = [match[1] if match else cell for match, cell in zip(matches, cells, strict=True)]
    return pl.Series(bare, dtype=pl.String), units.pop()
