"""The warning that an ARX model should be an output-error model."""

import math
from collections.abc import Sequence

import numpy as np

from distprob.models.dynamics.simulation_fit import fit_simulation
from distprob.models.dynamics.simulator import state_rows
from distprob.models.dynamics.spikes import despiked
from distprob.models.dynamics.system import System
from distprob.models.rows import Rows
from distprob.models.terms import Term
from distprob.results.notice import Notice
from distprob.support.arrays import TINY, least_squares_fit

_MOST_ROWS = 3000  # enough to show noise on the sensor, and few enough to keep the check quick
_MOST_STATES = 40  # with more, the check would be slow
_ROWS_PER_PARAMETER = 3  # with fewer, either model can fit the noise
_CORRELATED = 3.0  # standard errors of the residuals' first autocorrelation
_LEAST_GAIN = 12.0  # in deviance, by which the output-error model must fit better
_ADVICE = Notice(
    "model_form",
    "The residuals look like noise on the sensor, outside the recursion. An ARX model is then "
    "biased, and the truth may lie far outside the intervals. Add --output-error.",
)


def sensor_noise_advice(terms: Sequence[Term], rows: Rows) -> list[Notice]:
    """Warn if the ARX residuals are correlated, and a simulation fits clearly better."""
    system = System.of(terms)
    if not system.outputs or not system.inputs:
        return []
    rows = rows.first(_MOST_ROWS)
    m, n = rows.A.shape
    states = len(state_rows(system, rows))
    if states > _MOST_STATES or m < _ROWS_PER_PARAMETER * (n + states):
        return []

    rows = despiked(rows, system.outputs)
    arx_residuals = rows.y - rows.A @ least_squares_fit(rows.A, rows.y)
    unit = np.abs(arx_residuals).max() or 1.0  # so that squares neither overflow nor vanish
    arx_residuals /= unit
    arx_squares = arx_residuals @ arx_residuals
    if abs(arx_residuals[1:] @ arx_residuals[:-1]) * math.sqrt(m) <= _CORRELATED * arx_squares:
        return []

    simulation_residuals = fit_simulation(system, rows).residuals / unit
    gain = m * math.log(arx_squares / (simulation_residuals @ simulation_residuals + TINY))
    if gain < _LEAST_GAIN + 2 * states:  # each first state has Akaike's penalty
        return []
    return [_ADVICE]
