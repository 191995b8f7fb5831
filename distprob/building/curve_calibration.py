"""Inverse calibration along a formula or a function: where to tabulate each unknown's curve."""

from dataclasses import replace

import numpy as np

from distprob.building.calibration import (
    FIRST_WITHIN,
    LAST_WITHIN,
    PLACES,
    Tabulated,
    monotone_part,
    question_about,
)
from distprob.building.model_choice import ChosenModel
from distprob.building.question import Question
from distprob.building.tables import Tables
from distprob.building.unknowns import Unknowns, read_unknowns
from distprob.errors import InputError
from distprob.models.curves.curve import Curve
from distprob.models.curves.fits import find_fits
from distprob.models.descent import Objective
from distprob.models.records.record import term_values
from distprob.support.arrays import Floats, no_limits
from distprob.targets.curve_inversion import CurveInversion

_EACH_SIDE = 24  # places to each side of an unknown, at distances that grow in even ratios
_DECADES = 2.0  # standards that span more are tabulated evenly in the log
_BELOW_LEAST = 0.01  # of the least positive standard: where such a table has a blank
_NEXT_TO_ZERO = 1e-6  # of the lowest place within the range: there the table passes to negatives


def inverted_along_curve(
    source: object, tables: Tables, chosen: ChosenModel, pool: str | int | None
) -> Question:
    model = chosen.model
    assert isinstance(model, Curve) and tables.curve is not None
    if not (model.columns and model.is_row_wise):
        raise InputError("invert needs a curve that reads a column, one row at a time.")
    unknowns = read_unknowns(source, tables, list(model.columns), pool)
    column = model.columns.index(unknowns.regressor)
    x = _rough_fit(chosen, tables.curve.hint)
    places = _places(chosen.rows.A[:, column])

    near_unknowns = []
    calibrated_ranges = []
    for setting, mean in zip(_settings(unknowns, chosen), unknowns.means, strict=True):
        A = np.tile(setting, (len(places), 1))
        A[:, column] = places
        curve = Tabulated.rising(places, A, model.at(x[None], A)[0])
        kept = monotone_part(curve, unknowns.regressor)
        nearest = kept.start + np.searchsorted(curve.values[kept][:-1], mean)
        near_unknowns.append(curve.A[_about(int(nearest), kept)])
        calibrated_ranges.append(curve.values[[FIRST_WITHIN, LAST_WITHIN]])

    wanted = CurveInversion(
        names=unknowns.names,
        matrix=np.concatenate(near_unknowns),
        kind="inverse",
        model=model,
        column=column,
        readings=unknowns.means.tolist(),
        counts=unknowns.counts.tolist(),
    )
    residual = chosen.rows.y - model.values(x[None], chosen.rows)[0]
    return question_about(wanted, unknowns, tables, np.array(calibrated_ranges), residual, len(x))


def _rough_fit(chosen: ChosenModel, hint: Floats) -> Floats:
    assert isinstance(chosen.model, Curve)
    n = len(hint)
    weights = np.ones(len(chosen.rows.y))
    objective = Objective(chosen.model, chosen.rows, weights, list(range(n)), no_limits(n))
    fits = find_fits(objective, hint, allow_spikes=True)
    if fits is None:
        raise InputError("The model has no finite value at some standard. Fit it without --invert.")
    return fits.start


def _places(standards: Floats) -> Floats:
    highest = standards.max()
    lowest = standards.min()
    least = standards[standards > 0].min(initial=np.inf)
    if lowest < 0 or not highest > 10**_DECADES * least:
        return lowest + (highest - lowest) * PLACES
    lowest = max(lowest, _BELOW_LEAST * least)
    places = lowest * (highest / lowest) ** PLACES.clip(max=3)
    # A line goes on through 0, and a reading near the blank needs that. Other curves end there.
    nearest = _NEXT_TO_ZERO * lowest
    is_past = places < nearest
    places[is_past] = np.geomspace(PLACES[0] * highest, -nearest, is_past.sum())
    return places


def _settings(unknowns: Unknowns, chosen: ChosenModel) -> Floats:
    """A row of the model's for each unknown, with any value in the unknown column."""
    firsts = np.unique(unknowns.unknown_of, return_index=True)[1]
    settings = np.zeros((len(firsts), len(chosen.terms)))
    for place, term in enumerate(chosen.terms):
        if term.function is not None:
            record = replace(unknowns.record, used={})
            settings[:, place] = term_values(term, record, len(unknowns.readings))[firsts]
        elif term.column in unknowns.given:
            settings[:, place] = unknowns.given[term.column]
        if np.isnan(settings[:, place]).any():
            raise InputError(f"{unknowns.file}: each reading needs its {term.name} beside it.")
    return settings


def _about(nearest: int, kept: slice) -> np.ndarray:
    """Indices about the nearest one, out to the ends of those that are kept."""
    below, above = (
        np.geomspace(1, max(count, 1), _EACH_SIDE).round().astype(np.int64)
        for count in (nearest - kept.start, kept.stop - 1 - nearest)
    )
    return np.concatenate([nearest - below[::-1], [nearest], nearest + above]).clip(
        kept.start, kept.stop - 1
    )
