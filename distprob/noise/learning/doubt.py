"""All that the walk's posterior leaves out, as one allowance: shared error and a second opinion."""

import math
from dataclasses import dataclass

import numpy as np

from distprob.models.robust import INLIER
from distprob.noise.learning.allowance import Allowance
from distprob.noise.learning.alternatives import Alternatives
from distprob.noise.learning.correlation import innovations
from distprob.noise.learning.posterior import Learnt
from distprob.noise.learning.repeats import equal_rows
from distprob.noise.learning.second_opinion import (
    disagreement_notice,
    if_spread_is_even,
    second_opinion,
)
from distprob.noise.learning.shared.effects import added_errors, averaged_fits
from distprob.noise.learning.shared.evidence import Hypothesis, Weighed
from distprob.noise.learning.shared.loadings import Sizes
from distprob.noise.learning.shared.weighing import weigh_sharing
from distprob.results.notice import Notice
from distprob.support.arrays import Floats, Ints, Mask

_EDGED = 5.5  # the sharpness from which the noise has an edge
_MOST_OF_BLUR = 1.3  # shared error is part of an edge's blur, which is itself known only roughly
_CLEAR = 0.95  # the probability from which a result names a way of sharing
_NEGLIGIBLE = 0.002  # the probability under which a layer is not worth drawing
_LIKELY = 0.02  # and that over which its tails decide which moments x has
_FEW_ROWS = 60  # so few leave a changing spread in doubt
_SPREAD_DRAWS = 8  # over which Gaussian fits are then averaged


@dataclass(frozen=True)
class Doubt:
    """What is added to the walk, and what is said of it.

    Attributes:
        allowance: None if nothing need be added.
        shared: The typical hypothesis of a way of sharing that is clear from the data, if one is.
        freedom: Moments of x exist below this order.
        notices: The warnings of the second opinion.
        weighings: All the likely ways of sharing, from which new readings draw theirs.
        usable: The rows that those were weighed on.
    """

    allowance: Allowance | None = None
    shared: Hypothesis | None = None
    freedom: float = math.inf
    notices: tuple[Notice, ...] = ()
    weighings: tuple[Weighed, ...] = ()
    usable: Mask | None = None


def doubt_of(posterior: Learnt, replicates: Ints | None, *, mostly_shared: bool) -> Doubt:
    """With `mostly_shared`, Gaussian fits replace the walk's t. Otherwise errors are added."""
    equations = posterior.equations
    mixture = posterior.mixture
    n = mixture.design.shape[1]
    table = _plain_table(posterior, posterior.middle)
    usable = _usable_rows(posterior)
    # Under an edge the walk knows far more than any Gaussian fit.
    if mostly_shared and equations.censored is None and not _has_edge(posterior):
        weighings = _weighings(posterior, posterior.middle, table, replicates)
        place = max(range(len(weighings)), key=lambda each: (weighings[each].shared_part, each))
        main = weighings[place]
        fits, disputed = averaged_fits(main)
        if mixture.coordinates.slopes and len(table) <= _FEW_ROWS:
            fits = _fits_over_spreads(posterior, replicates, place)
        layers = [fits, *(added_errors(other) for other in weighings if other is not main)]
        anchor = posterior.middle[mixture.coordinates.model]
        notices: tuple[Notice, ...] = ()
        if disputed > 0.5:
            notices = (disagreement_notice(correlated=True),)
    else:
        opinion = second_opinion(posterior, table) if equations.censored is None else None
        weighings = _weigh_scores(posterior, table, replicates)
        layers = [added_errors(weighed) for weighed in weighings]
        if opinion is not None and opinion.correction is not None:
            layers.append(opinion.correction)
        elif opinion is not None and _may_be_even(posterior):
            layers.append(if_spread_is_even(posterior, _plain_table(posterior, _even(posterior))))
        if posterior.errors_of_lags is not None:
            layers.append(posterior.errors_of_lags)
        anchor = None
        notices = () if opinion is None else opinion.notices

    layers = [layer for layer in layers if layer.probabilities.sum() > _NEGLIGIBLE]
    allowance = Allowance(layers, max(int(usable.sum()) - n, 1), anchor) if layers else None
    shared = _clearly_shared(weighings)
    return Doubt(allowance, shared, _freedom(weighings), notices, tuple(weighings), usable)


def _usable_rows(posterior: Learnt) -> Mask:
    """The rows that are neither outliers nor censored."""
    usable = np.ones(len(posterior.equations.y), dtype=bool)
    usable[posterior.outliers] = False
    if posterior.equations.censored is not None:
        usable &= posterior.equations.censored == 0
    return usable


def _fits_over_spreads(posterior: Learnt, replicates: Ints | None, main: int) -> Alternatives:
    """The Gaussian fits of one weighing, under several draws of the spread's slopes."""
    places = posterior.mixture.coordinates.slope_places
    even_draws = round(_SPREAD_DRAWS * posterior.start.trend.chance_of_even)
    fits = []
    for chain in range(_SPREAD_DRAWS):
        q = _even(posterior)
        if chain >= even_draws:
            q[places] = posterior.last_draw(chain)[places]
        table = _plain_table(posterior, q)
        weighed = _weighings(posterior, q, table, replicates)[main]
        fits.append(averaged_fits(weighed)[0])
    return Alternatives.averaged(fits)


def _may_be_even(posterior: Learnt) -> bool:
    """In a longer record a doubtful trend is slight. Under an edge, least squares is no guide."""
    is_short = len(posterior.equations.y) <= _FEW_ROWS
    return is_short and posterior.start.trend.chance_of_even > 0 and not _has_edge(posterior)


def _even(posterior: Learnt) -> Floats:
    """The middle of the draws, but with an even spread."""
    q = posterior.middle.copy()
    q[posterior.mixture.coordinates.slope_places] = 0.0
    return q


def _weights(posterior: Learnt, q: Floats) -> Floats:
    """One over each row's relative spread at q, rounding included.

    The walk's spread is that of the noise before rounding, and may be far less than a step.
    Replicates that round alike then share one rounding error, which counts for each of them.
    """
    mixture = posterior.mixture
    if not mixture.coordinates.slopes:
        return np.ones(len(mixture.residual))
    weights = mixture.weights(q[mixture.coordinates.slope_places])
    if not mixture.core.step:
        return weights
    deviation = mixture.shape_at(q).deviation
    rounding = mixture.core.step**2 / 12
    variances = (deviation / weights) ** 2 + rounding * equal_rows(posterior.equations)
    return np.sqrt((deviation**2 + rounding) / variances)


def _plain_table(posterior: Learnt, q: Floats) -> Floats:
    """`[design, residual]` at q, divided by the spreads, with zeros in unusable rows."""
    mixture = posterior.mixture
    table = np.empty((len(mixture.residual), mixture.design.shape[1] + 1))
    table[:, :-1] = mixture.design
    table[:, -1] = mixture.errors(q)
    if mixture.coordinates.slopes:
        weights = _weights(posterior, q)
        table[:, :-1] *= weights[:, None]
        table[:, -1] *= weights / mixture.weights(q[mixture.coordinates.slope_places])
    if posterior.start.has_outliers:  # an outlier of no certain verdict must not decide either
        reach = INLIER * posterior.learnt.deviation / posterior.geometry.unit
        table[:, -1] = table[:, -1].clip(-reach, reach)
    table[posterior.outliers, -1] = 0.0
    if len(mixture.censored):
        table[mixture.censored != 0] = 0.0
    return table


def _weigh_scores(posterior: Learnt, table: Floats, replicates: Ints | None) -> list[Weighed]:
    """Weigh the sharing that remains in the scores of the innovations. This overwrites the table.

    Under an edge only the rows near it have a say in the fit, and only error that they share moves
    it. That error blurs the edge, so it can be no larger than the blur.
    """
    shape = posterior.shape
    if len(shape.partials):
        for column in table.T:  # one at a time, to spare memory
            column[:] = innovations(column, shape.partials, posterior.mixture.history)
    table[:, -1] = shape.working_residuals(table[:, -1])
    most_variance = math.inf
    if _has_edge(posterior):
        most_variance = (_MOST_OF_BLUR * shape.blur) ** 2
    return _weighings(posterior, posterior.middle, table, replicates, most_variance)


def _weighings(
    posterior: Learnt,
    q: Floats,
    table: Floats,
    replicates: Ints | None,
    most_variance: float = math.inf,
) -> list[Weighed]:
    """For a table whose rows were divided by their spreads at q."""
    equations = posterior.equations
    sizes = Sizes(_weights(posterior, q), equations.fitted(posterior.start.fit.x))
    usable = _usable_rows(posterior)
    return weigh_sharing(equations, table, replicates, most_variance, sizes=sizes, usable=usable)


def _has_edge(posterior: Learnt) -> bool:
    return bool(posterior.shape.edge > _EDGED * posterior.shape.width)


def _clearly_shared(weighings: list[Weighed]) -> Hypothesis | None:
    for weighed in weighings:
        name = weighed.likeliest
        if name and not weighed.is_of_gains and weighed.probability_of(name) > _CLEAR:
            return weighed.median(name)
    return None


def _freedom(weighings: list[Weighed]) -> float:
    freedoms = [
        hypothesis.sharing.freedom
        for weighed in weighings
        for hypothesis in weighed.hypotheses[:: len(weighed.hypotheses) // 20 + 1]
        if weighed.probability_of(hypothesis.sharing.name) > _LIKELY
    ]
    return min(freedoms, default=math.inf)
