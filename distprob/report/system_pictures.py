"""Pictures of a dynamic model: its responses, and how it does on held-out rows."""

import numpy as np
from matplotlib.axes import Axes

from distprob.errors import InputError
from distprob.models.dynamics.system import System
from distprob.problem import Problem, checked_problem
from distprob.report import style
from distprob.report.set_pictures import check_result
from distprob.results.display import percent
from distprob.results.estimate import Estimate
from distprob.solving.analysis import Analysis
from distprob.solving.validation import validate
from distprob.support.names import position
from distprob.targets.stored import settings_of

_MOST_ROWS = 500  # held-out rows that are drawn: more would hide the band


def response(
    problem: Problem,
    result: Estimate,
    *,
    input: str | int | None = None,
    phase: bool = False,
    relative: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """The band of a step, impulse or frequency response, for every input or for one.

    Of a frequency response it draws the gain, or with `phase` the phase. `relative` subtracts the
    estimate, which shows a band too thin to see.
    """
    check_result(problem, result)
    kind, inputs = problem.wanted.kind, list(System.of(problem.terms).inputs)
    if kind not in ("step", "impulse", "frequency"):
        raise InputError("This problem asks for no response. Build it with response.")
    ax, period, unit = style.axes(ax), problem.period or 1.0, problem.source.period_unit
    bands = np.array([result.center, result.lower, result.upper]).reshape(3, len(inputs), -1)
    target = style.column_label(problem, problem.source.target)
    if kind == "frequency":
        places = np.array(settings_of(problem.wanted)["angles"]) / period
        bands = np.split(bands, 2, axis=2)[phase]
        per = unit or ("unit of time" if problem.period else "step")
        ax.set(
            xscale="log",
            xlabel=f"frequency [rad/{per}]",
            ylabel="phase [degrees]" if phase else "gain [dB]",
        )
    else:
        places = np.arange(bands.shape[2]) * period
        time = (f"time [{unit}]" if unit else "time") if problem.period else "step"
        ax.set(xlabel=time, ylabel=f"{target} after a unit {kind}")
    if relative:
        bands = bands - bands[0]
        ax.set_ylabel("the same, less the estimate")
    for k in range(len(inputs)) if input is None else [position(input, inputs, "input")]:
        color, (center, lower, upper) = style.SERIES[k % len(style.SERIES)], bands[:, k]
        ax.plot(places, center, color=color, linewidth=1, label=f"from {style.text(inputs[k])}")
        label = f"{percent(1 - result.epsilon)} band, all at once" if k == 0 or input else None
        ax.fill_between(places, lower, upper, color=color, alpha=0.3, linewidth=0, label=label)
    ax.grid(alpha=0.25)
    style.legend(ax)
    return ax


def validation(problem: Problem, result: Estimate, *, ax: Axes | None = None) -> Axes:
    """Held-out readings, with their one-step intervals and the simulation. The first 500."""
    if not isinstance(result, Estimate) or result.rows != len(checked_problem(problem).y):
        check_result(problem, None)
    found, ax, shown = (
        validate(Analysis(problem), result.epsilon),
        style.axes(ax),
        slice(_MOST_ROWS),
    )
    rows, scores = np.arange(1, len(found.y[shown]) + 1), found.scores
    ax.plot(rows, found.y[shown], ".", color=style.GREY, markersize=3, label="held out")
    if found.ends is not None:
        label = f"one step ahead: {scores.inside:.0%} inside"
        ax.fill_between(
            rows, *found.ends[:, shown], color=style.BLUE, alpha=0.3, linewidth=0, label=label
        )
    limits = ax.get_ylim()
    if scores.fit_simulated is not None:
        label = f"simulated: fit {scores.fit_simulated:.3g}%"
        ax.plot(rows, found.simulated[shown], color=style.ORANGE, linewidth=1, label=label)
    ax.set(
        ylim=limits,
        xlabel="held-out row",
        ylabel=style.column_label(problem, problem.source.target),
    )
    style.legend(ax, 2)
    return ax
