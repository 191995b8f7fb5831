"""Least squares for censored rows (the Tobit fit), and the frame that is centred on it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from distprob.geometry.consistency import cone_frame
from distprob.geometry.frame import Frame, build_frame
from distprob.geometry.refusals import check_answerable, check_inexact
from distprob.models.equations import Equations
from distprob.noise.censored.refusals import check_enough_readings
from distprob.support.arrays import Floats, lp_norm
from distprob.support.newton import newton_maximum

_NEWTON_STEPS = 200  # only a cap: a handful usually do
_HALVINGS = 60  # of one step, after which it is lost in rounding
_CONVERGED = 1e-10  # of the log likelihood: a Newton step that promises less is not taken
_QUADRATIC_TAIL = -1e3  # below this margin log Phi has curvature 1, and its formula loses digits


def margin_rows(frame: Frame) -> Floats:
    """The matrix M for which `M @ [t, 1]` is the margin of each censored row."""
    assert frame.censored is not None
    rows = np.flatnonzero(frame.censored)
    sides: Floats = frame.censored[rows, None].astype(float)
    return sides * np.column_stack([frame.design[rows], -frame.residual[rows]])


@dataclass(frozen=True)
class Tobit:
    """The log likelihood of censored Gaussian noise, at a point q and with `v = [q, 1]`:

        power * log(1 + q[0]) - |triangle @ v|^2 / 2 + sum(log Phi(margins @ v))

    With a known sigma, q is the frame's t and the power is 0. With an unknown one, q holds the
    coordinates of `cone_frame`. These are Olsen's, in which the function is concave.

    Attributes:
        triangle: Stands for all the ordinary rows, since it gives the same sum of squares.
    """

    triangle: Floats
    margins: Floats
    power: int

    @classmethod
    def of(cls, frame: Frame, power: int = 0) -> "Tobit":
        ordinary = frame.censored == 0
        rows = np.column_stack([frame.design[ordinary], -frame.residual[ordinary]])
        return cls(np.asarray(np.linalg.qr(rows, mode="r")), margin_rows(frame), power)

    def value(self, q: Floats) -> float:
        v = np.append(q, 1.0)
        total = special.log_ndtr(self.margins @ v).sum() - np.sum((self.triangle @ v) ** 2) / 2
        if self.power:
            total += self.power * math.log1p(q[0]) if q[0] > -1 else -math.inf
        return float(total)

    def derivatives(self, q: Floats, *, widest: bool = False) -> tuple[Floats, Floats]:
        """The gradient, and the Hessian with its sign changed.

        log Phi(z) has the slope `h = phi(z) / Phi(z)` and the curvature `-h (z + h)`. That
        vanishes for a large margin, though the row is still a wall at the distance z. With `widest`
        it is given the curvature `1 / (1 + z^2)`, so that the Hessian tells the posterior's width.
        """
        v = np.append(q, 1.0)
        z = self.margins @ v
        slopes = math.sqrt(2 / math.pi) / special.erfcx(-z / math.sqrt(2))
        curvatures = np.where(z < _QUADRATIC_TAIL, 1.0, slopes * (z + slopes))
        if widest:
            curvatures = np.maximum(curvatures, 1 / (1 + z**2))

        ordinary = self.triangle[:, :-1]
        censored = self.margins[:, :-1]
        gradient = censored.T @ slopes - ordinary.T @ (self.triangle @ v)
        hessian = ordinary.T @ ordinary + (censored.T * curvatures) @ censored
        if self.power:
            gradient[0] += self.power / (1 + q[0])
            hessian[0, 0] += self.power / (1 + q[0]) ** 2
        return gradient, hessian

    def maximum(self) -> Floats:
        """The most likely q."""
        return newton_maximum(
            self.value,
            self.derivatives,
            np.zeros(self.margins.shape[1] - 1),
            most_steps=_NEWTON_STEPS,
            most_halvings=_HALVINGS,
            converged=_CONVERGED,
        )


def censored_frame(
    equations: Equations,
    whiten: Callable[[Floats], Floats],
    deviation: float | None,
    *,
    bounded: bool = False,
) -> tuple[Frame, float]:
    """The frame whose origin and `fit` are the Tobit fit, and the unit that it was divided by.

    `deviation` is that of the whitened noise. If it is None it is fitted too, and is the unit.
    `bounded` says that the noise has a known bound.
    """
    frame = build_frame(equations, whiten)
    check_answerable(frame, known=deviation is not None, bounded=bounded)
    check_enough_readings(equations, frame, known=deviation is not None)

    frame, unit = at_tobit_fit(frame, deviation)
    return replace(frame, fit=frame.origin), unit


def at_tobit_fit(frame: Frame, deviation: float | None) -> tuple[Frame, float]:
    """The frame moved to the Tobit fit, and the unit that it was divided by."""
    # A limit may be far from its true reading, so the search starts from the ordinary rows alone.
    ordinary = frame.censored == 0
    frame = frame.moved(np.linalg.lstsq(frame.design[ordinary], frame.residual[ordinary])[0])
    origin = np.zeros(len(frame.origin))
    if deviation is not None:
        t = Tobit.of(frame.moved(origin, deviation)).maximum() * deviation
        return frame.moved(t), 1.0

    residual = frame.residual[ordinary]
    check_inexact(frame, float(np.abs(residual).max()))
    rough_sigma = float(lp_norm(residual, 2)) / math.sqrt(len(residual))
    frame = frame.moved(origin, rough_sigma)
    q = Tobit.of(cone_frame(frame), power=len(residual)).maximum()
    sigma = 1 / (1 + float(q[0]))
    return frame.moved(q[1:] * sigma, sigma), rough_sigma * sigma


def normal_above(floors: Floats, rng: np.random.Generator) -> Floats:
    """Standard normal draws, each given that it is at least its floor."""
    log_tails = special.log_ndtr(-floors) - rng.standard_exponential(len(floors))
    return -special.ndtri_exp(log_tails)
