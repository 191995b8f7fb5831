"""Terms that the data do not show, such as a peak that was fitted to noise.

Without its amplitude, a term's place or rate means nothing. The search then settles on whichever
wiggle of the noise suits it best, and intervals about that wiggle do not hold (Davies, 1977).
"""

import math
from dataclasses import replace

import numpy as np

from distprob.errors import listing
from distprob.models.surface.carrier import Carrier
from distprob.results.notice import Notice

# A gain in chi squared of this, plus the log of the rows for each of two degrees of freedom, is
# about the most that the best of many places finds in pure noise.
_BY_CHANCE = 4.0
_CLEAR = 8.0  # standard errors on the plane: an amplitude so large needs no test
_STEPS = 30


@np.errstate(all="ignore")
def weak_term_notices(carrier: Carrier) -> list[Notice]:
    """A warning about the first such term, if there is one."""
    tangent = carrier.tangent
    objective = tangent.objective
    rows = np.count_nonzero(objective.weights)
    variance = carrier.variance
    errors = carrier.standard_errors * math.sqrt(variance) / carrier.noise

    for place in objective.linear:
        if abs(tangent.point[place]) > _CLEAR * errors[place]:
            continue
        without = np.where(np.arange(len(errors)) == place, 0.0, tangent.point)
        acts = objective.model.jacobian(without, objective.rows).any(axis=0)
        if acts.all():  # it is no amplitude of a curved term
            continue
        others = [other for other in np.flatnonzero(acts).tolist() if other != place]
        box = np.where(np.arange(len(errors)) == place, 0.0, objective.box)
        reduced = replace(objective, free=others, box=box)
        squares = reduced.descend(without[None], steps=_STEPS, absolute=1e-2 * variance)[1][0]
        if squares - carrier.squares < (_BY_CHANCE + 2 * math.log(rows)) * variance:
            names = objective.model.parameters
            idle = listing(names[other] for other in np.flatnonzero(~acts))
            message = (
                f"The data hardly show the term of {names[place]}: noise alone could fit as well. "
                f"So the intervals of {names[place]} and {idle} may be wrong. If you see the term "
                "in --plot, the search missed it: give a --start. Otherwise drop it, or give what "
                "you know of it with --fix."
            )
            return [Notice("ambiguous", message)]
    return []
