"""What it would cost to overlook a changing spread.

A few rows can settle a parameter by themselves: a small group, or the top standard of a series of
dilutions. So few rows seldom prove that they are noisier than the rest. But if they are, the error
of that parameter is far larger than an even spread would say.
"""

import numpy as np
from scipy import linalg, special

from distprob.models.robust import RobustFit
from distprob.support.arrays import Floats

_FEW_ROWS = 20  # a group of fewer cannot be relied on to pass a test of its spread
_LEAST_ROWS = 3  # and one of fewer than this shows next to nothing of it
_TOLERATED = 0.3  # the expected excess of a parameter's variance, as a share of what is claimed
_BY_CHANCE = 0.1  # outliers that would gather in a group less often than this are its noise


def marks_small_group(values: Floats) -> bool:
    """Whether a column has two values, and one of them in only a few rows."""
    lowest = int(np.count_nonzero(values == values.min()))
    highest = int(np.count_nonzero(values == values.max()))
    return lowest + highest == len(values) and _LEAST_ROWS <= min(lowest, highest) < _FEW_ROWS


def hidden_log_ratio(values: Floats, fit: RobustFit) -> float | None:
    """The log spread at a column's high value over that at its low one, if a robust fit hid it.

    Such a fit can pass through two or three rows of a small noisy group, and call the rest of the
    group outliers. That shows as outliers which gather in the group, by a binomial test.
    """
    if not marks_small_group(values):
        return None
    is_high = values == values.max()
    high_is_small = 2 * is_high.sum() < len(values)
    is_member = is_high if high_is_small else ~is_high
    wild = ~fit.ordinary
    share_elsewhere = (wild[~is_member].sum() + 0.5) / (np.count_nonzero(~is_member) + 1)
    wild_members = int(wild[is_member].sum())
    if wild_members == 0:
        return None
    if special.bdtrc(wild_members - 1, int(is_member.sum()), share_elsewhere) > _BY_CHANCE:
        return None
    log_ratio = float(np.log(max(fit.residual[is_member].std(ddof=1) / fit.scale, 1.0)))
    return log_ratio if high_is_small else -log_ratio


def is_costly_to_ignore(design: Floats, spreads: Floats, log_odds: float) -> bool:
    """Whether these relative spreads, at these odds, would make an even fit too sure of itself.

    Under them least squares has the sandwich covariance. Its greatest ratio to the covariance that
    an even spread claims is a generalised eigenvalue.
    """
    variances = spreads**2 / np.mean(spreads**2)
    middle = (design * variances[:, None]).T @ design
    greatest = linalg.eigvalsh(middle, design.T @ design, check_finite=False)[-1]
    return bool(special.expit(log_odds) * (greatest - 1) > _TOLERATED)
