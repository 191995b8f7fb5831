"""What an estimate says of a dynamic system: its transfer function, its gain and its stability."""

import numpy as np

from distprob.models.dynamics.system import System
from distprob.results.dynamics import Dynamics
from distprob.support.arrays import TINY, Floats, Mask

_LEAST_TAIL_DRAWS = 10  # beyond an interval's end, for that end to be more than a guess


def summarise(
    system: System, x: Floats, draws: Floats, period: float | None, epsilon: float
) -> Dynamics:
    """The transfer function at x, with the gain and the stability of the posterior's `draws`."""
    input_lags = [lags[-1] for _, lags in system.inputs.values()]
    length = 1 + max([len(system.outputs), *input_lags])
    denominator = np.zeros(length)
    denominator[0] = 1.0
    denominator[1 : len(system.outputs) + 1] = -x[system.outputs]

    stable = system.stable(draws)
    numerators = np.zeros((len(system.inputs), length))
    gains = []
    for numerator, (places, lags) in zip(numerators, system.inputs.values(), strict=True):
        numerator[lags] = x[places]
        gains.append(_gain(system, places, draws, stable, epsilon))
    return Dynamics(
        inputs=list(system.inputs),
        numerators=numerators.tolist(),
        denominator=denominator.tolist(),
        period=period,
        stable=float(stable.mean()),
        gain=[median for median, _, _ in gains],
        gain_lower=[lower for _, lower, _ in gains],
        gain_upper=[upper for _, _, upper in gains],
    )


def _gain(
    system: System, places: list[int], draws: Floats, stable: Mask, epsilon: float
) -> list[float | None]:
    """The median and the interval's ends of one input's steady-state gain, `sum b / (1 - sum a)`.

    An unstable draw has no gain, so it lies outside any interval and uses up some of the risk.
    """
    stable_draws = draws[stable]
    feedback = stable_draws[:, system.outputs].sum(axis=1)
    gains = stable_draws[:, places].sum(axis=1) / (1 - feedback)
    spare_risk = epsilon - (1 - stable.mean())
    tail = spare_risk / 2 / max(stable.mean(), TINY)
    if tail * len(gains) < _LEAST_TAIL_DRAWS:
        return [None, None, None]
    return np.quantile(gains, [0.5, tail, 1 - tail]).tolist()
