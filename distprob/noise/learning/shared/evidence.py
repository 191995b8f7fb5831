"""The posterior over the ways of sharing error, and over how much is shared.

The noise has the covariance `sigma^2 (I + ratio K)`. With x and sigma integrated out, as in
restricted maximum likelihood (REML), the log evidence of one K and one ratio is

    -(log det(I + ratio K) + log det(D' W D) + (m - n) log S) / 2,

where W is the inverse of `I + ratio K`, D is the design, and S is the weighted sum of squares.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from distprob.noise.learning.shared import sources
from distprob.noise.learning.shared.sources import Sharing
from distprob.support.arrays import TINY, Floats

_NEGLIGIBLE = 1e-4  # a hypothesis with less posterior probability is dropped
_VALUES_AT_A_TIME = 2**20  # of the whitened Gram matrices


class Hypothesis(NamedTuple):
    """One variant of one way of sharing, with `ratio` times the white noise's variance."""

    sharing: Sharing
    variant: int
    ratio: float
    white_variance: float
    probability: float = 0.0

    @property
    def eigenvalues(self) -> Floats:
        """Those of `ratio K` and of what is beneath it, one for each band."""
        return self.ratio * self.sharing.spectra[self.variant] + self.sharing.beneath.eigenvalues

    @property
    def total_ratio(self) -> float:
        """The variance of the whole noise over that of its white part."""
        return 1 + self.ratio + self.sharing.beneath.ratio

    @property
    def inflation(self) -> float:
        """The factor by which the sharing multiplies the variance of a mean."""
        beneath = self.sharing.beneath
        return (1 + self.ratio * self.span + beneath.ratio * beneath.span) / self.total_ratio

    @property
    def span(self) -> float:
        return float(self.sharing.spans[self.variant])


@dataclass(frozen=True)
class Weighed:
    """The likely hypotheses. The probability that they leave is that of white noise alone.

    Attributes:
        hypotheses: Most probable first.
        gram: That of the whole table `[design, residual]`.
        rows: How many rows the table has.
        log_factor: The log of the odds for any sharing against none.
        is_of_gains: It is about the groups' slopes, and the table lacks their offsets.
    """

    hypotheses: list[Hypothesis]
    gram: Floats
    rows: int
    log_factor: float
    is_of_gains: bool = False

    @cached_property
    def shared_part(self) -> float:
        """The posterior mean of the shared error's share of the variance, without gains."""
        if self.is_of_gains:
            return 0.0
        return sum(h.probability * (1 - 1 / h.total_ratio) for h in self.hypotheses)

    def probability_of(self, name: str) -> float:
        return self._probabilities.get(name, 0.0)

    @cached_property
    def _probabilities(self) -> dict[str, float]:
        by_name: dict[str, float] = {}
        for h in self.hypotheses:
            by_name[h.sharing.name] = by_name.get(h.sharing.name, 0.0) + h.probability
        return by_name

    @property
    def likeliest(self) -> str | None:
        """The name of the most probable way of sharing."""
        return max(self._probabilities, key=self.probability_of, default=None)

    def median(self, name: str) -> Hypothesis:
        """Of the hypotheses of one way of sharing, the one in the middle by its strength."""
        named = [h for h in self.hypotheses if h.sharing.name == name]
        named.sort(key=lambda h: h.inflation)
        cumulative = np.cumsum([h.probability for h in named])
        return named[int(np.searchsorted(cumulative, cumulative[-1] / 2))]


def weigh(rivals: list[tuple[Sharing, float]], table: Floats, most_variance: float) -> Weighed:
    """Each rival comes with its prior odds. Infinite odds rule out white noise alone."""
    gram = table.T @ table
    rows = len(table)
    is_certain = any(math.isinf(odds) for _, odds in rivals)
    variants: list[tuple[Sharing, int]] = []
    tables = []  # for each of those, a row each of ratios, white variances and log odds
    for sharing, odds in rivals:
        # Strengths count from the variance that a mean has without this sharing.
        strengths = sources.STRENGTHS * (1 + sharing.beneath.ratio * sharing.beneath.span)
        ratios = strengths / sharing.spans[:, None]
        log_factors, variances = _log_factors(gram, rows, sharing, ratios)
        possible = np.isfinite(log_factors) & (ratios * variances <= most_variance)
        priors = sources.STRENGTH_PRIOR * possible
        priors /= priors.sum(axis=1, keepdims=True) + TINY
        if not is_certain:
            priors *= odds * sources.span_prior(sharing.spans, sharing.span_power)[:, None]
        log_odds = np.where(possible, np.log(priors + TINY) + log_factors, -np.inf)
        variants += [(sharing, variant) for variant in range(len(ratios))]
        tables.append([ratios, variances, log_odds])
    if not any(np.isfinite(log_odds).any() for _, _, log_odds in tables):
        return Weighed([], gram, rows, -math.inf)

    ratios, variances, log_odds = np.concatenate(tables, axis=1).reshape(3, -1)
    log_factor = float(special.logsumexp(log_odds))
    log_total = log_factor if is_certain else np.logaddexp(log_factor, 0.0)
    probabilities = np.exp(log_odds - log_total)
    likeliest_first = np.argsort(-probabilities, kind="stable")
    likely = []
    for index in likeliest_first[probabilities[likeliest_first] > _NEGLIGIBLE].tolist():
        sharing, variant = variants[index // len(sources.STRENGTHS)]
        numbers = (ratios.item(index), variances.item(index), probabilities.item(index))
        likely.append(Hypothesis(sharing, variant, *numbers))
    return Weighed(likely, gram, rows, log_factor)


def whitened_grams(gram: Floats, sharing: Sharing, eigenvalues: Floats) -> Floats:
    """`table' W table` for each row of eigenvalues of `ratio K`."""
    return gram - np.tensordot(eigenvalues / (1 + eigenvalues), sharing.grams, axes=1)


def _log_factors(
    gram: Floats, rows: int, sharing: Sharing, ratios: Floats
) -> tuple[Floats, Floats]:
    """For each ratio, the log Bayes factor over white noise, and the white part's variance.

    `ratios` has a row for each variant, and so have both results.
    """
    (of_white,), _ = _log_evidence(gram, rows, sharing, np.zeros((1, len(sharing.counts))))
    eigenvalues = ratios[:, :, None] * sharing.spectra[:, None] + sharing.beneath.eigenvalues
    eigenvalues = eigenvalues.reshape(ratios.size, -1)
    piece_count = min(math.ceil(ratios.size * gram.size / _VALUES_AT_A_TIME), ratios.size)
    pieces = np.array_split(eigenvalues, piece_count)
    results = [_log_evidence(gram, rows, sharing, piece) for piece in pieces]
    evidence, variances = np.concatenate(results, axis=1).reshape(2, *ratios.shape)
    with np.errstate(invalid="ignore"):
        return evidence - of_white, variances


def _log_evidence(
    gram: Floats, rows: int, sharing: Sharing, eigenvalues: Floats
) -> tuple[Floats, Floats]:
    """For each row of eigenvalues, the log evidence and the white part's variance.

    In time, S is taken at the fit of ordinary least squares. A fit that was free to move could
    explain a slow signal as a wander, and so favour wanders that are far too large.
    """
    spare_rows = rows - len(gram) + 1
    grams = whitened_grams(gram, sharing, eigenvalues)
    _, design_determinants = np.linalg.slogdet(grams[:, :-1, :-1])
    if sharing.name == sources.TIME:
        to_residual = np.append(-np.linalg.solve(gram[:-1, :-1], gram[:-1, -1]), 1.0)
        squares = grams @ to_residual @ to_residual
    else:
        signs, determinants = np.linalg.slogdet(grams)
        squares = signs * np.exp(determinants - design_determinants)
    noise_determinants = np.log1p(eigenvalues) @ sharing.counts
    with np.errstate(all="ignore"):  # roundoff can leave nothing of S, which rules that ratio out
        evidence = -(noise_determinants + design_determinants + spare_rows * np.log(squares)) / 2
    return evidence, squares / spare_rows
