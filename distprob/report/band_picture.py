"""The picture of the data and of the band that holds the predicted outputs."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from distprob.errors import InputError
from distprob.models.curves.curve import Curve
from distprob.problem import Problem
from distprob.report import style
from distprob.report.picture_checks import require_same_components
from distprob.results.estimate import Estimate
from distprob.results.estimate_table import ball_within_worst_case
from distprob.results.formatting import percent
from distprob.solving.analysis import Analysis
from distprob.support.arrays import Floats, Sides, vector

_MOST_DOTS = 3000  # more readings than this hide each other, and swell an SVG
_MANY_PREDICTIONS = 15  # from this many on, their line has no dot for each
_MARKERS = {0: (".", "data"), -1: ("v", "at most"), 1: ("^", "at least")}  # by the row's side


@dataclass(frozen=True)
class _Abscissa:
    """The horizontal axis: where the m readings and the s predictions go, and its label."""

    readings: Floats
    predictions: Floats
    label: str


def bands(
    problem: Problem,
    result: Estimate,
    *,
    x: tuple[ArrayLike, ArrayLike] | None = None,
    relative: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Draw the data, and a band that holds all the predicted outputs at once.

    Where the noise has a known bound, the worst case is drawn too, and the band is cut to it.

    Args:
        problem: A problem that asks for outputs, such as one built with `predict` or `simulate`.
        result: What `estimate` returned for that problem.
        x: A pair: the horizontal positions of the data, and those of the predictions.
            Default: the regressor, if there is only one, and otherwise the row number.
        relative: Subtract the least-squares fit and hide outliers. This shows a band that is too
            narrow to see otherwise.
        ax: The Matplotlib axes to draw on. Default: those of a new figure.

    Returns:
        The axes that were drawn on.

    Example:
        >>> import distprob as dp
        >>> problem = dp.build_problem(
        ...     "examples/sensor.csv", target="volts", intercept=True, degree=2, bound=0.025,
        ...     predict={"temperature": [0, 50, 100]},
        ... )
        >>> ax = dp.plot.bands(problem, dp.estimate(problem, seed=1), relative=True)
        >>> ax.get_ylabel()
        'volts [V] minus least squares'
    """
    require_same_components(problem, result)
    _require_outputs(problem)
    abscissa = _default_abscissa(problem) if x is None else _given_abscissa(problem, x)
    ax = style.axes(ax)

    readings = problem.equations.readings
    baseline = np.zeros(len(abscissa.predictions))
    y_label = style.column_label(problem, problem.source.target)
    if relative:
        readings = _residuals_without_outliers(problem)
        baseline = result.least_squares
        y_label += " minus least squares"

    _draw_readings(ax, abscissa.readings, readings, problem.equations.censored)
    if not relative:
        _mark_outliers(ax, problem, abscissa.readings)
    _draw_predictions(ax, abscissa.predictions, result, baseline)
    ax.set(xlabel=abscissa.label, ylabel=y_label)
    style.legend(ax, columns=2)
    return ax


def _require_outputs(problem: Problem) -> None:
    """Refuse a problem whose z cannot be values of the output.

    The kind "parameters" passes if z has names of its own: the user's operator may predict.
    """
    only_parameters = set(problem.names) <= set(problem.parameters)
    if only_parameters or problem.wanted.kind not in ("parameters", "outputs"):
        raise InputError(
            "This problem asks for no outputs. Build it with predict or simulate, or use "
            "plot.response or plot.intervals."
        )


def _given_abscissa(problem: Problem, x: tuple[ArrayLike, ArrayLike]) -> _Abscissa:
    """Return the positions that the user gave, once their lengths are checked."""
    rows = len(problem.y)
    components = len(problem.names)
    if len(x) == 2:
        readings = vector(x[0], "x")
        predictions = vector(x[1], "x")
        if len(readings) == rows and len(predictions) == components:
            return _Abscissa(readings, predictions, label="")
    raise InputError(
        f"x must be a pair: {rows} positions for the data, and {components} for predictions."
    )


def _default_abscissa(problem: Problem) -> _Abscissa:
    """Return the regressor, if a static model has only one, and otherwise the row numbers.

    The powers of one column count as one regressor, and a constant term counts as none.
    """
    model = problem.equations.model
    varying = np.flatnonzero(np.ptp(problem.A, axis=0) > 0)
    columns = {problem.terms[index].column or problem.terms[index].name for index in varying}
    if isinstance(model, Curve):
        if len(model.columns) == 1 and problem.wanted.kind == "outputs":
            label = style.column_label(problem, model.columns[0])
            return _Abscissa(problem.equations.settings[:, 0], problem.operator[:, 0], label)
    elif len(columns) == 1 and problem.times is None:
        first = varying[0]
        label = style.column_label(problem, problem.parameters[first])
        return _Abscissa(problem.A[:, first], problem.operator[:, first], label)

    rows = len(problem.y)
    numbers = np.arange(1.0, rows + len(problem.names) + 1)
    return _Abscissa(readings=numbers[:rows], predictions=numbers[rows:], label="row")


def _residuals_without_outliers(problem: Problem) -> Floats:
    """Return the least-squares residuals. Outliers and limits would set the scale, so are NaN."""
    posterior = Analysis(problem).posterior
    residuals = problem.y - problem.A @ posterior.frame.fit
    residuals[posterior.in_problem(posterior.outliers)] = np.nan
    if problem.equations.censored is not None:
        residuals[problem.equations.censored != 0] = np.nan
    return residuals


def _mark_outliers(ax: Axes, problem: Problem, positions: Floats) -> None:
    posterior = Analysis(problem).posterior
    rows = np.arange(len(positions))[posterior.in_problem(posterior.outliers)][:_MOST_DOTS]
    if len(rows):
        readings = problem.equations.readings[rows]
        ax.plot(positions[rows], readings, "x", color=style.RED, markersize=5, label="outlier")


def _draw_readings(ax: Axes, positions: Floats, readings: Floats, censored: Sides | None) -> None:
    """Draw a dot for each reading, and for a censored one an arrowhead that points beyond it."""
    sides = np.zeros(len(readings)) if censored is None else censored
    shown = np.arange(0, len(readings), math.ceil(len(readings) / _MOST_DOTS))
    for side, (marker, label) in _MARKERS.items():
        rows = shown[sides[shown] == side]
        if side == 0 or np.isfinite(readings[rows]).any():
            ax.plot(
                positions[rows], readings[rows], marker, color=style.GREY, markersize=4, label=label
            )


def _draw_predictions(ax: Axes, positions: Floats, result: Estimate, baseline: Floats) -> None:
    """Draw the band, its centre and the worst case, less the baseline, from left to right."""
    order = np.argsort(positions, kind="stable")
    positions = positions[order]
    ball = ball_within_worst_case(result) - baseline
    center, lower, upper = ball[:, order]

    label = f"{percent(1 - result.epsilon)} band, all rows at once"
    if len(positions) > 1:
        ax.fill_between(
            positions, lower, upper, color=style.BLUE, alpha=style.FAINT, linewidth=0, label=label
        )
        worst_format = "--"
    else:  # A band or a line through a single prediction would be invisible.
        ax.vlines(positions, lower, upper, color=style.BLUE, alpha=0.4, linewidth=8, label=label)
        worst_format = "_"

    center_format = ".-" if len(positions) < _MANY_PREDICTIONS else "-"
    ax.plot(positions, center, center_format, color=style.BLUE, label="prediction")

    worst = result.worst_case
    if worst is not None:
        ends = np.array([worst.lower, worst.upper]) - baseline
        lines = ax.plot(positions, ends[:, order].T, worst_format, color=style.RED, linewidth=1)
        lines[0].set_label("worst case")
