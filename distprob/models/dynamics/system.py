"""The dynamic part of a model: `y[k] = sum a_i y[k-i] + sum b_j u[k-j] + ...`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dtbtrs

from distprob.models.terms import Term
from distprob.results.dynamics import Dynamics
from distprob.support.arrays import TINY, Floats, Ints

_LEAST_TAIL = 10  # draws beyond an interval's end, for it to be more than a guess


@dataclass(frozen=True)
class System:
    """Where in x the coefficients are. Past outputs are at the lags 1, 2, ..., in that order."""

    outputs: list[int]
    inputs: dict[str, list[list[int]]]  # for each, its places in x and their lags

    @classmethod
    def of(cls, terms: Sequence[Term]) -> "System":
        inputs: dict[str, list[list[int]]] = {}
        for place, term in enumerate(terms):
            if term.role == "input":
                places, lags = inputs.setdefault(str(term.column), [[], []])
                places.append(place)
                lags.append(term.lag)
        return cls([place for place, term in enumerate(terms) if term.role == "output"], inputs)

    def stable(self, x: Floats) -> np.ndarray:
        """For each row of x, by Schur and Cohn's test."""
        a, found = -x[:, self.outputs], np.ones(len(x), dtype=bool)
        while a.shape[1]:
            found &= np.abs(a[:, -1]) < 1
            last = np.where(found, a[:, -1], 0.0)[:, None]
            a = (a[:, :-1] - last * a[:, -2::-1]) / (1 - last**2)
        return found

    def transfer(self, x: Floats, angles: Floats) -> Floats:
        """Complex, shaped (inputs, angles, draws). Angles are radians a step."""

        def polynomial(places: list[int], lags: Sequence[int]) -> Floats:
            return np.einsum("wj,dj->wd", np.exp(-1j * np.outer(angles, lags)), x[:, places])

        below = 1 - polynomial(self.outputs, range(1, len(self.outputs) + 1))
        return np.array([polynomial(*each) / below for each in self.inputs.values()])

    def recursion(self, x: Floats, ages: Ints, forcing: Floats) -> Floats:
        """Each column of the forcing, passed through the past outputs. Records start from 0."""
        bands = np.ones((len(self.outputs) + 1, len(ages)))
        for lag, place in enumerate(self.outputs, start=1):
            bands[lag] = -x[place] * (np.roll(ages, -lag) >= lag)
        solved = dtbtrs(bands, forcing.reshape(len(ages), -1), uplo="L", diag="U")[0]
        return solved.reshape(forcing.shape)

    def forcing(self, A: Floats) -> Floats:
        """A without the past outputs."""
        return np.where(np.isin(np.arange(A.shape[1]), self.outputs), 0.0, A)

    def states(self, ages: Ints) -> Floats:
        """Columns for the records' first states: a unit kick in each of their first rows."""
        rows = np.flatnonzero(ages < len(self.outputs))
        kicks = np.zeros((len(ages), len(rows)))
        kicks[rows, np.arange(len(rows))] = 1.0
        return kicks

    def linearised(self, x: Floats, ages: Ints, forcing: Floats) -> tuple[Floats, Floats]:
        """The simulated output at x, and its Jacobian. `forcing` ends with the states' columns."""
        output, columns = self.recursion(x, ages, forcing @ x), forcing.copy()
        for lag, place in enumerate(self.outputs, start=1):
            columns[:, place] = np.roll(output, lag) * (ages >= lag)
        return output, self.recursion(x, ages, columns)

    def describe(self, x: Floats, draws: Floats, period: float | None, epsilon: float) -> Dynamics:
        """The transfer function at x, and what the draws say of its gain and its stability."""
        length = 1 + max([len(self.outputs), *(lags[-1] for _, lags in self.inputs.values())])
        stable, numerators = self.stable(draws), np.zeros((len(self.inputs), length))
        denominator = np.pad(np.append(1, -x[self.outputs]), (0, length - 1 - len(self.outputs)))
        gains: list[Sequence[float | None]] = []
        spare = epsilon - (1 - stable.mean())  # an unstable draw lies outside any interval
        for row, (places, lags) in zip(numerators, self.inputs.values(), strict=True):
            row[lags] = x[places]
            values = draws[stable][:, places].sum(axis=1) / (
                1 - draws[stable][:, self.outputs].sum(axis=1)
            )
            tail = spare / 2 / max(stable.mean(), TINY)
            resolved = tail * len(values) >= _LEAST_TAIL
            gains.append(
                np.quantile(values, [0.5, tail, 1 - tail]).tolist() if resolved else [None] * 3
            )
        gain, lower, upper = ([each[k] for each in gains] for k in range(3))
        return Dynamics(
            inputs=list(self.inputs),
            numerators=numerators.tolist(),
            denominator=denominator.tolist(),
            period=period,
            stable=float(stable.mean()),
            gain=gain,
            gain_lower=lower,
            gain_upper=upper,
        )
