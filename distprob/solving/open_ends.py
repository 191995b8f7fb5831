"""Ends that the data leave open, as when a decay is too slow to tell from a straight line.

Some of the draws then run off: the curve that suits them is a limit of the model's, which no
finite parameters give. There the curve has stopped responding, so the standard error at such a
draw dwarfs its distance from the others.
"""

import shlex
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import solve_triangular

from distprob.errors import listing
from distprob.models.curves.curve import Curve
from distprob.models.curves.poles import beside_zero, beyond_infinity, short_of_infinity
from distprob.models.surface.tangent import triangular_root
from distprob.noise.posterior import Posterior
from distprob.results.estimate import Estimate
from distprob.results.notice import Notice
from distprob.results.parts import Intervals
from distprob.sampling.compiled import rows_of
from distprob.support.arrays import TINY, Floats, Mask, no_limits
from distprob.targets.curved import Combinations
from distprob.targets.draws import Draws, NoiseSource
from distprob.targets.mapped import Mapped
from distprob.targets.one_sided import OneSided
from distprob.targets.target import Target

_JUDGED = (0.95, 1.0, 1.05)  # times a tail's share: the quantiles whose draws are judged
_RUN_OFF = 15.0  # times a draw's distance from the median: its standard error if it has run off
_SKEWED = 3.0  # a tail that is this many times the other, or that ends near 0, is worth judging
_DOUBLINGS = 4  # of a parameter that seems to have run off
_AS_WELL = 9.0  # the rise in chi squared that it may then cause
_STEPS = 20
_KEPT = 0.25  # the share of draws that is left unclipped beside a closed end
_LEAST_FINITE = 100  # draws, to tell an end from
_AT_A_POLE = 20.0  # widths of its interval: a value that fits so far outside it is at a pole
_REMEDY = "Measure over a wider range, or give a parameter a value with --fix or a --limit."


@dataclass(frozen=True)
class OpenEnds:
    """`is_open` is shaped (2, components): the lower ends, and then the upper ones.

    `fitting` is shaped likewise: values of z that fit, and so must lie within the closed ends.
    """

    is_open: Mask
    target: OneSided
    fitting: Floats
    remedy: str

    def applied_to(self, result: Estimate) -> Estimate:
        """The estimate of the clipped target, as one of z itself."""
        assert result.intervals is not None and result.best_fit is not None
        ball = self.opened(np.array([result.lower, result.upper]))
        alone = self.opened(np.array([result.intervals.lower, result.intervals.upper]))
        ball = np.array([np.minimum(ball[0], alone[0]), np.maximum(ball[1], alone[1])])
        at_fit = np.where(np.isfinite(result.best_fit), result.best_fit, result.center).clip(*alone)
        return replace(
            result,
            center=np.where(self.is_open.any(axis=0), at_fit, result.center),
            lower=ball[0],
            upper=ball[1],
            intervals=Intervals(*alone),
            mean=None,
            average_radius=None,
            covariance=None,
            quality=result.quality and replace(result.quality, width_ratio=None),
            warnings=(*result.warnings, self.notice(result.labels or result.names, alone)),
        )

    def opened(self, ends: Floats) -> Floats:
        """The lower and the upper ends, with those that are open made infinite."""
        widened = np.array([np.fmin(ends[0], self.fitting[0]), np.fmax(ends[1], self.fitting[1])])
        return np.where(self.is_open, no_limits(ends.shape[1]), widened)

    def notice(self, names: tuple[str, ...], ends: Floats) -> Notice:
        findings = []
        for index in np.flatnonzero(self.is_open.any(axis=0)):
            low, high = ends[:, index]
            if self.is_open[:, index].all():
                findings.append(f"{names[index]} may be anything")
            else:
                side, end = ("above", low) if self.is_open[1, index] else ("below", high)
                findings.append(f"{names[index]} is {side} {end:.3g}")
        remedy = self.remedy
        if self.target.kind == "inverse":
            remedy = "The curve levels off there. Dilute or concentrate such a sample."
        return Notice("open_end", f"The data leave an end open: {listing(findings)}. {remedy}")


@np.errstate(all="ignore")
def open_ends(target: Target, posterior: Posterior, tail: float) -> OpenEnds | None:
    """None if every end of z is closed, when this share of the draws may lie beyond each."""
    if posterior.chart is None or not isinstance(target, Mapped):
        return None
    x = posterior.pilot_parameters
    source = None
    if target.noisy:
        source = NoiseSource(
            posterior.new_noise(), rows_of(posterior.pilot), np.random.default_rng(0)
        )
    z = target.values(Draws(x, source))
    # Draws that are infinite are outside every ball, so all components must share that risk.
    shares = np.array([np.mean(z == -np.inf, axis=1), np.mean(z == np.inf, axis=1)])
    is_open = (shares > tail / (2 * len(z))) & (target.kind == "inverse")
    if target.gradient(x[0]) is not None:
        for component, values in enumerate(z):
            is_open[:, component] = _has_run_off(target, posterior, component, values, tail)
    remedy = _REMEDY
    fitting = np.full(is_open.shape, np.nan)
    if isinstance(posterior.equations.model, Curve) and not target.noisy:
        poles = _Poles(target, posterior, z, tail)
        is_open |= poles.reached()
        if is_open.any():
            is_passed, remedy = poles.passed()
            is_open |= is_passed & is_open.any(axis=0)
            fitting = np.where(is_open.any(axis=0), poles.range_that_fits(), np.nan)
    if not is_open.any():
        return None

    ends = no_limits(len(z))
    for component in np.flatnonzero(is_open.any(axis=0)).tolist():
        finite = z[component, np.isfinite(z[component])]
        if len(finite) < _LEAST_FINITE:
            is_open[:, component] = True
            finite = np.zeros(1)
        kept = max(_KEPT, 2 * tail) * len(x) / len(finite)
        clips = np.quantile(finite, np.clip([1 - kept, kept], 0, 1))
        if is_open[:, component].all():
            clips.sort()
        ends[:, component] = np.where(is_open[:, component], clips, ends[:, component])
    clipped = OneSided(target.names, target.matrix, target.kind, target, ends)
    return OpenEnds(is_open, clipped, fitting, remedy)


class _Poles:
    """The ends of z that are open because of a pole. Each mask is shaped as `is_open` is."""

    def __init__(self, target: Mapped, posterior: Posterior, z: Floats, tail: float) -> None:
        assert posterior.chart is not None and posterior.tangent is not None
        self._target = target
        self._objective = posterior.tangent.objective  # on all the rows
        self._point = posterior.tangent.point
        self._variance = replace(posterior.chart.carrier, tangent=posterior.tangent).variance
        self._x_ends = np.quantile(posterior.pilot_parameters, [tail, 1 - tail], axis=0)
        self._z_ends = np.quantile(np.nan_to_num(z), [tail, 1 - tail], axis=1)

    def reached(self) -> Mask:
        """The ends toward which z grows without limit, as a parameter nears 0 and still fits."""
        is_open = np.zeros(self._z_ends.shape, dtype=bool)
        margins = _AT_A_POLE * np.ptp(self._z_ends, axis=0)
        for place in self._objective.nonlinear:
            interval = self._x_ends[:, place]
            x = beside_zero(self._objective, self._point, place, self._variance, interval)
            is_open |= self._outside(x, margins) & (margins > 0)
        return is_open

    def passed(self) -> tuple[Mask, str]:
        """The ends that z passes where a negative parameter is made positive, and what to do."""
        is_open = np.zeros(self._z_ends.shape, dtype=bool)
        remedy = _REMEDY
        for place in reversed(self._objective.nonlinear):
            x = beyond_infinity(self._objective, self._point, place, self._variance)
            if not len(x):
                continue
            is_open |= self._outside(x, 0.0)
            name = self._objective.model.parameters[place]
            remedy = (
                f"The best {name} is negative, but one above {x[0, place]:.2g} fits about as well. "
                f"If it must be positive, give --limit {shlex.quote(f'{name}=0:')}."
            )
        return is_open, remedy

    def range_that_fits(self) -> Floats:
        """The least and the greatest z, by the profile likelihood of the loose parameters."""
        is_loose = np.ptp(self._x_ends, axis=0) > np.abs(self._x_ends).min(axis=0)
        profiles = [
            short_of_infinity(self._objective, self._point, place, self._variance)
            for place in self._objective.nonlinear
            if is_loose[place]
        ]
        z = self._target.values(Draws(np.vstack([self._point, *profiles]), None))
        return np.array([z.min(axis=1), z.max(axis=1)])

    def _outside(self, x: Floats, margins: Floats | float) -> Mask:
        """The ends beyond which z lies by more than these margins, for some row of x."""
        if not len(x):
            return np.zeros(self._z_ends.shape, dtype=bool)
        z = self._target.values(Draws(x, None))
        low, high = self._z_ends
        return np.array([z.min(axis=1) < low - margins, z.max(axis=1) > high + margins])


def _has_run_off(
    target: Mapped, posterior: Posterior, component: int, values: Floats, tail: float
) -> list[bool]:
    """For the lower and the upper tail of one component's draws."""
    order = np.argsort(values)[: np.count_nonzero(~np.isnan(values))]
    if len(order) < _LEAST_FINITE:
        return [False, False]
    middle = values[order[len(order) // 2]]
    ranks = (np.array(_JUDGED) * tail * len(order)).astype(int)
    tails = np.array([order[ranks], order[-1 - ranks]])
    distances = np.abs(values[tails] - middle)
    verdicts = []
    for side in (0, 1):
        is_skewed = distances.max() > _SKEWED * distances.min()
        if not (is_skewed or np.abs(values[tails]).min() < distances.max()):
            verdicts.append(False)
            continue
        draws = posterior.pilot_parameters[tails[side]]
        errors = np.array([_standard_error(target, posterior, x, component) for x in draws])
        is_lost = bool(np.median(errors / (distances[side] + TINY)) > _RUN_OFF)
        verdicts.append(is_lost and _can_go_farther(target, posterior, draws[1], component, middle))
    return verdicts


def _can_go_farther(
    target: Mapped, posterior: Posterior, x: Floats, component: int, middle: float
) -> bool:
    """Whether a parameter fits as well far beyond x, or only another one has run off.

    On a step that is too steep for the rows to show, the curve ignores its middle too, and yet that
    lies between two rows. The answer is yes for anything but a parameter that is leaving 0.
    """
    assert posterior.chart is not None
    if not isinstance(target, Combinations) or np.count_nonzero(target.matrix[component]) != 1:
        return True
    place = int(np.flatnonzero(target.matrix[component])[0])
    if abs(target.at(x)[component]) < abs(middle):
        return True
    carrier = posterior.chart.carrier
    objective = carrier.tangent.objective
    others = replace(objective, free=[other for other in objective.free if other != place])
    allowed = np.sum(objective.residuals(x[None]) ** 2) + _AS_WELL * carrier.noise**2
    trial = x.copy()
    for _ in range(_DOUBLINGS):
        trial[place] *= 2
        (trial,), (squares,) = others.descend(trial[None], steps=_STEPS, relative=1e-4)
    return bool(squares <= allowed)


def _standard_error(target: Mapped, posterior: Posterior, x: Floats, component: int) -> float:
    """That of one component, as the plane at x would have it."""
    gradient = target.gradient(x)
    assert gradient is not None and posterior.chart is not None
    carrier = posterior.chart.carrier
    objective = carrier.tangent.objective
    columns = objective.model.jacobian(x, objective.rows) * objective.weights[:, None]
    # Limits on both sides of a parameter say as much as a reading of it would.
    of_limits = np.diag(carrier.noise / (np.ptp(objective.box, axis=0) + TINY**0.3))
    root = triangular_root(np.vstack([columns, of_limits]))
    lost = np.diag(root) == 0
    root[lost, lost] = TINY**0.3
    direction = solve_triangular(root, gradient[component], trans="T", check_finite=False)
    return float(np.nan_to_num(np.linalg.norm(direction), nan=np.inf) * carrier.noise)
