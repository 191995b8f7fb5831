"""A polynomial in several variables, fitted by least squares."""

import math
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from distprob.support.arrays import Floats


def count_of_terms(variables: int, degree: int) -> int:
    return math.comb(variables + degree, degree)


@dataclass(frozen=True)
class Polynomial:
    """`coefficients` is shaped (terms, outputs). The variables should be of size about 1."""

    degree: int
    coefficients: Floats

    @classmethod
    def fitted(cls, points: Floats, outputs: Floats, degree: int) -> "Polynomial":
        """Both have a row for each point."""
        return cls(degree, np.linalg.lstsq(_terms(points, degree).T, outputs)[0].astype(float))

    def __call__(self, points: Floats) -> Floats:
        # einsum does not use BLAS, whose rounding could differ from one worker to another.
        return np.einsum("td,tj->jd", _terms(points, self.degree), self.coefficients).T


def _terms(points: Floats, degree: int) -> Floats:
    """Every product of up to `degree` variables, shaped (terms, points)."""
    count, variables = points.shape
    columns = np.ascontiguousarray(points.T)
    terms = np.empty((count_of_terms(variables, degree), count))
    terms[0] = 1.0
    index_of: dict[tuple[int, ...], int] = {(): 0}
    for power in range(1, degree + 1):
        for factors in combinations_with_replacement(range(variables), power):
            index_of[factors] = len(index_of)
            np.multiply(
                terms[index_of[factors[:-1]]], columns[factors[-1]], terms[index_of[factors]]
            )
    return terms
