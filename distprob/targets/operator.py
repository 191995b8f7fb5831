"""The linear target that `operator` or `keep` asks for."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from distprob.errors import InputError, listing
from distprob.models.constraints import matrix_on_parameters
from distprob.support import sizes
from distprob.support.lists import distinct_names
from distprob.support.names import position
from distprob.targets.linear import Linear


def linear_target(
    parameters: tuple[str, ...],
    *,
    operator: ArrayLike | None,
    keep: Sequence[str] | None,
    names: Sequence[str] | None,
) -> Linear:
    """`z = operator @ x`; or the parameters to `keep`; or, with neither, all of them."""
    if operator is None:
        kept = _kept_places(keep, parameters)
        S = np.eye(len(parameters))[kept]
        if names is None:
            names = [parameters[place] for place in kept]
    elif keep is not None:
        raise InputError("operator and keep both say what to estimate. Give only one.")
    else:
        S = matrix_on_parameters(operator, "operator", parameters)
        sizes.check("Rows of operator", len(S), sizes.COMPONENTS, "Ask for fewer at a time.")
        if not S.any():
            raise InputError("operator is all zeros, so there is nothing to estimate.")
    return Linear(distinct_names(names, len(S), stem="z", argument="names"), S)


def _kept_places(keep: Sequence[str] | None, parameters: tuple[str, ...]) -> list[int]:
    """The places in x, in the order asked for and without repeats."""
    if keep is None:
        return list(range(len(parameters)))
    if isinstance(keep, str):
        keep = [keep]
    places = [position(name, parameters, "parameter") for name in keep]
    if not places:
        raise InputError(f"keep names no parameter. Choose from: {listing(parameters)}.")
    return list(dict.fromkeys(places))
