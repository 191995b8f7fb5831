"""The picture of the residuals beside the density of the noise."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.axes import Axes

from distprob.noise.posterior import Posterior
from distprob.problem import Problem
from distprob.report import style
from distprob.solving.analysis import Analysis
from distprob.support.arrays import TINY, Floats, Ints

_FEWEST_BARS = 6  # of the histogram, which otherwise has the square root of the rows' number
_MOST_BARS = 40  # of the histogram
_SHOWN_SHARE = 0.999  # of the ordinary residuals that the histogram spans; the rest join its ends
_LEAST_REACH = 2.5  # standard deviations that the histogram spans on each side
_MARGIN = 1.15  # the density is drawn this much wider than the histogram, to show a sharp edge
_CURVE_POINTS = 691  # of the density: about one for each pixel
_MOST_NAMED = 10  # outliers that get a label
_LABEL_OFFSET = 6  # points between an outlier's marker and its label
_MARKERS = {-1: "<", 0: "x", 1: ">"}  # of an outlier below, within and above the range shown


def residuals(problem: Problem, *, ax: Axes | None = None) -> Axes:
    """Draw a histogram of the residuals under the density of the stated or learnt noise.

    Probable outliers are left out of the histogram. They are marked, the largest with their line
    in the file.

    Args:
        problem: The problem whose residuals are drawn, at the median of its posterior.
        ax: The Matplotlib axes to draw on. Default: those of a new figure.

    Returns:
        The axes that were drawn on.

    Example:
        >>> import distprob as dp
        >>> problem = dp.build_problem(
        ...     "examples/fir.csv", target="y", inputs="u", nb=2, nk=0, bound=0.5
        ... )
        >>> ax = dp.plot.residuals(problem)
        >>> ax.get_xlabel()
        'residual of y / bound'
    """
    posterior = Analysis(problem).posterior
    ax = style.axes(ax)

    # The residuals and the reach are in the posterior's own unit. Times `unit`, they are as drawn.
    values = posterior.residuals(None)
    unit = posterior.reading_unit or 1.0
    outliers = posterior.outliers
    ordinary = values
    if len(outliers) < len(values):
        ordinary = np.delete(values, outliers)
    reach = posterior.reach or _reach_of(ordinary)

    label = "residuals"
    if posterior.equations.censored is not None:
        label += ", simulated where censored"
    _draw_histogram(ax, ordinary, label, rows=len(values), reach=reach, unit=unit)
    _draw_density(ax, posterior, reach=reach, unit=unit)
    if len(outliers):
        _mark_outliers(
            ax,
            problem,
            posterior.in_problem(outliers),
            values[outliers] * unit,
            end=_MARGIN * reach * unit,
        )
    ax.set(xlabel=_axis_label(problem, posterior), ylabel="density")
    style.legend(ax)
    return ax


def _reach_of(ordinary: Floats) -> float:
    """Return how far the histogram extends on each side of 0, for noise without a bound."""
    quantile = np.quantile(np.abs(ordinary), _SHOWN_SHARE)
    return max(quantile, _LEAST_REACH * ordinary.std(), TINY)


def _draw_histogram(
    ax: Axes, ordinary: Floats, label: str, *, rows: int, reach: float, unit: float
) -> None:
    """Draw the ordinary residuals as a density, whose area is their share of all the rows."""
    bars = int(np.clip(math.sqrt(rows), _FEWEST_BARS, _MOST_BARS))
    edges = np.linspace(-reach, reach, bars + 1) * unit
    widths = np.diff(edges)
    counts, _ = np.histogram(ordinary.clip(-reach, reach) * unit, edges)
    ax.bar(
        edges[:-1],
        counts / (rows * widths),
        widths,
        align="edge",
        color=style.BLUE,
        alpha=0.4,
        edgecolor="white",
        label=label,
    )


def _draw_density(ax: Axes, posterior: Posterior, *, reach: float, unit: float) -> None:
    """Draw the noise's density, found by differences of its distribution function."""
    grid = np.linspace(-_MARGIN, _MARGIN, _CURVE_POINTS) * reach
    density = np.diff(posterior.distribution(grid)) / np.diff(grid * unit)
    midpoints = (grid[1:] + grid[:-1]) / 2 * unit

    learnt = posterior.learnt
    label = "stated noise"
    if learnt is not None and learnt.shape != "as stated":
        label = "learnt noise"
    ax.plot(midpoints, density, color=style.RED, label=label)


def _mark_outliers(ax: Axes, problem: Problem, rows: Ints, values: Floats, end: float) -> None:
    """Mark the outliers, which are these rows of A and have these residuals.

    One that lies beyond `end` on either side is an arrowhead there. The largest are labelled, and
    are stacked in the lower half of the axes so that their labels do not overlap.
    """
    largest_first = np.argsort(-np.abs(values), kind="stable")
    values = values[largest_first]
    numbers = problem.source.numbers(rows[largest_first][:_MOST_NAMED])
    places = values.clip(-end, end)

    _, top = ax.get_ylim()
    heights = np.zeros(len(rows))
    heights[: len(numbers)] = np.arange(len(numbers), 0, -1) * top / (2 * _MOST_NAMED)

    sides = np.sign(values - places)
    label: str | None = "probable outliers"
    for side in np.unique(sides).astype(int):
        on_side = sides == side
        ax.plot(
            places[on_side],
            heights[on_side],
            _MARKERS[side],
            color=style.ORANGE,
            label=label,
            clip_on=False,
        )
        label = None  # One entry in the legend serves all three markers.

    noun = "line" if problem.source.files else "row"
    for number, value, place, height in zip(numbers, values, places, heights, strict=False):
        _label_outlier(ax, f"{noun} {number}: {value:+.2g}", place, height)


def _label_outlier(ax: Axes, label: str, place: float, height: float) -> None:
    """Write a label beside a marker, on the side that faces the middle of the picture."""
    ax.annotate(
        label,
        xy=(place, height),
        xytext=(-math.copysign(_LABEL_OFFSET, place), 0),
        textcoords="offset points",
        ha="left" if place < 0 else "right",
        va="center",
        fontsize="x-small",
    )


def _axis_label(problem: Problem, posterior: Posterior) -> str:
    target = problem.source.target
    if posterior.reading_unit:
        return f"residual of {style.column_label(problem, target)}"
    return f"residual of {style.text(target)} / {posterior.size_name}"
