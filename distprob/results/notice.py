"""The one form that a warning takes, from where it arises to the result."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass


@dataclass(frozen=True)
class Notice:
    """A reason to doubt an answer. A result's `warnings` holds these.

    Attributes:
        code: The kind of warning, for a program to test. It is one of:

            - "noise_model": the residuals contradict the stated noise, or the learnt family.
            - "model_form": the residuals suggest that a term is missing, that the noise wanders
              slowly, or that an ARX model's noise is on the sensor.
            - "orders": an order that "auto" chose is the highest that it tries, or the intervals
              do not allow for other orders that fit about as well.
            - "validation": far too many held-out readings miss their intervals, or their mean
              foresees them better than the simulation does.
            - "not_finite": values of z that are not finite take over a tenth of the risk.
            - "extrapolation": a reading to invert lies outside the calibrated range.
            - "linearisation": a curved model is far from linear across the likely x.
            - "open_end": the data do not limit some component from above, or from below.
            - "ambiguous": two different curves fit about equally well, or a term may be noise.
            - "formula": a parameter's name is like a column's, or a column of errors may be
              for other units than the left side's.
            - "limits": the limits lie over five standard errors from the fit without them.
            - "not_converged": the chains disagree, or too few samples decide the answer.
            - "second_opinion": the fit under learnt noise and least squares disagree.
            - "repeated_rows": held or repeated readings were counted once.
            - "row_order": the rows are sorted by y, so their order says nothing of time.
            - "dropped_rows": missing values removed equations.
            - "censored": some readings reached an end of the stated range.
            - "file": the reader made a guess, or left something out.
            - "precision": floating-point error is not small beside the uncertainty.
        message: What was seen and what to do about it, for a person to read.
    """

    code: str
    message: str

    def __iter__(self) -> Iterator[str]:
        """A notice unpacks as `code, message`."""
        return iter((self.code, self.message))
