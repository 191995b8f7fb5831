"""Where limits on x lie on the tangent plane.

The plane's coordinates u equal x only near the tangent point. In `a*exp(-e/T)`, a likely u may have
a negative a while its x has a small positive one, and the limit a > 0 must not exclude it. So each
wall is put as far out along its normal as the surface really meets it.
"""

import numpy as np
from scipy.linalg import solve_triangular

from distprob.models.surface.carrier import Carrier
from distprob.models.surface.tangent import Tangent
from distprob.support.arrays import Floats

_DISTANCES = np.geomspace(0.03, 30, 46)  # in standard errors: a wall beyond these is never met


def walls(tangent: Tangent, noise: float) -> tuple[Floats, Floats]:
    """C and d in `C u <= d`. `noise` is about the deviation of the weighted residuals."""
    C, d = tangent.constraints
    carrier = Carrier(tangent.thinned(), noise)
    at_point = C @ tangent.point
    ends = d.copy()
    for index in np.flatnonzero(at_point < d):
        normal = solve_triangular(tangent.root, C[index], trans="T")
        error = np.linalg.norm(normal) * noise  # of C x
        direction = solve_triangular(tangent.root, normal) * noise**2 / error
        reached = carrier.nearest(tangent.point + np.outer(_DISTANCES, direction)) @ C[index]
        if not (reached >= d[index]).any():
            ends[index] = max(d[index], at_point[index] + _DISTANCES[-1] * error)
            continue
        rising = np.maximum.accumulate(np.append(at_point[index], reached))
        ends[index] = at_point[index] + error * np.interp(
            d[index], rising, np.append(0, _DISTANCES)
        )
    return C, ends
