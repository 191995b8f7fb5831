"""What to learn from these rows, step by step, up to the posterior."""

import math
from dataclasses import dataclass, replace

import numpy as np

from distprob.geometry.bell import bell
from distprob.geometry.frame import Frame, build_frame
from distprob.geometry.refusals import check_answerable
from distprob.models.equations import Equations
from distprob.models.replicates import replicate_labels
from distprob.models.robust import INLIER, RobustFit
from distprob.noise.censored.fit import at_tobit_fit
from distprob.noise.learning.assembly import mixture_geometry
from distprob.noise.learning.coarse import inflation_before_rounding
from distprob.noise.learning.crossings import CoarseNoise, judged_at_crossings
from distprob.noise.learning.few_groups import few_groups, wild_within_groups
from distprob.noise.learning.posterior import Learnt
from distprob.noise.learning.repeats import (
    Tidied,
    without_false_order,
    without_repeats,
    without_rest,
)
from distprob.noise.learning.rounding import detect_step
from distprob.noise.learning.shape import BELL_SOFTNESS, TEMPERING, Core
from distprob.noise.learning.shared.sources import TIME
from distprob.noise.learning.smooth_misfit import is_smooth_misfit
from distprob.noise.learning.spread.choice import learn_spread
from distprob.noise.learning.start import Start, exact_fit_refusal, first_look
from distprob.noise.learning.structure import choose_structure, has_past_outputs
from distprob.noise.learnt_posteriors import Judged, TooFewRows
from distprob.noise.posterior import Posterior
from distprob.support.arrays import Ints

_LEAST_SPARE_ROWS = 8  # with fewer, the shape would be the prior's, and wild rows cannot be told
_LEAST_SPREAD_ROWS = 4  # spare rows that it takes to show a changing spread
_ROWS_FOR_AN_EDGE = (20, 80)  # spare rows, over which the data outgrow the prior of a soft edge
_COARSE = 0.5  # in steps: smaller residuals are mostly rounding errors
_WIDEST_ROWS = 0.15  # this share of the rows, those of most spread, show it to be no rounding
_FINE = 30.0  # in steps: under larger noise, rounding only blurs the edge


@dataclass(frozen=True)
class _Look:
    """The rows to learn from, their frame, a robust fit to them, and the readings' step or 0."""

    tidied: Tidied
    frame: Frame
    start: Start
    step: float

    @property
    def equations(self) -> Equations:
        return self.tidied.equations

    @property
    def spare_rows(self) -> int:
        return len(self.start.rows) - len(self.start.fit.x)

    def replicates(self) -> Ints | None:
        """In a dynamic model, equal rows are an accident of the input, and are no replicates."""
        equations = self.equations
        if equations.times is not None:
            return None
        fit = self.start.fit
        residual = (equations.y - equations.A @ fit.x) / fit.scale
        return replicate_labels(equations.settings, residual.clip(-INLIER, INLIER))

    @property
    def is_coarse(self) -> bool:
        return self.start.fit.ordinary_rms < _COARSE * self.step


def learnt_posterior(tidied: Tidied, step: float | None) -> Posterior:
    """The posterior with all that these rows show of their noise. A step of None is detected."""
    if has_past_outputs(tidied.equations):
        tidied = without_rest(tidied)
    look = _look_at(tidied, step)
    if not has_past_outputs(look.equations):
        look = _tidy(look)
    replicates = look.replicates()
    if look.is_coarse:
        return _learn_coarse(look, replicates)
    if replicates is None and _has_only_a_misfit(look):
        return _learn_smooth_misfit(look)

    look = _with_spread(look, replicates)
    groups = few_groups(look.equations, replicates)
    if groups is not None and not has_past_outputs(look.equations):
        posterior = _learn_few_groups(look, groups, replicates)
        if posterior is not None:
            return posterior
    if look.spare_rows < _LEAST_SPARE_ROWS:
        return _learn_from_few_rows(look, replicates, has_groups=groups is not None)

    structure = choose_structure(look.equations, look.frame, look.start, replicates)
    mostly_shared = structure.dominant is not None
    bell_shaped = mostly_shared and not len(structure.start.partials)
    walk = _walk(replace(look, start=structure.start), bell_shaped=bell_shaped)
    return Judged.of(walk, look.tidied, replicates, mostly_shared=mostly_shared)


def _look_at(tidied: Tidied, step: float | None) -> _Look:
    """Data with neither a step nor any noise are refused."""
    equations = tidied.equations
    frame = build_frame(equations)
    check_answerable(frame, known=False)
    if equations.censored is not None:  # the other rows must settle every parameter by themselves
        check_answerable(build_frame(equations.part(equations.censored == 0)), known=False)
        frame = replace(frame, fit=at_tobit_fit(frame, None)[0].origin)
    start = first_look(equations, frame)
    refusal = exact_fit_refusal(equations, start)
    if step is None:
        readings = equations.readings
        if equations.censored is not None:
            readings = readings[equations.censored == 0]
        step = detect_step(readings, start.fit, exact=refusal is not None)
    if step == 0 and refusal is not None:
        raise refusal

    rounding_deviation = step / math.sqrt(12)
    if start.fit.scale < rounding_deviation:  # tied readings made the noise seem too small
        start = first_look(equations, frame, least_scale=rounding_deviation)
    return _Look(tidied, frame, start, step)


def _tidy(look: _Look) -> _Look:
    """Count repeated readings once, and forget an order that is not that of time."""
    fit = look.start.fit
    fewer = without_repeats(look.equations, look.step, fit.ordinary_rms)
    if fewer.kept is not None:
        notices = (*look.tidied.notices, *fewer.notices)
        look = _look_at(replace(fewer, notices=notices), look.step)
    return replace(look, tidied=without_false_order(look.tidied, look.start.fit.x))


def _with_spread(look: _Look, replicates: Ints | None) -> _Look:
    if look.spare_rows < _LEAST_SPREAD_ROWS and look.equations.spread is None:
        return look
    start = look.start
    weighted = learn_spread(
        look.equations, look.frame, start.rows, start.fit, replicates, look.step
    )
    return replace(look, start=replace(start, fit=weighted.fit, trend=weighted.trend))


def _outgrows_rounding(look: _Look) -> bool:
    """Whether the spread is stated, or grows past what rounding could account for."""
    if look.equations.spread is not None:
        return True
    spreads = look.start.trend.first_spreads(look.start.rows)
    widest = spreads >= np.quantile(spreads, 1 - _WIDEST_ROWS)
    residual = (look.start.fit.residual * spreads)[widest]
    return bool(look.start.trend.terms and np.median(np.abs(residual)) > _COARSE * look.step)


def _learn_coarse(look: _Look, replicates: Ints | None) -> Posterior:
    """The posterior for residuals that are mostly rounding errors.

    Those errors follow the true values, and would pass for a correlation or a changing spread. So
    no lags are learnt, and a spread only if it outgrows the rounding. If the noise before the
    rounding may be correlated or shared, the likelihood is tempered, until the record counts for
    its worth in independent rows. crossings.py refines that for a slow noise.
    """
    errors = look.start.fit.residual
    if look.equations.spread is not None or np.abs(errors).max() > look.step:
        weighted = _with_spread(look, replicates)
        if _outgrows_rounding(weighted):
            look = weighted
    walk = _walk(look)
    coarse = CoarseNoise(inflation_before_rounding(walk, replicates))
    groupings = (replicates, look.equations.batches, look.equations.source.file_of_row)
    if not any(labels is not None and np.ptp(labels) for labels in groupings):
        coarse = judged_at_crossings(walk, coarse.variance_factor)
    if coarse.variance_factor > 1:
        walk = _walk(look, power=1 / coarse.variance_factor)
    return Judged.of(walk, look.tidied, replicates, coarse=coarse)


def _has_only_a_misfit(look: _Look) -> bool:
    """What the user stated, and what groups or past outputs bring, take the usual way."""
    equations = look.equations
    stated = (equations.spread, equations.batches, equations.censored)
    if any(each is not None for each in stated) or has_past_outputs(equations):
        return False
    return bool(equations.follows[1:].all()) and is_smooth_misfit(look.frame, look.start.rows)


def _learn_smooth_misfit(look: _Look) -> Posterior:
    """Least squares, with the errors of a slow wander."""
    start = _trusting_start(look, wild=np.zeros(0, dtype=np.int64))
    walk = _walk(replace(look, start=start), bell_shaped=True)
    return Judged.of(walk, look.tidied, mostly_shared=True)


def _learn_few_groups(look: _Look, groups: Ints, replicates: Ints | None) -> Posterior | None:
    """The posterior if a few groups' shared errors dominate the noise, and otherwise None."""
    equations = look.equations
    wild = wild_within_groups(look.start, groups)
    trusting = _trusting_start(look, wild)
    structure = choose_structure(equations, look.frame, trusting, replicates)
    if structure.dominant in (None, TIME):
        return None
    walk = _walk(replace(look, start=structure.start), bell_shaped=True)
    return Judged.of(walk, look.tidied, replicates, mostly_shared=True)


def _trusting_start(look: _Look, wild: Ints) -> Start:
    """The start by weighted least squares, in which every row is ordinary but for those given."""
    start = look.start
    spreads = start.trend.first_spreads(start.rows)
    design = look.frame.design[start.rows] / spreads[:, None]
    is_wild = np.isin(start.rows, wild)
    change = np.linalg.lstsq(design[~is_wild], start.fit.residual[~is_wild])[0]
    residual = start.fit.residual - design @ change
    deviation = np.linalg.norm(residual[~is_wild] / start.fit.scale) * start.fit.scale
    scale = max(deviation / math.sqrt(max(look.spare_rows - len(wild), 1)), start.fit.least_scale)
    fit = RobustFit(start.fit.x + look.frame.basis @ change, residual, scale, start.fit.least_scale)
    return replace(start, fit=fit, has_outliers=False, set_aside=wild)


def _learn_from_few_rows(look: _Look, replicates: Ints | None, *, has_groups: bool) -> Posterior:
    """Bell-shaped noise without outliers. With nothing else to learn, that is Student's law."""
    if not (look.start.trend.terms or has_groups or look.equations.censored is not None):
        return TooFewRows.of(look.tidied, bell(look.frame, known=False))
    start = _trusting_start(look, wild=np.zeros(0, dtype=np.int64))
    walk = _walk(replace(look, start=start), bell_shaped=True)
    return Judged.of(walk, look.tidied, replicates, too_few_rows=True)


def _tempering(look: _Look) -> float:
    """The likelihood's power, which guards against trusting what was learnt too far.

    A short record shows no edge. If it has no other structure, there is nothing to guard.
    """
    start = look.start
    has_structure = start.trend.terms or len(start.partials) or look.equations.censored is not None
    if has_structure or look.is_coarse:
        return TEMPERING
    return float(np.interp(look.spare_rows, _ROWS_FOR_AN_EDGE, (1.0, TEMPERING)))


def _walk(look: _Look, *, bell_shaped: bool = False, power: float = 1.0) -> Learnt:
    """The posterior with the start's structure, and its likelihood raised to a further power."""
    unit = look.start.fit.scale
    half_step = look.step / unit / 2
    core = Core(softness=BELL_SOFTNESS if bell_shaped else 0.0, power=_tempering(look) * power)
    if unit < _FINE * look.step:
        core = core._replace(cell=half_step)
    else:
        core = core._replace(least_width=half_step)
    geometry, mixture = mixture_geometry(look.equations, look.frame, look.start, unit, core)
    return Learnt(look.equations, geometry, mixture, look.start)
