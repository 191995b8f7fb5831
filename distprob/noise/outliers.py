"""A stated bound or sigma that holds except in an unknown share of the rows."""

import math
from dataclasses import dataclass, replace

import numpy as np

from distprob.errors import InputError
from distprob.geometry.frame import build_frame
from distprob.geometry.refusals import check_answerable
from distprob.models.equations import Equations
from distprob.models.robust import INLIER
from distprob.noise.arguments import divided
from distprob.noise.checks.form import check_form
from distprob.noise.checks.residuals import Finding, objection, uniformity, whiteness
from distprob.noise.future import NewNoise, unknowable
from distprob.noise.learning.mixture import Core
from distprob.noise.learning.posterior import Learnt
from distprob.noise.learning.start import exact_fit, first_look, mixture_geometry, sharpest
from distprob.results.findings import LearntNoise
from distprob.results.notice import Notice
from distprob.support.arrays import Floats

_FALSE_ALARM = 0.003  # of each test
_CORE = 2.5  # sigmas within which outliers are too few to spoil a test of the shape
_TOO_MANY = 0.4  # of the rows: outliers this common are the noise itself
_DRAWS = 5  # the verdict is that of the median draw
_MOST_ROWS = 20_000  # enough to show a wrong shape, and too few to show a trifling one


def flag(outliers: object, *, by_row: bool) -> bool:
    """The checked argument. Only noise that is stated row by row can fail in some rows."""
    if outliers not in (True, False):
        raise InputError(f"outliers must be true or false, not {outliers!r}.")
    if outliers and not by_row:
        raise InputError(
            "outliers needs a bound or sigma for each row on its own. "
            "Drop it, or drop the noise norm, weight or covariance."
        )
    return bool(outliers)


def with_outliers(
    equations: Equations, size: float | Floats | None, *, gaussian: bool, offset: bool = False
) -> Learnt:
    white = replace(
        equations, A=divided(equations.A, size), y=divided(equations.y[:, None], size)[:, 0]
    )
    frame, deviation = build_frame(white), 1.0 if gaussian else 1 / math.sqrt(3)
    check_answerable(frame, known=size is not None)
    start = first_look(white, frame, 0.0 if size is None else deviation)
    unit, core = 1.0, Core(math.sqrt(deviation), sharpest(len(equations.y)), gaussian)
    if size is None:
        if refusal := exact_fit(white, start):
            raise refusal
        unit, core = start.fit.scale, core._replace(size=0.0)
    geometry, mixture = mixture_geometry(white, frame, start, unit, core)
    return _Contaminated(equations, geometry, mixture, start, size, offset)


@dataclass
class _Contaminated(Learnt):
    stated: float | Floats | None
    offset: bool  # the noise has a mean

    @property
    def learnt(self) -> LearntNoise:
        size = float(np.median(1.0 if self.stated is None else self.stated))
        found = super().learnt
        edge = found.edge and found.edge * size
        return replace(
            found, shape="as stated", deviation=found.deviation * size, edge=edge, softness=None
        )

    @property
    def reading_unit(self) -> float | None:
        return (
            None
            if isinstance(self.stated, np.ndarray)
            else self.geometry.unit * (self.stated or 1.0)
        )

    def new_noise(self) -> NewNoise:
        if self.offset:
            raise unknowable()
        return super().new_noise()

    def sizes(self, levels: Floats) -> Floats | None:
        if self.stated is not None:
            return None
        deviations = np.quantile(self.draws[:, len(self.frame.basis)] ** 2, levels)
        return deviations * self.geometry.unit * (1 if self.shape.core.gaussian else math.sqrt(3))

    def objections(self) -> list[Notice]:
        reach, findings = INLIER * self.shape.deviation, []
        clipped = self.tamed(self.residuals(None), reach)
        if self.shape.share > _TOO_MANY:
            findings.append(Finding("are mostly larger than stated", 3))
        elif np.median([self._fit(chain) for chain in range(_DRAWS)]) < _FALSE_ALARM:
            findings.append(Finding("have another shape or size, even without the outliers", 3))
        chance, correlated = whiteness(clipped[:_MOST_ROWS], self.equations)
        findings += [correlated] * (chance < _FALSE_ALARM)
        return check_form(self.equations, self.frame.design, clipped) + objection(findings)

    def _fit(self, chain: int) -> float:
        """The p-value of the residuals' sizes within the core."""
        shape = self.mixture.parameters(self.draws[-1 - chain])
        reach = _CORE * shape.deviation if shape.core.gaussian else shape.edge
        sizes = np.abs(self.residuals(chain)[:_MOST_ROWS])
        levels = shape.distribution(np.append(sizes[sizes < reach], reach)) - 0.5
        return uniformity(levels[:-1] / levels[-1]) if len(levels) > 1 else 0.0
