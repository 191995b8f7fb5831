"""Whole figures for --plot and the HTML page. They are made without pyplot, so need no display."""

import io
import warnings
from collections.abc import Callable
from functools import partial

import matplotlib
import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from distprob.errors import JsonObject, listing
from distprob.models.curves.curve import Curve
from distprob.problem import Problem
from distprob.report import fonts
from distprob.report.band_picture import bands
from distprob.report.fit_picture import draw_fit
from distprob.report.fitted_curve import FittedCurve
from distprob.report.group_picture import component_names, groups
from distprob.report.interval_picture import intervals
from distprob.report.residual_picture import residuals
from distprob.report.run_pictures import curve, study
from distprob.report.set_pictures import consistency_set
from distprob.report.sweep_picture import sweep
from distprob.report.system_pictures import RESPONSES, response, validation
from distprob.report.words import DEVIATIONS, is_scaled, varying_axes
from distprob.results.estimate import Estimate
from distprob.runs.study import Study
from distprob.support import progress
from distprob.support.threads import working

Picture = Callable[..., Axes]  # draws one panel, on the axes that it is given as `ax`

_PANEL_WIDTH = 5.4  # inches
_PANEL_HEIGHT = 4.4  # inches
_FIT_AND_RESIDUALS = (5, 2)  # the ratio of their heights
_INTERVALS_IN_A_PANEL = 22  # more intervals than this make the panels taller
_MOST_STRETCH = 3  # the greatest factor by which they grow
_USUAL_LABEL = 20  # characters: a longer label of a row widens the figure
_LETTERS_AN_INCH = 12  # of such a label
_HISTOGRAM_HEIGHT = 0.6  # of the usual height, if the histogram has a row to itself
_STACKED_WIDTH = 4.6  # inches, of a figure for a phone
_STACKED_HEIGHT = 3.6  # inches, of each of its panels
_MOST_SWEEP_PANELS = 3  # one for each axis of the sweep
_MOST_GROUP_PANELS = 8  # one for each component
_GROUP_STRETCH = 0.75  # of their height, if they take several rows
_DOTS_PER_INCH = 130  # of a PNG
_MISSING_LISTED = 8  # characters without a font that a message names
_DOUBTS = {  # the warnings that a figure states in its title, by their code
    "noise_model": "the residuals contradict the noise model",
    "model_form": "the model may lack a term",
    "ambiguous": "another curve fits as well",
    "validation": "held-out rows contradict the model",
}


class _ShownFigure(Figure):
    """A notebook shows it even where pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        return rendered(self, "png")


def of_estimate(problem: Problem, result: Estimate) -> Figure:
    """Return the figure of an estimate: the fit, the answer, any validation, and the noise.

    A band or a response of a linear model is the picture that was asked for, and needs no fit.
    """
    is_curve = isinstance(problem.equations.model, Curve)
    shows_fit = _shows_fit(problem)
    pictures = _special_pictures(problem, result)
    stretch = 1.0
    if is_curve:
        pictures = pictures[:1] if problem.wanted.kind == "outputs" else []
    elif not pictures:
        pictures = [partial(intervals, result)]
        stretch = np.clip(len(result.names) / _INTERVALS_IN_A_PANEL, 1, _MOST_STRETCH)
    if problem.held_out is not None:
        pictures.append(partial(validation, problem, result))
    if not is_curve:
        pictures.append(partial(residuals, problem))

    count = shows_fit + len(pictures)
    last_row = 1.0
    if count % 2 and not is_curve:
        last_row = _HISTOGRAM_HEIGHT / stretch
    figure, panels = _empty_figure(count, stretch, last_row)
    if shows_fit:
        _draw_fit_over_residuals(problem, result.epsilon, panels.pop(0))
    for draw, ax in zip(pictures, panels, strict=True):
        draw(ax=ax)
    if panels:
        _widen_for_labels(figure, panels[0])
    _state_doubts(figure, [notice.code for notice in result.warnings])
    return figure


def estimate_caption(problem: Problem) -> str:
    """Say what the panels of `of_estimate` show, in their order."""
    is_curve = isinstance(problem.equations.model, Curve)
    kind = problem.wanted.kind
    parts = []
    if _shows_fit(problem):
        parts.append("the data with the fit, and the residuals beneath")
    if kind == "outputs":
        parts.append("the predictions with their band")
    elif kind == "frequency":
        parts.append("the frequency response's gain and phase")
    elif kind in RESPONSES:
        parts.append(f"the {kind} response")
    elif not is_curve:
        parts.append("the estimates and their uncertainty")
    if kind in ("outputs", "step", "impulse") and not is_curve:
        parts.append("the band, magnified")
    if problem.held_out is not None:
        parts.append("the held-out rows")
    if not is_curve:
        parts.append("a histogram of the residuals")
    return f"{'; '.join(parts).capitalize()}."


def _shows_fit(problem: Problem) -> bool:
    is_curve = isinstance(problem.equations.model, Curve)
    return is_curve or problem.wanted.kind not in ("outputs", *RESPONSES)


def _draw_fit_over_residuals(problem: Problem, epsilon: float, panel: Axes) -> None:
    """The panel keeps the upper part of its place, and the residuals get the lower one."""
    place = panel.get_subplotspec()
    assert place is not None
    parts = place.subgridspec(2, 1, height_ratios=_FIT_AND_RESIDUALS, hspace=0)
    panel.set_subplotspec(parts[0])
    below = panel.figure.add_subplot(parts[1], sharex=panel)
    with working():
        curve = FittedCurve.of(problem)
    draw_fit(problem, curve, epsilon, relative=False, ax=panel)
    draw_fit(problem, curve, epsilon, relative=True, ax=below)
    panel.set_xlabel("")
    panel.tick_params(labelbottom=False)
    legend = below.get_legend()
    if legend is not None:
        legend.remove()


def _special_pictures(problem: Problem, result: Estimate) -> list[Picture]:
    """Return the pictures that show this kind of z better than a list of intervals, if any do."""
    kind = problem.wanted.kind
    if kind == "outputs":
        band = partial(bands, problem, result)
        return [band, partial(band, relative=True)]
    if kind == "frequency":
        gain = partial(response, problem, result)
        return [gain, partial(gain, phase=True)]
    if kind in RESPONSES:
        in_time = partial(response, problem, result)
        return [in_time, partial(in_time, relative=True)]
    if kind == "parameters" and len(problem.names) == 2:
        return [partial(consistency_set, problem, result)]
    return []


def _widen_for_labels(figure: Figure, ax: Axes) -> None:
    """Make room for long labels on this panel's vertical axis."""
    figure.set_figwidth(figure.get_figwidth() + _inches_for_labels(ax))


def _inches_for_labels(ax: Axes) -> float:
    longest = max((len(label.get_text()) for label in ax.get_yticklabels()), default=0)
    return max(longest - _USUAL_LABEL, 0) / _LETTERS_AN_INCH


def _state_doubts(figure: Figure, codes: list[str]) -> None:
    """Give the figure a red title if any of these warnings puts its answer in doubt."""
    doubts = [doubt for code, doubt in _DOUBTS.items() if code in codes]
    if doubts:
        figure.suptitle(f"Warning: {'; '.join(doubts)}", color="#c0392b", weight="bold", wrap=True)


def of_curve(frame: pl.DataFrame, result: JsonObject, *logs: bool) -> Figure:
    """Return the figure of a curve, whose table is `frame` and whose JSON output is `result`.

    It has a panel for each of `logs`, which says whether that panel's risk axis is logarithmic.
    """
    worst_radius = None
    if result["worst_case"]:
        worst_radius = result["worst_case"]["radius"]

    figure, panels = _empty_figure(len(logs))
    for ax, log in zip(panels, logs, strict=True):
        curve(
            frame,
            epsilon=result["epsilon"],
            radius=result["radius_at_epsilon"],
            worst_case=worst_radius,
            log=log,
            ax=ax,
        )
        if is_scaled(result):
            ax.set_xlabel(f"radius, in {DEVIATIONS}")
    _state_doubts(figure, [notice["code"] for notice in result["warnings"]])
    return figure


def of_sweep(frame: pl.DataFrame) -> Figure:
    """Return the figure of a sweep: the radius against each of its first few axes."""
    axes = [axis for axis in varying_axes(frame) if axis != "seed"]
    axes = axes[:_MOST_SWEEP_PANELS] or ["seed"]
    figure, panels = _empty_figure(len(axes))
    for ax, axis in zip(panels, axes, strict=True):
        sweep(frame, axis, ax=ax)
    return figure


def of_groups(frame: pl.DataFrame) -> Figure:
    """Return the figure of a fit for each group: a panel for each of the first components."""
    names = component_names(frame)[:_MOST_GROUP_PANELS]
    figure, panels = _empty_figure(max(len(names), 1), _GROUP_STRETCH if len(names) > 2 else 1)
    for index, ax in enumerate(panels):
        groups(frame, names[index] if names else None, ax=ax)
    return figure


def of_study(result: Study) -> Figure:
    """Return the figure of a study: the estimators' errors, and their estimates of z1."""
    figure, (errors_panel, estimates_panel) = _empty_figure(2)
    study(result, ax=errors_panel)
    study(result, component=1, ax=estimates_panel)
    return figure


def _empty_figure(
    count: int, stretch: float = 1.0, last_row: float = 1.0
) -> tuple[Figure, list[Axes]]:
    """Return a figure and its `count` panels, two to a row, each `stretch` times the usual height.

    If the count is odd, the last panel has its row to itself. The last row is `last_row` times as
    high as the others.
    """
    columns = min(count, 2)
    rows = (count + 1) // 2
    width = _PANEL_WIDTH * columns
    if count == 1:
        width += 1
    heights = np.ones(rows)
    heights[-1] = last_row
    figure = _ShownFigure(figsize=(width, _PANEL_HEIGHT * heights.sum() * stretch))
    figure.set_layout_engine("constrained", hspace=0.08, wspace=0.05)

    grid = figure.add_gridspec(rows, columns, height_ratios=heights)
    panels = [figure.add_subplot(grid[cell]) for cell in range(count - 1)]
    panels.append(figure.add_subplot(grid[count - 1 :]))
    return figure, panels


def stack(figure: Figure) -> None:
    """Rearrange a figure's panels into one column, so that they can be read on a phone."""
    panels: dict[int, list[Axes]] = {}  # by their cell; a fit shares one with its residuals
    for ax in figure.axes:
        place = ax.get_subplotspec()
        assert place is not None
        panels.setdefault(place.get_topmost_subplotspec().num1, []).append(ax)

    column = figure.add_gridspec(len(panels), 1)
    for row, cell in enumerate(sorted(panels)):
        axes = panels[cell]
        heights = _FIT_AND_RESIDUALS[: len(axes)]
        parts = column[row].subgridspec(len(axes), 1, height_ratios=heights, hspace=0)
        for index, ax in enumerate(axes):
            ax.set_subplotspec(parts[index])
    width = _STACKED_WIDTH + max(map(_inches_for_labels, figure.axes))
    height = max(_STACKED_HEIGHT * len(panels), figure.get_figheight())
    figure.set_size_inches(width, height)
    figure.set_layout_engine("constrained", hspace=0.02)


def rendered(figure: Figure, kind: str) -> bytes:
    """Return the figure as the contents of a file of this kind: "png", "svg" or "pdf".

    In an SVG the text stays text. The same figure always gives the same SVG, because the date is
    left out and the salt of the elements' identifiers is fixed.
    """
    buffer = io.BytesIO()
    metadata = {"Date": None} if kind == "svg" else None
    with (
        fonts.font_list_restored(),
        matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "distprob"}),
        warnings.catch_warnings(),
    ):
        missing = fonts.cover(figure)
        if missing and kind != "svg":
            _announce_missing(missing)
        warnings.filterwarnings("ignore", "Glyph .* missing")  # One announcement is enough.
        figure.savefig(buffer, format=kind, dpi=_DOTS_PER_INCH, metadata=metadata)
    return buffer.getvalue()


def _announce_missing(characters: list[str]) -> None:
    progress.announce(
        f"No installed font has {listing(characters, _MISSING_LISTED)}, so the picture shows "
        "boxes. Install one that has, or draw an .svg, which leaves the fonts to its viewer."
    )
