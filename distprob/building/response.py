"""A system's step, impulse or frequency response, as a target."""

import math
from collections.abc import Sequence

import numpy as np

from distprob.errors import InputError, listing
from distprob.models.dynamics.system import System
from distprob.models.terms import Term
from distprob.support import sizes
from distprob.support.arrays import Floats, whole
from distprob.targets.frequency import Frequency
from distprob.targets.simulation import FED_BACK, simulated
from distprob.targets.target import Target

KINDS = ("step", "impulse", "frequency")
_SETTLED = 0.01  # the default horizon lasts until the slowest mode has fallen to this
_SHORTEST, _LONGEST = 20, 300
_FREQUENCIES = 50
_SLOWEST = 0.3  # radians over the settling time: there the gain has long been level
_NYQUIST = 0.98  # a zero at -1 is common, and has no decibels


def response_target(
    kind: object, horizon: object, terms: Sequence[Term], x: Floats, period: float | None, unit: str
) -> Target:
    """`x` is a rough fit, which sets the default horizon and the frequencies."""
    system = System.of(terms)
    if kind not in KINDS:
        raise InputError(f"response must be one of {listing(KINDS)}, not {kind!r}.")
    if not system.inputs:
        raise InputError("A response needs an input. Name one with --inputs.")
    pole = np.abs(np.roots(np.append(1, -x[system.outputs]))).max(initial=_SETTLED)
    settling = math.log(_SETTLED) / math.log(pole) if pole < 1 else _LONGEST
    settling += max(term.lag for term in terms)
    count = _FREQUENCIES if kind == "frequency" else int(np.clip(settling, _SHORTEST, _LONGEST))
    most = sizes.COMPONENTS // (len(system.inputs) * (1 + (kind == "frequency")))
    count = min(count, most) if horizon is None else whole(horizon, "horizon", 1, most)
    if kind == "frequency":
        angles = np.geomspace(_SLOWEST / max(settling, _SHORTEST), _NYQUIST * math.pi, count)
        per = f"rad/{unit or 'unit of time'}" if period else "rad/step"
        names = [
            f"{name}: {what} at {angle / (period or 1):.5g} {per}"
            for name in system.inputs
            for what in ("dB", "degrees")
            for angle in angles
        ]
        return Frequency(
            tuple(names), x[None], kind, system.outputs, system.inputs, angles.tolist()
        )
    steps, rows = np.arange(count)[:, None], np.zeros((len(system.inputs), count, len(terms)))
    rows[:, :, system.outputs] = np.where(steps > np.arange(len(system.outputs)), FED_BACK, 0.0)
    for part, (places, lags) in zip(rows, system.inputs.values(), strict=True):
        part[:, places] = steps >= lags if kind == "step" else steps == lags
    if not np.nan_to_num(rows).any():
        raise InputError(
            f"The response is 0 for all {count} steps, which are within the delay. Raise --horizon."
        )
    names = [f"{name}: {kind} at {step}" for name in system.inputs for step in range(count)]
    return simulated(names, rows.reshape(-1, len(terms)), str(kind), terms, readings=False)
