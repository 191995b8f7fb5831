"""Random instances of the paper's numerical example, in which every true parameter is 1.

The paper is Dabbene, Sznaier and Tempo, "Probabilistic Optimal Estimation under Uncertainty".
"""

import numpy as np

from distprob.support import defaults
from distprob.support.arrays import Floats

# The rank of A is tested on only this many rows for each parameter, since A may be very long.
_RANK_ROWS_PER_PARAMETER = 50
# The columns of the paper's S for the first three parameters. Its other columns are zero.
_OPERATOR = np.array([[-5.0, 10, -7], [3, -4, 7], [2, 6, 4]])


def paper_instance(
    rng: np.random.Generator, m: int, n: int, bound: float = defaults.STUDY_BOUND
) -> tuple[Floats, Floats]:
    """Draw A, shaped (m, n), and `y = A x + noise`, where x is all ones.

    A holds whole numbers from -10 to 10, and is drawn again in the rare case that it lacks full
    rank. The noise is uniform within the bound.
    """
    while True:
        A = np.round(20 * rng.random((m, n)) - 10)
        if np.linalg.matrix_rank(A[: _RANK_ROWS_PER_PARAMETER * n]) == n:
            break
    noise = bound * (2 * rng.random(m) - 1)
    return A, A.sum(axis=1) + noise


def paper_operator(n: int) -> Floats:
    """Return the paper's S, shaped (3, n), or the identity if there are under three parameters."""
    if n < 3:
        return np.eye(n)
    return np.pad(_OPERATOR, ((0, 0), (0, n - 3)))


def paper_truth(n: int) -> Floats:
    """Return the true `z = S x`, where x is n ones."""
    return paper_operator(n).sum(axis=1)
