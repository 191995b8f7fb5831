"""From the noise's flags, which may name columns and files, to a law."""

from collections.abc import Mapping
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from distprob.errors import InputError
from distprob.files.matrices import read_matrix
from distprob.models.records.stacking import Stack
from distprob.noise.arguments import definite
from distprob.noise.choice import law_from
from distprob.noise.law import Law
from distprob.support.names import plain

_UNKNOWN = "unknown"
_MATRICES = {"weight", "covariance"}  # the flags that take a file or an array
_SIZES = {"bound", "sigma"}  # the flags that take a number, a column or that word


def size_column_of(flags: Mapping[str, object]) -> str | None:
    """The column that holds each row's bound or sigma, if one is named."""
    for size in (flags.get(flag) for flag in _SIZES):
        if isinstance(size, str) and plain(size) != _UNKNOWN:
            try:
                float(size)
            except ValueError:
                return size
    return None


def law_of(flags: dict[str, object], fitted: Stack) -> Law:
    """The law, with numbers in place of the text, columns and files that the flags give."""
    in_rows = [
        flag
        for flag, value in flags.items()
        if flag in _MATRICES or np.ndim(cast(ArrayLike, value))
    ]
    for flag in flags.keys() & _SIZES:
        if fitted.noise_size is not None:
            flags[flag] = fitted.noise_size
        elif isinstance(size := flags[flag], str):
            flags[flag] = None if plain(size) == _UNKNOWN else float(size)
    flags |= {flag: read_matrix(cast(ArrayLike, flags[flag])) for flag in flags.keys() & _MATRICES}
    if "covariance" in flags:
        matrix = definite(cast(ArrayLike, flags["covariance"]), "covariance")
        if len(matrix) == fitted.rows:  # written for every row of the file: keep the equations'
            flags["covariance"] = matrix[np.ix_(*[fitted.kept] * matrix.ndim)]
            in_rows.remove("covariance")
    if in_rows and np.any(fitted.steps != fitted.kept):
        raise InputError(
            f"The rows run backwards in time and were reversed, so the order of {in_rows[0]} is in "
            "doubt. Put both in time order."
        )
    return law_from(flags)
