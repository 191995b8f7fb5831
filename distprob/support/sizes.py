"""Limits on size. They lie above real use, and are checked before memory is allocated."""

from distprob.errors import InputError

PARAMETERS = 500  # a walk's cost per independent sample grows as a power of this
COMPONENTS = 10_000  # each costs the worst case two optimisations
CELLS = 500_000_000  # 4 GB of float64
SHEET_CELLS = CELLS // 10  # a workbook's cells pass through Python strings
COLUMNS = 10_000  # a wider table is most likely transposed
FILE_BYTES = 2 * 1024**3  # a file is held in memory whole
LAG = 100_000  # a longer delay is most likely a slip
DEGREE = 30  # higher powers are all but collinear in float64
DENSE_NOISE_ROWS = 10_000  # a square matrix of 800 MB
SAMPLES = 100_000_000_000  # hours of work at ten million a second
RETURNED_VALUES = 500_000_000  # 4 GB of float64
CURVE_POINTS = 500  # each has a centre to search for
THREADS = 1024
WORKERS = 10_000  # one driver talks to them all
SWEEP_POINTS = 1_000_000  # their rows are held in memory


def check(what: str, size: int, limit: int, remedy: str) -> None:
    """Refuse a size past its limit."""
    if size > limit:
        raise InputError(f"{what}: {size:,} is past the limit of {limit:,}. {remedy}")
