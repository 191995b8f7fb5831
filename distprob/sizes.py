"""Limits on size. They lie above real use, and are checked before memory is allocated."""

from distprob.errors import InputError

PARAMETERS = 500
COMPONENTS = 10_000
CELLS = 500_000_000
COLUMNS = 10_000
FILE_BYTES = 2 * 1024**3
LAG = 100_000
DEGREE = 30
DENSE_NOISE_ROWS = 10_000
SAMPLES = 100_000_000_000
RETURNED_VALUES = 500_000_000
CURVE_POINTS = 500
WORKERS = 10_000
SWEEP_POINTS = 1_000_000


def check(what: str, size: int, limit: int, remedy: str) -> None:
    """Refuse a size past its limit."""
    if size > limit:
        raise InputError(f"{what}: {size:,} is past the limit of {limit:,}. {remedy}")
