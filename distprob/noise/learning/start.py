"""From equations to a mixture posterior: a robust start, and the structure that the rows show."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.linalg import block_diag

from distprob.errors import FlatSetError
from distprob.geometry.frame import EPS, Frame
from distprob.geometry.region import Geometry
from distprob.models.equations import Equations
from distprob.models.robust import INLIER, RobustFit, robust_fit
from distprob.noise.learning.correlation import choose_lags, histories, innovations
from distprob.noise.learning.mixture import OUTLIER_SCALE, Core, Mixture
from distprob.noise.learning.spread import Feature, choose_feature
from distprob.noise.walked import on_density
from distprob.sampling.compiled import singles
from distprob.support.arrays import TINY, Floats, Ints, lp_norm

_RUNS, _RUN_ROWS = 20, 1000  # of a longer record, so many evenly spaced runs show the structure
_SOFTEST = (1 + math.exp(-1) / 3) ** -0.5  # t from 1/e, where the core is all but logistic
_SHARPEST = 30  # t up to this times the rows, which no record can tell from a true edge
_FLOAT32_EDGE = 3e5  # and no sharper than float32 residuals can show
_EXACT = 16  # residuals within this many rounding errors are no noise
_MOST_SHARE = 0.5
_START_SOFTNESS = 0.6  # t near 5: chains close in on an edge more easily than they leave one
_FARTHEST = 0.04  # the least nearness: outliers at a million deviations
_START_NEARNESS = 0.7
_START_SHARE = 0.005
# The size's range, in robust deviations. Ties would otherwise pass for no noise at all.
_LEAST_SIZE, _MOST_SIZE = 0.05, 100.0
_LEAST_INNOVATION = 0.5  # likewise, or a sawtooth passes for tiny innovations and a few outliers
_MOST_SLOPE = 5.0  # in the log spread, for each standard deviation of the feature


def sharpest(rows: int) -> float:
    """The least softness."""
    return (1 + min(_SHARPEST * rows, _FLOAT32_EDGE) / 3) ** -0.5


@dataclass(frozen=True)
class Start:
    """What some rows, all of them in a short record, suggest before any sampling."""

    rows: Ints
    fit: RobustFit
    feature: Feature | None = None
    slope: float = 0.0
    partials: Floats = field(default_factory=lambda: np.zeros(0))


def first_look(equations: Equations, frame: Frame, least_scale: float = 0.0) -> Start:
    """A robust fit. The equations are those of the frame: whitened, if it is."""
    m = len(equations.y)
    rows = np.arange(min(m, _RUNS * _RUN_ROWS))
    if m > len(rows):
        rows += rows // _RUN_ROWS * ((m - len(rows)) // (_RUNS - 1))
    return Start(rows, robust_fit(equations.A[rows], equations.y[rows], frame.basis, least_scale))


def exact_fit(equations: Equations, start: Start) -> FlatSetError | None:
    """The refusal, if the ordinary rows show no noise at all."""
    A, y = (rows[start.rows][start.fit.ordinary] for rows in (equations.A, equations.y))
    scaled = A / np.maximum(np.abs(A).max(axis=0), TINY)
    left = np.abs(y - scaled @ np.linalg.lstsq(scaled, y)[0]).max()
    whole = start.fit.ordinary.all() or np.abs(start.fit.residual).max() <= _EXACT * _rounding(
        equations, start
    )
    if left > _EXACT * _rounding(equations, start) or (not whole and len(y) < 2 * A.shape[1] + 1):
        return None
    cause = "The model fits y exactly" if np.ptp(y) else "y is constant"
    return FlatSetError(
        f"{cause}{'' if whole else ' in most rows'}, so the data show no noise to learn. If y was "
        "rounded, give its step with --step; otherwise state --bound or --sigma."
    )


def _rounding(equations: Equations, start: Start) -> float:
    return EPS * float((np.abs(equations.A[start.rows]) @ np.abs(start.fit.x)).max())


def with_structure(equations: Equations, frame: Frame, start: Start) -> Start:
    """The same with the unequal spread and the correlation that the residuals show."""
    A, y, fit = equations.A[start.rows], equations.y[start.rows], start.fit
    feature, slope = choose_feature(equations, start.rows, fit.x, fit.residual) or (None, 0.0)
    if feature is not None:
        values = feature.of(A, start.rows)
        spreads = np.exp(slope * (values - values.mean()))
        fit = robust_fit(A / spreads[:, None], y / spreads, frame.basis, fit.least_scale)
    partials = choose_lags(
        fit.residual * fit.ordinary / fit.scale, history_of(equations, start.rows)
    )
    return Start(start.rows, fit, feature, slope, partials)


def history_of(equations: Equations, rows: Ints | None = None) -> np.ndarray:
    follows = equations.follows
    return histories(follows if rows is None else follows[rows] & (np.diff(rows, prepend=-2) == 1))


def mixture_geometry(
    equations: Equations, frame: Frame, start: Start, unit: float, core: Core
) -> tuple[Geometry, Mixture]:
    """The posterior's geometry about the start, in a frame where `unit` is 1."""
    (m, n), fit = equations.A.shape, start.fit
    frame = _centred(equations, frame, fit.x, unit)
    feature, width = np.zeros(0), 1.0
    if start.feature is not None:
        feature = start.feature.of(equations.A)
        feature = (feature - feature.mean()) / (width := float(feature.std()))
    history = history_of(equations) if len(start.partials) else np.zeros(0, dtype=np.int8)
    mixture = Mixture(
        frame.design, frame.residual, core, singles(feature), history, len(start.partials)
    )

    near = history_of(equations, start.rows)
    left = innovations(fit.residual * fit.ordinary / unit, start.partials, near)
    spread = float(np.sqrt(np.mean(left[fit.ordinary] ** 2)))
    spread = max(spread, fit.least_scale / unit)
    rounding = core.cell / math.sqrt(3)
    deviation = math.sqrt(max(spread**2 - rounding**2, (rounding / 2) ** 2))
    least = deviation * (_LEAST_INNOVATION if len(start.partials) else _LEAST_SIZE)
    if core.cell and not len(start.partials):
        least = core.cell / min(_SHARPEST * m, _FLOAT32_EDGE)
    share = min(max(1 - fit.ordinary.mean(), _START_SHARE), _MOST_SHARE / 2)
    error = 1 / math.sqrt(m)

    # For each of the noise's parameters: its start, its standard error, and its range.
    learnt = []
    if not core.size:
        size = math.sqrt(deviation)
        learnt.append(
            (
                size,
                size * error / 2,
                math.sqrt(least),
                math.sqrt(_MOST_SIZE * max(deviation, rounding)),
            )
        )
    if not core.softness:
        learnt.append((_START_SOFTNESS, min(error, 0.1), sharpest(m), _SOFTEST))
    learnt.append((share**0.25, min(error, 0.05), 0.0, _MOST_SHARE**0.25))
    wild = np.abs(fit.residual[~fit.ordinary])
    nearness = (
        (OUTLIER_SCALE * fit.scale / np.median(wild)) ** 0.25 if len(wild) else _START_NEARNESS
    )
    learnt.append((max(nearness, 2 * _FARTHEST), 0.1 * nearness + _FARTHEST / 4, _FARTHEST, 1.0))
    if len(feature):
        slope = float(np.clip(start.slope * width, -_MOST_SLOPE / 2, _MOST_SLOPE / 2))
        learnt.append((slope, error, -_MOST_SLOPE, _MOST_SLOPE))
    # Drift slower than the record is long cannot be told from a level.
    slowest = math.atanh(max(1 - 1 / m, *np.abs(start.partials) + EPS**0.25, 0))
    learnt += [(math.atanh(each), error, -slowest, slowest) for each in start.partials]
    first, errors, low, high = np.transpose(learnt)

    design = frame.design[start.rows] / np.hypot(1, fit.residual / (INLIER * fit.scale))[:, None]
    if len(feature):
        design /= np.exp(start.slope * width * feature[start.rows])[:, None]
    R = np.linalg.qr(innovations(design, start.partials, near), mode="r")
    axes = np.linalg.pinv(R) * max(spread, rounding, core.size**2) * math.sqrt(len(start.rows) / m)
    geometry = on_density(
        frame, mixture, np.append(np.zeros(n), first), block_diag(axes, np.diag(errors)),
        ranges=(low, high), freedom=math.inf if core.size else m - n,
    )  # fmt: skip
    roundoff = _rounding(equations, start) / unit * math.sqrt(m)
    return replace(geometry, unit=unit, roundoff=roundoff), mixture


def _centred(equations: Equations, frame: Frame, x: Floats, unit: float) -> Frame:
    """As `Frame.moved`, but from the data: a wild reading costs least squares' residuals digits."""
    C, d = equations.constraints
    return replace(
        frame,
        origin=x,
        basis=frame.basis * unit,
        residual=(equations.y - equations.A @ x) / unit,
        h=(d - C @ x) / lp_norm(C @ frame.basis, 2) / unit,
    )
