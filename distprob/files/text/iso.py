"""Writing stored dates, times and durations as text, the one form in which a table holds them."""

import datetime as dt

import numpy as np
import polars as pl

_MICROSECOND = dt.timedelta(microseconds=1)


def iso_text(value: object) -> str | None:
    """Return a value as text, or None if it is missing.

    A date or a time is written in ISO 8601, and a duration as hours:minutes:seconds.
    """
    if value is None or str(value) == "NaT":
        return None
    if isinstance(value, np.timedelta64):
        value = value.astype("m8[us]").item()
    if isinstance(value, dt.timedelta):
        return _duration_text(value)
    if isinstance(value, dt.date | dt.time):
        return value.isoformat()
    return str(value)


def iso_texts(values: np.ndarray) -> pl.Series:
    """Return an array of dates, durations or other objects as text, null where one is missing."""
    if values.dtype.kind == "M":  # NumPy's dates, which it can write all at once
        texts = np.datetime_as_string(values).tolist()
        return pl.Series(texts, dtype=pl.String).replace("NaT", None)
    return pl.Series([iso_text(value) for value in values], dtype=pl.String)


def _duration_text(duration: dt.timedelta) -> str:
    seconds, microseconds = divmod(abs(duration) // _MICROSECOND, 10**6)
    minutes, seconds = divmod(seconds, 60)
    hours, minutes = divmod(minutes, 60)
    text = f"{hours:02}:{minutes:02}:{seconds:02}"
    if microseconds:
        text += f".{microseconds:06}"
    if duration < dt.timedelta(0):
        return "-" + text
    return text
