"""Sentences and tables that the terminal and the HTML page share."""

from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from distprob.errors import JsonObject, listing
from distprob.problem import Problem
from distprob.results.display import percent, spoken
from distprob.results.estimate import Estimate
from distprob.results.findings import learnt_noise
from distprob.support.arrays import TINY

if TYPE_CHECKING:
    from distprob.runs.study import Study


_UNEVEN = 1.5  # in the log of a width: one component is over four times as wide as another
DEVIATIONS = "standard deviations"
_MOST_CENTERS = 6  # more components do not fit a line of a table


def about_data(problem: Problem) -> list[str]:
    """Which rows and columns were used, and the noise that was assumed."""
    source, noise = problem.source, problem.noise
    rate = f", one every {source.period:.4g} {source.period_unit}".rstrip() if source.period else ""
    sensor = "" if problem.readings is None else ", as an output-error model"
    origin = f" from {listing(source.files)}" if source.files else ""
    columns = f"; columns used: {listing(source.columns, 60)}" if source.columns else ""
    return [
        f"{len(problem.y):,} rows{origin}{rate}{columns}.",
        f"Model: {source.target} on {listing(problem.parameters[: problem.own], 12)}{sensor}. "
        f"Noise: {noise.describe()}.",
    ]


def about_estimate(result: Estimate) -> list[str]:
    """How exact the radius is, and the figures that only some runs have."""
    if result.samples:
        how = f"with a standard error of {result.radius_stderr:.2g} from {result.samples:,} samples"
    else:
        how = "in closed form" if result.closed_form else "without sampling error"
    place = f", {result.workers} Ray workers" if result.workers else ""
    lines = result.remarks()
    lines += [
        f"The probabilistic radius is {result.radius:.4g}, {how} "
        f"(method {result.method}, seed {result.seed}{place})."
    ]
    own = result.intervals
    if (
        own
        and np.all(result.scale == 1)
        and np.ptp(np.log(np.maximum(own.upper - own.lower, TINY))) > _UNEVEN
    ):
        lines.append(
            "One radius serves values of very different spread; --scale auto gives each its own."
        )
    if result.confidence is not None:
        lines.append(
            f"With confidence {percent(result.confidence)} the risk is at most {result.epsilon:g}; "
            f"it was measured as {result.violation:.4g}."
        )
    if scale := result.noise_scale:
        lines.append(
            f"The unknown bound or sigma is about {scale.value:.4g}: between {scale.lower:.4g} and "
            f"{scale.upper:.4g} with probability {percent(scale.confidence)}."
        )
    if result.gaussian_bound is not None:
        lines.append(
            f"The average radius is {result.average_radius:.4g}, and the paper's bound on the "
            f"radius {result.gaussian_bound:.4g}."
        )
    if result.volume is not None:
        lines.append(f"The consistency set's volume is {result.volume.value:.4g}.")
    return lines


def scaled(result: JsonObject) -> bool:
    return any(each != 1 for each in result["scale"])


def about_curve(result: JsonObject) -> list[str]:
    lines = [learnt_noise(result["noise"]).summary()] if result.get("noise") else []
    lines += [
        "Each row gives the least risk that the true values lie farther than that radius from "
        f"the centre (method {result['method']}, seed {result['seed']})."
        + f" The radius is in {DEVIATIONS}: --scale none gives it in their units."
        * scaled(result)
    ]
    if result["radius_at_epsilon"] is not None:
        lines.append(
            f"At risk {result['epsilon']:g} the radius is about {result['radius_at_epsilon']:.3g}"
            f"{f' {DEVIATIONS}' * scaled(result)}."
        )
    return lines


def about_sweep(frame: pl.DataFrame) -> list[str]:
    failed = frame.filter(pl.col("error").is_not_null())
    lines = [f"{frame.height - failed.height:,} of {frame.height:,} points have an answer."]
    if frame["worst_case_radius"].null_count() > failed.height or "scale" in frame.columns:
        lines.append(f"Where the scale is auto, as for learnt noise, a radius is in {DEVIATIONS}.")
    for (code,), rows in failed.group_by("error_code", maintain_order=True):
        lines.append(
            f"{rows.height:,} failed as {code}; point {rows['point'][0]}: {rows['error'][0]}"
        )
    return lines


def about_study(study: "Study") -> str:
    settings = ", ".join(f"{spoken(key)} {value}" for key, value in study.settings.items())
    truth = ", ".join(f"{value:g}" for value in study.truth)
    return f"Settings: {settings}, seed {study.seed}. The true z is ({truth})."


def study_table(study: "Study") -> pl.DataFrame:
    return study.to_polars().with_columns(
        pl.col("estimator").str.replace("_", " "),
        pl.col(pl.Float64).round_sig_figs(4),
        pl.col(pl.List(pl.Float64)).list.eval(pl.element().round_sig_figs(4)),
    )


def varying_axes(frame: pl.DataFrame) -> list[str]:
    """The settings that differ between a sweep's points."""
    axes = frame.columns[1 : frame.columns.index("radius")]
    return [axis for axis in axes if frame[axis].n_unique() > 1]


def sweep_table(frame: pl.DataFrame) -> pl.DataFrame:
    """The columns worth a glance."""
    note = pl.coalesce("error_code", pl.col("warnings").list.join(", ")).alias("note")
    stderr = pl.col("radius_stderr").round_sig_figs(2)
    worst = pl.col("worst_case_radius").alias("worst case")
    return frame.select("point", *varying_axes(frame), "radius", stderr, worst, note)


def curve_table(frame: pl.DataFrame, result: JsonObject) -> pl.DataFrame:
    """The curve, with its centres if they are few."""
    names = result.get("labels") or result["names"]
    return frame.select(
        pl.col("radius").round_sig_figs(4),
        pl.col("violation").round_sig_figs(4).alias("risk"),
        pl.col("violation_stderr").round_sig_figs(2).alias("its standard error"),
        *[pl.col("center").alias(f"centre ({listing(names)})")] * (len(names) <= _MOST_CENTERS),
    )
