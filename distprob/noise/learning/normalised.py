"""Rows that are exact by definition, as 100% at the start is after dividing by the first reading.

They would pass for readings without noise, or for a sensor at its limit.
"""

import numpy as np

from distprob.models.equations import Equations
from distprob.support.arrays import Mask

_WHOLES = (1, 100)  # what a first reading becomes


def normalised_rows(equations: Equations) -> Mask:
    """Those at a curve's first setting, if each of them reads exactly 1, or each 100."""
    settings = equations.A[:, -1] if equations.inputs is None else equations.inputs[:, 0]
    is_first = settings == settings.min()
    is_whole = any(np.all(equations.readings[is_first] == whole) for whole in _WHOLES)
    return is_first & is_whole


def uninformative_rows(equations: Equations) -> Mask:
    """Those that are met exactly whatever x is, and all but one of those that were normalised."""
    is_certain = ~equations.A.any(axis=1) & (equations.y == 0)
    is_normalised = normalised_rows(equations)
    if equations.censored is not None:
        is_normalised &= equations.censored == 0
    return is_certain | (is_normalised & (is_normalised.cumsum() > 1))
