"""The error that new readings share, drawn from the hypotheses that the data were weighed for.

A new reading has a preparation, a batch, a file and a time of its own, and so a fresh error for
each. Every draw takes one hypothesis from each weighing, by its posterior probability. That carries
the doubt about the shared variance, and counts the part of it which the fit absorbed.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from distprob.noise.learning.doubt import Doubt
from distprob.noise.learning.new_loadings import Loading, loading_of, reading_covariate
from distprob.noise.learning.posterior import Learnt
from distprob.noise.learning.shared.evidence import Hypothesis, Weighed
from distprob.noise.learning.shared.sources import TIME
from distprob.noise.learning.spread.features import Covariate
from distprob.support.arrays import TINY, Floats, Mask

_NEGLIGIBLE = 0.002  # the probability under which a weighing is not worth drawing from


class _Choice(NamedTuple):
    """One hypothesis, in the frame's unit."""

    own_variance: float  # of what the hypothesis leaves to the walk's law
    variance: float = 0.0
    correlation: float = 0.0  # of the shared error, from one reading to the next
    quick_variance: float = 0.0  # of the wander beneath it
    quick_correlation: float = 0.0
    loading: Loading = Loading()


@dataclass(frozen=True)
class _Layer:
    """The hypotheses of one weighing. The last, which has the remaining probability, shares none.

    Attributes:
        cumulative: The running sum of the others' probabilities.
        own_shares: The share of the walk's variance that each leaves unshared.
        shared: Shaped (2, hypotheses): the shared error's variance and its correlation.
        quick: The same for the wander beneath it.
        loadings: A row for each field of `Loading`.
    """

    cumulative: Floats
    own_shares: Floats
    shared: Floats
    quick: Floats
    loadings: Floats


@dataclass(frozen=True)
class NewShared:
    """The law of the errors that new readings share.

    Attributes:
        layers: One for each weighing. Their errors add up.
        reading: Gives the fitted reading at a new row.
        freedom: The errors have Student's law, since the white noise's size is uncertain too.
        is_one_record: New rows are the steps of one record, as in a dynamic model.
    """

    layers: tuple[_Layer, ...]
    reading: Covariate
    freedom: int
    is_one_record: bool

    @classmethod
    def of(cls, walk: Learnt, doubt: Doubt) -> "NewShared | None":
        """None if the rows all but surely share nothing."""
        if doubt.allowance is None or doubt.usable is None:
            return None
        unseen = 0.0
        if doubt.allowance.anchor is None:  # it was scores that were weighed, which vary less
            seen = max(_residual_variance(weighed) for weighed in doubt.weighings)
            unseen = max(walk.shape.total_deviation**2 - seen, 0.0)
        layers = [_layer(weighed, walk, doubt.usable, unseen) for weighed in doubt.weighings]
        likely = tuple(layer for layer in layers if layer is not None)
        if not likely:
            return None
        is_dynamic = walk.equations.times is not None
        return cls(likely, reading_covariate(walk), doubt.allowance.freedom, is_dynamic)

    def draw(
        self, design: Floats, follows: Mask, spread: Floats, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """The shared errors, and for each draw the factor by which the walk's noise then shrinks.

        Args:
            design: The regressors of the new readings.
            follows: Whether each reading is of the same unknown as the one before it.
            spread: The relative spread, shaped (rows, draws) as the errors are.
            rng: The source of the randomness.
        """
        count: int = spread.shape[1]
        if self.is_one_record:
            follows = np.arange(len(design)) > 0
        readings = self.reading.at_new_rows(design)[:, None]
        errors = np.zeros(spread.shape)
        own_shares = np.ones(count)
        for layer in self.layers:
            choices = np.digitize(rng.random(count), layer.cumulative)
            own_shares *= layer.own_shares[choices]

            draws = np.flatnonzero(layer.shared[0, choices])
            loadings = Loading(*layer.loadings[:, choices[draws]]).at(readings, spread[:, draws])
            errors[:, draws] += loadings * _wander(layer.shared[:, choices[draws]], follows, rng)

            draws = np.flatnonzero(layer.quick[0, choices])
            quick = _wander(layer.quick[:, choices[draws]], follows, rng)
            errors[:, draws] += spread[:, draws] * quick
        errors *= np.sqrt(self.freedom / rng.chisquare(self.freedom, count))
        return errors, np.sqrt(own_shares)


def _wander(laws: Floats, follows: Mask, rng: np.random.Generator) -> Floats:
    """`e[k] = phi e[k-1] + sqrt(1 - phi^2) g[k]`, which starts afresh where a row does not follow.

    `laws` has a column for each draw: the variance of e, and phi. A group's offset has phi = 1.
    """
    variances, phi = laws
    errors = rng.standard_normal((len(follows), len(phi)))
    fresh = np.sqrt(1 - phi**2)
    for row in np.flatnonzero(follows):
        errors[row] = phi * errors[row - 1] + fresh * errors[row]
    return np.sqrt(variances) * errors


def _layer(weighed: Weighed, walk: Learnt, usable: Mask, unseen: float) -> _Layer | None:
    """The walk's noise keeps the share `(white + unseen) / (residual + unseen)` of its variance.

    These are the variances of a hypothesis's white part, of the table's residuals, and of what the
    table lacks of the walk's noise. A walk with lags already has the correlation in time.
    """
    has_lags = len(walk.shape.partials) > 0
    hypotheses = [h for h in weighed.hypotheses if not (has_lags and h.sharing.name == TIME)]
    cumulative = np.cumsum([hypothesis.probability for hypothesis in hypotheses])
    if not hypotheses or cumulative[-1] < _NEGLIGIBLE:
        return None
    sharings = {id(hypothesis.sharing): hypothesis.sharing for hypothesis in hypotheses}
    loadings = {
        key: loading_of(sharing, walk, usable, is_of_gains=weighed.is_of_gains)
        for key, sharing in sharings.items()
    }
    residual_variance = _residual_variance(weighed)
    choices = [_choice(h, loadings[id(h.sharing)], has_lags=has_lags) for h in hypotheses]
    choices.append(_Choice(residual_variance))
    own_variances = np.array([choice.own_variance for choice in choices])
    return _Layer(
        cumulative=cumulative,
        own_shares=np.minimum((own_variances + unseen) / (residual_variance + unseen + TINY), 1),
        shared=np.array([(choice.variance, choice.correlation) for choice in choices]).T,
        quick=np.array([(choice.quick_variance, choice.quick_correlation) for choice in choices]).T,
        loadings=np.array([choice.loading for choice in choices]).T,
    )


def _choice(hypothesis: Hypothesis, loading: Loading, *, has_lags: bool) -> _Choice:
    white = hypothesis.white_variance
    beneath = hypothesis.sharing.beneath
    span = hypothesis.span if hypothesis.sharing.name == TIME else math.inf
    choice = _Choice(white, hypothesis.ratio * white, _correlation(span), loading=loading)
    quick_variance = beneath.ratio * white
    if has_lags:
        return choice._replace(own_variance=white + quick_variance)
    return choice._replace(
        quick_variance=quick_variance, quick_correlation=_correlation(beneath.span)
    )


def _correlation(span: float) -> float:
    """The phi of an autoregression, whose span is `(1 + phi) / (1 - phi)`."""
    return 1 - 2 / (span + 1)


def _residual_variance(weighed: Weighed) -> float:
    """Least squares' estimate from the table, `S / (m - n)`."""
    gram = weighed.gram
    center = np.linalg.lstsq(gram[:-1, :-1], gram[:-1, -1])[0]
    squares = gram[-1, -1] - gram[-1, :-1] @ center
    return max(float(squares), 0.0) / max(weighed.rows - len(center), 1)
