"""Readings that are counts near 0, or shares of so many trials near none or all.

Their variance follows from their mean: it is Poisson's, or the binomial's, times a dispersion. Near
an end they are skewed, and most of them are exactly that end. The learnt family would take those
for very quiet readings or for a rail, and the rest for outliers. Least squares with that variance
is unbiased whatever the skew, which is quasi-likelihood (Wedderburn, 1974).
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from distprob.models.equations import Equations
from distprob.noise.learning.count_grids import count_grids
from distprob.noise.learning.normalised import normalised_rows
from distprob.noise.learning.spread.features import Covariate, Feature
from distprob.support.arrays import Floats, least_squares_fit, orthonormal_basis

_NEAR_END = 2.0  # counts: only readings that are expected so near to an end need this treatment
_LEAST_NEAR = (3, 0.05)  # so many rows must be, as a number and as a share
_LEAST_SPARE_ROWS = 5
_ROUNDS = 8  # of reweighting
_LEAST_MEAN = 0.01  # counts, since a fit may dip below 0
_RARE = 0.001  # the chance of a dispersion that is taken to contradict a law
_SUGGESTIVE = 0.05  # and that of one that is taken to be real
# Counts may have this dispersion however many the rows. A greater one usually grows with their
# mean, so that this variance would not fit. That of proportions has no limit.
_MOST_DISPERSION = 1.5
_MOST_LEVERAGE = 0.8  # a row with more has next to no residual to judge by
_MOST_ROWS = 20_000  # that the law is judged from
_WILD = 6.0  # deviations
# The log prior odds against noise of one size that is clipped at the ends. They are higher for a
# grid that is hardly ever a sensor's.
_LOG_ODDS = 2.0
_LOG_ODDS_OF_OTHERS = 7.0
_SIZES = np.geomspace(0.05, 5, 25)  # of such noise that are tried, over the residuals' RMS
_SHIFTS = (0.0, 0.5, 1.0)  # deviations, by which clipping may have lifted the fit near 0


@dataclass(frozen=True)
class Counting:
    """A fit under the variance `dispersion * step * mean * (1 - mean / top)`.

    Attributes:
        step: What one count is, in the units of y.
        top: What all the trials are. It is infinite for Poisson's law.
        x: The fit.
        pearson: The sum of squared residuals over their variances, at a dispersion of 1.
        freedom: What that sum should be.
        sandwich: The dispersion as the rows that decide the fit show it, allowing for their number.
    """

    step: float
    top: float
    x: Floats
    pearson: float
    freedom: float
    sandwich: float

    @property
    def name(self) -> str:
        return "counts" if math.isinf(self.top) else "proportions"

    @property
    def dispersion(self) -> float:
        """At least 1. If it is clearly more, it is seldom the same in all rows."""
        is_clear = special.chdtrc(self.freedom, self.pearson) < _SUGGESTIVE
        return max(self.pearson / self.freedom, self.sandwich if is_clear else 1.0, 1.0)

    def feature(self, reading: Covariate) -> Feature:
        return _feature(reading, self.step, self.top)


def find_counting(equations: Equations) -> Counting | None:
    """The law that is likelier than noise of one size, if there is one."""
    m, n = equations.A.shape
    stated = (equations.spread, equations.censored)
    if m - n < _LEAST_SPARE_ROWS or any(each is not None for each in stated):
        return None
    if m > _MOST_ROWS:
        equations = equations.part(np.arange(0, m, math.ceil(m / _MOST_ROWS)))
    best = None
    best_gain = 0.0
    for grid in count_grids(equations):
        counting = _fitted(equations, grid.step, grid.top)
        if not _is_plausible(equations, counting):
            continue
        # Nobody rounds a curve to two levels.
        if grid.top == grid.step and not equations.model.linear:
            return counting
        gain = _log_likelihood(equations, counting) - _of_even_noise(equations, counting)
        gain += _LOG_ODDS if grid.is_like_sensor else _LOG_ODDS_OF_OTHERS
        if gain > best_gain:
            best = counting
            best_gain = gain
    return best


def _feature(reading: Covariate, step: float, top: float) -> Feature:
    return Feature(reading, "counted", floor=step, top=top)


def _deviations(fitted: Floats, step: float, top: float) -> Floats:
    return np.exp(_feature(Covariate("the reading"), step, top).of(fitted))


def _fitted(equations: Equations, step: float, top: float) -> Counting:
    """By iteratively reweighted least squares."""
    A = equations.A
    x = least_squares_fit(A, equations.y)
    for round_number in range(_ROUNDS):
        deviations = _deviations(equations.fitted(x), step, top)
        weighted = least_squares_fit(A / deviations[:, None], equations.y / deviations)
        x = (x + weighted) / 2 if round_number % 2 else weighted  # whole steps can swing to and fro

    fitted = equations.fitted(x)
    variances = _deviations(fitted, step, top) ** 2
    means = fitted.clip(0, top)
    shares = step * means * (1 - means / top) / variances  # under 1 where the floor holds
    squares = (equations.readings - fitted) ** 2 / variances
    freedom = max(float(shares.sum()) - len(x), 1.0)
    sandwich = _sandwich(A / np.sqrt(variances)[:, None], squares)
    return Counting(step, top, x, float(squares.sum()), freedom, sandwich)


def _sandwich(design: Floats, squares: Floats) -> float:
    """The mean square by leverage, as in MacKinnon and White's HC2, widened as by Student's law."""
    leverages = np.sum(orthonormal_basis(design) ** 2, axis=1).clip(max=_MOST_LEVERAGE)
    mean = leverages @ (squares / (1 - leverages)) / leverages.sum()
    rows = leverages.sum() ** 2 / (leverages @ leverages)
    return float(mean * (1 + 2 / rows))


def _is_plausible(equations: Equations, counting: Counting) -> bool:
    """Whether enough rows lie near an end, and the residuals have about the right size."""
    fitted = equations.fitted(counting.x)
    deviations = _deviations(fitted, counting.step, counting.top)
    distances = np.minimum(fitted, counting.top - fitted)[~normalised_rows(equations)]
    near = np.count_nonzero(distances < _NEAR_END * counting.step)
    least_rows, least_share = _LEAST_NEAR
    if near < max(least_rows, least_share * len(fitted)) or np.ptp(deviations) == 0:
        return False
    if special.chdtr(counting.freedom, counting.pearson) < _RARE:
        return False
    dispersion = counting.pearson / counting.freedom
    is_too_wide = special.chdtrc(counting.freedom, counting.pearson) < _RARE
    if is_too_wide and math.isinf(counting.top) and dispersion > _MOST_DISPERSION:
        return False
    reach = _WILD * math.sqrt(counting.dispersion) * np.hypot(deviations, counting.step / 2)
    return bool(np.all(np.abs(equations.readings - fitted) < reach))


def _log_likelihood(equations: Equations, counting: Counting) -> float:
    """The extended quasi-likelihood (Nelder and Pregibon, 1987). It is exact without dispersion."""
    counts = np.rint(equations.readings / counting.step)
    trials = counting.top / counting.step

    def at(means: Floats) -> float:
        logs = special.xlogy(counts, means) - special.gammaln(counts + 1)
        if math.isinf(trials):
            return float(np.sum(logs - means))
        failures = np.rint(trials) - counts
        logs += special.xlogy(failures, np.rint(trials) - means) - special.gammaln(failures + 1)
        return float(np.sum(logs + special.gammaln(trials + 1) - trials * math.log(trials)))

    means = (equations.fitted(counting.x) / counting.step).clip(_LEAST_MEAN, trials - _LEAST_MEAN)
    saturated = at(counts)
    dispersion = max(counting.pearson / counting.freedom, 1.0)
    misfit = (saturated - at(means)) / dispersion
    return saturated - misfit - counting.freedom * math.log(dispersion) / 2


def _of_even_noise(equations: Equations, counting: Counting) -> float:
    """The best log likelihood of Gaussian noise of one size, rounded and clipped at the ends."""
    readings = equations.readings
    half = counting.step / 2
    lower = np.where(readings < half, -np.inf, readings - half)
    upper = np.where(readings > counting.top - half, np.inf, readings + half)
    fitted = equations.fitted(least_squares_fit(equations.A, equations.y))
    best = -math.inf
    for size in _SIZES * np.sqrt(np.mean((readings - fitted) ** 2)):
        near_zero = np.exp(-fitted.clip(min=0) / size)
        near_top = np.exp((fitted - counting.top).clip(max=0) / size)
        for shift in _SHIFTS:
            unclipped = fitted - shift * size * (near_zero - near_top)
            ends = (np.array([lower, upper]) - unclipped) / size
            # Of the two tails, the lower one keeps its digits.
            ends = np.where(ends[0] > 0, -ends[::-1], ends)
            chances = special.ndtr(ends[1]) - special.ndtr(ends[0])
            best = max(best, float(np.log(chances.clip(min=_RARE**2)).sum()))
    return best
