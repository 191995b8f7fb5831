"""The picture of a sweep: one column of its results against one of its settings.

A setting that a sweep varies is called an axis of the sweep, and its values are its levels.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import Any

import polars as pl
from matplotlib.axes import Axes

from distprob.errors import InputError
from distprob.report import style
from distprob.report.words import varying_axes
from distprob.results.formatting import heading_of
from distprob.support.names import position

_MOST_LABELS = 12  # lines that get a label: a longer legend crowds out the picture
_MOST_TICKS = 8  # numeric levels that can each have a tick
_MOST_UNTILTED = 5  # names of levels that fit side by side; more are tilted
_TILT = 30  # degrees: enough to clear the next name, and still easy to read
_LOG_RATIO = 50  # of the largest level to the smallest, from which a linear scale bunches them


@dataclass(frozen=True)
class _SweepAxis:
    """The axis of the sweep that runs horizontally.

    If its levels are all finite numbers, they are drawn to scale. Otherwise they are categories,
    drawn at 0, 1, 2 and so on.
    """

    name: str
    levels: list[Any]
    numeric: bool

    @classmethod
    def of(cls, column: pl.Series) -> _SweepAxis:
        levels = column.unique(maintain_order=True).to_list()
        numeric = column.dtype.is_numeric() and column.is_finite().all()
        return cls(column.name, levels, numeric)

    def positions(self, rows: pl.DataFrame) -> list[float]:
        """Return where these rows of the sweep lie horizontally."""
        if self.numeric:
            return rows[self.name].to_list()
        return [self.levels.index(level) for level in rows[self.name]]


def sweep(
    frame: pl.DataFrame, x: str | None = None, y: str = "radius", *, ax: Axes | None = None
) -> Axes:
    """Draw a column of a sweep against one of its axes, with a line for each setting of the rest.

    Points that differ only in their seed are averaged. Points with a warning are ringed, and those
    without an answer are crosses on the horizontal axis.

    Args:
        frame: What `sweep` returned, or some of its rows, or the `frame` of a saved sweep.
        x: The column that runs horizontally. Default: the axis with the most values.
        y: The column of numbers that runs vertically.
        ax: The Matplotlib axes to draw on. Default: those of a new figure.

    Returns:
        The axes that were drawn on.

    Example:
        >>> import distprob as dp
        >>> problem = dp.build_problem(
        ...     "examples/fir.csv", target="y", inputs="u", nb=2, nk=0, bound=0.5
        ... )
        >>> frame = dp.sweep(problem, epsilon=[0.05, 0.1, 0.2], seed=1, workers=0)
        >>> ax = dp.plot.sweep(frame, x="epsilon")
        >>> ax.get_xlabel(), ax.get_ylabel()
        ('risk', 'radius')
    """
    _require_sweep(frame)
    x, y = _chosen_columns(frame, x, y)
    ax = style.axes(ax)

    horizontal = _SweepAxis.of(frame[x])
    other_axes = [axis for axis in varying_axes(frame) if axis not in (x, "seed")]
    _draw_lines(ax, frame, horizontal, y, other_axes)
    _ring_warned_points(ax, frame, horizontal, y)
    _cross_failed_points(ax, frame, horizontal)

    _set_ticks(ax, horizontal)
    ax.set(xlabel=heading_of(x), ylabel=heading_of(y))
    ax.grid(alpha=style.FAINT)
    long_labels = len(other_axes) > 1
    style.legend(ax, columns=2 if long_labels else 3)
    return ax


def _require_sweep(frame: object) -> None:
    if (
        not isinstance(frame, pl.DataFrame)
        or not {"point", "radius", "seed"} <= set(frame.columns)
        or frame.is_empty()
    ):
        raise InputError("Expected rows of the frame that sweep returned, or a saved run's .frame.")


def _chosen_columns(frame: pl.DataFrame, x: str | None, y: str) -> tuple[str, str]:
    """Return the exact names of the horizontal and the vertical column."""
    if not x:
        candidates = [axis for axis in varying_axes(frame) if axis != "seed"]
        x = max(candidates, key=lambda axis: frame[axis].n_unique(), default="seed")
    x = frame.columns[position(x, frame.columns, "column")]
    y = frame.columns[position(y, frame.columns, "column")]
    if not frame[y].dtype.is_numeric() or frame[x].dtype.is_nested() or x == y:
        raise InputError("y must be a column of numbers, such as radius, and x another: an axis.")
    return x, y


def _draw_lines(
    ax: Axes, frame: pl.DataFrame, horizontal: _SweepAxis, y: str, other_axes: list[str]
) -> None:
    """Draw the mean of y at each level, with one line for each setting of the other axes."""
    answered = frame.drop_nulls(y)
    groups: dict[tuple[Any, ...], pl.DataFrame] = {(): answered}
    if other_axes:
        groups = answered.partition_by(other_axes, as_dict=True)

    looks = itertools.cycle(itertools.product(style.DASHES, style.SERIES))
    for setting, rows in groups.items():
        dashes, color = next(looks)
        means = rows.group_by(horizontal.name, maintain_order=True).agg(pl.col(y).mean())
        if horizontal.numeric:
            means = means.sort(horizontal.name)
        else:
            dashes = "none"  # Categories have no order, so no line joins them.
        label = None
        if len(groups) <= _MOST_LABELS:
            label = _setting_label(other_axes, setting)
        ax.plot(
            horizontal.positions(means),
            means[y].to_list(),
            marker="o",
            markersize=4,
            linestyle=dashes,
            color=color,
            label=label,
        )


def _setting_label(axes: list[str], levels: tuple[Any, ...]) -> str:
    """Return a label such as "bound 0.5, norm 2.0"."""
    parts = [f"{heading_of(axis)} {level}" for axis, level in zip(axes, levels, strict=True)]
    return style.text(", ".join(parts))


def _ring_warned_points(ax: Axes, frame: pl.DataFrame, horizontal: _SweepAxis, y: str) -> None:
    if "warnings" not in frame.columns:
        return
    warned = frame.drop_nulls(y).filter(pl.col("warnings").list.len() > 0)
    if warned.is_empty():
        return
    ax.plot(
        horizontal.positions(warned),
        warned[y].to_list(),
        "o",
        color=style.RED,
        fillstyle="none",
        markersize=10,
        label="warned",
    )


def _cross_failed_points(ax: Axes, frame: pl.DataFrame, horizontal: _SweepAxis) -> None:
    failed = frame.filter(pl.col("radius").is_null())
    if failed.is_empty():
        return
    ax.plot(
        horizontal.positions(failed),
        [0 for _ in range(failed.height)],
        "x",
        color=style.RED,
        markersize=8,
        clip_on=False,
        transform=ax.get_xaxis_transform(),  # A height of 0 is then the bottom of the axes.
        label="no answer",
    )


def _set_ticks(ax: Axes, horizontal: _SweepAxis) -> None:
    """Name each category; or give numbers a log scale if they range widely, or a tick each."""
    levels = horizontal.levels
    if not horizontal.numeric:
        names = [style.text(level) for level in levels]
        tilt = _TILT if len(levels) > _MOST_UNTILTED else 0
        ax.set_xticks(range(len(levels)), names, rotation=tilt)
        return

    ranges_widely = min(levels) > 0 and max(levels) >= _LOG_RATIO * min(levels)
    if ranges_widely and horizontal.name != "seed":
        ax.set_xscale("log")
    elif len(levels) <= _MOST_TICKS:
        ax.set_xticks(levels)
