"""Intervals that the profile likelihood shows to be too narrow.

The best fit can lie at the edge of what a model can do, as when a sigmoid is so steep that no row
is on its slope. Draws beyond that edge all come back to about one point, although a long valley of
other parameters fits as well.
"""

from dataclasses import replace

import numpy as np

from distprob.errors import listing
from distprob.models.surface.carrier import Carrier
from distprob.models.surface.chart import Chart
from distprob.results.notice import Notice
from distprob.support.arrays import Floats

_SHRUNK = 2.0  # a parameter is profiled if the plane spreads it this many times as far as its draws
_AS_GOOD = 2.7  # the rise in chi squared at the ends of a 90% profile interval
_TAILS = (0.05, 0.95)  # an interval is too narrow if values fit that lie a whole width outside it
_OFFSETS = np.geomspace(1e-4, 10, 40)  # the values that are tried, as shares of the parameter
_STEPS = 20


@np.errstate(all="ignore")
def profile_notices(chart: Chart, draws: Floats) -> list[Notice]:
    """A warning that gives the range that fits, of each parameter whose draws fall short of it."""
    carrier = chart.carrier
    tangent = carrier.tangent
    on_plane = chart.deviations
    low, high = np.quantile(draws, _TAILS, axis=0)
    findings = []
    for place in tangent.objective.nonlinear:
        spread = np.subtract(*np.quantile(draws[:, place], [0.84, 0.16])) / 2
        if on_plane[place] < _SHRUNK * spread:
            continue
        # Under correlated noise, each parameter has a standard error of another size.
        noise = carrier.noise * on_plane[place] / carrier.standard_errors[place]
        values = _values_that_fit(replace(carrier, noise=noise), place)
        width = high[place] - low[place]
        if values.min() < low[place] - width or values.max() > high[place] + width:
            name = tangent.objective.model.parameters[place]
            findings.append(f"{name} from {values.min():.4g} to {values.max():.4g}")
    if not findings:
        return []
    message = (
        f"Some intervals are too narrow: {listing(findings)} would fit about as well, and more "
        "may. Add rows where the curve changes fastest, or give a parameter a value with --fix."
    )
    return [Notice("linearisation", message)]


def _values_that_fit(carrier: Carrier, place: int) -> Floats:
    """Those of one parameter at which the others can make up for it, with the point's own."""
    objective = carrier.tangent.objective
    point = carrier.tangent.point
    factors = np.concatenate([1 + _OFFSETS, 1 / (1 + _OFFSETS)])
    values = (point[place] * factors).clip(*objective.box[:, place])
    trials = np.tile(point, (len(values), 1))
    trials[:, place] = values
    others = replace(objective, free=[other for other in objective.free if other != place])
    trials, squares = others.descend(trials, steps=_STEPS, absolute=1e-2 * carrier.noise**2)
    fits = carrier.rises(trials) < _AS_GOOD * carrier.noise**2
    fits &= squares < carrier.squares + _AS_GOOD * carrier.variance  # the point may rest on a limit
    return np.append(values[fits], point[place])
