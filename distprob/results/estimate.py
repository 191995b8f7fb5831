"""What is answered."""

import math
from dataclasses import dataclass, field
from html import escape
from typing import TYPE_CHECKING

import numpy as np

from distprob.errors import InputError, JsonObject
from distprob.results.display import estimate_table, html_table, percent
from distprob.results.dynamics import Dynamics
from distprob.results.findings import LearntNoise, Orders, Validation
from distprob.results.notice import Notice
from distprob.results.parts import Ellipsoid, Intervals, NoiseScale, Volume
from distprob.results.plain import JSON_FORMAT, plain_values
from distprob.results.worst_case import WorstCase
from distprob.support.arrays import Floats

if TYPE_CHECKING:
    import arviz
    import control
    import polars as pl
    from scipy import signal


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate:
    """A ball that holds z except with risk epsilon: `||(z - center) / scale||_norm <= radius`.

    `lower` and `upper` are the ball's extremes along each axis. The other fields are those of
    the JSON output, which docs/reference.md describes.
    """

    names: tuple[str, ...]
    rows: int
    epsilon: float
    center: Floats
    radius: float
    radius_stderr: float
    lower: Floats
    upper: Floats
    violation: float
    violation_stderr: float
    worst_case: WorstCase | None
    least_squares: Floats
    mean: Floats | None
    average_radius: float | None
    method: str
    samples: int
    seed: int
    workers: int
    warnings: tuple[Notice, ...]
    norm: float
    scale: Floats
    target: str
    columns: tuple[str, ...]
    closed_form: bool = False
    noise_scale: NoiseScale | None = None
    gaussian_bound: float | None = None
    confidence: float | None = None
    volume: Volume | None = None
    ellipsoid: Ellipsoid | None = None
    noise: LearntNoise | None = None
    intervals: Intervals | None = None
    not_finite: float | None = None
    dynamics: Dynamics | None = None
    orders: Orders | None = None
    validation: Validation | None = None
    labels: tuple[str, ...] | None = None
    # By parameter, shaped (chains, draws). They are no part of the JSON.
    _draws: dict[str, Floats] | None = field(default=None, repr=False)

    @property
    def format(self) -> int:
        """The version of the JSON layout."""
        return JSON_FORMAT

    def to_dict(self) -> JsonObject:
        """The JSON output as plain Python values."""
        return {"format": self.format, **plain_values(self)}

    def to_polars(self) -> "pl.DataFrame":
        """One row per component of z: the probabilistic, worst-case and least-squares answers."""
        import polars as pl

        worst, own = self.worst_case, self.intervals
        columns = {
            "center": self.center,
            "lower": self.lower,
            "upper": self.upper,
            "radius": np.full(len(self.names), self.radius),
            "worst_case_center": worst and worst.center,
            "worst_case_lower": worst and worst.lower,
            "worst_case_upper": worst and worst.upper,
            "least_squares": self.least_squares,
            "mean": self.mean,
            "interval_lower": own and own.lower,
            "interval_upper": own and own.upper,
        }
        schema = {"name": pl.String, **dict.fromkeys(columns, pl.Float64)}
        empty = [None] * len(self.names)
        filled = {key: empty if value is None else value for key, value in columns.items()}
        return pl.DataFrame({"name": self.names, **filled}, schema=schema)

    def to_scipy(self, input: str | int | None = None) -> "signal.TransferFunction":
        """The model from one input to y, with its sampling period (1 if that is not known)."""
        return self._system().to_scipy(input)

    def to_control(self) -> "control.TransferFunction":
        """The model from all inputs to y, for python-control."""
        return self._system().to_control(self.target)

    def to_arviz(self) -> "arviz.InferenceData":
        """4,096 draws of each parameter, by name. `sample` gives more."""
        try:
            import arviz
        except ImportError:
            raise InputError("to_arviz needs ArviZ: pip install arviz") from None
        if self._draws is None:
            raise InputError("A saved run holds no draws. Run estimate on its problem again.")
        if arviz.__version__.startswith("0."):
            return arviz.from_dict(posterior=self._draws)
        return arviz.from_dict({"posterior": self._draws})

    def _system(self) -> Dynamics:
        if self.dynamics is None or not self.dynamics.inputs:
            raise InputError("This model has no transfer function. Build it with inputs.")
        return self.dynamics

    def remarks(self) -> list[str]:
        """Sentences on the noise, the orders and the validation."""
        return [part.summary() for part in (self.noise, self.orders, self.validation) if part]

    def summary(self) -> str:
        """What the radius means, in one sentence; and a dynamic model's gain and stability."""
        chance = percent(1 - self.epsilon) if self.epsilon >= 1e-9 else f"1 - {self.epsilon:g}"
        unit = "" if np.all(self.scale == 1) else " standard deviations"
        reach = f"within {self.radius:.4g}{unit}"
        if len(self.names) == 1:
            claim = f"{(self.labels or self.names)[0]} lies {reach} of its estimate"
        elif math.isinf(self.norm):
            every = "both" if len(self.names) == 2 else f"all {len(self.names)}"
            claim = f"{every} values lie {reach} of their estimates at once"
        else:
            claim = f"the true values lie {reach} of the estimate in the l{self.norm:g} norm"
        if self.worst_case is not None:
            most = "" if self.worst_case.exact else "at most "
            claim += f"; to be certain takes {most}{self.worst_case.radius:.4g}"
        least = "" if self.confidence is None else "at least "
        learnt = self.noise is not None and self.noise.shape != "as stated"
        given = "With" if learnt else "If the noise is as stated, then with"
        system = f" {self.dynamics.summary()}" if self.dynamics else ""
        return f"{given} probability {least}{chance} {claim}.{system}"

    def __repr__(self) -> str:
        notes = "".join(f"\nWARNING {notice.code}: {notice.message}" for notice in self.warnings)
        center = np.array2string(self.center, max_line_width=999, threshold=12, separator=", ")
        return (
            f"Estimate(center={center}, radius={self.radius:.6g}, "
            f"radius_stderr={self.radius_stderr:.2g}, epsilon={self.epsilon:g}){notes}"
        )

    def _repr_html_(self) -> str:
        notes = "".join(
            '<p style="border-left:4px solid #c0392b;padding-left:.6em">'
            f"<b>Warning ({escape(notice.code)}).</b> {escape(notice.message)}</p>"
            for notice in self.warnings
        )
        table = html_table(estimate_table(self))
        learnt = "".join(f"<p>{escape(remark)}</p>" for remark in self.remarks())
        return f"{notes}<p>{escape(self.summary())}</p>{learnt}{table}"
