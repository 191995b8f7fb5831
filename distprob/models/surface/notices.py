"""All the warnings about a curved model's surface."""

from dataclasses import replace

from distprob.models.curves.aliases import alias_notices
from distprob.models.curves.curve import Curve
from distprob.models.surface.chart import Chart
from distprob.models.surface.profiles import profile_notices
from distprob.models.surface.rivals import rival_notices
from distprob.models.surface.tangent import Tangent
from distprob.models.surface.weak_terms import weak_term_notices
from distprob.results.notice import Notice
from distprob.support.arrays import Floats


def surface_notices(chart: Chart, tangent: Tangent, draws: Floats) -> list[Notice]:
    """`tangent` is on all the rows, where the chart's may be on fewer. `draws` are of x."""
    carrier = replace(chart.carrier, tangent=tangent)
    notices = weak_term_notices(carrier)
    if len(tangent.others) and not notices:
        notices = rival_notices(carrier, draws)
    model = tangent.objective.model
    if isinstance(model, Curve) and not model.linear:
        notices += alias_notices(model, tangent.objective.rows.A, tangent.point)
        too_narrow = profile_notices(chart, draws)
        if too_narrow:
            return [*notices, *too_narrow]
    if chart.is_rough or not tangent.settled:
        notices.append(model.too_curved)
    return notices
