"""Answers as tables on a terminal. All text from files is shown as text, never as markup."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

import polars as pl
from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from distprob.errors import JsonObject, printable
from distprob.problem import Problem
from distprob.report import words
from distprob.results.display import cell_rows, estimate_table, spoken
from distprob.results.estimate import Estimate
from distprob.results.notice import Notice

if TYPE_CHECKING:
    from distprob.runs.study import Study

_MOST_ROWS = 100  # a few screens
_LEAST_HEAD = 13  # a heading is folded to the width of its cells, or else to this
_WIDE = "\u2e80-\ud7a3"  # Chinese, Japanese and Korean, which need no spaces
_WORDS = re.compile(f"( *)([{_WIDE}]|[^ {_WIDE}]+)")
_GAP = 2  # spaces between columns
_UNCUT = 10_000  # so that Rich cuts no digits from a column that is too wide on its own


_CAUTIONS = {
    "noise_model": "But the noise is NOT as this assumes: see the noise_model warning.",
    "limits": "But the limits contradict the data: see the limits warning.",
    "model_form": "But the model lacks a term: see the model_form warning.",
}


def show_estimate(problem: Problem, result: Estimate) -> None:
    cautions = [_CAUTIONS[notice.code] for notice in result.warnings if notice.code in _CAUTIONS]
    after = [result.summary(), *cautions, *words.about_estimate(result)]
    _show(words.about_data(problem), estimate_table(result), after)


def show_curve(problem: Problem, frame: pl.DataFrame, result: JsonObject) -> None:
    table = words.curve_table(frame, result)
    _show(words.about_data(problem), table, words.about_curve(result))


def show_sweep(frame: pl.DataFrame) -> None:
    _show([], words.sweep_table(frame), words.about_sweep(frame))


def show_study(study: "Study") -> None:
    _show([words.about_study(study)], words.study_table(study), [study.summary()])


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
            line = Text(f"WARNING {notice.code}: {message}", "yellow")
            console.print(line, soft_wrap=not console.is_terminal)


def _show(before: Sequence[str], frame: pl.DataFrame, after: Sequence[str]) -> None:
    if frame.height > _MOST_ROWS:
        after = [
            f"The first {_MOST_ROWS} of {frame.height:,} rows; --json and --out give all.",
            *after,
        ]
    heads = [spoken(name) for name in frame.columns]
    rows, width = [heads, *cell_rows(frame.head(_MOST_ROWS))], Console().width
    columns = [[printable(cell) for cell in column] for column in zip(*rows, strict=True)]
    _say(before, width)
    for part in _fitting(columns, width):
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for index, column in enumerate(part):
            table.add_column(Text(column[0]), justify="right" if index else "left", no_wrap=True)
        for row in list(zip(*part, strict=True))[1:]:
            table.add_row(*map(Text, row))
        print()
        with (console := Console(width=_UNCUT)).capture() as shown:
            console.print(table)
        print(shown.get(), end="")  # Rich itself would exit on a closed pipe
    print()
    _say(after, width)


def _fitting(columns: list[list[str]], width: int) -> Iterator[list[list[str]]]:
    """Tables that each fit the width, and each start with the first column."""

    def size(column: list[str]) -> int:
        return max(cell_len(line) for cell in column for line in cell.split("\n"))

    columns = [
        [_folded(head, max(size(["", *cells]), _LEAST_HEAD)), *cells] for head, *cells in columns
    ]
    first = [_folded(cell, width // 2) for cell in columns[0]]
    part = [first]
    for column in columns[1:]:
        column = [_folded(cell, width - size(first) - 2 * _GAP) for cell in column]
        if len(part) > 1 and sum(size(each) + _GAP for each in (*part, column)) > width:
            yield part
            part = [first]
        part.append(column)
    yield part


def _folded(cell: str, width: int) -> str:
    """Broken at spaces, or between wide characters. A broken number would mislead."""
    lines = []
    for paragraph in cell.split("\n"):
        lines.append("")
        for space, word in _WORDS.findall(paragraph):
            if lines[-1] and cell_len(lines[-1] + space + word) > width:
                lines.append(word)
            else:
                lines[-1] += space + word
    return "\n".join(lines)


def _say(sentences: Sequence[str], width: int) -> None:
    for sentence in sentences:
        print(_folded(printable(sentence), width))
