"""The frequency response: for each input, its gain in decibels and then its phase in degrees."""

from dataclasses import dataclass

import numpy as np

from distprob.models.dynamics.system import System
from distprob.support.arrays import Floats
from distprob.targets.mapped import Draws, Mapped

_FINE = 8192  # angles on which the typical phase is unwrapped


@dataclass(frozen=True)
class Frequency(Mapped):
    """The matrix is one typical x. An unstable draw has no frequency response."""

    outputs: list[int]
    inputs: dict[str, list[list[int]]]
    angles: list[float]  # radians a step

    def values(self, draws: Draws) -> Floats:
        system, angles = System(self.outputs, self.inputs), np.array(self.angles)
        response, typical = system.transfer(draws.x, angles), system.transfer(self.matrix, angles)
        # Each phase is the one nearest the typical model's, so all draws wind alike.
        fine = np.union1d(np.linspace(angles[0], angles[-1], _FINE), angles)
        wound = np.unwrap(np.angle(system.transfer(self.matrix, fine)), axis=1)
        phase = wound[:, np.searchsorted(fine, angles)] + np.angle(response / typical)
        z = np.stack([20 * np.log10(np.abs(response)), np.degrees(phase)], axis=1)
        return np.where(system.stable(draws.x), z.reshape(-1, len(draws.x)), np.nan)
