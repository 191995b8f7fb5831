"""The place of each unknown in q, the vector that the sampler moves. Only this file orders them.

q begins with the frame's t, which stands for the model's parameters. The noise's coordinates
follow, each transformed so that its posterior is as nearly Gaussian as can be:

    root_deviation  the square root of the core's standard deviation
    softness        (1 + sharpness / 3) ** -0.5, where sharpness is the core's edge over its width
    share           the fourth root of the outliers' share of the rows
    nearness        the fourth root of twice the standard deviation over the outliers' scale
    slopes          of the log spread on each standardised feature of the rows
    lags            atanh of each partial autocorrelation

A new coordinate needs a place here, a `Guess` in assembly.py, and its meaning in both
`Shape.at` and the kernel of likelihood.py. It belongs in `acting_on_residuals` too, unless it only
changes a law that all the rows share.
"""

import itertools
from typing import NamedTuple

ABSENT = -1  # the place of a coordinate that is not learnt


class Coordinates(NamedTuple):
    """Indices into q. Every field is an int, so that one compiled kernel takes any layout."""

    parameters: int  # how many coordinates the model has
    root_deviation: int
    softness: int
    share: int
    nearness: int
    first_slope: int
    slopes: int  # how many there are, from `first_slope` on
    first_lag: int
    lags: int  # how many there are, from `first_lag` on
    dimension: int  # the length of q

    @property
    def model(self) -> slice:
        """The places of the frame's t."""
        return slice(0, self.parameters)

    @property
    def noise(self) -> slice:
        """The places of all the noise's coordinates."""
        return slice(self.parameters, self.dimension)

    @property
    def lag_places(self) -> slice:
        return slice(self.first_lag, self.first_lag + self.lags)

    @property
    def slope_places(self) -> slice:
        return slice(self.first_slope, self.first_slope + self.slopes)

    def acting_on_residuals(self) -> list[int]:
        """The places of the coordinates that change the rows' innovations, and not their law."""
        places = list(range(self.parameters))
        places.extend(range(self.first_slope, self.first_slope + self.slopes))
        places.extend(range(self.first_lag, self.first_lag + self.lags))
        return places

    def without_structure(self) -> "Coordinates":
        """The same q as independent rows of one spread read it, ignoring its slopes and lags."""
        return self._replace(slopes=0, lags=0)


def lay_out(
    parameters: int, *, root_deviation: bool, softness: bool, slopes: int, lags: int
) -> Coordinates:
    """Give consecutive places to the model's parameters and to the coordinates that are learnt."""
    free_places = itertools.count(parameters)

    def place(learnt: bool = True) -> int:
        return next(free_places) if learnt else ABSENT

    deviation_place = place(root_deviation)
    softness_place = place(softness)
    share_place = place()
    nearness_place = place()
    first_slope = place()
    first_lag = first_slope + slopes
    return Coordinates(
        parameters=parameters,
        root_deviation=deviation_place,
        softness=softness_place,
        share=share_place,
        nearness=nearness_place,
        first_slope=first_slope,
        slopes=slopes,
        first_lag=first_lag,
        lags=lags,
        dimension=first_lag + lags,
    )


class Guess(NamedTuple):
    """What the sampler is told of one of the noise's coordinates before it starts."""

    value: float  # where the chains start
    error: float  # roughly the posterior's standard deviation, which sizes the first steps
    low: float  # the prior is 0 below this
    high: float  # and above this
