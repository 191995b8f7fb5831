"""What the user should hear of how their tables became rows."""

from collections.abc import Sequence

import numpy as np

from distprob.errors import listing, plural
from distprob.models.records.record import Record
from distprob.results.notice import Notice
from distprob.support.arrays import Mask

_SAME_PERIOD = 0.05  # periods that are measured from jittery stamps differ by this share


def reading_notes(record: Record, longest_lag: int) -> list[Notice]:
    """The guesses that were made in reading a table and ordering it, each with the file's name."""
    table = record.table
    about_excluded_rows = tuple(f"Line {table.lines[row]} " for row in record.excluded)
    notes = [note for note in table.notes if not note.message.startswith(about_excluded_rows)]
    notes += record.timeline.notes
    if longest_lag and table.skipped and record.timeline.period is None:
        message = (
            f"Empty lines or comments ({listing(table.skipped)}) were passed over, and lags run "
            "across them. If one marks a lost sample or a new record, write NaN in its cells."
        )
        notes.append(Notice("file", message))
    return [Notice(note.code, f"{table.label}: {note.message}") for note in notes]


def period_notes(records: Sequence[Record]) -> list[Notice]:
    """A warning for each record whose sampling period is not that of the first that has one."""
    timelines = [record.timeline for record in records if record.timeline.period]
    notes = []
    for timeline in timelines[1:]:
        first = timelines[0]
        assert timeline.period and first.period
        if timeline.unit == first.unit and abs(timeline.period / first.period - 1) > _SAME_PERIOD:
            message = (
                f"{timeline.table.label} is sampled every {timeline.period:.4g}, but "
                f"{first.table.label} every {first.period:.4g}. A lag then means different times "
                "in them: resample one."
            )
            notes.append(Notice("file", message))
    return notes


def dropped_row_notes(
    record: Record, complete: Mask, longest_lag: int, lacks_batch: Mask
) -> list[Notice]:
    """The equations that were lost, beyond those that the lags and the user's exclusions cost."""
    table = record.table
    missing = np.any([np.isnan(values) for values in record.used.values()], axis=0)
    missing |= lacks_batch
    missing[[row for row in record.excluded if row < len(missing)]] = False
    lost = np.flatnonzero(~complete & (record.ages(len(complete)) >= longest_lag))

    notes = []
    if len(lost) and (missing.any() or not record.excluded):
        # With no cell missing, it was a basis function that gave NaN.
        lines = table.lines[np.flatnonzero(missing) if missing.any() else lost]
        message = (
            f"{table.label}: missing values on {plural(len(lines), 'line')} {listing(lines)} "
            f"removed {len(lost)} {plural(len(lost), 'equation')}."
        )
        notes.append(Notice("dropped_rows", message))
    if len(complete) <= longest_lag:
        message = f"{table.label} is too short for a lag of {longest_lag}."
        notes.append(Notice("dropped_rows", message))
    return notes
