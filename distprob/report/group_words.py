"""What the terminal and the HTML page say of a fit for each group."""

import numpy as np
import polars as pl

from distprob.errors import plural
from distprob.results.formatting import STEPS_SHOWN, percent, to_place, with_interval
from distprob.runs.groups.answers import key_columns, one_row_each

_MOST_LISTED = 24  # rows: a larger result is summed up instead


def about_groups(frame: pl.DataFrame) -> str:
    groups = one_row_each(frame)
    failed = groups["error"].is_not_null().sum()
    warned = (groups["warnings"].list.len() > 0).sum()
    count = f"{groups.height:,} {plural(groups.height, 'group')} by {key_columns(frame)[-1]}"
    return (
        f"{count}: {groups.height - failed:,} fitted, {warned:,} with warnings, {failed:,} failed."
    )


def shown_groups(frame: pl.DataFrame, epsilon: float | None) -> tuple[pl.DataFrame, list[str]]:
    """A table for a screen, and the sentences beneath it."""
    if frame.height <= _MOST_LISTED:
        return every_group(frame, epsilon), []
    remark = "For every group's own row, add --out fits.csv or --json."
    return across_groups(frame, epsilon), [remark]


def every_group(frame: pl.DataFrame, epsilon: float | None) -> pl.DataFrame:
    estimates = []
    intervals = []
    for center, lower, upper in frame.select("center", "lower", "upper").iter_rows():
        if center is None:
            estimates.append("")
            intervals.append("")
            continue
        estimate, interval = with_interval(center, lower, upper)
        estimates.append(estimate)
        intervals.append(interval)
    note = pl.coalesce(
        "error_code", pl.col("warnings").list.unique(maintain_order=True).list.join(", ")
    )
    return frame.select(
        *key_columns(frame),
        "name",
        pl.Series("estimate", estimates),
        pl.Series(f"{_level(epsilon)}interval", intervals),
        note.alias("note"),
    )


def across_groups(frame: pl.DataFrame, epsilon: float | None) -> pl.DataFrame:
    """A row for each component, with how much it varies beside how well one group tells it."""
    rows = []
    for (name,), fits in frame.drop_nulls("name").group_by("name", maintain_order=True):
        least, median, greatest = np.quantile(fits["center"].to_numpy(), [0, 0.5, 1])
        half_width = float(np.median((fits["upper"] - fits["lower"]).to_numpy())) / 2
        resolution = 2 * half_width / STEPS_SHOWN
        values = [to_place(value, resolution) for value in (median, least, greatest)]
        rows.append([str(name), *values, f"+-{to_place(half_width, resolution)}"])
    headings = [" ", "median", "least", "greatest", f"typical {_level(epsilon)}interval"]
    return pl.DataFrame(rows, schema=dict.fromkeys(headings, pl.String), orient="row")


def _level(epsilon: float | None) -> str:
    """The risk is None if it varies."""
    return "" if epsilon is None else f"{percent(1 - epsilon)} "
