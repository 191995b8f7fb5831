"""Curves for which the last rows cannot be held out."""

import numpy as np

from distprob.errors import InputError, listing
from distprob.models.curves.curve import Curve
from distprob.models.curves.formula import Formula
from distprob.models.rows import Rows

_REMEDY = "Or give other rows to test on, as a file or a table."


def check_held_out(model: Curve, fitted: Rows, share: float) -> None:
    """`fitted` are the rows that remain."""
    if not model.is_row_wise:
        raise InputError(
            f"validate {share:g} would cut the record in two, but this model reads other rows than "
            f"its own, as by t[0] or an integral. Write such a constant as a number. {_REMEDY}"
        )
    if not isinstance(model, Formula):
        return
    for grouping in {name.index for name in model.symbols if name.index}:
        levels = model.levels[grouping]
        unseen = np.setdiff1d(range(len(levels)), model.levels_of(grouping, fitted.A))
        if len(unseen):
            raise InputError(
                f"validate {share:g} holds out the last rows, and so every row where {grouping} is "
                f"{listing(levels[level] for level in unseen)}. Lower it. {_REMEDY}"
            )
