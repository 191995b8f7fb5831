"""What residuals say of stated Gaussian noise: of another size, or of another shape."""

import math

from scipy import special

from distprob.noise.checks.residuals import Finding, kurtosis
from distprob.noise.checks.stated import FALSE_ALARMS
from distprob.support.arrays import Floats

_LIGHT_TAILED = 2.6  # a kurtosis between the triangular law's and Gauss's


def diagnose_normal(values: Floats, length: float | None, freedom: int) -> Finding:
    """Say how residuals, in units of sigma, differ from standard normal noise.

    If sigma was stated, `length ** 2` should be chi-squared with these degrees of freedom.
    """
    if length is not None:
        upper_tail = special.chdtrc(freedom, length**2)
        if not FALSE_ALARMS < upper_tail < 1 - FALSE_ALARMS:
            ratio = length / math.sqrt(freedom)
            seen = f"are {ratio:.3g} times as large as the stated sigma"
            return Finding(seen, weight=3 if ratio > 1 else -1)
    if kurtosis(values) < _LIGHT_TAILED:
        return Finding("have light tails, as bounded noise does", weight=-1)
    return Finding("are lopsided or have heavy tails", weight=1)
