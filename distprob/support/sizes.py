"""Limits on size. They lie above real use, and are checked before memory is allocated."""

from distprob.errors import InputError

PARAMETERS = 500  # entries of x; a walk's cost per independent sample grows as a power of this
COMPONENTS = 10_000  # entries of z; each costs the worst case two optimisations
CELLS = 500_000_000  # cells of a table or of A, which make 4 GB of float64
SHEET_CELLS = CELLS // 10  # cells of a workbook, which pass through Python strings
COLUMNS = 10_000  # columns of a table; a wider one is most likely transposed
FILE_BYTES = 2 * 1024**3  # the size of a file, which is held in memory whole
LAG = 100_000  # samples of delay; a longer one is most likely a slip
DEGREE = 30  # the degree of a polynomial; higher powers are all but collinear in float64
DENSE_NOISE_ROWS = 10_000  # rows of a full weight or covariance matrix, which make 800 MB
SAMPLES = 100_000_000_000  # samples in one run, which take hours at ten million a second
RETURNED_VALUES = 500_000_000  # numbers that `sample` returns, which make 4 GB of float64
CURVE_POINTS = 500  # radii of a violation curve; each has a centre to search for
THREADS = 1024  # threads in one process, which is more than a machine has cores
WORKERS = 10_000  # Ray workers; one driver talks to them all
SWEEP_POINTS = 1_000_000  # points of a sweep or trials of a study; their rows are held in memory


def check(what: str, size: int, limit: int, remedy: str) -> None:
    """Raise an InputError, which names `what` and ends with `remedy`, if `size` is over `limit`."""
    if size > limit:
        raise InputError(f"{what}: {size:,} is past the limit of {limit:,}. {remedy}")
