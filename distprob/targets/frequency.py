"""The frequency response: for each input, its gain in decibels and then its phase in degrees."""

from dataclasses import dataclass

import numpy as np

from distprob.models.dynamics.system import System
from distprob.support.arrays import Floats
from distprob.targets.draws import Draws
from distprob.targets.mapped import Mapped

_UNWRAPPING_ANGLES = 8192  # so many that the phase turns by less than pi from one to the next


@dataclass(frozen=True)
class Frequency(Mapped):
    """An unstable draw has no frequency response, and gives NaN.

    Attributes:
        matrix: One row, a typical x.
        outputs, inputs: Those of the model's `System`.
        angles: The frequencies, in radians a step.
    """

    outputs: list[int]
    inputs: dict[str, list[list[int]]]
    angles: list[float]

    def values(self, draws: Draws) -> Floats:
        system = System(self.outputs, self.inputs)
        angles = np.array(self.angles)
        response = system.transfer(draws.x, angles)
        decibels = 20 * np.log10(np.abs(response))
        # A phase is known only up to whole turns. Each draw takes the one nearest the typical x's.
        typical_response = system.transfer(self.matrix, angles)
        phase = self._typical_phase(system, angles) + np.angle(response / typical_response)
        z = np.stack([decibels, np.degrees(phase)], axis=1)
        return np.where(system.stable(draws.x), z.reshape(-1, len(draws.x)), np.nan)

    def _typical_phase(self, system: System, angles: Floats) -> Floats:
        """The typical x's unwrapped phase, shaped (inputs, angles, 1)."""
        fine = np.union1d(np.linspace(angles[0], angles[-1], _UNWRAPPING_ANGLES), angles)
        unwrapped = np.unwrap(np.angle(system.transfer(self.matrix, fine)), axis=1)
        return unwrapped[:, np.searchsorted(fine, angles)]
