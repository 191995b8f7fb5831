"""A dynamic model as a transfer function, for people and for other libraries."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from distprob.errors import InputError, listing
from distprob.results.formatting import with_interval
from distprob.support.names import position, respelt

if TYPE_CHECKING:
    import control
    from scipy import signal

_NEARLY_SURE = 0.999  # random draws cannot show that a probability is 1


@dataclass(frozen=True, kw_only=True)
class Dynamics:
    """The transfer function of a model with lags, with its steady-state gains and its stability.

    From input i to the output it is `numerators[i] / denominator`. These polynomials have one
    length, and are in falling powers of the z-transform's variable. Their coefficients are the
    estimate's `center` where z is the parameters x, and otherwise the posterior's medians.

    Attributes:
        inputs: The names of the input columns. `numerators` and the three lists of gains have
            one entry for each.
        numerators: The coefficients of each input's numerator. Leading zeros are its delay.
        denominator: The coefficients of the denominator that the inputs share. The first is 1.
        period: The sampling period, in seconds if the time column's unit is known and otherwise
            in that column's own unit. None if the data give no period.
        stable: The probability that the system is stable.
        gain: Each input's steady-state gain, as the median over the stable draws. It is None,
            as are its ends, where too few draws would lie beyond an interval: that is, if the
            probability of being unstable uses up nearly all of the risk, or the risk is tiny.
        gain_lower: The lower end of an interval that holds each gain except with risk epsilon.
            An unstable draw counts as outside it.
        gain_upper: The upper end of that interval.
    """

    inputs: list[str]
    numerators: list[list[float]]
    denominator: list[float]
    period: float | None
    stable: float
    gain: list[float | None]
    gain_lower: list[float | None]
    gain_upper: list[float | None]

    def summary(self) -> str:
        """Describe the steady-state gains and, for a model with past outputs, its stability."""
        sentences = []
        per_input = zip(self.inputs, self.gain, self.gain_lower, self.gain_upper, strict=True)
        for name, gain, lower, upper in per_input:
            if gain is None or lower is None or upper is None:
                continue
            estimate, interval = with_interval(gain, lower, upper)
            sentences.append(f"Steady-state gain from {name}: {estimate} ({interval}).")

        has_feedback = any(self.denominator[1:])
        if has_feedback:  # A system without feedback cannot be unstable.
            chance = "over 99.9%" if self.stable > _NEARLY_SURE else f"{self.stable:.1%}"
            sentences.append(f"The system is stable with probability {chance}.")
        return " ".join(sentences)

    def to_scipy(self, name: str | int | None) -> signal.TransferFunction:
        """Return the transfer function from one input, as `Estimate.to_scipy` describes.

        Args:
            name: The input's name, or its position from 1. None if there is only one input.
        """
        from scipy import signal

        numerator = np.trim_zeros(self.numerators[self._input_index(name)], "f")
        if len(numerator) == 0:
            numerator = [0.0]
        # SciPy's constructor drops leading coefficients of up to 1e-14, whatever their units.
        # Assigning the numerator afterwards does not.
        system = signal.TransferFunction([1.0], self.denominator, dt=self.period or 1.0)
        system.num = numerator
        return system

    def to_control(self, output: str) -> control.TransferFunction:
        """Return the transfer function from all inputs, as `Estimate.to_control` describes.

        Args:
            output: The name for the output signal.
        """
        try:
            import control
        except ImportError:
            raise InputError("to_control needs python-control: pip install control") from None

        *input_names, output_name = respelt([*self.inputs, output], _without_dots)
        denominators = [self.denominator for _ in self.inputs]
        return control.tf(
            [self.numerators],
            [denominators],
            self.period or True,  # True means discrete time with an unspecified period.
            inputs=input_names,
            outputs=[output_name],
        )

    def _input_index(self, name: str | int | None) -> int:
        if name is not None:
            return position(name, self.inputs, "input")
        if len(self.inputs) > 1:
            raise InputError(
                f"SciPy's transfer functions have one input. Name one of: {listing(self.inputs)}."
            )
        return 0


def _without_dots(name: str) -> str:
    """Respell a signal's name for python-control, which keeps the dot for "system.signal"."""
    return name.replace(".", "_")
