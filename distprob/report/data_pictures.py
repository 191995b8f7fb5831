"""Pictures of the data beside the answer."""

import math

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from distprob.errors import InputError
from distprob.problem import Problem
from distprob.report import style
from distprob.report.set_pictures import check_result
from distprob.results.display import ball_within_worst_case, digits, own_intervals, percent
from distprob.results.estimate import Estimate
from distprob.solving.analysis import Analysis
from distprob.support.arrays import TINY, Floats, Ints, vector

_MOST_DOTS = 3000  # more hide each other, and swell an SVG
_POINTS_PER_INCH = 72
_LABEL_POINTS, _THICKEST = 11, 9  # the height of a label, and the most of an interval
_WIDEST = 12  # half-widths: whatever reaches farther would squeeze the intervals to nothing
_BARS = 6, 40  # the fewest and most of a histogram
_SHOWN = 0.999  # of the usual residuals: the rest join the end bars
_MARGIN = 1.15  # the density is drawn a little past the residuals, to show an edge
_CURVE_POINTS = 691  # one for each pixel or so
_MOST_MARKS = 10  # outliers that are named
_LEAST_REACH = 2.5  # standard deviations that the residuals' picture shows


def bands(
    problem: Problem,
    result: Estimate,
    *,
    x: tuple[ArrayLike, ArrayLike] | None = None,
    relative: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """The data, and simultaneous bands for a problem whose operator predicts the output.

    `x` gives the horizontal positions of the data and of the predictions. The default is the
    regressor, if there is only one, and otherwise the row number. `relative` subtracts the
    least-squares fit and hides outliers, which shows bands too narrow to see otherwise.
    """
    check_result(problem, result)
    if set(problem.names) <= set(problem.parameters) or problem.wanted.kind not in (
        "parameters",
        "outputs",
    ):
        raise InputError(
            "This problem asks for no outputs. Build it with predict or simulate, or use "
            "plot.response or plot.intervals."
        )
    old, new, label = _abscissa(problem, x)
    ax, order = style.axes(ax), np.argsort(new, kind="stable")
    y, base = problem.equations.readings, np.zeros(len(new))
    if relative:
        posterior, base = Analysis(problem).posterior, result.least_squares
        y = problem.y - problem.A @ posterior.frame.fit
        y[posterior.outliers] = np.nan  # they would set the scale
    shown = slice(None, None, math.ceil(len(y) / _MOST_DOTS))
    ax.plot(old[shown], y[shown], ".", color=style.GREY, markersize=4, label="data")
    new, (center, lower, upper) = new[order], (ball_within_worst_case(result) - base)[:, order]
    name = f"{percent(1 - result.epsilon)} band, all rows at once"
    if len(new) > 1:
        ax.fill_between(new, lower, upper, color=style.BLUE, alpha=0.25, linewidth=0, label=name)
    else:
        ax.vlines(new, lower, upper, color=style.BLUE, alpha=0.4, linewidth=8, label=name)
    ax.plot(new, center, ".-" if len(new) < 15 else "-", color=style.BLUE, label="prediction")
    if worst := result.worst_case:
        ends = (np.array([worst.lower, worst.upper]) - base)[:, order]
        lines = ax.plot(new, ends.T, "--" if len(new) > 1 else "_", color=style.RED, linewidth=1)
        lines[0].set_label("worst case")
    target = style.column_label(problem, problem.source.target)
    ax.set(xlabel=label, ylabel=f"{target} minus least squares" if relative else target)
    style.legend(ax, 2)
    return ax


def intervals(result: Estimate, *, ax: Axes | None = None) -> Axes:
    """Every component's intervals about its estimate, each in units of its own half-width."""
    if not isinstance(result, Estimate):
        raise InputError("Expected what estimate returned.")
    ax, (center, *ball) = style.axes(ax), ball_within_worst_case(result)
    own = own_intervals(result)
    rows, half = np.arange(len(center)), np.maximum((own[1] - own[0]) / 2, TINY)
    points = ax.bbox.height / ax.figure.dpi * _POINTS_PER_INCH / len(rows)  # for each row
    chance, thick = percent(1 - result.epsilon), min(0.7 * points, _THICKEST)

    def bars(ends: ArrayLike, color: str, label: str, width: float, alpha: float) -> None:
        low, high = ((np.array(ends) - center) / half).clip(-2 * _WIDEST, 2 * _WIDEST)
        ax.hlines(rows, low, high, color, label=label, linewidth=width, alpha=alpha)

    def value(j: int) -> str:
        return f"{digits(center[j], half[j] / 10)} ± {half[j]:.2g}"

    if len(rows) > 1:
        bars(ball, style.BLUE, f"{chance}, all at once", thick, 0.25)
    bars(own, style.BLUE, f"{chance}, each alone" if len(rows) > 1 else chance, thick, 0.5)
    if worst := result.worst_case:
        bars([worst.lower, worst.upper], style.RED, "worst case", thick / 6, 1.0)
    ax.plot(
        (result.least_squares - center) / half, rows, "o", color=style.GREEN, fillstyle="none",
        markersize=thick * 2 / 3, label="least squares",
    )  # fmt: skip
    names, named = result.labels or result.names, rows[:: math.ceil(_LABEL_POINTS / points)]
    ax.set_yticks(named, [f"{style.text(names[j])}: {value(j)}" for j in named])
    ax.set(
        xlim=np.clip(ax.get_xlim(), -_WIDEST, _WIDEST),
        ylim=(len(rows) - 0.5, -0.5),
        xlabel="difference from the estimate, in half-widths",
    )
    ax.locator_params(axis="x", nbins=5)
    style.legend(ax, 2)
    return ax


def residuals(problem: Problem, *, ax: Axes | None = None) -> Axes:
    """A histogram of the residuals under the noise's density, with probable outliers marked."""
    posterior, ax = Analysis(problem).posterior, style.axes(ax)
    values, wild, unit = (
        posterior.residuals(None),
        posterior.outliers,
        posterior.reading_unit or 1.0,
    )
    usual = np.delete(values, wild) if len(wild) < len(values) else values
    reach = posterior.reach or max(
        np.quantile(np.abs(usual), _SHOWN), _LEAST_REACH * usual.std(), TINY
    )
    bins = np.linspace(-reach, reach, int(np.clip(math.sqrt(len(values)), *_BARS)) + 1) * unit
    heights = np.histogram(usual.clip(-reach, reach) * unit, bins)[0] / (
        len(values) * np.diff(bins)
    )
    ax.bar(
        bins[:-1],
        heights,
        np.diff(bins),
        align="edge",
        color=style.BLUE,
        alpha=0.4,
        edgecolor="white",
        label="residuals",
    )
    grid = np.linspace(-_MARGIN, _MARGIN, _CURVE_POINTS) * reach
    density = np.diff(posterior.distribution(grid)) / np.diff(grid * unit)
    learnt = posterior.learnt
    label = "learnt noise" if learnt and learnt.shape != "as stated" else "stated noise"
    ax.plot((grid[1:] + grid[:-1]) / 2 * unit, density, color=style.RED, label=label)
    if len(wild):
        _mark_outliers(ax, problem, wild, values[wild] * unit, grid[-1] * unit)
    target = problem.source.target
    name = (
        style.column_label(problem, target)
        if posterior.reading_unit
        else f"{style.text(target)} / {posterior.size_name}"
    )
    ax.set(xlabel=f"residual of {name}", ylabel="density")
    style.legend(ax)
    return ax


def _mark_outliers(ax: Axes, problem: Problem, rows: Ints, values: Floats, end: float) -> None:
    """The farthest are stacked with their lines. Those off the scale point past its ends."""
    order = np.argsort(-np.abs(values), kind="stable")
    places, numbers = (
        values[order].clip(-end, end),
        problem.source.numbers(rows[order][:_MOST_MARKS]),
    )
    levels = np.zeros(len(rows))
    levels[: len(numbers)] = np.arange(len(numbers), 0, -1) * ax.get_ylim()[1] / (2 * _MOST_MARKS)
    sides = np.sign(values[order] - places)
    for count, side in enumerate(np.unique(sides).astype(int)):
        ax.plot(
            places[sides == side], levels[sides == side], "x><"[side], color=style.ORANGE,
            label=None if count else "probable outliers", clip_on=False,
        )  # fmt: skip
    for number, place, level, value in zip(numbers, places, levels, values[order], strict=False):
        ax.annotate(
            f"{'line' if problem.source.files else 'row'} {number}: {value:+.2g}", (place, level),
            (-math.copysign(6, place), 0), textcoords="offset points",
            ha="left" if place < 0 else "right", va="center", fontsize="x-small",
        )  # fmt: skip


def _abscissa(
    problem: Problem, x: tuple[ArrayLike, ArrayLike] | None
) -> tuple[Floats, Floats, str]:
    m, s = len(problem.y), len(problem.names)
    if x is not None:
        if len(x) != 2 or (len(old := vector(x[0], "x")), len(new := vector(x[1], "x"))) != (m, s):
            raise InputError(
                f"x must be a pair: {m} positions for the data, and {s} for predictions."
            )
        return old, new, ""
    varying = np.flatnonzero(np.ptp(problem.A, axis=0) > 0)
    stems = {problem.terms[j].column or problem.terms[j].name for j in varying}
    if len(stems) == 1 and problem.times is None:
        j = varying[0]
        return (
            problem.A[:, j],
            problem.operator[:, j],
            style.column_label(problem, problem.parameters[j]),
        )
    return np.arange(1.0, m + 1), np.arange(m + 1.0, m + s + 1), "row"
