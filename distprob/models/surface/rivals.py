"""Other curves that fit about as well as the one that the answer is about."""

from dataclasses import replace

import numpy as np

from distprob.errors import listing
from distprob.models.curves.curve import Curve
from distprob.models.curves.exchanged import exchanged_twin
from distprob.models.curves.plainest import plainest
from distprob.models.surface.carrier import Carrier
from distprob.results.notice import Notice
from distprob.support.arrays import Floats

_AS_GOOD = 6.0  # a rise in chi squared up to this leaves a rival a twentieth of the likelihood
_WORTH_A_DESCENT = 30.0  # the same before the rival is fitted again under the learnt weights
_STEPS = 30
_SAME_CURVE = 0.7  # standard errors: a rival that the surface passes nearer than this is none
_TAILS = (0.005, 0.995)  # and neither is one that lies within these quantiles of all the draws
_MOST_SHOWN = 12  # parameters


@np.errstate(all="ignore")
def rival_notices(carrier: Carrier, draws: Floats) -> list[Notice]:
    """A warning that shows the best rival, if there is one. `draws` are of x."""
    tangent = carrier.tangent
    objective = tangent.objective
    least = carrier.squares
    variance = carrier.variance
    x, squares = objective.settled(tangent.others)
    x = x[squares < least + _WORTH_A_DESCENT * variance]
    x, squares = objective.descend(x, steps=_STEPS, absolute=1e-3 * variance)
    low, high = np.quantile(draws, _TAILS, axis=0)

    for index in np.argsort(squares):
        if squares[index] > least + _AS_GOOD * variance:
            break
        rival = plainest(objective, x[index], tangent.point)
        if np.all((low <= rival) & (rival <= high)) or _is_on_branch(carrier, rival, variance):
            continue
        names = objective.model.parameters
        message = (
            "Two different curves fit about equally well, and the intervals describe only the "
            f"first. It has {_in_words(names, tangent.point)}. The other has "
            f"{_in_words(names, rival)}. Choose between them with --limit, or add rows where they "
            "differ."
        )
        return [Notice("ambiguous", message)]
    return _twin_notices(carrier)


def _twin_notices(carrier: Carrier) -> list[Notice]:
    """A warning if two rates can change places, and an amplitude then has another value."""
    tangent = carrier.tangent
    model = tangent.objective.model
    twin = exchanged_twin(tangent.objective, tangent.point) if isinstance(model, Curve) else None
    if twin is None:
        return []
    message = (
        "Two sets of values give the very same curve, and the intervals describe only the first. "
        f"It has {_in_words(model.parameters, tangent.point)}. The other has "
        f"{_in_words(model.parameters, twin)}. No such rows can tell them apart: choose with "
        "--limit."
    )
    return [Notice("ambiguous", message)]


def _is_on_branch(carrier: Carrier, x: Floats, variance: float) -> bool:
    """Whether a descent from the tangent point reaches about the same curve."""
    tangent = carrier.tangent
    readings = tangent.objective.model.values(x[None], tangent.objective.rows)
    reached = replace(carrier, noise=variance**0.5).nearest_to(readings, tangent.point[None])
    return bool(
        np.sum(tangent.objective.residuals(reached, readings) ** 2) < _SAME_CURVE**2 * variance
    )


def _in_words(names: tuple[str, ...], x: Floats) -> str:
    pairs = zip(names, x, strict=True)
    return listing((f"{name} = {value:.5g}" for name, value in pairs), _MOST_SHOWN)
