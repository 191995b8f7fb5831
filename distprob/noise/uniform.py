"""The paper's noise: uniform within a bound, which may be unknown."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from distprob.errors import InputError
from distprob.geometry.bell import bell
from distprob.geometry.consistency import within_bound
from distprob.geometry.frame import build_frame
from distprob.models.equations import Equations
from distprob.noise.arguments import amount, brief, definite, divided, positive
from distprob.noise.checks.residuals import Finding
from distprob.noise.checks.stated import FALSE_ALARMS, Stated
from distprob.noise.future import NewNoise, WithinBound
from distprob.noise.law import Law
from distprob.noise.learning.rounding import find_step
from distprob.noise.outliers import flag, with_outliers
from distprob.noise.posterior import Posterior
from distprob.noise.walked import on_density
from distprob.results.notice import Notice
from distprob.sampling.chains import prepare_chains
from distprob.sampling.compiled import rows_of
from distprob.sampling.direct import prepare_direct
from distprob.sampling.metropolis import prepare_metropolis
from distprob.sampling.norm_density import NormDensity
from distprob.sampling.norm_walk import NormWalk
from distprob.sampling.polytopes import walk_polytope
from distprob.sampling.sampler import Sampler
from distprob.support.arrays import Floats, lp_norm, norm_order

_SAME_STEP = 0.01  # a bound is typed to about three digits
_PROTECTING = 4  # rows near the edge for each parameter
_THINNED, _CROWDED = 0.45, 0.52  # the residuals' mean size over the bound, either side of 1/2
_CENTRED = 0.1  # of the bound: a mean this small is no offset
_UNDERFLOW = 1e-200  # a power this small has lost its digits


class Uniform(Law):
    """Noise uniform in the ball `||noise / bound||_norm <= 1`.

    Args:
        bound: One number, one number per row, or None if it is unknown.
        norm: The p of the ball. The default, inf, bounds each row on its own.
        weight: A positive definite matrix W, or its diagonal, for the ball
            `sqrt(noise' W noise) <= bound`. It implies norm 2.
        outliers: The bound holds except in an unknown share of the rows.
    """

    name = "uniform"
    flags: ClassVar = {
        "bound": "bound",
        "noise_norm": "norm",
        "weight": "weight",
        "outliers": "outliers",
    }
    chosen_by = ("bound",)

    def __init__(
        self,
        bound: ArrayLike | None,
        *,
        norm: float | str | None = None,
        weight: ArrayLike | None = None,
        outliers: bool = False,
    ) -> None:
        self.bound = positive(bound, "bound")
        usual = math.inf if weight is None else 2.0
        self.norm = usual if norm is None else norm_order(norm, "noise norm")
        self.weight = None if weight is None else definite(weight, "weight")
        if self.weight is not None and self.norm != 2:
            raise InputError("A weight defines an l2 ball. Set the noise norm to 2, or omit it.")
        self.outliers = flag(outliers, by_row=math.isinf(self.norm))

    def __repr__(self) -> str:
        weighted = "" if self.weight is None else ", weight=..."
        wild = ", outliers=True" * self.outliers
        return f"Uniform({brief(self.bound)}, norm={self.norm:g}{weighted}{wild})"

    def describe(self) -> str:
        weighted = "" if self.weight is None else "weighted "
        ball = "" if math.isinf(self.norm) else f" in a {weighted}l{self.norm:g} ball"
        return f"uniform{ball}, bound {amount(self.bound)}{', with outliers' * self.outliers}"

    def posterior(self, equations: Equations) -> Posterior:
        if self.outliers:
            return with_outliers(equations, self.bound, gaussian=False)
        frame = build_frame(equations, self._whiten)
        if self.norm == 2 and self.bound is None and not len(frame.h):  # Student's law
            return _InBall(equations, bell(frame, known=False), self)
        return _InBall(equations, within_bound(equations, frame, self.norm, self.bound), self)

    def _whiten(self, rows: Floats) -> Floats:
        rows = divided(rows, self.bound)
        if self.weight is None:
            return rows
        if self.weight.ndim == 1:
            return rows * self.weight[:, None] ** 0.5
        return np.ascontiguousarray(np.linalg.cholesky(self.weight).T @ rows)


@dataclass
class _InBall(Stated):
    law: Uniform
    size_name: ClassVar = "bound"

    @cached_property
    def sampler(self) -> Sampler:
        region = self.geometry.region
        if region.symmetric and (direct := prepare_direct(region)):
            return direct
        if math.isinf(self.law.norm):
            return walk_polytope(region)
        if self._density is not None:
            m, n = self.frame.design.shape
            axes = np.eye(n) * m ** (-0.5 - 1 / self.law.norm)  # a residual is m ** (-1 / p)
            walk = prepare_metropolis(on_density(self.frame, self._density, axes=axes).region)
            if walk.settled:
                return walk
        return prepare_chains(region, lambda body, _: NormWalk.of(body))

    @cached_property
    def _density(self) -> NormDensity | None:
        """Of x alone, with an unknown bound integrated out."""
        return NormDensity.of(self.frame, self.law.norm) if self.law.bound is None else None

    @property
    def reach(self) -> float | None:
        return 1.0 if math.isinf(self.law.norm) else None

    def residuals(self, chain: int | None) -> Floats:
        values = super().residuals(chain)
        if self.region.power is None and self.law.bound is None:  # draw the bound, given x
            length = np.random.default_rng(chain or 0).random() ** (1 / len(values))
            values *= length / lp_norm(values, self.law.norm)
        return values

    def distribution(self, values: Floats) -> Floats:
        within = size = np.minimum(np.abs(values), 1.0)
        if math.isfinite(p := self.law.norm):
            shape = 1 / p, (len(self.frame.design) - 1) / p + 1
            # For large p the power underflows, where the law is flat to first order.
            flat = size * math.exp(math.log(p) - special.betaln(*shape))
            within = np.where(size**p < _UNDERFLOW, flat, special.betainc(*shape, size**p))
        return 0.5 + 0.5 * np.sign(values) * within

    def sizes(self, levels: Floats) -> Floats | None:
        m, n = self.frame.design.shape
        if self.law.bound is not None:
            return None
        if self.region.symmetric:
            sizes = np.sqrt((m - n) / special.betaincinv((m - n) / 2, n / 2 + 1, 1 - levels))
        elif self.region.power is None and self._density is not None:
            norms = self._density.norms(self.in_frame(rows_of(self.long_pilot)))
            shares = np.random.default_rng(0).random(len(norms)) ** (1 / m)
            sizes = np.quantile(norms / shares, levels)
        else:
            sizes = np.quantile(1 / self.region.weight(rows_of(self.long_pilot[:, :1])), levels)
        return sizes * self.geometry.unit

    def objections(self) -> list[Notice]:
        """Rounding to twice the bound explains any residuals, even those in a pattern."""
        bound, y = self.law.bound, self.equations.readings
        if isinstance(bound, float) and math.isinf(self.law.norm):
            step = find_step(y, bound / math.sqrt(3), len(y))
            if step is not None and abs(step / (2 * bound) - 1) < _SAME_STEP:
                return []
        return super().objections()

    def new_noise(self) -> NewNoise:
        if math.isfinite(self.law.norm) or isinstance(self.law.bound, np.ndarray):
            return super().new_noise()
        return WithinBound(self.region, self.law.bound or self.geometry.unit)

    def slack(self) -> tuple[float, Finding] | None:
        if self.law.bound is None:
            return None
        (m, n), least = self.frame.design.shape, min(self.geometry.least_size, 1.0)
        places = max(0, math.ceil(-math.log10(max(1 - least, _SAME_STEP**2))) - 2)
        seen = f"need only {least:.{places}%} of the bound"
        return float(special.betainc(m - n, n + 1, least)), Finding(seen, -3)

    def diagnose(self, values: Floats, levels: Floats) -> Finding:
        (m, n), by_row = self.frame.design.shape, math.isinf(self.law.norm)
        # Spare bound protects the answer only if it exceeds the scatter of the largest residuals.
        near_edge = (np.abs(self.frame.residual) > 2 * self.geometry.least_size - 1).sum()
        protected = near_edge >= min(_PROTECTING * (n + 1), m // 2) or not by_row
        if (slack := self.slack()) and slack[0] < FALSE_ALARMS and protected:
            return slack[1]
        if not by_row:
            return Finding("lack the shape of this norm's ball", 3)
        typical = float(np.abs(2 * levels - 1).mean())  # 0.5 for uniform noise
        if typical > _CROWDED and abs(values.mean()) < _CENTRED:
            return Finding("crowd toward the bound", -1)
        if typical > _THINNED and abs(values.mean()) * math.sqrt(3 * m) > 2:
            return Finding("are lopsided", 3)
        return Finding("thin out toward the bound, as bell-shaped noise or outliers do", 3)
