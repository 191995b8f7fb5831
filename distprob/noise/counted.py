"""The posterior for counts and proportions near an end of their range. See learning/counts.py."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from distprob.geometry.frame import build_frame
from distprob.geometry.refusals import check_answerable
from distprob.models.equations import Equations
from distprob.models.replicates import replicate_labels
from distprob.models.robust import INLIER, RobustFit
from distprob.noise.learning.assembly import mixture_geometry
from distprob.noise.learning.counts import Counting
from distprob.noise.learning.posterior import Learnt
from distprob.noise.learning.repeats import Tidied
from distprob.noise.learning.shape import BELL_SOFTNESS, TEMPERING, Core
from distprob.noise.learning.spread.covariates import reading_covariate
from distprob.noise.learning.spread.features import STATED_SLOPE, Trend
from distprob.noise.learning.start import Start
from distprob.noise.learnt_posteriors import Judged
from distprob.results.findings import LearntNoise
from distprob.results.notice import Notice


def counted_posterior(equations: Equations, counting: Counting) -> "Counted":
    """Gaussian noise with the law's variance at the fit. Error that rows share is still learnt."""
    frame = build_frame(equations)
    check_answerable(frame, known=False)
    covariate, fitted = reading_covariate(equations, counting.x)
    trend = Trend(follows=covariate.name)
    trend = trend.with_term(counting.feature(covariate), fitted, 1.0, *STATED_SLOPE)
    unit = math.exp(trend.terms[0].mean) * math.sqrt(counting.dispersion)
    rows = np.arange(len(fitted))
    residual = (equations.readings - fitted) / trend.first_spreads(rows)
    start = Start(rows, RobustFit(counting.x, residual, unit, unit), trend, has_outliers=False)

    core = Core(root_deviation=1.0, softness=BELL_SOFTNESS, gaussian=True, power=TEMPERING)
    geometry, mixture = mixture_geometry(equations, frame, start, unit, core)
    return Counted(
        equations=equations,
        geometry=geometry,
        walk=Learnt(equations, geometry, mixture, start),
        replicates=replicate_labels(equations.settings, (residual / unit).clip(-INLIER, INLIER)),
        tidied=Tidied(equations),
        counting=counting,
    )


@dataclass
class Counted(Judged):
    """Such readings are skewed, and their spread follows a curve. Neither is objected to."""

    counting: Counting = field(kw_only=True)

    @property
    def learnt(self) -> LearntNoise:
        counting = self.counting
        return replace(
            super().learnt,
            shape=counting.name,
            step=counting.step,
            dispersion=counting.dispersion,
            spread_follows=None,
            spread_ratio=None,
            outlier_share=0.0,
        )

    def objections(self) -> list[Notice]:
        return self._check_form() or self._check_drift()
