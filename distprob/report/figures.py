"""Whole figures for --plot and the HTML page. They use no display and no global state."""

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
from distprob.problem import Problem
from distprob.report import data_pictures, fonts, run_pictures, set_pictures, system_pictures
from distprob.report.words import DEVIATIONS, scaled, varying_axes
from distprob.results.estimate import Estimate
from distprob.runs.study import Study
from distprob.support import progress

_INTERVALS_IN_A_PANEL, _TALLEST = 22, 3  # more intervals make it taller, up to this factor
_USUAL_LABEL, _LETTERS_AN_INCH = 20, 12  # longer labels widen the figure
_DOUBTS = {
    "noise_model": "the residuals contradict the noise model",
    "model_form": "the model lacks a term",
    "validation": "held-out rows contradict the model",
}


def of_estimate(problem: Problem, result: Estimate) -> Figure:
    """The answer first, and last the residuals that it rests on."""
    kind, panels = problem.wanted.kind, list[Callable[..., Axes]]()
    taller = 1.0
    if kind == "outputs":
        panels = [
            partial(data_pictures.bands, problem, result, relative=each) for each in (False, True)
        ]
    elif kind in ("step", "impulse", "frequency"):
        whole = partial(system_pictures.response, problem, result)
        second = (
            partial(whole, phase=True) if kind == "frequency" else partial(whole, relative=True)
        )
        panels = [whole, second]
    elif kind == "parameters" and len(problem.names) == 2:
        panels = [partial(set_pictures.consistency_set, problem, result)]
    else:
        panels = [partial(data_pictures.intervals, result)]
        taller = np.clip(len(result.names) / _INTERVALS_IN_A_PANEL, 1, _TALLEST)
    if problem.held_out is not None:
        panels.append(partial(system_pictures.validation, problem, result))
    panels.append(partial(data_pictures.residuals, problem))
    figure, axes = _panels(len(panels), taller)
    for draw, ax in zip(panels, axes, strict=True):
        draw(ax=ax)
    longest = max(len(label.get_text()) for label in axes[0].get_yticklabels())
    figure.set_figwidth(figure.get_figwidth() + max(longest - _USUAL_LABEL, 0) / _LETTERS_AN_INCH)
    return _with_doubts(figure, [notice.code for notice in result.warnings])


def _with_doubts(figure: Figure, codes: list[str]) -> Figure:
    if doubts := [text for code, text in _DOUBTS.items() if code in codes]:
        figure.suptitle(f"Warning: {'; '.join(doubts)}", color="#c0392b", weight="bold")
    return figure


def of_curve(frame: pl.DataFrame, result: JsonObject, *logs: bool) -> Figure:
    """One panel for each choice of a logarithmic risk axis. `result` is the curve's JSON."""
    (figure, panels), worst = _panels(len(logs)), result["worst_case"]
    for ax, log in zip(panels, logs, strict=True):
        run_pictures.curve(
            frame, epsilon=result["epsilon"], radius=result["radius_at_epsilon"],
            worst_case=worst and worst["radius"], log=log, ax=ax,
        )  # fmt: skip
        if scaled(result):
            ax.set_xlabel(f"radius, in {DEVIATIONS}")
    return _with_doubts(figure, [notice["code"] for notice in result["warnings"]])


def of_sweep(frame: pl.DataFrame) -> Figure:
    """The radius against each of up to three axes."""
    axes = [axis for axis in varying_axes(frame) if axis != "seed"][:3] or ["seed"]
    figure, panels = _panels(len(axes))
    for ax, axis in zip(panels, axes, strict=True):
        run_pictures.sweep(frame, axis, ax=ax)
    return figure


def of_study(result: Study) -> Figure:
    figure, (errors, first) = _panels(2)
    run_pictures.study(result, ax=errors)
    run_pictures.study(result, component=1, ax=first)
    return figure


def rendered(figure: Figure, kind: str) -> bytes:
    """The same figure always gives the same SVG, whose text stays text."""
    buffer, missing = io.BytesIO(), fonts.cover(figure)
    if missing and kind != "svg":
        progress.announce(
            f"No installed font has {listing(missing, 8)}, so the picture shows boxes. "
            "Install one that has, or draw an .svg, which leaves the fonts to its viewer."
        )
    settings = {"svg.fonttype": "none", "svg.hashsalt": "distprob"}
    with matplotlib.rc_context(settings), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(
            buffer, format=kind, dpi=130, metadata={"Date": None} if kind == "svg" else None
        )
    return buffer.getvalue()


def _panels(count: int, taller: float = 1.0) -> tuple[Figure, list[Axes]]:
    """Two to a row. An odd one out has its row to itself."""
    columns, rows = min(count, 2), (count + 1) // 2
    figure = Figure(figsize=(5.4 * columns + (count == 1), 4.4 * rows * taller))
    figure.set_layout_engine("constrained", hspace=0.08, wspace=0.05)
    places = [*((k, k) for k in range(1, count)), (count, rows * columns)]
    return figure, [figure.add_subplot(rows, columns, place) for place in places]
