"""Numbers and tables as people read them."""

import math
from html import escape
from typing import TYPE_CHECKING

import numpy as np

from distprob.support.arrays import Floats

if TYPE_CHECKING:
    import polars as pl

    from distprob.results.estimate import Estimate

_WORDS = {"epsilon": "risk", "violation": "risk", "stderr": "error", "center": "centre"}
_STEPS = 50  # across an interval, that the digits shown must tell apart
_NOTHING = 1e-12  # of the largest value: a narrower interval is a constant's rounding error


def percent(share: float) -> str:
    """0.9 as 90%, and 0.999999 as 99.9999%."""
    return f"{100 * share:.10g}%"


def spoken(key: str) -> str:
    """A column's name in words. Names that are words already stay as they are."""
    words = [_WORDS.get(word, word) for word in key.split("_")]
    return key if " " in key else " ".join(words)


def digits(value: float, resolution: float) -> str:
    """A number with enough digits to show a difference of `resolution`."""
    if value == 0 or not resolution > 0:
        return f"{value:.6g}"
    return f"{value:.{int(np.clip(math.log10(abs(value) / resolution) + 2, 4, 17))}g}"


def cell_rows(frame: "pl.DataFrame") -> list[list[str]]:
    """A frame's cells as text. In a row with an interval, digits follow the interval's width."""

    def text(value: object, resolution: float) -> str:
        if isinstance(value, list):
            return ", ".join(text(item, resolution) for item in value)
        if isinstance(value, float):
            return digits(value, resolution)
        return "" if value is None else str(value)

    rows = []
    for row in frame.iter_rows(named=True):
        width = (row.get("upper") or 0) - (row.get("lower") or 0)
        rows.append([text(value, width / 100) for value in row.values()])
    return rows


def html_table(frame: "pl.DataFrame", most: int = 200) -> str:
    """A frame as an HTML table in which every cell is text. Empty columns are left out."""
    frame = frame.select(column for column in frame if column.null_count() < frame.height)
    head = "".join(f"<th>{escape(spoken(name))}</th>" for name in frame.columns)
    body = "".join(
        "<tr>" + "".join(f"<td>{escape(cell)}</td>" for cell in row) + "</tr>"
        for row in cell_rows(frame.head(most))
    )
    more = f"<p>The first {most} of {frame.height:,} rows.</p>" if frame.height > most else ""
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>{more}"


def ball_within_worst_case(result: "Estimate") -> Floats:
    """The centre, lower and upper ends. Nothing lies beyond the worst case, so they need not."""
    ball, worst = np.array([result.center, result.lower, result.upper]), result.worst_case
    return ball.clip(worst.lower, worst.upper) if worst else ball


def own_intervals(result: "Estimate") -> Floats:
    """Lower and upper ends. For a run that was saved without them, the ball's stand in."""
    own = result.intervals
    return np.array([own.lower, own.upper]) if own else ball_within_worst_case(result)[1:]


def estimate_table(result: "Estimate") -> "pl.DataFrame":
    """As text. A line break in a column's name is where a narrow heading should break."""
    import polars as pl

    ball, own = ball_within_worst_case(result), own_intervals(result)
    worst, chance = result.worst_case, percent(1 - result.epsilon)
    width = own[1] - own[0]
    zero = (np.abs(own).max(axis=0) < _NOTHING * width.max()) & (ball[0] == result.least_squares)

    def cells(values: Floats) -> list[str]:
        shown = zip(np.where(zero, 0.0, values), width, strict=True)
        return [digits(value, each / _STEPS) for value, each in shown]

    def spans(lower: Floats, upper: Floats) -> list[str]:
        return [f"{low} to {high}" for low, high in zip(cells(lower), cells(upper), strict=True)]

    columns = {" ": list(result.labels or result.names), "estimate": cells(ball[0])}
    if len(result.names) == 1 or not result.intervals:
        columns[chance] = spans(*ball[1:])
    else:
        halves = np.where(zero, 0.0, (result.upper - result.lower) / 2)
        wider = halves >= (worst.upper - worst.lower) / 2 if worst else np.zeros(len(halves), bool)
        columns[f"{chance},\neach alone"] = spans(*own)
        columns[f"{chance},\nall at once"] = [
            "worst case" if beyond else f"+-{half:.3g}"
            for half, beyond in zip(halves, wider, strict=True)
        ]
    if worst:
        columns["worst case"] = spans(worst.lower, worst.upper)
    columns["least squares"] = cells(result.least_squares)
    return pl.DataFrame(columns)
