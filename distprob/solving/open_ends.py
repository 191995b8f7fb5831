"""Ends that the data leave open, as when a decay is too slow to tell from a straight line.

Some of the draws then run off: the curve that suits them is a limit of the model's, which no
finite parameters give. There the curve has stopped responding, so the standard error at such a
draw dwarfs its distance from the others.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import solve_triangular

from distprob.errors import listing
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


@dataclass(frozen=True)
class OpenEnds:
    """`is_open` is shaped (2, components): the lower ends, and then the upper ones."""

    is_open: Mask
    target: OneSided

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
        return np.where(self.is_open, no_limits(ends.shape[1]), ends)

    def notice(self, names: tuple[str, ...], ends: Floats) -> Notice:
        findings = []
        for index in np.flatnonzero(self.is_open.any(axis=0)):
            low, high = ends[:, index]
            if self.is_open[:, index].all():
                findings.append(f"{names[index]} may be anything")
            else:
                side, end = ("above", low) if self.is_open[1, index] else ("below", high)
                findings.append(f"{names[index]} is {side} {end:.3g}")
        remedy = "Measure over a wider range, or give a parameter a value with --fix or a --limit."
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
    return OpenEnds(is_open, OneSided(target.names, target.matrix, target.kind, target, ends))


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
    root = triangular_root(objective.model.jacobian(x, objective.rows) * objective.weights[:, None])
    lost = np.diag(root) == 0
    root[lost, lost] = TINY**0.3
    direction = solve_triangular(root, gradient[component], trans="T", check_finite=False)
    return float(np.nan_to_num(np.linalg.norm(direction), nan=np.inf) * carrier.noise)
