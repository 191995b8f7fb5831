"""The picture of a curve through its data."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.axes import Axes

from distprob.models.dynamics.output_error import OutputError
from distprob.problem import Problem, checked_problem
from distprob.report import style
from distprob.report.fitted_curve import FittedCurve
from distprob.results.formatting import percent
from distprob.support import defaults
from distprob.support.arrays import Floats, Mask, between
from distprob.support.threads import working

_PLACES = 400  # along the curve
_MOST_DOTS = 3000  # more readings than this hide each other, and swell an SVG
_LOG_RATIO = 100.0  # positive places that span more, and crowd at the low end, get a log axis
_CROWDED = 0.1  # of their range: where half of them then lie


def fit(
    problem: Problem,
    *,
    epsilon: float = defaults.EPSILON,
    relative: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Draw the data, the fitted curve, and a band that holds the true curve at each place.

    Outliers and censored rows are marked. A dynamic model is drawn along time. Any other model of
    several columns is drawn as the readings against the fitted values.

    Args:
        problem: The data and their model, of any kind.
        epsilon: The risk that the true curve lies outside the band at any one place.
        relative: Subtract the fitted curve and hide outliers. This shows the residuals.
        ax: The Matplotlib axes to draw on. Default: those of a new figure.

    Returns:
        The axes that were drawn on.

    Example:
        >>> import distprob as dp
        >>> problem = dp.build_problem("examples/decay.csv", model="volts = a*exp(-t/tau) + c")
        >>> dp.plot.fit(problem).get_xlabel()
        't [s]'
    """
    epsilon = between(epsilon, "epsilon", 0, 1)
    with working():
        curve = FittedCurve.of(checked_problem(problem))
    return draw_fit(problem, curve, epsilon, relative=relative, ax=ax)


def draw_fit(
    problem: Problem, curve: FittedCurve, epsilon: float, *, relative: bool, ax: Axes | None
) -> Axes:
    """Draw what `fit` does, from a curve that several panels may share."""
    ax = style.axes(ax)
    y = curve.readings - curve.fitted if relative else curve.readings
    shown = ~curve.is_outlier if relative else np.ones(len(y), dtype=bool)
    y_label = style.column_label(problem, problem.source.target)
    ax.set_ylabel(style.in_target_unit(problem, "residual") if relative else y_label)

    along = curve.along
    if any(term.lag for term in problem.terms):
        places, x_label = _time_axis(problem)
        _draw_rows(ax, curve, places, y, shown, style.GREY, "data")
        _draw_in_time(ax, problem, places, np.zeros(len(y)) if relative else curve.fitted)
        ax.set_xlabel(x_label)
    elif along is None:
        places = curve.fitted
        _draw_rows(ax, curve, places, y, shown, style.GREY, "data")
        ends = np.array([curve.fitted.min(), curve.fitted.max()])
        ax.plot(ends, np.zeros(2) if relative else ends, color=style.BLUE, label="fit")
        ax.set_xlabel(f"fitted {y_label}")
    else:
        places = along.inputs[:, 0]
        groups = along.groups
        is_log = _suits_a_log_axis(places)
        for index, (name, rows) in enumerate(groups):
            color = style.BLUE if len(groups) == 1 else style.SERIES[index % len(style.SERIES)]
            _draw_rows(
                ax, curve, places, y, rows & shown, color if name else style.GREY, name or "data"
            )
            _draw_curve(ax, curve, rows, epsilon, color, is_log=is_log, relative=relative)
        _name_band(ax, epsilon, style.BLUE if len(groups) == 1 else style.GREY)
        ax.set_xlabel(style.column_label(problem, along.column))
        if is_log:
            least = places[places > 0].min()
            if places.all():
                ax.set_xscale("log")
            else:  # a blank needs a stretch that is linear
                ax.set_xscale("symlog", linthresh=least)
    _mark_unusual(ax, curve, places, y, shown)
    style.legend(ax)
    return ax


def _time_axis(problem: Problem) -> tuple[Floats, str]:
    """Return each row's place and the axis's label. Several records have no common time."""
    records = problem.equations.records
    is_one_record = records is None or np.all(records == records[0])
    if problem.times is None or not problem.period or not is_one_record:
        return np.arange(1.0, len(problem.y) + 1), "row"
    unit = problem.source.period_unit
    label = f"time [{unit}]" if unit else "time"
    return problem.times.astype(float) * problem.period, label


def _draw_in_time(ax: Axes, problem: Problem, places: Floats, fitted: Floats) -> None:
    """Draw a dynamic model's fitted outputs. Those of an ARX model rest on the measured past."""
    has_past_outputs = any(term.role == "output" for term in problem.terms)
    label = "fit"
    if has_past_outputs and not isinstance(problem.equations.model, OutputError):
        label = "fit, one step ahead"
    stride = math.ceil(len(places) / _MOST_DOTS)
    points = np.column_stack([places, fitted])[::stride]
    records = problem.equations.records
    if records is not None:  # A NaN breaks the line where a new record starts.
        starts = np.flatnonzero(np.diff(records[::stride])) + 1
        points = np.insert(points, starts, np.nan, axis=0)
    ax.plot(*points.T, color=style.BLUE, linewidth=1, label=label)


def _name_band(ax: Axes, epsilon: float, color: str) -> None:
    """Give the legend one entry that serves the bands of all groups."""
    label = f"{percent(1 - epsilon)} confidence band"
    ax.fill_between([], [], color=color, alpha=style.FAINT, linewidth=0, label=label)


def _suits_a_log_axis(places: Floats) -> bool:
    if places.min() < 0 or not places.any():
        return False
    is_wide = places.max() > _LOG_RATIO * places[places > 0].min()
    return bool(is_wide and np.median(places) < _CROWDED * places.max())


def _draw_rows(
    ax: Axes, curve: FittedCurve, places: Floats, y: Floats, rows: Mask, color: str, label: str
) -> None:
    ordinary = np.flatnonzero(rows & ~curve.is_outlier & (curve.sides == 0))
    ordinary = ordinary[:: math.ceil(len(y) / _MOST_DOTS)]
    ax.plot(places[ordinary], y[ordinary], ".", color=color, markersize=4, label=label)


def _mark_unusual(ax: Axes, curve: FittedCurve, places: Floats, y: Floats, shown: Mask) -> None:
    kinds = (
        ("x", "outlier", curve.is_outlier),
        ("v", "censored: at most", curve.sides < 0),
        ("^", "censored: at least", curve.sides > 0),
    )
    for marker, label, is_of_kind in kinds:
        rows = np.flatnonzero(is_of_kind & shown)[:_MOST_DOTS]
        if len(rows):
            ax.plot(places[rows], y[rows], marker, color=style.RED, markersize=4, label=label)


def _draw_curve(
    ax: Axes,
    curve: FittedCurve,
    rows: Mask,
    epsilon: float,
    color: str,
    *,
    is_log: bool,
    relative: bool,
) -> None:
    """Between the rows if the model allows that, and otherwise at them."""
    along = curve.along
    assert along is not None
    A = along.inputs[rows]
    if along.is_row_wise:
        own = A[:, 0]
        places = np.linspace(own.min(), own.max(), _PLACES)
        if is_log and own.any():
            places = np.union1d(places, np.geomspace(own[own > 0].min(), own.max(), _PLACES))
        A = np.tile(A[0], (len(places), 1))
        A[:, 0] = places
    order = np.argsort(A[:, 0], kind="stable")
    middle = along.at(curve.x[None], A)[0]
    with np.errstate(all="ignore"):
        ends = np.quantile(along.at(curve.draws, A), [epsilon / 2, 1 - epsilon / 2], axis=0)
    lines = np.array([middle, *ends])[:, order] - (middle[order] if relative else 0.0)
    opacity = style.FAINT
    line_color = color
    if relative and len(along.groups) > 1:  # The groups' bands and lines then lie on each other.
        opacity /= len(along.groups)
        line_color = style.GREY
    ax.fill_between(A[order, 0], *lines[1:], color=color, alpha=opacity, linewidth=0)
    ax.plot(A[order, 0], lines[0], color=line_color, linewidth=1.2)
