"""From the noise's options, which may name columns and files, to a law."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from distprob.building.model_options import NOISE, OPTIONS, OneModel
from distprob.errors import InputError
from distprob.files.matrices import read_matrix
from distprob.models.records.stacking import Stack
from distprob.noise.arguments import definite
from distprob.noise.choice import chosen_law, law_from, require_learnt
from distprob.noise.law import Law
from distprob.support.names import plain

_UNKNOWN = "unknown"
_SIZES = ("bound", "sigma")  # these take a number, a column or that word
_MATRICES = ("weight", "covariance")  # these take a file or an array
_LEARNT_ONLY = ("batch", "spread")
_OF_ROWS = ("range", "error", *_LEARNT_ONLY)  # these go with the rows, and not with the law


@dataclass(frozen=True)
class NoiseFlags:
    """The noise's options that were given, by name."""

    given: dict[str, Any]

    @classmethod
    def of(cls, options: OneModel) -> "NoiseFlags":
        """Refuses options that belong to different laws, before any file is read."""
        given = {}
        for name, option in OPTIONS.items():
            value = options.get(name)
            if option.heading == NOISE and value is not None and value is not option.default:
                given[name] = value
        of_law = {name: value for name, value in given.items() if name not in _OF_ROWS}
        law = chosen_law(of_law)
        for name in _LEARNT_ONLY:
            if name in given:
                require_learnt(law, name)
        return cls(of_law)

    @property
    def size_column(self) -> str | None:
        """The column that holds each row's bound or sigma, if one is named."""
        for name in _SIZES:
            size = self.given.get(name)
            if isinstance(size, str) and plain(size) != _UNKNOWN and not _is_number(size):
                return size
        return None

    def law(self, stack: Stack) -> Law:
        """The law for these rows, with numbers in place of text, columns and files."""
        flags = {name: _resolved(name, value, stack) for name, value in self.given.items()}
        # The user must match these with the equations, entry by entry.
        by_row = [name for name, value in self.given.items() if name in _MATRICES or np.ndim(value)]
        if "covariance" in flags:
            matrix = definite(flags["covariance"], "covariance")
            if len(matrix) == stack.total_rows:  # it is for every row of the file, used or not
                flags["covariance"] = matrix[np.ix_(*(stack.file_order for _ in matrix.shape))]
                by_row.remove("covariance")
        if by_row and np.any(stack.steps != stack.file_order):
            raise InputError(
                f"The rows run backwards in time and were reversed, so the order of {by_row[0]} is "
                "in doubt. Put both in time order."
            )
        return law_from(flags)


def _resolved(name: str, value: Any, stack: Stack) -> Any:
    if name in _MATRICES:
        return read_matrix(value)
    if name in _SIZES and stack.noise_size is not None:
        return stack.noise_size
    if name in _SIZES and isinstance(value, str):
        return None if plain(value) == _UNKNOWN else float(value)
    return value


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True
