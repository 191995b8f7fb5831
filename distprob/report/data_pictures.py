"""Pictures of the data beside the answer."""

import math

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from distprob.analysis import Analysis
from distprob.arrays import TINY, Floats, vector
from distprob.errors import InputError
from distprob.problem import Problem
from distprob.report import style
from distprob.report.set_pictures import check_result
from distprob.result import Estimate, digits, percent

_MOST_DOTS = 3000  # more hide each other, and swell an SVG
_MOST_INTERVALS = 25  # more labels overlap
_LEAST_REACH = 3  # standard deviations that the residuals' picture shows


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
    least-squares fit, which shows bands too narrow to see at the data's own scale.
    """
    check_result(problem, result)
    if set(problem.names) <= set(problem.parameters):
        raise InputError("This problem asks for parameters, not outputs. Build it with predict.")
    old, new, label = _abscissa(problem, x)
    ax, order = style.axes(ax), np.argsort(new, kind="stable")
    y, base = problem.y, np.zeros(len(new))
    if relative:
        y, base = y - problem.A @ Analysis(problem).posterior.frame.fit, result.least_squares
    shown = slice(None, None, math.ceil(len(y) / _MOST_DOTS))
    ax.plot(old[shown], y[shown], ".", color=style.GREY, markersize=4, label="data")
    band = np.array([result.center, result.lower, result.upper])
    if result.worst_case:  # nothing lies beyond the worst case, so the band need not either
        band = band.clip(result.worst_case.lower, result.worst_case.upper)
    new, (center, lower, upper) = new[order], (band - base)[:, order]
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
    """Each component's probabilistic and worst-case interval, about its estimate. The first 25."""
    if not isinstance(result, Estimate):
        raise InputError("Expected what estimate returned.")
    ax, shown = style.axes(ax), slice(_MOST_INTERVALS)
    center, scale = result.center[shown], result.scale[shown]
    rows = np.arange(len(center))

    def offset(values: Floats) -> Floats:
        return (values[shown] - center) / scale

    name = f"{percent(1 - result.epsilon)}, all at once"
    ax.hlines(
        rows,
        offset(result.lower),
        offset(result.upper),
        style.BLUE,
        linewidth=9,
        alpha=0.35,
        label=name,
    )
    if worst := result.worst_case:
        ax.hlines(rows, offset(worst.lower), offset(worst.upper), style.RED, label="worst case")
    ax.plot(
        offset(result.least_squares),
        rows,
        "o",
        color=style.GREEN,
        fillstyle="none",
        label="least squares",
    )
    labels = [
        f"{style.text(name)} = {digits(value, result.radius * unit / 10)}"
        for name, value, unit in zip(result.names[shown], center, scale, strict=True)
    ]
    ax.set_yticks(rows, labels)
    unit = "" if np.all(result.scale == 1) else ", in standard deviations"
    ax.set(ylim=(len(rows) - 0.5, -0.5), xlabel=f"difference from the estimate{unit}")
    ax.locator_params(axis="x", nbins=5)
    style.legend(ax)
    return ax


def residuals(problem: Problem, *, ax: Axes | None = None) -> Axes:
    """A histogram of the residuals at the middle of the set, under the stated noise's density."""
    posterior, ax = Analysis(problem).posterior, style.axes(ax)
    values = posterior.residuals(None)
    reach = posterior.reach or max(np.abs(values).max(), _LEAST_REACH * values.std(), TINY)
    bins = np.linspace(-reach, reach, int(np.clip(math.sqrt(len(values)), 6, 40)) + 1)
    ax.hist(
        values.clip(-reach, reach),
        bins.tolist(),
        density=True,
        color=style.BLUE,
        alpha=0.4,
        edgecolor="white",
        label="residuals",
    )
    grid = np.linspace(-1.15, 1.15, 691) * reach
    density = np.diff(posterior.distribution(grid)) / np.diff(grid)
    ax.plot((grid[1:] + grid[:-1]) / 2, density, color=style.RED, label="stated noise")
    ax.set(
        xlabel=f"residual of {style.text(problem.source.target)} / {posterior.size_name}",
        ylabel="density",
    )
    style.legend(ax)
    return ax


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
