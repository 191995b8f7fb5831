"""A dynamic model as a transfer function, for people and for other libraries."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from distprob.errors import InputError, listing
from distprob.support.names import position

if TYPE_CHECKING:
    import control
    from scipy import signal


@dataclass(frozen=True, kw_only=True)
class Dynamics:
    """Polynomials are in falling powers of z. Each list has an entry for each input.

    A gain is None where too many draws are unstable for it to have an interval.
    """

    inputs: list[str]
    numerators: list[list[float]]
    denominator: list[float]
    period: float | None
    stable: float  # the probability
    gain: list[float | None]
    gain_lower: list[float | None]
    gain_upper: list[float | None]

    def summary(self) -> str:
        gains = [
            f"from {name} it is {gain:.5g} ({low:.5g} to {high:.5g})"
            for name, gain, low, high in zip(
                self.inputs, self.gain, self.gain_lower, self.gain_upper, strict=True
            )
            if gain is not None
        ]
        sentences = [f"Steady-state gain: {'; '.join(gains)}."] * bool(gains)
        if any(self.denominator[1:]):  # without feedback it cannot be unstable
            sentences.append(f"The system is stable with probability {self.stable:.3f}.")
        return " ".join(sentences)

    def to_scipy(self, name: str | int | None) -> "signal.TransferFunction":
        from scipy import signal

        if name is None and len(self.inputs) > 1:
            raise InputError(
                f"SciPy's transfer functions have one input. Name one of: {listing(self.inputs)}."
            )
        numerator = self.numerators[0 if name is None else position(name, self.inputs, "input")]
        return signal.TransferFunction(
            np.trim_zeros(numerator, "f"), self.denominator, dt=self.period or 1.0
        )

    def to_control(self, output: str) -> "control.TransferFunction":
        try:
            import control
        except ImportError:
            raise InputError("to_control needs python-control: pip install control") from None
        denominators = [self.denominator] * len(self.inputs)
        # python-control keeps the dot for its own use in names.
        inputs, outputs = (
            [name.replace(".", "_") for name in names] for names in (self.inputs, [output])
        )
        return control.tf(
            [self.numerators], [denominators], self.period or True, inputs=inputs, outputs=outputs
        )
