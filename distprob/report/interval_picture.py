"""The picture of every component's intervals, one row for each component of z."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from distprob.errors import InputError
from distprob.report import style
from distprob.results.estimate import Estimate
from distprob.results.estimate_table import ball_within_worst_case, marginal_intervals
from distprob.results.formatting import STEPS_SHOWN, percent, to_place
from distprob.support.arrays import TINY, Floats, Ints

_POINTS_PER_INCH = 72  # Matplotlib measures lines and text in points
_LABEL_POINTS = 11  # the height of a label
_THICKEST_POINTS = 9  # the greatest thickness of a bar
_BAR_SHARE = 0.7  # of a row's height that its bar may fill
_WIDEST = 12  # half-widths shown on each side: more would squeeze the intervals to nothing


@dataclass(frozen=True)
class _Rows:
    """The origin and the unit of each row: its estimate, and its own interval's half-width."""

    center: Floats
    half_width: Floats

    @property
    def positions(self) -> Ints:
        """The rows' places on the vertical axis."""
        return np.arange(len(self.center))

    def standardised(self, values: ArrayLike) -> Floats:
        """Return values of z, shaped (..., components), in half-widths from the estimate."""
        return (np.array(values) - self.center) / self.half_width


def intervals(result: Estimate, *, ax: Axes | None = None) -> Axes:
    """Draw every component's intervals about its estimate, in units of its own half-width.

    Each row shows the interval that holds that component alone, the one that holds all components
    at once, the worst case if there is one, and the least-squares estimate.

    Args:
        result: What `estimate` returned.
        ax: The Matplotlib axes to draw on. Default: those of a new figure.

    Returns:
        The axes that were drawn on.

    Example:
        >>> import distprob as dp
        >>> problem = dp.build_problem(
        ...     "examples/sensor.csv", target="volts", intercept=True, degree=2, bound=0.025
        ... )
        >>> ax = dp.plot.intervals(dp.estimate(problem, seed=1))
        >>> ax.get_xlabel()
        'difference from the estimate, in half-widths'
    """
    if not isinstance(result, Estimate):
        raise InputError("Expected what estimate returned.")
    ax = style.axes(ax)

    center = ball_within_worst_case(result)[0]
    lower, upper = marginal_intervals(result)
    closed_side = np.nan_to_num(np.minimum(center - lower, upper - center), posinf=1.0)
    half_width = np.where(np.isfinite(upper - lower), (upper - lower) / 2, closed_side)
    rows = _Rows(center, half_width=np.maximum(half_width, TINY))
    row_points = ax.bbox.height / ax.figure.dpi * _POINTS_PER_INCH / len(center)

    _draw_rows(ax, result, rows, thickness=min(_BAR_SHARE * row_points, _THICKEST_POINTS))
    _label_rows(ax, result, rows, stride=math.ceil(_LABEL_POINTS / row_points))
    ax.set(
        xlim=np.clip(ax.get_xlim(), -_WIDEST, _WIDEST),
        ylim=(len(center) - 0.5, -0.5),  # The first component is at the top.
        xlabel="difference from the estimate, in half-widths",
    )
    ax.locator_params(axis="x", nbins=5)
    style.legend(ax, columns=2)
    return ax


def _draw_rows(ax: Axes, result: Estimate, rows: _Rows, thickness: float) -> None:
    """Draw the intervals as bars of this thickness in points, and least squares as rings."""

    def draw_bars(ends: ArrayLike, label: str, color: str, width: float, alpha: float) -> None:
        low, high = rows.standardised(ends).clip(-2 * _WIDEST, 2 * _WIDEST)
        ax.hlines(rows.positions, low, high, color, label=label, linewidth=width, alpha=alpha)

    chance = percent(1 - result.epsilon)
    alone_label = chance
    if len(rows.center) > 1:
        ball_ends = ball_within_worst_case(result)[1:]
        draw_bars(ball_ends, f"{chance}, all at once", style.BLUE, thickness, alpha=style.FAINT)
        alone_label = f"{chance}, each alone"
    draw_bars(marginal_intervals(result), alone_label, style.BLUE, thickness, alpha=0.5)

    worst = result.worst_case
    if worst is not None:
        draw_bars([worst.lower, worst.upper], "worst case", style.RED, thickness / 6, alpha=1.0)
    ax.plot(
        rows.standardised(result.least_squares),
        rows.positions,
        "o",
        color=style.GREEN,
        fillstyle="none",
        markersize=thickness * 2 / 3,
        label="least squares",
    )


def _label_rows(ax: Axes, result: Estimate, rows: _Rows, stride: int) -> None:
    """Label one row in every `stride` with its name, its estimate and its half-width."""
    names = result.labels or result.names
    labelled = rows.positions[::stride]
    labels = []
    for row in labelled.tolist():
        half_width = rows.half_width[row]
        resolution = 2 * half_width / STEPS_SHOWN
        estimate = to_place(rows.center[row], resolution)
        margin = to_place(half_width, resolution)
        if "." in estimate and "e" not in estimate:  # Both numbers are then in one notation.
            decimals = len(estimate.partition(".")[2])
            margin = f"{half_width:.{decimals}f}"
        labels.append(f"{style.text(names[row])}: {estimate} ± {margin}")
    ax.set_yticks(labelled, labels)
