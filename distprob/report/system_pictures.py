"""Pictures of a dynamic model: its responses, and how it does on held-out rows."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from distprob.errors import InputError
from distprob.models.dynamics.system import System
from distprob.problem import Problem
from distprob.report import style
from distprob.report.picture_checks import require_same_components, require_same_rows
from distprob.results.estimate import Estimate
from distprob.results.formatting import percent
from distprob.solving.analysis import Analysis
from distprob.solving.validation import validate
from distprob.support.arrays import Floats
from distprob.support.names import position
from distprob.targets.stored import settings_of

RESPONSES = ("step", "impulse", "frequency")  # the kinds of z that `response` draws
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
    """Draw a step, impulse or frequency response, with a band that holds all of it at once.

    Args:
        problem: A problem that was built with `response`.
        result: What `estimate` returned for that problem.
        input: The input whose response is drawn, by name or by position from 1. Default: all.
        phase: Of a frequency response, draw the phase in place of the gain.
        relative: Subtract the estimate. This shows a band that is too thin to see otherwise.
        ax: The Matplotlib axes to draw on. Default: those of a new figure.

    Returns:
        The axes that were drawn on.

    Example:
        >>> import distprob as dp
        >>> problem = dp.build_problem(
        ...     "examples/fir.csv", target="y", inputs="u", nb=2, nk=0, bound=0.5,
        ...     response="step", horizon=4,
        ... )
        >>> ax = dp.plot.response(problem, dp.estimate(problem, seed=1))
        >>> ax.get_ylabel()
        'y after a unit step'
    """
    require_same_components(problem, result)
    inputs = list(System.of(problem.terms).inputs)
    if problem.wanted.kind not in RESPONSES:
        raise InputError("This problem asks for no response. Build it with response.")
    chosen = list(range(len(inputs)))
    if input is not None:
        chosen = [position(input, inputs, "input")]
    ax = style.axes(ax)

    # The centre, the lower end and the upper end, shaped (3, inputs, times or frequencies).
    bands = np.array([result.center, result.lower, result.upper]).reshape(3, len(inputs), -1)
    if problem.wanted.kind == "frequency":
        gains, phases = np.split(bands, 2, axis=2)
        bands = phases if phase else gains
        places = _set_frequency_axes(ax, problem, phase)
    else:
        places = _set_time_axes(ax, problem, steps=bands.shape[2])
    if relative:
        bands = bands - bands[0]
        ax.set_ylabel("difference from the estimate")

    band_label: str | None = f"{percent(1 - result.epsilon)} band, all at once"
    for index in chosen:
        center, lower, upper = bands[:, index]
        color = style.SERIES[index % len(style.SERIES)]
        ax.plot(places, center, color=color, linewidth=1, label=f"from {style.text(inputs[index])}")
        ax.fill_between(places, lower, upper, color=color, alpha=0.3, linewidth=0, label=band_label)
        band_label = None  # One entry in the legend serves all the bands.
    ax.grid(alpha=style.FAINT)
    style.legend(ax)
    return ax


def _set_frequency_axes(ax: Axes, problem: Problem, phase: bool) -> Floats:
    """Set the axes up as one half of a Bode plot, and return the response's frequencies."""
    time_unit = problem.source.period_unit
    if not time_unit:
        time_unit = "unit of time" if problem.period else "step"
    y_label = "phase [degrees]" if phase else "gain [dB]"
    ax.set(xscale="log", xlabel=f"frequency [rad/{time_unit}]", ylabel=y_label)

    radians_per_step = np.array(settings_of(problem.wanted)["angles"])
    return radians_per_step / (problem.period or 1.0)


def _set_time_axes(ax: Axes, problem: Problem, steps: int) -> Floats:
    """Label the axes for a step or an impulse response, and return the time of each step."""
    if not problem.period:
        x_label = "step"
    elif problem.source.period_unit:
        x_label = f"time [{problem.source.period_unit}]"
    else:
        x_label = "time"
    target = style.column_label(problem, problem.source.target)
    ax.set(xlabel=x_label, ylabel=f"{target} after a unit {problem.wanted.kind}")
    return np.arange(steps, dtype=float) * (problem.period or 1.0)


def validation(problem: Problem, result: Estimate, *, ax: Axes | None = None) -> Axes:
    """Draw the first 500 held-out readings, their intervals one step ahead, and the simulation.

    Args:
        problem: A problem that was built with `validate`.
        result: What `estimate` returned for that problem. The intervals have its risk.
        ax: The Matplotlib axes to draw on. Default: those of a new figure.

    Returns:
        The axes that were drawn on.

    Example:
        >>> import distprob as dp
        >>> problem = dp.build_problem(
        ...     "examples/fir.csv", target="y", inputs="u", nb=2, nk=0, bound=0.5, validate=0.3
        ... )
        >>> ax = dp.plot.validation(problem, dp.estimate(problem, seed=1))
        >>> ax.get_xlabel()
        'held-out row'
    """
    require_same_rows(problem, result)
    validated = validate(Analysis(problem), result.epsilon)
    ax = style.axes(ax)

    scores = validated.scores
    readings = validated.y[:_MOST_ROWS]
    rows = np.arange(1, len(readings) + 1)
    ax.plot(rows, readings, ".", color=style.GREY, markersize=3, label="held out")
    if validated.ends is not None:
        lower, upper = validated.ends[:, :_MOST_ROWS]
        label = f"one step ahead: {scores.inside:.0%} inside"
        ax.fill_between(rows, lower, upper, color=style.BLUE, alpha=0.3, linewidth=0, label=label)

    # The limits are taken before the simulation is drawn, since that may run far from the data.
    limits = ax.get_ylim()
    if scores.fit_simulated is not None:
        simulated = validated.simulated[:_MOST_ROWS]
        label = f"simulated: fit {scores.fit_simulated:.3g}%"
        ax.plot(rows, simulated, color=style.ORANGE, linewidth=1, label=label)

    target = style.column_label(problem, problem.source.target)
    ax.set(ylim=limits, xlabel="held-out row", ylabel=target)
    style.legend(ax, columns=2)
    return ax
