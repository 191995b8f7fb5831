"""The posterior over the ways of sharing error, and over how much is shared.

The noise has the covariance `sigma^2 (I + ratio K)`. With x and sigma integrated out, as in
restricted maximum likelihood (REML), the log evidence of one K and one ratio is

    -(log det(I + ratio K) + log det(D' W D) + (m - n) log S) / 2,

where W is the inverse of `I + ratio K`, D is the design, and S is the weighted sum of squares.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from distprob.models.equations import Equations
from distprob.noise.learning.shared import sources
from distprob.noise.learning.shared.loadings import Sizes
from distprob.noise.learning.shared.sources import Sharing
from distprob.noise.learning.shared.two_scales import Layered, beneath_groups, beneath_slow_wander
from distprob.support.arrays import TINY, Floats, Ints, Mask, rows_of

# The prior odds of each way of sharing against none at all.
_TIME_ODDS = 0.5
_GROUP_ODDS = 3.0  # replicates and files seldom share nothing
_LEAST_TIMED = 24  # rows: in fewer, a wander would only be the replicates' error over again
_NEGLIGIBLE = 1e-4  # a hypothesis with less posterior probability is dropped
_VALUES_AT_A_TIME = 2**20  # of the whitened Gram matrices
_GAIN_ODDS = 0.5  # that each file or batch has a gain of its own, beside its offset


@dataclass(frozen=True)
class Hypothesis:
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

    @property
    def shared_part(self) -> float:
        """The posterior mean of the shared error's share of the variance, without gains."""
        if self.is_of_gains:
            return 0.0
        return sum(h.probability * (1 - 1 / h.total_ratio) for h in self.hypotheses)

    def probability_of(self, name: str) -> float:
        return sum(h.probability for h in self.hypotheses if h.sharing.name == name)

    @property
    def likeliest(self) -> str | None:
        """The name of the most probable way of sharing."""
        names = dict.fromkeys(h.sharing.name for h in self.hypotheses)
        return max(names, key=self.probability_of, default=None)

    def median(self, name: str) -> Hypothesis:
        """Of the hypotheses of one way of sharing, the one in the middle by its strength."""
        named = [h for h in self.hypotheses if h.sharing.name == name]
        named.sort(key=lambda h: h.inflation)
        cumulative = np.cumsum([h.probability for h in named])
        return named[int(np.searchsorted(cumulative, cumulative[-1] / 2))]


def weigh_sharing(
    equations: Equations,
    table: Floats,
    replicates: Ints | None,
    most_variance: float = math.inf,
    *,
    sizes: Sizes,
    usable: Mask | None = None,
) -> list[Weighed]:
    """Weigh the ways of sharing for a table `[design, residual]` whose rows have one spread.

    Time, replicates and files are rival explanations, since each can mimic the others. These are
    weighed on their own instead, and come first:

    - batches that the user named, which certainly share an error;
    - files that hold the same standards, whose offsets cannot mimic those of the standards;
    - the gains of batches or files, which come on top of their offsets.

    Args:
        equations: Those that the table's rows belong to.
        table: Shaped (m, n + 1).
        replicates: The labels that `replicate_labels` gave.
        most_variance: The shared error's variance is known to be under this.
        sizes: What a shared error may be proportional to.
        usable: The rows to go by; by default, all. Outliers must be left out and not set to 0,
            since two of them would then look like replicates that agree exactly.
    """
    batches = equations.batches
    files = equations.source.file_of_row
    if usable is not None and not usable.all():
        table = table[usable]
        batches = rows_of(batches, usable)
        files = rows_of(files, usable)
        replicates = rows_of(replicates, usable)
        sizes = sizes.part(usable)
    if files is not None and files[0] == files[-1]:
        files = None

    results = []
    name = sources.FILE if batches is None else equations.source.batch_name
    labels = files if batches is None else batches
    gains = None if labels is None else sizes.of_gains(labels)
    if labels is not None and gains is not None:
        centred = _without_group_means(table, labels)
        rivals = _of_groups(name, labels, centred, [(gains, 1.0)], _GAIN_ODDS)
        results.append(replace(_weigh(rivals, centred, most_variance), is_of_gains=True))
    if batches is not None:
        rivals = _of_groups(name, batches, table, sizes.of_offsets(relative=False), math.inf)
        if rivals:
            results.insert(0, _weigh(rivals, table, math.inf))
            table = _without_group_means(table, batches)
    elif files is not None and replicates is not None and _are_crossed(files, replicates):
        loadings = sizes.of_offsets(relative=False)
        timed = bool(equations.follows.any())
        rivals = _of_groups(name, files, table, loadings, _GROUP_ODDS, timed)
        if rivals:
            results.insert(0, _weigh(rivals, table, most_variance))
            table = _without_group_means(table, files)
            files = None

    may_wander = equations.follows.any() and (replicates is None or len(table) >= _LEAST_TIMED)
    rivals = _of_time(table) if may_wander else []
    timed = bool(rivals)
    if replicates is not None:
        loadings = sizes.of_offsets(relative=True)
        # Duplicates can hardly refute a shared error, so high odds would decide their ball's size.
        repeats = len(replicates) / len(np.unique(replicates)) - 1
        odds = min(max(repeats, 1.0), _GROUP_ODDS)
        rivals += _of_groups(sources.REPLICATES, replicates, table, loadings, odds, timed)
    if replicates is not None and labels is not None:  # each batch may prepare its own standards
        nested = replicates * (labels.max() + 1) + labels
        loadings = sizes.of_offsets(relative=False)
        rivals += _of_groups(sources.REPLICATES, nested, table, loadings, _GROUP_ODDS, timed)
    if files is not None:
        loadings = sizes.of_offsets(relative=False)
        rivals += _of_groups(sources.FILE, files, table, loadings, _GROUP_ODDS, timed)
    return [*results, _weigh(rivals, table, most_variance)]


def weigh_wander(table: Floats) -> Weighed:
    """`weigh_sharing` for time alone."""
    return _weigh(_of_time(table), table, math.inf)


def _of_time(table: Floats) -> list[tuple[Sharing, float]]:
    """One wander, and two, each with its prior odds."""
    in_time = sources.in_time(table)
    if in_time is None:
        return []
    return [(in_time, _TIME_ODDS), *_over_wander(beneath_slow_wander(in_time), _TIME_ODDS)]


def _of_groups(
    name: str,
    labels: Ints,
    table: Floats,
    loadings: list[tuple[Floats, float]],
    odds: float,
    timed: bool = False,
) -> list[tuple[Sharing, float]]:
    """A way of sharing for each of the loadings that the rows can show, with a part of the odds.

    If the rows are `timed`, the first loadings must be 1, and are tried over a wander too.
    """
    total = sum(weight for _, weight in loadings)
    rivals = []
    for values, weight in loadings:
        sharing = sources.in_groups(name, labels, table, values)
        if sharing is not None:
            rivals.append((sharing, odds * weight / total))
            if timed and values is loadings[0][0]:
                rivals += _over_wander(beneath_groups(sharing, labels, table), odds)
    return rivals


def _over_wander(layered: Layered | None, odds: float) -> list[tuple[Sharing, float]]:
    """Its odds are those of both its parts."""
    if layered is None:
        return []
    return [(layered.sharing, odds * _TIME_ODDS * layered.occam_factor)]


def _are_crossed(files: Ints, replicates: Ints) -> bool:
    """Whether a file holds several settings, and a setting is in several files, on average."""
    pairs = len(np.unique(replicates * (files.max() + 1) + files))
    return pairs >= 2 * max(len(np.unique(files)), len(np.unique(replicates)))


def _without_group_means(table: Floats, labels: Ints) -> Floats:
    """The table with each group's mean taken out of its residuals."""
    _, of_row, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    centred = table.copy()
    centred[:, -1] -= (np.bincount(of_row, table[:, -1]) / sizes)[of_row]
    return centred


def _weigh(rivals: list[tuple[Sharing, float]], table: Floats, most_variance: float) -> Weighed:
    """Infinite prior odds rule out white noise alone."""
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
            priors *= odds * sources.span_prior(sharing.spans)[:, None]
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
