"""One component's estimate across the groups."""

import numpy as np
import polars as pl
from matplotlib.axes import Axes

from distprob.errors import InputError, listing
from distprob.report import style
from distprob.runs.groups.answers import key_columns, one_row_each

_MOST_TICKS = 24  # names along the axis
_MANY = 300  # groups: with more, the marks are small and are drawn as pixels
_MOST_WIDTHS = 3.0  # the axis reaches this many typical intervals past the estimates


def groups(frame: pl.DataFrame, name: str | None = None, *, ax: Axes | None = None) -> Axes:
    """One component's estimate and interval in each group. A group with a warning is orange.

    Args:
        frame: What `fit` or `sweep` returned when it was given `by`.
        name: The component. Default: the first.
        ax: The axes to draw on. Default: those of a new figure.

    Returns:
        The axes.

    Raises:
        InputError: The frame is not such a result, or has no such component.

    Example:
        >>> import distprob as dp
        >>> formula = "celsius = room + excess*exp(-minutes/tau)"
        >>> frame = dp.fit("examples/cooling.csv", formula, by="cup", seed=0, workers=0)
        >>> dp.plot.groups(frame, "tau").get_xlabel()
        'cup'
    """
    names = component_names(frame)
    if name is not None and name not in names:
        raise InputError(f"There is no component {name!r}. Choose from: {listing(names)}.")
    ax = style.axes(ax)
    keys = key_columns(frame)
    shown = frame.filter(pl.col("name") == (name or next(iter(names), "")))
    rows = one_row_each(frame).select(keys).join(shown, keys, "left", maintain_order="left")
    places = _places(rows, keys, ax)
    center, lower, upper = (rows[column].to_numpy() for column in ("center", "lower", "upper"))
    failed = np.isnan(center)
    warned = rows["warnings"].list.len().fill_null(0).to_numpy() > 0

    if not failed.all():
        low, high = _limits(center[~failed], lower[~failed], upper[~failed])
        ax.set_ylim(low, high)
        lower = lower.clip(min=low)
        upper = upper.clip(max=high)
    is_crowded = len(rows) > _MANY
    size = 1.5 if is_crowded else 4
    kinds = (
        (~warned & ~failed, style.BLUE, "estimate and interval"),
        (warned, style.ORANGE, "has a warning"),
    )
    for chosen, colour, label in kinds:
        if chosen.any():
            bars = (places[chosen], lower[chosen], upper[chosen])
            opacity = style.FAINT if is_crowded else 0.7
            ax.vlines(*bars, colour, linewidth=1, alpha=opacity, rasterized=is_crowded)
            marks = (places[chosen], center[chosen])
            ax.plot(*marks, "o", color=colour, ms=size, label=label, rasterized=is_crowded)
    if failed.any():
        foot = np.full(failed.sum(), 0.02)
        on_axis = ax.get_xaxis_transform()
        ax.plot(places[failed], foot, "x", color=style.RED, transform=on_axis, label="no answer")
    ax.set_xlabel(style.text(", ".join(keys)))
    ax.set_ylabel(style.text(name or next(iter(names), "")))
    style.legend(ax)
    return ax


def component_names(frame: object) -> list[str]:
    if not (isinstance(frame, pl.DataFrame) and {"name", "center", "error"} <= set(frame.columns)):
        raise InputError("The frame must be what fit or sweep returned when it was given by.")
    return frame["name"].drop_nulls().unique(maintain_order=True).to_list()


def _places(rows: pl.DataFrame, keys: list[str], ax: Axes) -> np.ndarray:
    """Groups that are numbers stand at those. Others stand in a row, and some are named."""
    if len(keys) == 1 and rows[keys[0]].dtype.is_numeric():
        return rows[keys[0]].to_numpy().astype(float)
    ticks = list(range(0, len(rows), -(-len(rows) // _MOST_TICKS)))
    labels = [style.text(", ".join(map(str, row))) for row in rows.select(keys)[ticks].iter_rows()]
    ax.set_xticks(ticks, labels, rotation=90 if sum(map(len, labels)) > 40 else 0)
    ax.set_xlim(-0.5, len(rows) - 0.5)
    return np.arange(len(rows), dtype=float)


def _limits(center: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> tuple[float, float]:
    """An open end, or one very wide interval, runs off the axes and does not flatten the rest."""
    widths = upper - lower
    closed = widths[np.isfinite(widths)]
    typical = np.median(closed) if len(closed) else np.abs(center).max()
    reach = _MOST_WIDTHS * typical + np.ptp(center) / 2 or 1.0
    low = max(lower.min(), center.min() - reach)
    high = min(upper.max(), center.max() + reach)
    margin = 0.06 * (high - low) or 1.0
    return float(low - margin), float(high + margin)
