"""From a sampler's points p straight to the parameters x, without the frame in between."""

from dataclasses import dataclass

from distprob.models.surface.chart import Chart
from distprob.noise.posterior import Posterior
from distprob.support.arrays import Floats


@dataclass(frozen=True)
class ParameterMap:
    """`x = origin + matrix @ p / u`, where u is the region's weight at p.

    Under a curved model that x is on the tangent plane, and the `chart` carries it to the model.
    Otherwise the map holds no data, so it is cheap to send to Ray's actors.
    """

    origin: Floats
    matrix: Floats
    chart: Chart | None

    @classmethod
    def of(cls, posterior: Posterior) -> "ParameterMap":
        frame = posterior.frame
        region = posterior.region
        return cls(
            origin=frame.origin + frame.basis @ region.center,
            matrix=frame.basis @ region.linear,
            chart=posterior.chart,
        )
