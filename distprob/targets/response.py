"""A system's step, impulse or frequency response, as a target."""

import math
from dataclasses import dataclass

import numpy as np

from distprob.errors import InputError, listing
from distprob.models.dynamics.system import System
from distprob.models.equations import Equations
from distprob.models.model import Model
from distprob.models.robust import rough_fit
from distprob.models.terms import longest_lag
from distprob.support import sizes
from distprob.support.arrays import Floats, whole
from distprob.targets.frequency import Frequency
from distprob.targets.simulation import FED_BACK, outputs_target
from distprob.targets.target import Target

_KINDS = ("step", "impulse", "frequency")
_SETTLED = 0.01  # by default a response lasts until its slowest mode has fallen to this
_FEWEST_STEPS = 20  # of a default response
_MOST_STEPS = 300
_FREQUENCIES = 50  # by default
_LOWEST_ANGLE = 0.3  # radians over the settling time: that far down, the gain has long been level
_HIGHEST_ANGLE = 0.98 * math.pi  # short of Nyquist's, since a zero at -1 is common and has no dB


@dataclass(frozen=True)
class Response:
    """A response that was asked for. Its steps or frequencies depend on how fast the system is.

    `horizon` is how many of those there are, or None for the default.
    """

    kind: str
    horizon: int | None

    @classmethod
    def checked(cls, kind: object, horizon: object, model: Model) -> "Response":
        """Refuses whatever can be refused without a fit."""
        system = System.of(model.terms)
        if kind not in _KINDS:
            raise InputError(f"response must be one of {listing(_KINDS)}, not {kind!r}.")
        if not system.inputs:
            raise InputError("A response needs an input. Name one with --inputs.")
        most = _most_points(str(kind), system)
        points = None if horizon is None else whole(horizon, "horizon", 1, most)
        steps = points or min(_MOST_STEPS, most)
        shortest_delay = min(lags[0] for _, lags in system.inputs.values())
        if kind != "frequency" and steps <= shortest_delay:
            raise InputError(
                f"The response is 0 for all {steps} steps, which are within the delay. "
                "Raise --horizon."
            )
        return cls(str(kind), points)

    def target(self, equations: Equations) -> Target:
        """The response at steps or frequencies that suit a rough fit of these equations."""
        system = System.of(equations.terms)
        x = rough_fit(equations.A, equations.y)
        settling = _settling_steps(system, x) + longest_lag(equations.terms)
        most = _most_points(self.kind, system)
        if self.kind == "frequency":
            count = self.horizon or min(_FREQUENCIES, most)
            lowest = _LOWEST_ANGLE / max(settling, _FEWEST_STEPS)
            return _in_frequency(equations, x, np.geomspace(lowest, _HIGHEST_ANGLE, count))
        usual_count = int(np.clip(settling, _FEWEST_STEPS, _MOST_STEPS))
        return _in_time(self.kind, equations.model, self.horizon or min(usual_count, most))


def _most_points(kind: str, system: System) -> int:
    """The longest horizon for which z stays within the limit on its size."""
    values_per_point = 2 if kind == "frequency" else 1  # gain and phase
    return sizes.COMPONENTS // (len(system.inputs) * values_per_point)


def _settling_steps(system: System, x: Floats) -> float:
    slowest_pole = np.abs(system.poles(x)).max(initial=_SETTLED)
    if slowest_pole < 1:
        return math.log(_SETTLED) / math.log(slowest_pole)
    return _MOST_STEPS


def _in_frequency(equations: Equations, x: Floats, angles: Floats) -> Frequency:
    system = System.of(equations.terms)
    source = equations.source
    unit = "rad/step"
    if source.period:
        unit = f"rad/{source.period_unit or 'unit of time'}"
    names = [
        f"{name}: {quantity} at {angle / (source.period or 1):.5g} {unit}"
        for name in system.inputs
        for quantity in ("dB", "degrees")
        for angle in angles
    ]
    return Frequency(
        names=tuple(names),
        matrix=x[None],
        kind="frequency",
        outputs=system.outputs,
        inputs=system.inputs,
        angles=angles.tolist(),
    )


def _in_time(kind: str, model: Model, count: int) -> Target:
    """The rows of A for a unit step or impulse in each input in turn, starting from zeros."""
    system = System.of(model.terms)
    steps = np.arange(count)[:, None]
    output_lags = np.arange(1, len(system.outputs) + 1)
    rows = np.zeros((len(system.inputs), count, len(model.terms)))
    rows[:, :, system.outputs] = np.where(steps >= output_lags, FED_BACK, 0.0)
    for input_rows, (places, lags) in zip(rows, system.inputs.values(), strict=True):
        if kind == "step":
            input_rows[:, places] = steps >= lags
        else:
            input_rows[:, places] = steps == lags
    names = [f"{name}: {kind} at {step}" for name in system.inputs for step in range(count)]
    return outputs_target(names, rows.reshape(-1, len(model.terms)), kind, model, readings=False)
