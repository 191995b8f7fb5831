"""What the rows suggest before any sampling: a robust fit, and the structure of its residuals."""

from dataclasses import dataclass, field

import numpy as np

from distprob.errors import FlatSetError
from distprob.geometry.frame import EPS, Frame
from distprob.models.equations import Equations
from distprob.models.robust import RobustFit, robust_fit
from distprob.noise.learning.spread.features import Trend
from distprob.support.arrays import Floats, Ints, column_sizes

_RUNS = 20  # a long record is judged by this many evenly spaced runs of consecutive rows
_RUN_ROWS = 1000  # the length of each
_EXACT = 16  # residuals within this many floating-point errors are no noise


@dataclass(frozen=True)
class Start:
    """A robust fit to some rows, and the structure that is to be learnt with the noise."""

    rows: Ints  # all of a short record, or runs from a long one
    fit: RobustFit  # to those rows, each divided by its relative spread
    trend: Trend = field(default_factory=Trend)  # of the spread
    partials: Floats = field(default_factory=lambda: np.zeros(0))  # partial autocorrelations
    holds_lags: bool = False  # the walk must keep the lags near these
    has_outliers: bool = True  # False rules them out of the walk
    set_aside: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))  # known outliers


def first_look(equations: Equations, frame: Frame, least_scale: float = 0.0) -> Start:
    """A start without structure. If the frame is whitened, the equations must be too."""
    rows = _runs_of_rows(len(equations.y))
    if equations.censored is not None:  # the others give a biased fit, but the walk corrects it
        seen = np.flatnonzero(equations.censored == 0)
        rows = seen[_runs_of_rows(len(seen))]
    fit = robust_fit(equations.A[rows], equations.y[rows], frame.basis, least_scale)
    return Start(rows, fit)


def _runs_of_rows(m: int) -> Ints:
    """All m rows, or evenly spaced runs of them. Runs keep the correlation between neighbours."""
    rows = np.arange(min(m, _RUNS * _RUN_ROWS))
    gap = (m - len(rows)) // (_RUNS - 1)
    return rows + rows // _RUN_ROWS * gap


def exact_fit_refusal(equations: Equations, start: Start) -> FlatSetError | None:
    """The error to raise if the ordinary rows show no noise at all, and otherwise None."""
    fit = start.fit
    ordinary_rows = start.rows[fit.ordinary]
    A = equations.A[ordinary_rows]
    y = equations.y[ordinary_rows]
    tolerance = _EXACT * roundoff(equations, start)

    # The robust fit stops short of full precision, so these rows are fitted again.
    scaled = A / column_sizes(A)
    residual = y - scaled @ np.linalg.lstsq(scaled, y)[0]
    if np.abs(residual).max() > tolerance:
        return None
    in_every_row = fit.ordinary.all() or np.abs(fit.residual).max() <= tolerance
    if not in_every_row and len(y) <= 2 * A.shape[1]:  # so few chosen rows may agree by chance
        return None

    cause = "The model fits y exactly" if np.ptp(y) else "y is constant"
    if not in_every_row:
        cause += " in most rows"
    return FlatSetError(
        f"{cause}, so the data show no noise to learn. If y was "
        "rounded, give its step with --step; otherwise state --bound or --sigma."
    )


def roundoff(equations: Equations, start: Start) -> float:
    """The size of floating-point error in the start's fitted values, in the units of y."""
    return EPS * float((np.abs(equations.A[start.rows]) @ np.abs(start.fit.x)).max())
