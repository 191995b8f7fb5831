"""Units of time, as files spell them."""

import re

# Each unit's spellings, as a pattern, and its length in seconds.
_UNITS = {
    "(?:ns|nanos|nanosecond)s?": 1e-9,
    "(?:[uμµ]s|usec|micros|microsecond)s?": 1e-6,
    "(?:ms|msec|millis|millisecond)s?": 1e-3,
    "(?:s|sec|second)s?": 1.0,
    "(?:min|minute)s?": 60.0,
    "(?:h|hr|hour)s?": 3600.0,
    "(?:d|day)s?": 86_400.0,
}
TIME_UNIT = "|".join(_UNITS)


def seconds_in(unit: str) -> float | None:
    """Return None if this is no unit of time."""
    for pattern, seconds in _UNITS.items():
        if re.fullmatch(pattern, unit, re.IGNORECASE):
            return seconds
    return None
