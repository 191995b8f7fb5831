"""Answers as tables on a terminal. All text from files is shown as text, never as markup."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np
import polars as pl
from rich import box
from rich.console import Console
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from distprob.arrays import Floats
from distprob.errors import JsonObject, printable
from distprob.problem import Problem
from distprob.report import words
from distprob.result import Estimate, Notice, cell_rows, digits, percent

if TYPE_CHECKING:
    from distprob.runs.study import Study

_MOST_ROWS = 100  # a few screens
_STEPS = 50  # across an interval, that the digits shown must tell apart
_UNCUT = 10_000  # columns: a table too wide for the terminal runs over, since cut digits mislead


_CAUTIONS = {
    "noise_model": "But the noise is NOT as this assumes: see the noise_model warning.",
    "limits": "But the limits contradict the data: see the limits warning.",
    "model_form": "But the model lacks a term: see the model_form warning.",
}


def show_estimate(problem: Problem, result: Estimate) -> None:
    worst, own, chance = result.worst_case, result.intervals, percent(1 - result.epsilon)
    assert own is not None
    width = own.upper - own.lower

    def spans(lower: Floats, upper: Floats) -> list[str]:
        return [f"{low} to {high}" for low, high in zip(cells(lower), cells(upper), strict=True)]

    def cells(values: Floats) -> list[str]:
        return [digits(value, each / _STEPS) for value, each in zip(values, width, strict=True)]

    # Nothing lies beyond the worst case, so the ball need not be shown there either.
    ball = np.array([result.center, result.lower, result.upper])
    ball = ball.clip(worst.lower, worst.upper) if worst else ball
    columns = {"probabilistic\nestimate": cells(ball[0])}
    if len(result.names) > 1:
        columns[f"{chance},\neach alone"] = spans(own.lower, own.upper)
    columns[f"{chance},\nall at once" if len(result.names) > 1 else chance] = spans(*ball[1:])
    if worst:
        columns["worst case"] = spans(worst.lower, worst.upper)
    columns["least squares"] = cells(result.least_squares)
    cautions = [_CAUTIONS[notice.code] for notice in result.warnings if notice.code in _CAUTIONS]
    _show(
        words.about_data(problem),
        ["", *columns],
        list(zip(result.names, *columns.values(), strict=True)),
        [result.summary(), *cautions, *words.about_estimate(result)],
    )


def show_curve(problem: Problem, frame: pl.DataFrame, result: JsonObject) -> None:
    table = words.curve_table(frame, result["names"])
    _show_frame(words.about_data(problem), table, words.about_curve(result))


def show_sweep(frame: pl.DataFrame) -> None:
    _show_frame([], words.sweep_table(frame), words.about_sweep(frame))


def show_study(study: "Study") -> None:
    _show_frame([words.about_study(study)], words.study_table(study), [study.summary()])


def show_warnings(notices: Iterable[Notice]) -> None:
    """To standard error: framed in red on a terminal, one line each in a log."""
    console = Console(stderr=True)
    for notice in notices:
        message = printable(notice.message)
        if console.is_terminal and notice.code in (*_CAUTIONS, "not_converged"):
            console.print(
                Panel(Text(message, "bold"), title=f"WARNING {notice.code}", border_style="red")
            )
        else:
            console.print(Text(f"WARNING {notice.code}: {message}", "yellow"), soft_wrap=True)


def _show_frame(before: Sequence[str], frame: pl.DataFrame, after: Sequence[str]) -> None:
    heads = [name if " " in name else name.replace("_", " ") for name in frame.columns]
    _show(before, heads, cell_rows(frame.head(_MOST_ROWS)), after, frame.height)


def _show(
    before: Sequence[str],
    heads: Sequence[str],
    rows: Sequence[Sequence[str]],
    after: Sequence[str],
    count: int = 0,
) -> None:
    console = Console()
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for index, head in enumerate(heads):
        table.add_column(Text(printable(head)), justify="right" if index else "left", no_wrap=True)
    for row in rows[:_MOST_ROWS]:
        table.add_row(*(Text(printable(cell)) for cell in row))
    if (count := count or len(rows)) > _MOST_ROWS:
        after = [f"The first {_MOST_ROWS} of {count:,} rows; --json and --out give all.", *after]
    for line in before:
        console.print(Text(printable(line)), soft_wrap=not console.is_terminal)
    Console(width=_UNCUT).print(table)
    for line in after:
        console.print(Text(printable(line)), soft_wrap=not console.is_terminal)
