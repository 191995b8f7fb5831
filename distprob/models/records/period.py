"""The sampling period and the gaps, from the steps between time stamps.

Real stamps jitter, are rounded to a coarse tick, or arrive in bursts. None of that is a gap.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from distprob.support.arrays import Floats, Mask

# These are in periods.
_GAP = 1.5  # a longer step is nearer to two periods than to one
_LASTING_DELAY = 0.6  # a long step is a gap only if later rows stay this late
_SHORT = 0.5  # a step under this is too short to be one period
_ALIKE = 1e-3  # steps this close differ only by the rounding of large stamps
_MOST_SCATTER = 0.45  # between the quartiles of even steps; uniform jitter of +-0.38 reaches it
_PAUSE = 10  # where sampling is uneven, only a step this long ends a record

# These are shares of the steps.
_MOST_SHORT = 0.1  # with more short steps, the sampling is uneven
_FEW = 0.05  # so few are exceptions, and say nothing of the rest

_GAP_TICKS = 1.5  # behind coarse stamps, a step may be this many ticks longer than the period
_WINDOW = 20  # steps whose sum shows an even rate behind coarse stamps


@dataclass(frozen=True)
class Sampling:
    """The period, or None if the sampling is uneven; and for each step, whether it is a gap."""

    period: float | None
    gaps: Mask


def find_sampling(steps: Floats) -> Sampling:
    """The sampling that these steps show. A step back in time is neither a period nor a gap."""
    forward = steps[steps >= 0]
    usual = float(np.median(forward))
    unusual = np.abs(forward - usual) > _ALIKE * forward.mean()
    if np.mean(unusual) > _FEW:
        sampling = _behind_coarse_stamps(steps, forward, usual)
        if sampling is not None:
            return sampling
    if _is_uneven(forward, usual):
        typical = usual or forward.mean()  # the median is 0 if most stamps repeat
        return Sampling(None, steps > _PAUSE * typical)
    gaps = _lasting_gaps(steps, usual)
    return Sampling(float(steps[~gaps & (steps >= 0)].mean()), gaps)


def _is_uneven(forward: Floats, usual: float) -> bool:
    if not usual or np.mean(forward < _SHORT * usual) > _MOST_SHORT:
        return True
    ordinary = forward[forward <= _GAP * usual]
    return bool(np.ptp(np.quantile(ordinary, [0.25, 0.75])) > _MOST_SCATTER * usual)


def _lasting_gaps(steps: Floats, usual: float) -> Mask:
    """The long steps after which the rows stay late. After jitter they are on time again."""
    lateness = np.append(0, np.where(steps < 0, 0, steps - usual).cumsum())
    # Window k holds the lateness of row k and of the two rows before it.
    windows = sliding_window_view(np.pad(lateness, 2, mode="edge"), 3)
    long_steps = np.flatnonzero(steps > _GAP * usual)
    before = np.median(windows[long_steps], axis=1)
    after = np.median(windows[long_steps + 3], axis=1)  # the three rows after each step
    gaps = np.zeros(len(steps), dtype=bool)
    gaps[long_steps] = after - before > _LASTING_DELAY * usual
    return gaps


def _behind_coarse_stamps(steps: Floats, forward: Floats, usual: float) -> Sampling | None:
    """An even rate behind stamps that are rounded or come in bursts; or None if there is none.

    Single steps then differ by a whole tick of the clock. But the errors do not add up, so sums of
    many steps still agree to within one tick.
    """
    tick = _tick(forward, usual)
    ordinary = forward[forward <= usual + _GAP_TICKS * tick]
    if len(ordinary) <= 2 * _WINDOW:
        return None
    period = float(ordinary.mean())
    if not period:
        return None
    sums = sliding_window_view(ordinary, _WINDOW).sum(axis=1)
    under_a_tick = (1 - _ALIKE) * tick  # strictly, in spite of floating-point error
    if np.mean(np.abs(sums - sums.mean()) > under_a_tick) > _FEW:
        return None
    # A gap exceeds both 1.5 periods, and one period plus the ticks that rounding can add.
    longest_ordinary = period + max(_GAP_TICKS * tick, (_GAP - 1) * period)
    return Sampling(period, steps > longest_ordinary)


def _tick(forward: Floats, usual: float) -> float:
    """The stamps' resolution: the least difference between steps, or the time between bursts."""
    differences = np.diff(np.unique(np.append(forward, 0)))
    real_differences = differences[differences > _ALIKE * forward.mean()]
    tick = float(real_differences.min(initial=forward.max()))
    in_bursts = usual < forward.mean() / 2
    if in_bursts:
        between_bursts = forward[forward > _SHORT * forward.mean()]
        return max(tick, float(np.median(between_bursts)))
    return tick
