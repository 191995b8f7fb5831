"""What each likely way of sharing error does to the error of the fit."""

from collections.abc import Callable
from functools import partial

import numpy as np

from distprob.noise.learning.alternatives import Alternatives, Fit, compare, excess_roots
from distprob.noise.learning.shared.evidence import Hypothesis, Weighed, whitened_grams
from distprob.noise.learning.shared.sources import Sharing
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
    roots = excess_roots(independent.covariance, _plain_fits(weighed, hypotheses).covariance)
    probabilities = np.array([hypothesis.probability for hypothesis in hypotheses])
    return Alternatives(probabilities, np.zeros(roots.shape[:2]), roots)


def plain_errors(weighed: Weighed) -> Alternatives:
    """The whole error of ordinary least squares, under each hypothesis and under white noise."""
    hypotheses = _affordable(weighed)
    probabilities = [hypothesis.probability for hypothesis in hypotheses]
    covariances = [
        _independent_fit(weighed).covariance,
        *_plain_fits(weighed, hypotheses).covariance,
    ]
    roots = np.linalg.cholesky(np.array(covariances)).astype(float)
    remainder = max(1 - sum(probabilities), 0.0)
    return Alternatives(np.array([remainder, *probabilities]), np.zeros(roots.shape[:2]), roots)


def averaged_fits(weighed: Weighed) -> tuple[Alternatives, float]:
    """A Gaussian posterior for each hypothesis, and the probability of a disputed one among them.

    Each is generalised least squares, except along directions in which that gains little. It all
    but differences the rows, which magnifies any rounding, noise or lag in a slow regressor.
    """
    independent = _independent_fit(weighed)
    hypotheses = _affordable(weighed)
    remainder = 1 - sum(hypothesis.probability for hypothesis in weighed.hypotheses)
    root = np.linalg.cholesky(independent.covariance).astype(float)
    whitened = _generalised_fits(weighed, hypotheses)
    comparison = compare(whitened, _plain_fits(weighed, hypotheses))
    gains_little = comparison.gains < _LEAST_GAIN
    plain_along = comparison.disagree[:, None] | gains_little
    probabilities = np.array([hypothesis.probability for hypothesis in hypotheses])
    fits = Alternatives(
        np.append(max(remainder, 0.0), probabilities),
        np.vstack([independent.center, whitened.center + comparison.shift(plain_along)]),
        np.concatenate([root[None], comparison.root(plain_along)]),
    )
    is_disputed = comparison.disagree & ~gains_little.all(axis=1)
    return fits, float(probabilities[is_disputed].sum())


def _affordable(weighed: Weighed) -> list[Hypothesis]:
    """The most probable hypotheses, which take over the probability of the others."""
    kept = weighed.hypotheses[: max(_MOST_VALUES // weighed.gram.size, 4)]
    if len(kept) == len(weighed.hypotheses):
        return kept
    growth = sum(h.probability for h in weighed.hypotheses) / sum(h.probability for h in kept)
    return [h._replace(probability=h.probability * growth) for h in kept]


def _independent_fit(weighed: Weighed) -> Fit:
    """Ordinary least squares, with the errors of independent rows."""
    center, inverse = _solved(weighed.gram)
    squares = weighed.gram[-1, -1] - weighed.gram[-1, :-1] @ center
    return Fit(center, inverse * squares / (weighed.rows - len(center)))


def _plain_fits(weighed: Weighed, hypotheses: list[Hypothesis]) -> Fit:
    """Ordinary least squares, with its true covariance under each hypothesis."""

    def of_shared_error(sharing: Sharing, eigenvalues: Floats) -> Floats:
        return np.tensordot(eigenvalues, sharing.grams, axes=1)

    center, inverse = _solved(weighed.gram)
    shared = _grams(weighed, hypotheses, of_shared_error)[:, :-1, :-1]
    return Fit(center, _white_variances(hypotheses) * (inverse + inverse @ shared @ inverse))


def _generalised_fits(weighed: Weighed, hypotheses: list[Hypothesis]) -> Fit:
    centers, inverses = _solved(_grams(weighed, hypotheses, partial(whitened_grams, weighed.gram)))
    return Fit(centers, _white_variances(hypotheses) * inverses)


def _grams(
    weighed: Weighed, hypotheses: list[Hypothesis], grams_of: Callable[[Sharing, Floats], Floats]
) -> Floats:
    """A matrix for each hypothesis. `grams_of` gets all the eigenvalues of one sharing at once."""
    places_of: dict[int, list[int]] = {}
    for place, hypothesis in enumerate(hypotheses):
        places_of.setdefault(id(hypothesis.sharing), []).append(place)
    grams = np.empty((len(hypotheses), *weighed.gram.shape))
    for places in places_of.values():
        eigenvalues = np.array([hypotheses[place].eigenvalues for place in places])
        grams[places] = grams_of(hypotheses[places[0]].sharing, eigenvalues)
    return grams


def _white_variances(hypotheses: list[Hypothesis]) -> Floats:
    return np.array([hypothesis.white_variance for hypothesis in hypotheses]).reshape(-1, 1, 1)


def _solved(gram: Floats) -> tuple[Floats, Floats]:
    """The least-squares coefficients and the inverse normal matrix, from a table's Gram matrix."""
    inverse = np.linalg.inv(gram[..., :-1, :-1]).astype(float)
    return np.einsum("...ij,...j->...i", inverse, gram[..., :-1, -1]), inverse
