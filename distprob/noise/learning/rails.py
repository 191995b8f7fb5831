"""A pile of readings at the least or the greatest value: a sensor at its rail, or its floor.

The value of the pile need not be the limit itself. Laboratories write 0, or half the detection
limit, for a reading under that limit, and meters write 9999 for an overload.
"""

import math

import numpy as np
from scipy import special

from distprob.errors import plural
from distprob.models.censoring import censor
from distprob.models.equations import Equations
from distprob.models.robust import robust_fit
from distprob.noise.learning.coarse_rails import coarse_rails
from distprob.noise.learning.normalised import normalised_rows
from distprob.noise.learning.piles import LEAST_PILE, end_of, rows_at_end, settles_fit
from distprob.noise.learning.repeats import Tidied
from distprob.noise.learning.rounding import detect_step
from distprob.results.notice import Notice
from distprob.support.arrays import TINY, Floats, Mask, column_sizes

_OVER_OTHERS = 2.0  # times as many as the next few values have
_NEXT_VALUES = 5  # how many those are
_LONG_RUN = 0.95  # the quantile of the runs of equal readings that counts as usual too
# Under less noise than a step, a pile may be what rounding makes of a steady signal. It is a rail
# only if the fit to the other rows goes on well past it.
_COARSE = 1.0
_PAST = 1.5  # steps
_SHARE_PAST = 0.25  # of the pile's rows
_ACCIDENT = 1e-5  # the most that a pile's chance may be, if it is to be called a rail
_ACCIDENT_IF_FORESEEN = 0.02  # the same, if the fit puts most of its rows past it
_LEAST_MISSED = 3.0  # readings that a gap should have held: chance leaves it empty once in 20
_NEAR = 3.0  # times the noise: the fit passes so near to a reading that was normalised
_OF_POISSON = 0.5  # the least share of Poisson's variance at which zeros may be those of counts
_HAIR = 1e-6  # of the noise: so far from the last ordinary reading, a limit spares it
_MOST_ROWS = 20_000  # that the noise is judged from


def with_rails(equations: Equations) -> Tidied:
    """The equations with each pile censored, if the rest of the readings cannot explain it."""
    limits = _limits_of_piles(equations)
    for side in coarse_rails(equations, [side for side in (-1, 1) if side not in limits]):
        limits[side] = end_of(equations.readings, side)
    notices = tuple(_notice(equations, side, limits[side]) for side in sorted(limits))
    return Tidied(censor(equations, limits.get(-1), limits.get(1)), notices=notices)


def _limits_of_piles(equations: Equations) -> dict[int, float]:
    """For each side with a pile that stands out, and is a rail, the limit that it stands for."""
    readings = equations.readings
    at_ends = {side: _pile(equations, side) for side in (-1, 1)}
    piles = {side: pile for side, pile in at_ends.items() if pile.any()}
    if not piles:
        return {}
    is_seen = ~np.any(list(piles.values()), axis=0)
    if equations.censored is not None:
        is_seen &= equations.censored == 0
    seen = np.flatnonzero(is_seen)[:: math.ceil(len(readings) / _MOST_ROWS)]
    A = equations.A[seen]
    basis = np.diag(1 / column_sizes(equations.A))
    if not settles_fit(A @ basis):
        return {}
    fit = robust_fit(A, equations.y[seen], basis)
    step = detect_step(readings[seen], fit, exact=False)
    if not np.ptp(readings[seen]):
        return {}

    fitted = equations.fitted(fit.x)
    ends = {}
    for side, pile in piles.items():
        level = float(readings[pile][0])
        if fit.ordinary_rms <= _COARSE * step:
            is_rail = np.mean(side * (fitted[pile] - level) > _PAST * step) > _SHARE_PAST
        else:
            expected = _expected_count(level, fitted, fit.ordinary_rms, step)
            scatters_as_counts = fit.ordinary_rms**2 > _OF_POISSON * readings[seen].mean()
            if (side, level, step) == (-1, 0, 1) and scatters_as_counts:
                expected = max(expected, _expected_zeros(fitted))
            chance = special.pdtrc(pile.sum() - 2, expected)  # one is there anyway
            past = special.ndtr((side * (fitted - level) - step / 2) / (fit.ordinary_rms + TINY))
            is_foreseen = past[pile].sum() > pile.sum() / 2
            is_rail = chance < (_ACCIDENT_IF_FORESEEN if is_foreseen else _ACCIDENT)
        is_met = np.abs(fitted[pile] - level).min() < _NEAR * fit.ordinary_rms
        if is_rail and not (is_met and np.array_equal(pile, normalised_rows(equations))):
            last = float((side * readings[is_seen]).max())
            noise = max(fit.ordinary_rms, step / math.sqrt(12), TINY)
            ends[side] = side * _limit(side * level, last, side * fitted, noise, step)
    return ends


def _limit(level: float, last: float, fitted: Floats, noise: float, step: float) -> float:
    """The limit that a pile at the greatest value stands for. `last` is the greatest other reading.

    If readings should have fallen between the two and none did, the limit is just above `last`.
    """
    gap = np.array([[last + step / 2], [level - step / 2]])
    with np.errstate(over="ignore"):
        below_gap, below_pile = special.ndtr((gap - fitted) / noise).sum(axis=1)
    if below_pile - below_gap < _LEAST_MISSED:
        return level
    return last + max(step, _HAIR * noise, 4 * math.ulp(last))


def _pile(equations: Equations, side: int) -> Mask:
    """The rows at this end of the readings, if they are far more than at the next values."""
    readings = side * equations.readings
    at_end = rows_at_end(equations.readings, side)
    if equations.censored is not None and equations.censored[at_end].any():
        return np.zeros_like(at_end)
    if at_end.sum() < LEAST_PILE or at_end.all():
        return np.zeros_like(at_end)
    others = readings[~at_end]
    _, counts = np.unique(others, return_counts=True)
    usual = counts[-_NEXT_VALUES:].mean()
    run_lengths = np.diff(np.flatnonzero(np.r_[True, np.diff(others) != 0, True]))
    usual = max(usual, np.quantile(run_lengths, _LONG_RUN))  # a held reading makes a pile too
    return at_end & (at_end.sum() > _OVER_OTHERS * usual)


def _expected_count(level: float, fitted: Floats, noise: float, step: float) -> float:
    """How many readings Gaussian noise about the fit would round to this level."""
    with np.errstate(over="ignore"):
        densities = np.exp(-0.5 * ((level - fitted) / noise) ** 2) / math.sqrt(2 * math.pi)
    return float(densities.sum() * step / noise)


def _expected_zeros(fitted: Floats) -> float:
    """How many Poisson counts would be 0, where the fit does not go on well below that.

    The fit was made without the zeros, so it is `mean / (1 - exp(-mean))`. The inverse of that is
    within 0.05 of `fit - exp(1 - fit)`.
    """
    without_zeros = fitted[fitted > -_PAST].clip(min=1)
    return float(np.exp(np.exp(1 - without_zeros) - without_zeros).sum())


def _notice(equations: Equations, side: int, limit: float) -> Notice:
    level = end_of(equations.readings, side)
    count = int(np.count_nonzero(equations.readings == level))
    end = "greatest" if side > 0 else "least"
    beyond = "at least" if side > 0 else "at most"
    meaning = f"as at a sensor's limit. They are taken to mean {beyond} that"
    if limit != level:
        meaning = (
            "far from the others, as when one value is written for every reading out of range. "
            f"They are taken to mean {beyond} {limit:.4g}, where the other readings end"
        )
    message = (
        f"{count:,} {plural(count, 'reading')} of {equations.source.target} pile up at their {end} "
        f"value, {level:g}, {meaning}. To say where the limits are, or that there are none, use "
        "--range LOW:HIGH."
    )
    return Notice("censored", message)
