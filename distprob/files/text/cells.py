"""Numbers as people write them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import polars as pl
from numpy.typing import DTypeLike

from distprob.files.table import Column, ReadOptions, TextCells
from distprob.files.text.words import DATE, LOGICAL, OVERLOAD, PLAIN_STAMP, differ_in_digits_only
from distprob.support.arrays import Floats, Ints

MISSING = frozenset({
    "", "-", "--", "\u2013", "\u2014", "?", ".", "na", "n/a", "n.a.", "#n/a", "#nv", "<na>",
    "nan", "-nan", "null", "none",
})  # fmt: skip
SHEET_ERROR = re.compile(r"#(N/A|NV|N/B|[A-Z]+(/0)?[!?]|#{3,})")

# Full-width forms, the typographic minus and dash, and the marks that only ever group digits.
_PLAIN_OF = {chr(ord("\uff10") + digit): str(digit) for digit in range(10)} | {
    "\uff0e": ".", "\uff0b": "+", "\uff0d": "-", "\u2212": "-", "\u2013": "-",
    "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'",
}  # fmt: skip
_TO_PLAIN = str.maketrans(_PLAIN_OF)
_EXPONENT = r"(?:[eEdD][-+]?\d+)?"


def _pattern(decimal: str, grouping: str) -> str:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{grouping} ']\d{{3}})+)"
    return rf"^[-+]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+){_EXPONENT}$"


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_NUMBER = re.compile("|".join(_PATTERNS.values()), re.ASCII)
# A number with a unit, a sign of currency, brackets or an error bar; but not a date or an id.
_WITH_UNIT = (
    r"^(?:[(<>~$€£]\s*[-+]?[\d.,]+\)?"
    r"|[-+]?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?(?:[-%$€£°]|\s+[^\d\s])\S{0,7}(?: [\d.,]+)?"
    r"|[-+]?\d+[.,]\d+\p{L}\S{0,5})$"
)
# SCPI instruments send 9.9E+37 for an overload and 9.91E+37 for no reading.
_OVERLOADS = (9.9e37, 9.91e37)
_OVERLOAD_RTOL = 1e-5  # they may have been through float32, and printed to six digits


def is_number(cell: str) -> bool:
    """Whether a cell is a number with either decimal mark."""
    cell = cell.strip().translate(_TO_PLAIN)
    return bool(_NUMBER.match(cell)) and not cell.endswith(",")


def parse_columns(
    names: Sequence[str],
    cells: Sequence[pl.Series],
    options: ReadOptions,
    usual_mark: str | None = None,
) -> list[Column]:
    """Read each column, settling the decimal mark by the column's cells, then by the file's.

    `usual_mark` is the convention of the format, for cells such as 1,234 that could be either.
    """
    return plain_columns(names, cells, options) or _marked_columns(
        names, cells, options, usual_mark
    )


def plain_columns(
    names: Sequence[str], cells: Sequence[pl.Series], options: ReadOptions
) -> list[Column] | None:
    """The columns, if every number in them is written as a program would write it.

    A series holds text, or floats that were read from such text.
    """
    if options.decimal == ",":
        return None
    columns = []
    for name, series in zip(names, cells, strict=True):
        if series.dtype != pl.String:
            values = np.concatenate([chunk.to_numpy() for chunk in series.get_chunks()])
            if len(values) - np.count_nonzero(np.isfinite(values)) > series.null_count():
                return None  # whether it is missing or bad depends on its spelling
            columns.append(Column(name, blank_out(values, options)))
        elif _all_stamps(series, options):
            stamps = TextCells(np.arange(len(series)), series)
            columns.append(Column(name, np.full(len(series), np.nan), stamps))
        else:
            values = series.str.strip_chars().cast(pl.Float64, strict=False).to_numpy(writable=True)
            rows = np.flatnonzero(~np.isfinite(values))
            values[rows] = np.nan
            rest = _tidy(series.gather(rows), options)
            if rest.str.contains("|".join(_PATTERNS.values())).any():
                return None
            rows = rows[rest.is_not_null().to_numpy()]
            columns.append(_column(name, values, rows, rest.drop_nulls(), options))
    return columns


def _all_stamps(text: pl.Series, options: ReadOptions) -> bool:
    """One pass settles the commonest column of text."""
    return (
        not text.null_count()
        and not any(re.match(PLAIN_STAMP, token.strip().upper()) for token in options.missing)
        and bool(len(text) and re.fullmatch(PLAIN_STAMP, text[0]))
        and (differ_in_digits_only(text) or text.str.contains(PLAIN_STAMP).all())
    )


def _marked_columns(
    names: Sequence[str], cells: Sequence[pl.Series], options: ReadOptions, usual_mark: str | None
) -> list[Column]:
    tidy = [_tidy(text, options) for text in cells]
    fits = [{mark: text.str.contains(rule) for mark, rule in _PATTERNS.items()} for text in tidy]
    votes = np.array([[(f["."] & ~f[","]).sum(), (f[","] & ~f["."]).sum()] for f in fits])
    columns = []
    for name, text, fit, vote in zip(names, tidy, fits, votes, strict=True):
        either = text.filter(fit["."] & fit[","])
        mark = options.decimal or _mark(vote, votes.sum(axis=0), either, usual_mark)
        doubt = ""
        readable = fit[mark or "."]
        # A cell such as 4.125 among decimal commas is taken for thousands only if the column
        # shows grouping elsewhere, or has no other marks.
        grouped = text.str.contains("," if mark == "." else ".", literal=True)
        shown = (grouped & readable & ~(fit["."] & fit[","])).any() or not vote.any()
        if mark is None or ((grouped & readable).any() and not (options.decimal or shown)):
            readable = readable & ~(text.str.contains("[.,]") if mark is None else grouped)
            doubt = "Its mark could set off decimals or thousands. Correct it, or set --decimal."
        digits = text.str.replace_all("[. ']" if mark == "," else "[, ']", "")
        digits = (
            digits.str.replace(",", ".").str.replace("[dD]", "e").str.replace(r"\.(e|$)", "${1}")
        )
        values = digits.cast(pl.Float64, strict=False).to_numpy(writable=True)
        values[~(readable.fill_null(False).to_numpy() & np.isfinite(values))] = np.nan
        rows = np.flatnonzero(np.isnan(values) & text.is_not_null().to_numpy())
        column = _column(name, values, rows, text.gather(rows), options)
        columns.append(replace(column, doubt=doubt or column.doubt, commas=mark == ","))
    return columns


def _column(
    name: str, values: Floats, rows: Ints, words: pl.Series, options: ReadOptions
) -> Column:
    """Give their meaning to the `words` in those `rows` that hold no number."""
    if not len(rows):
        return Column(name, blank_out(values, options))
    has_numbers, lower = not np.isnan(values).all(), words.str.to_lowercase()
    if not has_numbers and lower.is_in(list(LOGICAL)).all():
        values[rows] = lower.replace_strict(LOGICAL).to_numpy()
        return Column(name, values, logical=True)
    overload = words.str.contains(OVERLOAD.pattern).to_numpy()
    # In a column of text, such as a status, OVER is a word like any other.
    overloads = int(overload.sum()) if has_numbers or overload.all() else 0
    if overloads:
        rows, words = rows[~overload], words.filter(~overload)
    doubt = ""
    if (
        len(rows) > len(values) / 2
        and (with_unit := words.filter(words.str.contains(_WITH_UNIT))).len() > len(rows) / 2
        and (~with_unit.str.contains(DATE)).sum() > len(rows) / 2
    ):
        doubt = "Write plain numbers, without units or brackets; or list the --regressors."
    bad = TextCells(rows, words)
    return Column(name, blank_out(values, options), bad, doubt, overloads=overloads)


def blank_out(values: Floats, options: ReadOptions, stored: DTypeLike = float) -> Floats:
    """NaN in place of the numbers that stand for a missing value, as the file rounds them."""
    for token in options.missing:
        if (number := _as_number(token)) is not None:
            with np.errstate(over="ignore"):
                values[values == np.array(number).astype(stored)] = np.nan
    least = min(_OVERLOADS) * (1 - _OVERLOAD_RTOL)
    large = np.flatnonzero((values >= least) | (values <= -least))
    for code in _OVERLOADS:
        values[large[np.abs(np.abs(values[large]) - code) <= _OVERLOAD_RTOL * code]] = np.nan
    return values


def _as_number(token: str) -> float | None:
    with suppress(ValueError):
        return float(token.replace(",", "."))
    return None


def _tidy(text: pl.Series, options: ReadOptions) -> pl.Series:
    """Trimmed text in plain characters, null where the cell is missing."""
    text = text.str.strip_chars()
    missing = [*MISSING, *(token.strip().lower() for token in options.missing)]
    absent = text.str.to_lowercase().is_in(missing).fill_null(True)
    return text.str.replace_many(_PLAIN_OF).set(absent, None)


def _mark(own: np.ndarray, file: np.ndarray, either: pl.Series, usual: str | None) -> str | None:
    """The decimal mark of a column; None if nothing tells."""
    if own[0] != own[1]:
        return "." if own[0] > own[1] else ","
    points, commas = (either.str.contains(mark, literal=True).any() for mark in ".,")
    of_file = {(True, False): ".", (False, True): ","}.get((bool(file[0]), bool(file[1])))
    if commas and not points:
        return of_file or usual
    return None if points and (commas or of_file == ",") else "."
