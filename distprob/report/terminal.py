"""Answers as tables on a terminal. All text from files is shown as text, never as markup."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import polars as pl
from rich import box
from rich.console import Console
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from distprob.errors import JsonObject, printable
from distprob.problem import Problem
from distprob.report import doubts, words
from distprob.report.line_breaks import Column, split_to_fit, squeezed, wrapped
from distprob.results.estimate import Estimate
from distprob.results.estimate_table import LEAST_SQUARES, estimate_table
from distprob.results.formatting import cell_rows, heading_of
from distprob.results.notice import Notice

if TYPE_CHECKING:
    from distprob.runs.study import Study

_MOST_ROWS = 100  # of a table that are printed: a few screens
_UNLIMITED_WIDTH = 10_000  # given to Rich, so that it cuts no digits from a column that is too wide
_CAUTIONS = {  # the sentence that follows the answer when there is a warning with this code
    "noise_model": "But the noise is NOT as this assumes: see the noise_model warning.",
    "limits": "But the limits contradict the data: see the limits warning.",
    "model_form": "But the model may lack a term: see the model_form warning.",
    "ambiguous": "But other curves fit about as well: see the ambiguous warning.",
    "open_end": "But an interval has an open end: see the open_end warning.",
}


def show_estimate(problem: Problem, result: Estimate, *, verbose: bool = False) -> None:
    """Print what was fitted, the table of estimates, and what it means."""
    cautions = [_CAUTIONS[notice.code] for notice in result.warnings if notice.code in _CAUTIONS]
    after = [result.summary(), *cautions, *words.about_estimate(result)]
    table = estimate_table(result, at_once=verbose)
    if verbose:
        after += words.about_method(result)
        if "unit" in table.columns and _has_to_split(table):
            table = _with_units_in_names(table)
    elif _is_too_wide(table):
        table = table.drop(LEAST_SQUARES)  # one table reads better than two
    _show(table, before=words.about_data(problem), after=after)


def show_curve(problem: Problem, frame: pl.DataFrame, result: JsonObject) -> None:
    """Print a curve, whose table is `frame` and whose JSON output is `result`."""
    table = words.curve_table(frame, result)
    _show(table, before=words.about_data(problem), after=words.about_curve(result))


def show_sweep(frame: pl.DataFrame) -> None:
    """Print a sweep's main columns, and how many of its points have an answer."""
    _show(words.sweep_table(frame), before=[], after=words.about_sweep(frame))


def show_groups(frame: pl.DataFrame, epsilon: float | None, *, saved: bool) -> None:
    """Print each group's estimates if there are few, and otherwise how they vary."""
    from distprob.report import group_words

    table, remarks = group_words.shown_groups(frame, epsilon)
    _show(table, before=[group_words.about_groups(frame)], after=[] if saved else remarks)


def show_study(study: "Study") -> None:
    """Print a study's settings, its table of estimators and its outcome."""
    _show(words.study_table(study), before=[words.about_study(study)], after=[study.summary()])


def show_warnings(notices: Iterable[Notice]) -> None:
    """Print warnings to standard error.

    On a terminal, the serious ones are framed in red. In a log, each takes one line.
    """
    console = Console(stderr=True)
    for notice in notices:
        title = f"WARNING {notice.code}"
        message = printable(notice.message)
        if console.is_terminal and doubts.gravity(notice) == "grave":
            console.print(Panel(Text(message, "bold"), title=title, border_style="red"))
        else:
            line = Text(f"{title}: {message}", "yellow")
            console.print(line, soft_wrap=not console.is_terminal)


def _show(frame: pl.DataFrame, *, before: Sequence[str], after: Sequence[str]) -> None:
    """Print a table between two groups of sentences, all fitted to the terminal's width."""
    if frame.height > _MOST_ROWS:
        cut_short = f"The first {_MOST_ROWS} of {frame.height:,} rows; --json and --out give all."
        after = [cut_short, *after]
    columns = _text_columns(frame.head(_MOST_ROWS))
    width = Console().width

    parts = list(split_to_fit(columns, width))
    if len(parts) > 1:
        whole = squeezed(columns, width)
        parts = parts if whole is None else [whole]

    _print_sentences(before, width)
    for part in parts:
        print()
        _print_table(part)
    print()
    _print_sentences(after, width)


def _is_too_wide(frame: pl.DataFrame) -> bool:
    parts = split_to_fit(_text_columns(frame.head(_MOST_ROWS)), Console().width)
    return len(list(parts)) > 1


def _has_to_split(frame: pl.DataFrame) -> bool:
    return squeezed(_text_columns(frame.head(_MOST_ROWS)), Console().width) is None


def _with_units_in_names(frame: pl.DataFrame) -> pl.DataFrame:
    name = pl.first()
    unit = pl.col("unit")
    labelled = pl.when(unit == "").then(name).otherwise(name + " (" + unit + ")")
    return frame.with_columns(labelled).drop("unit")


def _text_columns(frame: pl.DataFrame) -> list[Column]:
    """Return the frame's headings and cells as text that is safe to print."""
    rows = cell_rows(frame)
    columns = []
    for index, name in enumerate(frame.columns):
        cells = [printable(row[index]) for row in rows]
        columns.append(Column(printable(heading_of(name)), cells))
    return columns


def _print_table(columns: list[Column]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    first, *others = columns
    table.add_column(Text(first.heading), justify="left", no_wrap=True)
    for column in others:
        table.add_column(Text(column.heading), justify="right", no_wrap=True)
    for row in zip(*(column.cells for column in columns), strict=True):
        table.add_row(*map(Text, row))

    # Rich only lays the table out. If it printed too, it would exit on a closed pipe.
    console = Console(width=_UNLIMITED_WIDTH)
    with console.capture() as captured:
        console.print(table)
    print(captured.get(), end="")


def _print_sentences(sentences: Sequence[str], width: int) -> None:
    for sentence in sentences:
        print(wrapped(printable(sentence), width))
