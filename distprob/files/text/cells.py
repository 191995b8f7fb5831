"""Turning columns of text into columns of numbers, however people write them."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from distprob.files.long_integers import with_remainders
from distprob.files.table import Column, ReadOptions, TextCells
from distprob.files.text.censored_cells import are_censored, without_signs
from distprob.files.text.decimal_marks import MarkedCells, choose_mark, read_numbers, unanimous_mark
from distprob.files.text.missing_values import blank_out, tidy_text
from distprob.files.text.numerals import ANY_NUMBER
from distprob.files.text.words import DATE, LOGICAL, OVERLOAD, PLAIN_STAMP, differ_in_digits_only
from distprob.support.arrays import Floats, Ints

# A number with a unit, a sign of currency, brackets or an error bar; but not an id such as 1A.
_WITH_UNIT = (
    # (1.5), <0.1 or $3
    r"^(?:[(<>≤≥~$€£]=?\s*[-+]?[\d.,]+\)?"
    # 12 V, 5% or 1.5 ± 0.1
    r"|[-+]?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?(?:[-%$€£°]|\s+[^\d\s])\S{0,7}(?: [\d.,]+)?"
    # 1.5V
    r"|[-+]?\d+[.,]\d+\p{L}\S{0,5})$"
)
_MARK_ADVICE = "Its mark could set off decimals or thousands. Correct it, or set --decimal."
_UNIT_ADVICE = "Write plain numbers, without units or brackets; or list the --regressors."


def parse_columns(
    names: Sequence[str],
    cells: Sequence[pl.Series],
    options: ReadOptions,
    usual_mark: str | None = None,
) -> list[Column]:
    """Read each series of text as a column, finding its decimal mark if need be.

    `usual_mark` is the convention of the format, for cells such as 1,234 that could be either.
    """
    columns = plain_columns(names, cells, options)
    if columns is None:
        columns = _marked_columns(names, cells, options, usual_mark)
    return columns


def plain_columns(
    names: Sequence[str], cells: Sequence[pl.Series], options: ReadOptions
) -> list[Column] | None:
    """Read the columns quickly, or return None unless every number is as a program writes it.

    Each series holds text, or floats that were read from text.
    """
    if options.decimal == ",":
        return None
    columns = []
    for name, series in zip(names, cells, strict=True):
        if series.dtype != pl.String:
            column = _column_of_floats(name, series, options)
        elif _are_all_stamps(series, options):
            column = _column_of_stamps(name, series)
        else:
            column = _column_of_plain_text(name, series, options)
        if column is None:
            return None
        columns.append(_with_texts(column, series, options))
    return columns


def _with_texts(column: Column, cells: pl.Series, options: ReadOptions) -> Column:
    if cells.dtype == pl.String and options.is_verbatim(column.name):
        return replace(column, texts=cells)
    return column


def _column_of_floats(name: str, floats: pl.Series, options: ReadOptions) -> Column | None:
    """Return None if a cell was read as NaN or infinity.

    Whether such a cell is missing or bad depends on its spelling, which the float has lost.
    """
    values = np.concatenate([chunk.to_numpy() for chunk in floats.get_chunks()])
    not_finite = len(values) - np.count_nonzero(np.isfinite(values))
    if not_finite > floats.null_count():
        return None
    return Column(name, blank_out(values, options))


def _are_all_stamps(text: pl.Series, options: ReadOptions) -> bool:
    """Return whether every cell is a plain time stamp, and none can be a missing value.

    This is the commonest column of text, so it is worth settling in one pass.
    """
    if len(text) == 0 or text.null_count():
        return False
    if any(re.match(PLAIN_STAMP, token.strip().upper()) for token in options.missing):
        return False
    if not re.fullmatch(PLAIN_STAMP, text[0]):
        return False
    return differ_in_digits_only(text) or text.str.contains(PLAIN_STAMP).all()


def _column_of_stamps(name: str, stamps: pl.Series) -> Column:
    every_row = np.arange(len(stamps))
    return Column(name, np.full(len(stamps), np.nan), bad=TextCells(every_row, stamps))


def _column_of_plain_text(name: str, text: pl.Series, options: ReadOptions) -> Column | None:
    """Return None if a cell is a number that Polars cannot convert, such as 1,5 or <2."""
    values = text.str.strip_chars().cast(pl.Float64, strict=False).to_numpy(writable=True)
    unread_rows = np.flatnonzero(~np.isfinite(values))
    values[unread_rows] = np.nan
    unread = tidy_text(text.gather(unread_rows), options)
    if unread.str.contains(ANY_NUMBER).any() or are_censored(unread).any():
        return None
    word_rows = unread_rows[unread.is_not_null().to_numpy()]
    column = _column_with_words(name, values, word_rows, unread.drop_nulls(), options)
    return with_remainders(column, text)


def _marked_columns(
    names: Sequence[str], cells: Sequence[pl.Series], options: ReadOptions, usual_mark: str | None
) -> list[Column]:
    """Read columns that may have decimal commas, grouped thousands or typographic signs.

    The number in a censored cell votes for a mark and is read under it, as any other is.
    """
    texts = [tidy_text(text, options) for text in cells]
    censored_cells = [are_censored(text) for text in texts]
    marked_columns = [MarkedCells(text) for text in map(without_signs, texts, censored_cells)]
    file_mark = unanimous_mark(marked_columns)
    columns = []
    for name, text, censored, marked in zip(
        names, texts, censored_cells, marked_columns, strict=True
    ):
        mark = options.decimal or choose_mark(marked, file_mark, usual_mark)
        numbers = read_numbers(marked, mark, mark_is_stated=bool(options.decimal))
        limit_rows = np.flatnonzero(censored.to_numpy() & ~np.isnan(numbers.values))
        limits = dict(zip(text.gather(limit_rows), numbers.values[limit_rows], strict=True))
        numbers.values[limit_rows] = np.nan
        word_rows = np.flatnonzero(np.isnan(numbers.values) & text.is_not_null().to_numpy())
        words = text.gather(word_rows)
        column = _column_with_words(name, numbers.values, word_rows, words, options)
        if numbers.ambiguous:
            column = replace(column, doubt=_MARK_ADVICE)
        columns.append(replace(with_remainders(column, text), commas=mark == ",", limits=limits))
    return [_with_texts(*pair, options) for pair in zip(columns, cells, strict=True)]


def _column_with_words(
    name: str, values: Floats, word_rows: Ints, words: pl.Series, options: ReadOptions
) -> Column:
    """Finish a column by interpreting its `words`: the cells that are neither numbers nor missing.

    They are truth values, overload readings, or else bad cells.
    """
    if len(word_rows) == 0:
        return Column(name, blank_out(values, options))

    has_numbers = not np.isnan(values).all()
    if not has_numbers:
        lower_case = words.str.to_lowercase()
        if lower_case.is_in(list(LOGICAL)).all():
            values[word_rows] = lower_case.replace_strict(LOGICAL).to_numpy()
            return Column(name, values, logical=True)

    is_overload = words.str.contains(OVERLOAD.pattern).to_numpy()
    overloads = 0
    # In a column of text, such as a status, OVER is a word like any other.
    if has_numbers or is_overload.all():
        overloads = int(is_overload.sum())
    if overloads:
        word_rows = word_rows[~is_overload]
        words = words.filter(~is_overload)

    doubt = ""
    mostly_words = len(words) > len(values) / 2
    if mostly_words and _mostly_have_units(words):
        doubt = _UNIT_ADVICE
    bad = TextCells(word_rows, words)
    return Column(name, blank_out(values, options), bad=bad, doubt=doubt, overloads=overloads)


def _mostly_have_units(words: pl.Series) -> bool:
    """Return whether most words are numbers with units. A date such as 1 Mar does not count."""
    with_unit = words.filter(words.str.contains(_WITH_UNIT))
    not_dates = int((~with_unit.str.contains(DATE)).sum())
    return not_dates > len(words) / 2
