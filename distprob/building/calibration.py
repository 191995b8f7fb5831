"""Inverse calibration: tabulate the fitted curve for as far as it keeps its direction."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from distprob.building.model_choice import ChosenModel
from distprob.building.question import Question
from distprob.building.tables import Tables
from distprob.building.unknowns import Unknowns, read_unknowns
from distprob.errors import InputError, lines_listed, listing, plural
from distprob.files.table import Column, Table
from distprob.models.records.date_regressors import Calendar
from distprob.models.records.groups import Indicator
from distprob.models.records.record import Record, columns_read, term_values
from distprob.models.records.timeline import Timeline
from distprob.models.robust import rough_fit
from distprob.results.notice import Notice
from distprob.support import sizes
from distprob.support.arrays import Floats
from distprob.targets.inversion import Inversion
from distprob.targets.target import Target

# Where the curve is tabulated, with the standards' range as 0 to 1. Within that range the places
# are so close that a curve is straight between them to about 1e-7. Beyond it they thin out.
_WITHIN = np.linspace(0, 1, 2049)
_BEYOND = np.geomspace(1 / 2048, 100, 1023)
PLACES = np.concatenate([-_BEYOND[::-1], _WITHIN, 1 + _BEYOND])
FIRST_WITHIN = len(_BEYOND)
LAST_WITHIN = FIRST_WITHIN + len(_WITHIN) - 1
# The table stops this many places short of a turn in the fitted curve, which is about a third of
# the way there, because other likely curves turn sooner.
_MARGIN = 30
_MOST_CURVES = 200  # of different shapes, each of which is a table that every worker holds
_FALSE_ALARMS = 0.001  # the chance of saying that replicates disagree when they do not


@dataclass(frozen=True)
class Tabulated:
    """Values of the regressor, the rows of A there, and the fitted y, which rises overall."""

    places: Floats
    A: Floats
    values: Floats

    @classmethod
    def rising(cls, places: Floats, A: Floats, values: Floats) -> "Tabulated":
        """From a table at all of `PLACES`, which is reversed if it falls."""
        if values[LAST_WITHIN] < values[FIRST_WITHIN]:
            return cls(places[::-1], A[::-1], values[::-1])
        return cls(places, A, values)


class _Table:
    """The curves of all the unknowns, end to end, and where each unknown finds its own.

    Curves that differ only in terms without the unknown regressor are tabulated once. Such an
    unknown's rows of A are those of the table plus its shift.
    """

    def __init__(self) -> None:
        self.curves: list[Tabulated] = []
        self.spans: list[list[int]] = []
        self.shifts: list[list[float]] = []
        self.nearest: list[int] = []
        self._by_shape: dict[bytes, tuple[Tabulated, int]] = {}

    def add(self, curve: Tabulated, reading: float) -> None:
        """Add an unknown, given the monotone part of its curve and its mean reading."""
        varying = np.ptp(curve.A, axis=0) > 0
        shape = curve.A[:, varying].tobytes()
        if shape not in self._by_shape:
            self._by_shape[shape] = (curve, sum(len(other.places) for other in self.curves))
            self.curves.append(curve)
            sizes.check("Curves to invert", len(self.curves), _MOST_CURVES, "Split the file.")
        tabulated, first = self._by_shape[shape]
        last = first + len(curve.places) - 1
        self.spans.append([first, last])
        self.shifts.append((curve.A[0] - tabulated.A[0]).tolist())
        self.nearest.append(min(first + int(np.searchsorted(curve.values, reading)), last))


def inverted_readings(
    source: object, tables: Tables, chosen: ChosenModel, pool: str | int | None = None
) -> Question:
    """z is the regressor's value in each of the unknowns that `source` has readings of."""
    unknowns = read_unknowns(source, tables, _static_columns(tables, chosen), pool)
    x = rough_fit(chosen.stack.A, chosen.stack.y)
    places = _places(unknowns.regressor, tables, chosen)

    table = _Table()
    calibrated_ranges = []
    previous_setting = None
    for unknown, mean in enumerate(unknowns.means):
        setting = {name: values[unknown] for name, values in unknowns.given.items()}
        if setting != previous_setting:
            whole = _tabulated(unknowns.regressor, places, setting, chosen, x)
            kept = monotone_part(whole, unknowns.regressor)
            curve = Tabulated(whole.places[kept], whole.A[kept], whole.values[kept])
            previous_setting = setting
        table.add(curve, mean)
        calibrated_ranges.append(whole.values[[FIRST_WITHIN, LAST_WITHIN]])

    is_pooled = len(unknowns.means) < len(unknowns.readings)
    wanted = Inversion(
        names=unknowns.names,
        matrix=np.concatenate([curve.A for curve in table.curves]),
        kind="inverse",
        places=np.concatenate([curve.places for curve in table.curves]).tolist(),
        readings=unknowns.means.tolist(),
        nearest=table.nearest,
        counts=unknowns.counts.tolist() if is_pooled else None,
        spans=table.spans if unknowns.given else None,
        shifts=table.shifts if unknowns.given else None,
    )
    residual = chosen.stack.y - chosen.stack.A @ x
    return question_about(wanted, unknowns, tables, np.array(calibrated_ranges), residual, len(x))


def question_about(
    wanted: Target, unknowns: Unknowns, tables: Tables, ranges: Floats, residual: Floats, n: int
) -> Question:
    """With its labels and warnings, given each unknown's calibrated range and a fit of n terms."""
    notes = [
        *unknowns.notes,
        *_extrapolation_notes(unknowns, ranges),
        *_disagreement_notes(unknowns, residual, n),
    ]
    return Question(wanted, _labels(unknowns, tables.structure.target), notes)


def _static_columns(tables: Tables, chosen: ChosenModel) -> list[str]:
    columns = columns_read(chosen.terms, tables.records[0])
    if any(isinstance(term.function, Indicator) for term in chosen.terms):
        raise InputError('invert needs a formula for groups, as in --model "y = a[run] + b*x".')
    if not columns or any(term.role != "static" for term in chosen.terms):
        raise InputError(
            "invert needs a calibration curve: one regressor or more, without lags. "
            f"This model uses {listing(columns) or 'none'}; choose with --regressors."
        )
    return columns


def _labels(unknowns: Unknowns, target: str) -> tuple[str, ...]:
    """Such as "conc at signal=1.5" or "conc of S1 (3 readings)"."""
    labels = []
    if unknowns.labels is not None:
        for name, count in zip(unknowns.names, unknowns.counts, strict=True):
            labels.append(f"{name} ({count} {plural(count, 'reading')})")
        return tuple(labels)
    columns = {target: unknowns.readings, **unknowns.given}
    for row in range(len(unknowns.readings)):
        settings = ", ".join(f"{name}={values[row]:.15g}" for name, values in columns.items())
        labels.append(f"{unknowns.regressor} at {settings}")
    return tuple(labels)


def _places(regressor: str, tables: Tables, chosen: ChosenModel) -> Floats:
    standards = np.concatenate([record[regressor] for record in tables.records])[chosen.stack.steps]
    lowest = np.nanmin(standards)
    return lowest + (np.nanmax(standards) - lowest) * PLACES


def _tabulated(
    regressor: str, places: Floats, setting: dict[str, float], chosen: ChosenModel, x: Floats
) -> Tabulated:
    """The curve of the fit x along one regressor, with the others held at `setting`."""
    held = [Column(name, np.full(len(places), value)) for name, value in setting.items()]
    table = Table("the curve", (Column(regressor, places), *held), np.arange(len(places)))
    record = Record(Timeline(table), Calendar())
    with np.errstate(all="ignore"):  # a basis function may not be defined that far out
        A = np.column_stack([term_values(term, record, len(places)) for term in chosen.terms])
        values = A @ x
    return Tabulated.rising(places, A, values)


def monotone_part(curve: Tabulated, regressor: str) -> slice:
    """The standards' range, and as much to each side as safely keeps rising."""
    rises = np.diff(curve.values)
    turns = np.flatnonzero(~(rises > 0) | ~np.isfinite(rises))
    if np.any((turns >= FIRST_WITHIN) & (turns < LAST_WITHIN)):
        rising = rises[FIRST_WITHIN:LAST_WITHIN] > 0
        place = curve.places[FIRST_WITHIN + int(np.argmax(rising != rising[0]))]
        raise InputError(
            f"The fitted curve is not monotone: it turns near {regressor} = {place:.4g}, so a "
            "reading may have two values behind it. Calibrate on one side of that, or lower the "
            "degree."
        )
    first = 0
    turns_before = turns[turns < FIRST_WITHIN]
    if len(turns_before):
        first = min(turns_before[-1] + 1 + _MARGIN, FIRST_WITHIN)
    last = len(curve.places) - 1
    turns_after = turns[turns >= LAST_WITHIN]
    if len(turns_after):
        last = max(turns_after[0] - _MARGIN, LAST_WITHIN)
    return slice(first, last + 1)


def _extrapolation_notes(unknowns: Unknowns, calibrated_ranges: Floats) -> list[Notice]:
    """`calibrated_ranges` has a row for each unknown: its curve's ends over the standards."""
    lowest, highest = calibrated_ranges.T
    outside = (unknowns.means < lowest) | (unknowns.means > highest)
    if not outside.any():
        return []
    lines = unknowns.lines[outside[unknowns.unknown_of]]
    first = outside.argmax()
    message = (
        f"{unknowns.file}: what is read on {lines_listed(lines)} lies outside the calibrated "
        f"range, {lowest[first]:.5g} to {highest[first]:.5g}. That rests on the curve's form alone."
    )
    return [Notice("extrapolation", message)]


def _disagreement_notes(unknowns: Unknowns, residual: Floats, n: int) -> list[Notice]:
    """Warn of replicates that lie much farther from their mean than any standard from the curve.

    The limit is Student's quantile times the standards' deviation, or times half their largest
    residual if that is more, as it is where the spread grows along the curve.
    """
    m = len(residual)
    if unknowns.labels is None or m <= n:
        return []
    deviation = max(np.linalg.norm(residual) / np.sqrt(m - n), np.abs(residual).max() / 2)
    quantile = -special.stdtrit(m - n, _FALSE_ALARMS / 2 / len(unknowns.readings))
    departures = np.abs(unknowns.readings - unknowns.means[unknowns.unknown_of])
    discordant = np.unique(unknowns.unknown_of[departures > quantile * deviation])
    if not len(discordant):
        return []
    labels = listing(unknowns.labels[unknown] for unknown in discordant)
    message = (
        f"{unknowns.file}: the readings of {labels} differ far more than the standards' noise "
        "explains, so their mean may be wrong. Check their labels, or invert each alone with "
        "--pool none."
    )
    return [Notice("noise_model", message)]
