"""Least squares on a simulated output, without a starting value."""

from dataclasses import dataclass

import numpy as np

from distprob.models.dynamics.simulator import Simulator, state_columns
from distprob.models.dynamics.spikes import despiked
from distprob.models.dynamics.system import System
from distprob.models.rows import Rows
from distprob.support.arrays import TINY, Floats, least_squares_fit

_PREFILTERINGS = 6  # iterations that find the right valley; the optimiser then finds its floor
_LARGEST_POLE = 0.999  # of a start, so that its simulation stays finite
_EVALUATIONS = 60  # the most that the optimiser may use


@dataclass(frozen=True)
class SimulationFit:
    """x, with the first states last; and a residual for each row that has a reading."""

    x: Floats
    residuals: Floats


def fit_simulation(system: System, rows: Rows) -> SimulationFit:
    """The x whose simulated output is nearest to the readings.

    A spike must not pull the fit, but a true jump may look like one. So each row is compared with
    its reading and with its despiked reading, and the nearer of the two counts.
    """
    from scipy.optimize import least_squares

    has_reading = rows.has_reading
    mended = despiked(rows, system.outputs)
    simulator = Simulator.over(system, mended)
    unit = float(np.abs(mended.y).max()) or 1.0  # the optimiser's tolerances then have no units

    def residuals(x: Floats) -> Floats:
        output = simulator.output(x)[has_reading]
        from_reading = output - rows.y[has_reading]
        from_despiked = output - mended.y[has_reading]
        reading_is_nearer = np.abs(from_reading) < np.abs(from_despiked)
        return np.where(reading_is_nearer, from_reading, from_despiked) / unit

    def jacobian(x: Floats) -> Floats:
        return simulator.jacobian(x)[has_reading] / unit

    start = _start(simulator, mended)
    with np.errstate(all="ignore"):  # a trial step may be unstable
        solution = least_squares(
            residuals, start, jacobian, x_scale="jac", max_nfev=_EVALUATIONS, gtol=None
        )
    return SimulationFit(solution.x, solution.fun * unit)


def _start(simulator: Simulator, rows: Rows) -> Floats:
    """A start by the iteration of Steiglitz and McBride (1965).

    An ARX fit is biased by noise on the sensor. Passing its data through the poles found so far
    makes that noise white again, so the ARX fit is repeated on the filtered data.
    """
    system = simulator.system
    table = np.column_stack([rows.A, state_columns(system, rows), rows.y])
    x = np.zeros(simulator.forcing.shape[1])
    for _ in range(_PREFILTERINGS):
        filtered = system.recursion(x, rows.ages, table)
        x = least_squares_fit(filtered[:, :-1], filtered[:, -1])
        x[system.outputs] = _stabilised(system, x)

    # Once the poles are fixed, the output is linear in all the other parameters.
    others = np.setdiff1d(np.arange(len(x)), system.outputs)
    responses = system.recursion(x, rows.ages, simulator.forcing[:, others])
    x[others] = least_squares_fit(responses, rows.y)
    return x


def _stabilised(system: System, x: Floats) -> Floats:
    """The coefficients a_i after any pole that is too large has been drawn toward 0."""
    poles = system.poles(x)
    poles = poles * np.minimum(1, _LARGEST_POLE / np.maximum(np.abs(poles), TINY))
    polynomial = np.atleast_1d(np.poly(poles)).real
    return -np.pad(polynomial, (0, len(system.outputs) - len(poles)))[1:]
