"""Pictures of a curve of risk against radius, and of the study that compares estimators."""

from __future__ import annotations

import itertools
from collections.abc import Mapping

import numpy as np
import polars as pl
from matplotlib.axes import Axes

from distprob.errors import InputError
from distprob.report import style
from distprob.runs.study import Study
from distprob.support.arrays import Floats
from distprob.support.names import position

_CURVE_COLUMNS = ("radius", "violation", "violation_stderr")  # those that are drawn
_BAND_FLOOR = 10  # a log axis has no 0, so there a band ends at most this factor below the risk
_SPAN = (0.001, 0.999)  # quantiles that a histogram spans, so that outliers do not squeeze it
_BINS_PER_ROOT = 1.5  # a histogram has this many bins times the square root of the trials
_FEWEST_BINS = 5  # fewer show no shape
_MOST_BINS = 70  # more cannot be read
_ESTIMATOR_LINES = {  # the colour and the line style of each estimator in the study
    "least_squares": (style.GREEN, "-"),
    "worst_case": (style.RED, "-"),
    "probabilistic": (style.BLUE, "-"),
    "mean": (style.PURPLE, ":"),
}


def curve(
    curves: pl.DataFrame | Mapping[str, pl.DataFrame],
    *,
    epsilon: float | None = None,
    radius: float | None = None,
    worst_case: float | None = None,
    log: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Draw the risk against the radius, with a band of two standard errors on each side.

    Args:
        curves: What `violation_curve` returned; or a mapping from names to such frames, which
            are then overlaid.
        epsilon: A risk to mark with a horizontal line.
        radius: The radius at that risk, to mark with a dot. It is ignored without `epsilon`.
        worst_case: The worst-case radius, to mark with a vertical line.
        log: Draw the risk on a logarithmic axis, which leaves out points of zero risk.
        ax: The Matplotlib axes to draw on. Default: those of a new figure.

    Returns:
        The axes that were drawn on.

    Example:
        >>> import distprob as dp
        >>> problem = dp.build_problem(
        ...     "examples/fir.csv", target="y", inputs="u", nb=2, nk=0, bound=0.5
        ... )
        >>> risks = dp.violation_curve(problem, points=8, seed=1)
        >>> ax = dp.plot.curve(risks, epsilon=0.1, log=True)
        >>> ax.get_ylabel()
        'risk of lying outside the ball'
    """
    named_curves = _checked_curves(curves)
    ax = style.axes(ax)

    colors = itertools.cycle(style.SERIES)
    dashes = itertools.cycle(style.DASHES)
    for name, frame in named_curves.items():
        _draw_curve(ax, frame, name, log=log, color=next(colors), dashes=next(dashes))

    if epsilon is not None:
        label = f"risk {epsilon:g}"
        ax.axhline(epsilon, color=style.GREY, linewidth=0.8, linestyle=":", label=label)
        if radius is not None:
            ax.plot(radius, epsilon, "o", color=style.BLUE, label=f"its radius, {radius:.3g}")
    if worst_case is not None:
        label = f"worst case, {worst_case:.3g}"
        ax.axvline(worst_case, color=style.RED, linewidth=1, linestyle="--", label=label)

    scale = "log" if log else "linear"
    ax.set(xlabel="radius", ylabel="risk of lying outside the ball", yscale=scale)
    ax.set_xlim(left=0)
    ax.locator_params(axis="x", nbins=6)
    ax.grid(alpha=style.FAINT)
    style.legend(ax, columns=5)
    return ax


def _checked_curves(
    curves: pl.DataFrame | Mapping[str, pl.DataFrame],
) -> Mapping[str, pl.DataFrame]:
    """Return the curves by name. A single frame gets the empty name."""
    if not isinstance(curves, Mapping):
        curves = {"": curves}
    for frame in curves.values():
        columns = getattr(frame, "columns", ())
        if not set(_CURVE_COLUMNS) <= set(columns):
            raise InputError("A curve must be a frame that violation_curve returned.")
    return curves


def _draw_curve(
    ax: Axes, frame: pl.DataFrame, name: str, *, log: bool, color: str, dashes: str
) -> None:
    if log:
        frame = frame.filter(pl.col("violation") > 0)
    radii, risk, stderr = frame.select(_CURVE_COLUMNS).to_numpy().T
    floor = risk / _BAND_FLOOR if log else 0
    lower = np.maximum(risk - 2 * stderr, floor)
    upper = risk + 2 * stderr
    ax.fill_between(radii, lower, upper, color=color, alpha=style.FAINT, linewidth=0)
    ax.plot(radii, risk, dashes, color=color, label=style.text(name) or None)


def study(result: Study, *, component: int | None = None, ax: Axes | None = None) -> Axes:
    """Draw a histogram of each estimator's error over the trials of a study.

    Args:
        result: What `study` returned, or the `result` of a saved study.
        component: A component of z, counted from 1. The histograms then show the estimates of
            that component, with its true value marked. Default: the errors in the max norm.
        ax: The Matplotlib axes to draw on. Default: those of a new figure.

    Returns:
        The axes that were drawn on.

    Example:
        >>> import distprob as dp
        >>> result = dp.study(trials=5, seed=1, workers=0)
        >>> ax = dp.plot.study(result, component=1)
        >>> ax.get_xlabel()
        'estimate of z1'
    """
    if not isinstance(result, Study):
        raise InputError("Expected what study returned, or a saved run's .result.")
    index = None
    if component is not None:
        names = [f"z{number}" for number in range(1, len(result.truth) + 1)]
        index = position(component, names, "component")
    ax = style.axes(ax)

    if index is None:
        values = {name: result.frame[f"{name}_error"].to_numpy() for name in _ESTIMATOR_LINES}
        ax.set_xlabel("error in the max norm")
    else:
        values = {name: result.frame[name].list.get(index).to_numpy() for name in _ESTIMATOR_LINES}
        ax.axvline(result.truth[index], color=style.GREY, linewidth=0.8, linestyle=":")
        ax.set_xlabel(f"estimate of z{index + 1}")

    _draw_histograms(ax, values, result.trials)
    ax.set_ylabel("density")
    style.legend(ax, columns=2)
    return ax


def _draw_histograms(ax: Axes, values: dict[str, Floats], trials: int) -> None:
    """Draw each estimator's values on common bins. Values beyond the bins join the end ones."""
    span = np.quantile(np.concatenate(list(values.values())), _SPAN)
    bins = int(np.clip(_BINS_PER_ROOT * trials**0.5, _FEWEST_BINS, _MOST_BINS))
    edges = np.histogram_bin_edges(span, bins).tolist()
    for name, (color, dashes) in _ESTIMATOR_LINES.items():
        ax.hist(
            values[name].clip(*span),
            edges,
            density=True,
            histtype="step",
            color=color,
            linestyle=dashes,
            linewidth=1.4,
            label=name.replace("_", " "),
        )
