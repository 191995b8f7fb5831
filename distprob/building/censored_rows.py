"""Censoring in building: what `range` does to the rows, and what the user hears of it."""

from dataclasses import replace

import numpy as np

from distprob.errors import InputError, plural
from distprob.models.censoring import censor, censor_readings, checked_range
from distprob.models.equations import Equations, Measurements
from distprob.models.planes import CurvedMeasurements
from distprob.problem import Description
from distprob.results.notice import Notice

_CHOSEN_AS_READINGS = Notice(
    "model_form",
    "auto took the censored rows for readings at their limits, so it may have chosen the wrong "
    "terms. State the degree and the orders.",
)


def with_censoring(description: Description, given_range: object) -> Description:
    """The description with the sensor's range applied, if one is given, and with its warnings."""
    if given_range is not None:
        low, high = checked_range(given_range)
        description = _within_range(description, low, high)
        description = replace(description, noise=description.noise.within_range(low, high))
    measurements = description.measurements
    if measurements.censored is None or description.orders is None:
        return description
    source = measurements.source.with_notes([_CHOSEN_AS_READINGS])
    return replace(description, measurements=replace(measurements, source=source))


def _within_range(description: Description, low: float, high: float) -> Description:
    measurements = description.measurements
    held_out = description.held_out
    if any(term.role == "output" for term in measurements.terms):
        _require_inside(description, low, high)
        return description

    if held_out is not None:
        readings, sides = censor_readings(held_out.y, held_out.censored, low, high)
        held_out = replace(held_out, y=readings, censored=sides)
    equations = _censored(measurements, low, high)
    count = _count(equations) - _count(measurements)
    if count:
        message = (
            f"{count} {plural(count, 'reading')} of {len(equations.readings)} reached an end of "
            "the range. Such a row is censored: it is only known to lie beyond that end."
        )
        source = equations.source.with_notes([Notice("censored", message)])
        equations = replace(equations, source=source)
    return replace(description, measurements=equations, held_out=held_out)


def _censored(
    measurements: Equations | CurvedMeasurements, low: float, high: float
) -> Equations | CurvedMeasurements:
    if isinstance(measurements, Equations):
        return censor(measurements, low, high)
    readings, sides = censor_readings(measurements.readings, measurements.censored, low, high)
    rows = replace(measurements.rows, y=readings, censored=sides)
    return replace(measurements, readings=readings, censored=sides, rows=rows)


def _count(measurements: Measurements) -> int:
    if measurements.censored is None:
        return 0
    return int(np.count_nonzero(measurements.censored))


def _require_inside(description: Description, low: float, high: float) -> None:
    """Refuse a reading at an end of the range, in a model that also uses it as a past output."""
    measurements = description.measurements
    source = measurements.source
    is_output = [term.role == "output" for term in measurements.terms]

    def at_an_end(values: np.ndarray) -> np.ndarray:
        return (values <= low) | (values >= high)

    beyond = at_an_end(measurements.readings)
    if not beyond.any() and isinstance(measurements, Equations):  # a record's history may be
        beyond = at_an_end(measurements.A[:, is_output]).sum(axis=1) > 0
    if beyond.any():
        place = f"at or just before {source.describe(np.flatnonzero(beyond).tolist())}"
    elif description.held_out is not None and at_an_end(description.held_out.y).any():
        place = "in the held-out rows"
    else:
        return
    raise InputError(
        f"{source.target} reaches an end of its range {place}, and a censored reading cannot serve "
        "as a past output. Use --inputs with more terms in place of --na, or leave those rows out "
        "with --exclude-rows."
    )
