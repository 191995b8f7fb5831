"""The dynamic part of a model: `y[k] = sum a_i y[k-i] + sum b_j u[k-j] + ...`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dtbtrs

from distprob.models.terms import Term
from distprob.support.arrays import Floats, Ints, Mask


@dataclass(frozen=True)
class System:
    """Where in x the coefficients of a transfer function are.

    Attributes:
        outputs: The places of a_1, a_2, and so on.
        inputs: For each input's name, two lists: the places of its coefficients, and their lags.
    """

    outputs: list[int]
    inputs: dict[str, list[list[int]]]

    @classmethod
    def of(cls, terms: Sequence[Term]) -> "System":
        outputs = []
        inputs: dict[str, list[list[int]]] = {}
        for place, term in enumerate(terms):
            if term.role == "output":
                outputs.append(place)
            elif term.role == "input":
                places, lags = inputs.setdefault(str(term.column), [[], []])
                places.append(place)
                lags.append(term.lag)
        return cls(outputs, inputs)

    def poles(self, x: Floats) -> np.ndarray:
        """The roots of `z^n - a_1 z^(n-1) - ... - a_n`."""
        return np.roots(np.append(1, -x[self.outputs]))

    def stable(self, draws: Floats) -> Mask:
        """For each row of parameters, whether all poles lie inside the unit circle.

        This is the Schur-Cohn test: the polynomial's order is lowered a step at a time, and each
        step's last coefficient, a reflection coefficient, must be smaller than 1 in size.
        """
        polynomial = -draws[:, self.outputs]
        stable = np.ones(len(draws), dtype=bool)
        while polynomial.shape[1]:
            stable &= np.abs(polynomial[:, -1]) < 1
            reflection = np.where(stable, polynomial[:, -1], 0.0)[:, None]
            mirrored = polynomial[:, -2::-1]
            polynomial = (polynomial[:, :-1] - reflection * mirrored) / (1 - reflection**2)
        return stable

    def transfer(self, draws: Floats, angles: Floats) -> Floats:
        """The complex frequency response, shaped (inputs, angles, draws).

        At an angle w, in radians a step, it is `sum b_j exp(-i w j) / (1 - sum a_k exp(-i w k))`.
        """

        def polynomial(places: list[int], lags: Sequence[int]) -> Floats:
            delays = np.exp(-1j * np.outer(angles, lags))
            return np.einsum("wj,dj->wd", delays, draws[:, places])

        denominator = 1 - polynomial(self.outputs, range(1, len(self.outputs) + 1))
        numerators = [polynomial(places, lags) for places, lags in self.inputs.values()]
        return np.array([numerator / denominator for numerator in numerators])

    def recursion(self, x: Floats, ages: Ints, forcing: Floats) -> Floats:
        """The solution of `w[k] = sum a_i w[k-i] + forcing[k]`, for each column of the forcing.

        Each record starts from 0. The recursion is a banded triangular system, which LAPACK solves
        for all records at once: a coefficient that would reach into an earlier record is 0.
        """
        bands = np.ones((len(self.outputs) + 1, len(ages)))
        for lag, place in enumerate(self.outputs, start=1):
            within_record = np.roll(ages, -lag) >= lag
            bands[lag] = -x[place] * within_record
        solution, _ = dtbtrs(bands, forcing.reshape(len(ages), -1), uplo="L", diag="U")
        return solution.reshape(forcing.shape)
