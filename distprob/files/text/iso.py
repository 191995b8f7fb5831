"""Stored dates, times and durations as text, the one form in which a table holds them."""

import datetime as dt

import numpy as np
import polars as pl

_MICROSECOND = dt.timedelta(microseconds=1)


def iso_text(value: object) -> str | None:
    """ISO 8601 for a date or a time, hours:minutes:seconds for a duration; None if missing."""
    if value is None or str(value) == "NaT":
        return None
    if isinstance(value, np.timedelta64):
        value = value.astype("m8[us]").item()
    if isinstance(value, dt.timedelta):
        seconds, micro = divmod(abs(value) // _MICROSECOND, 10**6)
        sign = "-" if value < dt.timedelta(0) else ""
        clock = f"{sign}{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
        return f"{clock}.{micro:06}" if micro else clock
    return value.isoformat() if isinstance(value, dt.date | dt.time) else str(value)


def iso_texts(values: np.ndarray) -> pl.Series:
    """An array that holds no numbers, as text."""
    if values.dtype.kind == "M":
        return pl.Series(np.datetime_as_string(values).tolist(), dtype=pl.String).replace(
            "NaT", None
        )
    return pl.Series([iso_text(value) for value in values], dtype=pl.String)
