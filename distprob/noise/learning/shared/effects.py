"""What each likely way of sharing error does to the error of the fit."""

from dataclasses import replace

import numpy as np

from distprob.noise.learning.alternatives import Alternatives, Fit, compare, excess_roots
from distprob.noise.learning.shared.weighing import Hypothesis, Weighed, whitened_grams
from distprob.support.arrays import Floats

_MOST_VALUES = 2_000_000  # in the matrices of all alternatives, which travel to Ray's actors
_LEAST_GAIN = 2.0  # in variance, for generalised least squares to be worth its risk


def added_errors(weighed: Weighed) -> Alternatives:
    """The errors to add to a walk that took the rows to be independent.

    The fit stays where it is. Its covariance is the sandwich of ordinary least squares, of which
    the walk already has the part that independent rows of the same total variance would give.
    """
    independent = _independent_fit(weighed)
    hypotheses = _affordable(weighed)
    roots = excess_roots(independent.covariance, _plain_covariances(weighed, hypotheses))
    probabilities = np.array([hypothesis.probability for hypothesis in hypotheses])
    return Alternatives(probabilities, np.zeros(roots.shape[:2]), roots)


def averaged_fits(weighed: Weighed) -> tuple[Alternatives, float]:
    """A Gaussian posterior for each hypothesis, and the probability of a disputed one among them.

    Each is generalised least squares, except along directions in which that gains little. It all
    but differences the rows, which magnifies any rounding, noise or lag in a slow regressor.
    """
    independent = _independent_fit(weighed)
    hypotheses = _affordable(weighed)
    remainder = 1 - sum(hypothesis.probability for hypothesis in weighed.hypotheses)
    root = np.linalg.cholesky(independent.covariance).astype(float)
    alternatives = [(max(remainder, 0.0), independent.center, root)]
    disputed = 0.0
    for hypothesis, plain in zip(hypotheses, _plain_covariances(weighed, hypotheses), strict=True):
        whitened = _generalised_fit(weighed, hypothesis)
        comparison = compare(whitened, Fit(independent.center, plain))
        if comparison.disagree and comparison.gains.max() >= _LEAST_GAIN:
            disputed += hypothesis.probability
        plain_along = comparison.disagree | (comparison.gains < _LEAST_GAIN)
        center = whitened.center + comparison.shift(plain_along)
        alternatives.append((hypothesis.probability, center, comparison.root(plain_along)))
    return Alternatives.of(alternatives), disputed


def _affordable(weighed: Weighed) -> list[Hypothesis]:
    """The most probable hypotheses, which take over the probability of the others."""
    kept = weighed.hypotheses[: max(_MOST_VALUES // weighed.gram.size, 4)]
    if len(kept) == len(weighed.hypotheses):
        return kept
    growth = sum(h.probability for h in weighed.hypotheses) / sum(h.probability for h in kept)
    return [replace(hypothesis, probability=hypothesis.probability * growth) for hypothesis in kept]


def _independent_fit(weighed: Weighed) -> Fit:
    """Ordinary least squares, with the errors of independent rows."""
    center, inverse = _solved(weighed.gram)
    squares = weighed.gram[-1, -1] - weighed.gram[-1, :-1] @ center
    return Fit(center, inverse * squares / (weighed.rows - len(center)))


def _plain_covariances(weighed: Weighed, hypotheses: list[Hypothesis]) -> Floats:
    """The true covariance of ordinary least squares under each hypothesis, stacked."""
    _, inverse = _solved(weighed.gram)
    shared = np.empty((len(hypotheses), weighed.gram.size))
    for index, hypothesis in enumerate(hypotheses):
        grams = hypothesis.sharing.grams
        shared[index] = hypothesis.eigenvalues @ grams.reshape(len(grams), -1)
    of_design = shared.reshape(len(hypotheses), *weighed.gram.shape)[:, :-1, :-1]
    variances = np.array([hypothesis.white_variance for hypothesis in hypotheses])
    return variances[:, None, None] * (inverse + inverse @ of_design @ inverse)


def _generalised_fit(weighed: Weighed, hypothesis: Hypothesis) -> Fit:
    center, inverse = _solved(
        whitened_grams(weighed.gram, hypothesis.sharing, hypothesis.eigenvalues)
    )
    return Fit(center, hypothesis.white_variance * inverse)


def _solved(gram: Floats) -> tuple[Floats, Floats]:
    """The least-squares coefficients and the inverse normal matrix, from a table's Gram matrix."""
    inverse = np.linalg.inv(gram[:-1, :-1]).astype(float)
    return inverse @ gram[:-1, -1], inverse
