"""Pictures of curves, sweeps and the study."""

import itertools
from collections.abc import Callable, Mapping

import numpy as np
import polars as pl
from matplotlib.axes import Axes

from distprob.errors import InputError
from distprob.report import style
from distprob.report.words import varying_axes
from distprob.results.display import spoken
from distprob.runs.study import Study
from distprob.support.names import position

_MOST_LABELS = 12  # a longer legend crowds out the picture
_MOST_TICKS = 8  # values of an axis that can each have a tick
_LEVEL_LABELS = 5  # that fit side by side; more are tilted
_TILT = 30  # degrees: clears the next label and is still easy to read
_LOG_RATIO = 50  # of an axis's ends, from which a linear scale would bunch the small values
_BAND_FLOOR = 10  # a band ends at most this factor below the risk, since a log axis has no 0
_SPAN = (0.001, 0.999)  # quantiles, so that a few outliers do not squeeze a histogram
_BINS_PER_ROOT, _BINS = 1.5, (5, 70)  # the square-root rule, within what can be read
_FAINT = 0.25  # opacity of what lies behind the lines
_DASHES = ("-", "--", ":", "-.")


def curve(
    curves: pl.DataFrame | Mapping[str, pl.DataFrame],
    *,
    epsilon: float | None = None,
    radius: float | None = None,
    worst_case: float | None = None,
    log: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Risk against radius, with a band of two standard errors. A mapping overlays named curves.

    It marks the chosen risk `epsilon`, the `radius` at that risk, and the `worst_case` radius.
    """
    ax = style.axes(ax)
    named = curves if isinstance(curves, Mapping) else {"": curves}
    looks = zip(itertools.cycle(style.SERIES), itertools.cycle(_DASHES))
    for (name, frame), (color, dashes) in zip(named.items(), looks, strict=False):
        if not {"radius", "violation", "violation_stderr"} <= set(getattr(frame, "columns", ())):
            raise InputError("A curve must be a frame that violation_curve returned.")
        shown = frame.filter(pl.col("violation") > 0) if log else frame
        radii, risk, error = shown.select("radius", "violation", "violation_stderr").to_numpy().T
        low = np.maximum(risk - 2 * error, risk / _BAND_FLOOR if log else 0)
        ax.fill_between(radii, low, risk + 2 * error, color=color, alpha=_FAINT, linewidth=0)
        ax.plot(radii, risk, dashes, color=color, label=style.text(name) or None)
    if epsilon is not None:
        ax.axhline(
            epsilon, color=style.GREY, linewidth=0.8, linestyle=":", label=f"risk {epsilon:g}"
        )
        if radius is not None:
            ax.plot(radius, epsilon, "o", color=style.BLUE, label=f"its radius, {radius:.3g}")
    if worst_case is not None:
        label = f"worst case, {worst_case:.3g}"
        ax.axvline(worst_case, color=style.RED, linewidth=1, linestyle="--", label=label)
    ax.set(
        xlabel="radius", ylabel="risk of lying outside the ball", yscale="log" if log else "linear"
    )
    ax.set_xlim(left=0)
    ax.locator_params(axis="x", nbins=6)
    ax.grid(alpha=_FAINT)
    if ax.get_legend_handles_labels()[0]:
        style.legend(ax, 5)
    return ax


def study(result: Study, *, component: int | None = None, ax: Axes | None = None) -> Axes:
    """Histograms of each estimator's error; or of its estimate of one component, counted from 1."""
    if not isinstance(result, Study):
        raise InputError("Expected what study returned, or a saved run's .result.")
    ax = style.axes(ax)
    if component is None:
        values = {name: result.frame[f"{name}_error"].to_numpy() for name in style.ESTIMATORS}
        ax.set_xlabel("error in the max norm")
    else:
        j = position(component, [f"z{j + 1}" for j in range(len(result.truth))], "component")
        values = {name: result.frame[name].list.get(j).to_numpy() for name in style.ESTIMATORS}
        ax.axvline(result.truth[j], color=style.GREY, linewidth=0.8, linestyle=":")
        ax.set_xlabel(f"estimate of z{j + 1}")
    span = np.quantile(np.concatenate(list(values.values())), _SPAN)
    count = int(np.clip(_BINS_PER_ROOT * result.trials**0.5, *_BINS))
    bins = np.histogram_bin_edges(span, count).tolist()
    for (name, color), dashes in zip(style.ESTIMATORS.items(), ("-", "-", "-", ":"), strict=True):
        label = name.replace("_", " ")
        ax.hist(
            values[name].clip(*span),
            bins,
            density=True,
            histtype="step",
            color=color,
            linestyle=dashes,
            linewidth=1.4,
            label=label,
        )
    ax.set_ylabel("density")
    style.legend(ax, 2)
    return ax


def sweep(
    frame: pl.DataFrame, x: str | None = None, y: str = "radius", *, ax: Axes | None = None
) -> Axes:
    """A column of a sweep against one of its axes: a line for each setting of the other axes.

    The default x is the axis with the most values. Seeds are averaged. Points with a warning are
    ringed, and those without an answer are crosses on the axis.
    """
    if (
        not isinstance(frame, pl.DataFrame)
        or not {"point", "radius", "seed"} <= set(frame.columns)
        or frame.is_empty()
    ):
        raise InputError("Expected rows of the frame that sweep returned, or a saved run's .frame.")
    varying = varying_axes(frame)
    x = x or max(
        (a for a in varying if a != "seed"), key=lambda a: frame[a].n_unique(), default="seed"
    )
    x, y = (frame.columns[position(name, frame.columns, "column")] for name in (x, y))
    if not frame[y].dtype.is_numeric() or frame[x].dtype.is_nested() or x == y:
        raise InputError("y must be a column of numbers, such as radius, and x another: an axis.")
    ax, others = style.axes(ax), [axis for axis in varying if axis not in (x, "seed")]
    numeric = frame[x].dtype.is_numeric() and frame[x].is_finite().all()
    levels = frame[x].unique(maintain_order=True).to_list()
    answered = frame.drop_nulls(y)

    def places(rows: pl.DataFrame) -> list[float]:
        return rows[x].to_list() if numeric else [levels.index(level) for level in rows[x]]

    groups = answered.partition_by(others, as_dict=True) if others else {(): answered}
    looks = itertools.cycle(itertools.product(_DASHES, style.SERIES))
    for (key, rows), (dashes, color) in zip(groups.items(), looks, strict=False):
        line = rows.group_by(x, maintain_order=True).agg(pl.col(y).mean())
        line = line.sort(x) if numeric else line
        label = ", ".join(
            f"{spoken(axis)} {value}" for axis, value in zip(others, key, strict=True)
        )
        ax.plot(
            places(line),
            line[y].to_list(),
            marker="o",
            markersize=4,
            linestyle=dashes if numeric else "none",
            color=color,
            label=style.text(label) if len(groups) <= _MOST_LABELS else None,
        )
    _mark_troubles(ax, frame, y, places)
    if not numeric:
        tilt = _TILT if len(levels) > _LEVEL_LABELS else 0
        ax.set_xticks(range(len(levels)), map(style.text, levels), rotation=tilt)
    elif min(levels) > 0 and max(levels) >= _LOG_RATIO * min(levels) and x != "seed":
        ax.set_xscale("log")
    elif len(levels) <= _MOST_TICKS:
        ax.set_xticks(levels)
    ax.set(xlabel=spoken(x), ylabel=spoken(y))
    ax.grid(alpha=_FAINT)
    if ax.get_legend_handles_labels()[0]:
        style.legend(ax, 2 if len(others) > 1 else 3)
    return ax


def _mark_troubles(
    ax: Axes, frame: pl.DataFrame, y: str, places: Callable[[pl.DataFrame], list[float]]
) -> None:
    if "warnings" in frame.columns:
        warned = frame.drop_nulls(y).filter(pl.col("warnings").list.len() > 0)
        if warned.height:
            ax.plot(
                places(warned), warned[y].to_list(), "o", color=style.RED, fillstyle="none",
                markersize=10, label="warned",
            )  # fmt: skip
    if (failed := frame.filter(pl.col("radius").is_null())).height:
        ax.plot(
            places(failed), [0] * failed.height, "x", color=style.RED, markersize=8, clip_on=False,
            transform=ax.get_xaxis_transform(), label="no answer",
        )  # fmt: skip
