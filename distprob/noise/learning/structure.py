"""How the rows depend on each other, judged before any sampling.

Lags are the walk's own way to describe correlation. But replicates in a row look like lags too, and
so does a slow wander beneath white noise, which no short autoregression describes. So those are
weighed against each other here, by their Gaussian evidence.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from distprob.geometry.frame import Frame
from distprob.models.equations import Equations
from distprob.noise.learning.alternatives import compare
from distprob.noise.learning.correlation import choose_lags, history_of, innovations
from distprob.noise.learning.linear_fits import plain_fit
from distprob.noise.learning.shared.evidence import Weighed
from distprob.noise.learning.shared.loadings import Sizes
from distprob.noise.learning.shared.sources import TIME
from distprob.noise.learning.shared.weighing import may_be_correlated, weigh_sharing
from distprob.noise.learning.start import Start
from distprob.support.arrays import Floats, Ints

_DOMINANT = 0.25  # of the variance: with more shared, the residuals' shape is that of a few errors
# How far the log evidence for sharing must exceed that for lags. A wander in time and one lag can
# be the same thing, and lags keep the noise's shape. Groups are the likelier of the two a priori.
_TIME_MARGIN = 2.0
_GROUP_MARGIN = -1.0
_AS_GOOD = 5.0  # a wander whose log evidence is within this of the lags' has about their spectrum
_LEAST_GAIN = 1.5  # in variance, along some direction, for a fit by lags to be worth its risk


@dataclass(frozen=True)
class Structure:
    """The start with its lags, if any, and what becomes of the walk's fit.

    Attributes:
        start: With its lags.
        dominant: The way of sharing whose error dominates the noise, if one does. Gaussian fits
            then replace the walk's, and the walk only describes the noise.
    """

    start: Start
    dominant: str | None = None


def choose_structure(
    equations: Equations, frame: Frame, start: Start, replicates: Ints | None
) -> Structure:
    """The structure that the start's residuals show. Those have one spread already."""
    fit = start.fit
    usable = fit.ordinary & ~np.isin(start.rows, start.set_aside)
    residual = fit.residual * usable / fit.scale
    history = history_of(equations, start.rows)
    partials = np.zeros(0)
    if equations.censored is None and may_be_correlated(len(residual), replicates):
        partials = choose_lags(residual, history)
    if has_past_outputs(equations):  # those are no fixed regressors, as the weighing supposes
        return Structure(replace(start, partials=partials))

    spreads = start.trend.first_spreads(start.rows)
    design = frame.design[start.rows] / spreads[:, None]
    table = np.column_stack([design, residual])
    labels = None if replicates is None else replicates[start.rows]
    at_rows = _at_rows(equations, start.rows)
    sizes = Sizes(1 / spreads, at_rows.fitted(fit.x))
    weighings = weigh_sharing(at_rows, table, labels, sizes=sizes, usable=usable)
    log_factor = _log_factor_of_lags(table, partials, history)
    if log_factor <= 0 or _beats_lags(weighings, log_factor):
        main = max(weighings, key=lambda weighed: weighed.shared_part)
        return Structure(start, main.likeliest if main.shared_part > _DOMINANT else None)

    # Lags all but difference the rows, which magnifies any rounding, noise or delay in a slow
    # regressor. The walk would then explain the signal itself as noise. So where they gain nothing,
    # or already move the fit, they only describe the noise.
    whitened = plain_fit(innovations(table, partials, history))
    comparison = compare(whitened, plain_fit(table, partials))
    wander_is_as_good = weighings[-1].log_factor > log_factor - _AS_GOOD
    gains_nothing = comparison.gains.max() < _LEAST_GAIN
    if wander_is_as_good and (gains_nothing or comparison.disagree):
        return Structure(replace(start, partials=partials, holds_lags=True), TIME)
    return Structure(replace(start, partials=partials))


def has_past_outputs(equations: Equations) -> bool:
    """Whether A holds measured outputs, and so holds some of the noise too, as in an ARX model."""
    return equations.model.linear and any(term.role == "output" for term in equations.terms)


def _at_rows(equations: Equations, rows: Ints) -> Equations:
    if len(rows) == len(equations.y):
        return equations
    return equations.part(rows)


def _beats_lags(weighings: list[Weighed], log_factor_of_lags: float) -> bool:
    """Each weighing is of what the earlier ones leave, so their evidence adds up."""
    favoured = [weighed for weighed in weighings if weighed.log_factor > 0]
    has_wander = any(
        weighed.likeliest == TIME or weighed.hypotheses[0].sharing.beneath.ratio
        for weighed in favoured
    )
    margin = _TIME_MARGIN if has_wander else _GROUP_MARGIN
    log_factor = sum(weighed.log_factor for weighed in favoured)
    return bool(favoured) and log_factor > log_factor_of_lags + margin


def _log_factor_of_lags(table: Floats, partials: Floats, history: Ints) -> float:
    """The log Bayes factor of the lags over white noise, by REML and Schwarz's penalty."""
    m, columns = table.shape
    if not len(partials):
        return 0.0

    def log_evidence(rows: Floats) -> float:
        lengths = np.abs(np.diag(np.linalg.qr(rows, mode="r")))
        return -float(np.log(lengths[:-1]).sum() + (m - columns + 1) * math.log(lengths[-1]))

    # Each row without a full history is scaled down by the lags that it lacks.
    short_rows = np.array([np.count_nonzero(history < lag + 1) for lag in range(len(partials))])
    log_jacobian = short_rows @ np.log1p(-(partials**2)) / 2
    gain = log_evidence(innovations(table, partials, history)) + log_jacobian - log_evidence(table)
    return gain - len(partials) * math.log(m) / 2
