"""A stated bound or sigma that holds except in an unknown share of the rows.

This is the mixture of learning/ with its core fixed: Gaussian, or as sharp an edge as it allows.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from distprob.geometry.frame import build_frame
from distprob.geometry.refusals import check_answerable
from distprob.models.equations import Equations
from distprob.models.robust import INLIER
from distprob.noise.arguments import Size, divided
from distprob.noise.checks.form import check_form_of_independent_rows
from distprob.noise.checks.residuals import Finding, objection, uniformity, whiteness
from distprob.noise.learning.assembly import mixture_geometry
from distprob.noise.learning.posterior import Learnt
from distprob.noise.learning.shape import Core, least_softness
from distprob.noise.learning.start import exact_fit_refusal, first_look
from distprob.noise.new_readings import NewNoise, unknowable
from distprob.results.findings import LearntNoise
from distprob.results.notice import Notice
from distprob.support.arrays import Floats

_FALSE_ALARM = 0.003  # the level of each test
_CORE_SIGMAS = 2.5  # within this many, outliers are too few to spoil a test of the shape
_TOO_MANY = 0.4  # of the rows: outliers this common are the noise itself
_DRAWS = 5  # the shape is tested at this many draws, and the median p-value decides
_MOST_ROWS = 20_000  # enough to show a wrong shape, and too few to show a trifling one


def with_outliers(
    equations: Equations, size: Size, *, gaussian: bool, has_mean: bool = False
) -> Learnt:
    """The posterior under Gaussian or uniform noise with outliers.

    `size` is the sigma or the bound. `has_mean` says that a mean of the noise was taken off y.
    """
    A = divided(equations.A, size)
    y = divided(equations.y[:, None], size)[:, 0]
    whitened = replace(equations, A=A, y=y)
    frame = build_frame(whitened)
    check_answerable(frame, known=size is not None)

    core = Core(softness=least_softness(len(y)), gaussian=gaussian)
    if size is None:
        start = first_look(whitened, frame)
        refusal = exact_fit_refusal(whitened, start)
        if refusal is not None:
            raise refusal
        unit = start.fit.scale
    else:
        deviation = 1 / _size_over_deviation(gaussian)
        start = first_look(whitened, frame, least_scale=deviation)
        core = core._replace(root_deviation=math.sqrt(deviation))
        unit = 1.0
    geometry, mixture = mixture_geometry(whitened, frame, start, unit, core)
    return _Contaminated(equations, geometry, mixture, start, size, has_mean)


def _size_over_deviation(gaussian: bool) -> float:
    """Sigma, or a uniform law's bound, in standard deviations."""
    return 1.0 if gaussian else math.sqrt(3)


@dataclass
class _Contaminated(Learnt):
    """The posterior of `with_outliers`. Its frame is that of the rows divided by their size."""

    stated_size: Size
    has_mean: bool

    @property
    def learnt(self) -> LearntNoise:
        typical_size = 1.0
        if self.stated_size is not None:
            typical_size = float(np.median(self.stated_size))
        noise = super().learnt
        edge = noise.edge
        if edge is not None:
            edge = edge * typical_size
        deviation = noise.deviation * typical_size
        return replace(noise, shape="as stated", deviation=deviation, edge=edge, softness=None)

    @property
    def reading_unit(self) -> float | None:
        if isinstance(self.stated_size, np.ndarray):
            return None
        return self.geometry.unit * (self.stated_size or 1.0)

    def new_noise(self) -> NewNoise:
        if self.has_mean:
            raise unknowable()
        return super().new_noise()

    def sizes(self, levels: Floats) -> Floats | None:
        if self.stated_size is not None:
            return None
        deviations = self.draws[:, self.mixture.coordinates.root_deviation] ** 2
        quantiles = np.quantile(deviations, levels) * self.geometry.unit
        return quantiles * _size_over_deviation(self.mixture.core.gaussian)

    def objections(self) -> list[Notice]:
        findings = []
        if self.shape.share > _TOO_MANY:
            findings.append(Finding("are mostly larger than stated", weight=3))
        elif np.median([self._core_p_value(chain) for chain in range(_DRAWS)]) < _FALSE_ALARM:
            seen = "have another shape or size, even without the outliers"
            findings.append(Finding(seen, weight=3))

        tamed = self.tamed(self.residuals(None), reach=INLIER * self.shape.deviation)
        correlation = whiteness(tamed[:_MOST_ROWS], self.equations)
        if correlation.p_value < _FALSE_ALARM:
            findings.append(correlation.finding)
        return check_form_of_independent_rows(self.equations, self.frame.design, tamed) + objection(
            findings
        )

    def _core_p_value(self, chain: int) -> float:
        """Test whether the sizes of one draw's residuals, within the core, follow the law."""
        shape = self.mixture.shape_at(self.last_draw(chain))
        reach = _CORE_SIGMAS * shape.deviation if shape.core.gaussian else shape.edge
        sizes = np.abs(self.residuals(chain)[:_MOST_ROWS])
        sizes = sizes[sizes < reach]
        if len(sizes) == 0:
            return 0.0
        # The mass from 0 up to each size, and lastly up to the reach.
        masses = shape.distribution(np.append(sizes, reach)) - 0.5
        return uniformity(masses[:-1] / masses[-1])
