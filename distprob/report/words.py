"""Sentences and tables that the terminal and the HTML page share.

For a curve, `frame` is its table and `result` is its JSON output.
"""

from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from distprob.errors import JsonObject, listing, plural
from distprob.models.curves.curve import Curve
from distprob.models.dynamics.output_error import OutputError
from distprob.problem import Problem
from distprob.results.estimate import Estimate
from distprob.results.estimate_words import about_fit
from distprob.results.findings import learnt_noise_from_json
from distprob.results.formatting import heading_of, percent
from distprob.support.arrays import TINY

if TYPE_CHECKING:
    from distprob.runs.study import Study

DEVIATIONS = "standard deviations"  # the unit of a radius when the components are scaled
_UNEVEN_LOG_RATIO = 1.5  # of two intervals' widths: one is then over four times the other
_MOST_CENTERS = 6  # components of a centre that fit on a line of a table
_COLUMNS_LISTED = 60  # columns of the data that a sentence names
_TERMS_LISTED = 12  # terms of the model that a sentence names


def about_data(problem: Problem) -> list[str]:
    """Return sentences on the rows and columns that were used, the model, and the noise."""
    return [
        about_rows(problem),
        f"Model: {model_text(problem)}. Noise: {problem.noise.describe()}.",
    ]


def about_rows(problem: Problem) -> str:
    source = problem.source
    data = f"{len(problem.y):,} {plural(len(problem.y), 'row')}"
    censored = problem.equations.censored
    if censored is not None:
        data += f" ({np.count_nonzero(censored):,} censored)"
    if source.files:
        data += f" from {listing(source.files)}"
    if source.period and source.period_unit:
        data += f", one every {source.period:.4g} {source.period_unit}"
    elif source.period:
        data += f", with {source.clock or 'time'} in steps of {source.period:.4g}"
    if source.columns:
        data += f"; columns used: {listing(source.columns, _COLUMNS_LISTED)}"
    return f"{data}."


def model_text(problem: Problem) -> str:
    model = problem.equations.model
    if isinstance(model, Curve):
        return model.description
    text = f"{problem.source.target} on {listing(model.coefficients, _TERMS_LISTED)}"
    return f"{text}, as an output-error model" if isinstance(model, OutputError) else text


def about_estimate(result: Estimate) -> list[str]:
    """Return sentences on the noise, on the fit, and on the figures that only some runs have."""
    sentences = [*result.remarks(), *about_fit(result)]
    if _needs_scaling(result):
        sentences.append(
            "One radius serves values of very different spread; --scale auto gives each its own."
        )
    if result.confidence is not None:
        sentences.append(
            f"With confidence {percent(result.confidence)} the risk is at most {result.epsilon:g}; "
            f"it was measured as {result.violation:.4g}."
        )
    if result.noise_scale is not None:
        scale = result.noise_scale
        sentences.append(
            f"The unknown bound or sigma is about {scale.value:.4g}: between {scale.lower:.4g} and "
            f"{scale.upper:.4g} with probability {percent(scale.confidence)}."
        )
    if result.volume is not None:
        sentences.append(f"The consistency set's volume is {result.volume.value:.4g}.")
    return sentences


def about_method(result: Estimate) -> list[str]:
    """Return sentences on the radius, and on how exactly it was found."""
    sentences = [_about_radius(result)]
    if result.gaussian_bound is not None:
        sentences.append(
            f"The average radius is {result.average_radius:.4g}, and the paper's bound on the "
            f"radius {result.gaussian_bound:.4g}."
        )
    return sentences


def _about_radius(result: Estimate) -> str:
    if result.samples:
        accuracy = (
            f"with a standard error of {result.radius_stderr:.2g} from {result.samples:,} samples"
        )
    elif result.closed_form:
        accuracy = "in closed form"
    else:
        accuracy = "without sampling error"

    settings = f"method {result.method}, seed {result.seed}"
    if result.workers:
        settings += f", {result.workers} Ray {plural(result.workers, 'worker')}"
    unit = "" if np.all(result.scale == 1) else f" {DEVIATIONS} of each value"
    return f"The probabilistic radius is {result.radius:.4g}{unit}, {accuracy} ({settings})."


def _needs_scaling(result: Estimate) -> bool:
    """Return whether one unscaled radius serves components whose intervals differ much in width."""
    if result.intervals is None or not np.all(result.scale == 1):
        return False
    widths = np.maximum(result.intervals.upper - result.intervals.lower, TINY)
    return bool(np.isfinite(widths).all() and np.ptp(np.log(widths)) > _UNEVEN_LOG_RATIO)


def is_scaled(result: JsonObject) -> bool:
    """Return whether a result's radius is in standard deviations, and not in the units of z."""
    return any(scale != 1 for scale in result["scale"])


def about_curve(result: JsonObject) -> list[str]:
    """Return sentences on any learnt noise, on how to read the table, and on any chosen risk."""
    sentences = []
    if result.get("noise"):
        sentences.append(learnt_noise_from_json(result["noise"]).summary())

    explanation = (
        "Each row gives the least risk that the true values lie farther than that radius from "
        f"the centre (method {result['method']}, seed {result['seed']})."
    )
    unit = ""
    if is_scaled(result):
        explanation += f" The radius is in {DEVIATIONS}: --scale none gives it in their units."
        unit = f" {DEVIATIONS}"
    sentences.append(explanation)

    radius = result["radius_at_epsilon"]
    if radius is not None:
        sentences.append(f"At risk {result['epsilon']:g} the radius is about {radius:.3g}{unit}.")
    return sentences


def curve_table(frame: pl.DataFrame, result: JsonObject) -> pl.DataFrame:
    """Return a curve's table, rounded, with its centres if they have few components."""
    columns = [
        pl.col("radius").round_sig_figs(4),
        pl.col("violation").round_sig_figs(4).alias("risk"),
        pl.col("violation_stderr").round_sig_figs(2).alias("its standard error"),
    ]
    names = result.get("labels") or result["names"]
    if len(names) <= _MOST_CENTERS:
        columns.append(pl.col("center").alias(f"centre ({listing(names)})"))
    return frame.select(columns)


def about_sweep(frame: pl.DataFrame) -> list[str]:
    """Return sentences on how many of a sweep's points have an answer, and why others failed."""
    failed = frame.filter(pl.col("error").is_not_null())
    answered = frame.height - failed.height
    verb = "has" if answered == 1 else "have"
    points = f"{frame.height:,} {plural(frame.height, 'point')}"
    sentences = [f"{answered:,} of {points} {verb} an answer."]

    # An answer without a worst case has no known bound on its noise, which may have been learnt.
    some_lack_a_bound = frame["worst_case_radius"].null_count() > failed.height
    if some_lack_a_bound or "scale" in frame.columns:
        sentences.append(
            f"Where the scale is auto, as for learnt noise, a radius is in {DEVIATIONS}."
        )
    for (code,), rows in failed.group_by("error_code", maintain_order=True):
        example = f"point {rows['point'][0]}: {rows['error'][0]}"
        sentences.append(f"{rows.height:,} failed as {code}; {example}")
    return sentences


def varying_axes(frame: pl.DataFrame) -> list[str]:
    """Return the names of the settings that differ between a sweep's points.

    A sweep's columns are the point's number, then the settings, then the results from "radius" on.
    """
    settings = frame.columns[1 : frame.columns.index("radius")]
    return [name for name in settings if frame[name].n_unique() > 1]


def sweep_table(frame: pl.DataFrame) -> pl.DataFrame:
    """Return a sweep's main columns, with each point's error or warnings as a note."""
    stderr = pl.col("radius_stderr").round_sig_figs(2)
    worst_case = pl.col("worst_case_radius").alias("worst case")
    note = pl.coalesce("error_code", pl.col("warnings").list.join(", ")).alias("note")
    return frame.select("point", *varying_axes(frame), "radius", stderr, worst_case, note)


def about_study(study: "Study") -> str:
    """Return the sentences that give a study's settings and its true z."""
    settings = ", ".join(f"{heading_of(key)} {value}" for key, value in study.settings.items())
    truth = ", ".join(f"{value:g}" for value in study.truth)
    return f"Settings: {settings}, seed {study.seed}. The true z is ({truth})."


def study_table(study: "Study") -> pl.DataFrame:
    """Return a study's table of estimators, rounded."""
    return study.to_polars().with_columns(
        pl.col("estimator").str.replace("_", " "),
        pl.col(pl.Float64).round_sig_figs(4),
        pl.col(pl.List(pl.Float64)).list.eval(pl.element().round_sig_figs(4)),
    )
