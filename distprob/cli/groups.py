"""What `estimate`, `fit` and `sweep` do when there is a fit for each group."""

from functools import partial
from typing import TYPE_CHECKING

from distprob.cli.common import finished, present
from distprob.cli.flags import OutputFlags, PlaceFlags

if TYPE_CHECKING:
    from distprob.runs.grid import Grid


def present_groups(grid: "Grid", by: object, place: PlaceFlags, output: OutputFlags) -> None:
    """Fit the groups, and then save, draw and print them."""
    from distprob.report import terminal
    from distprob.results.plain import JSON_FORMAT, plain_values
    from distprob.runs.groups.answers import group_notices
    from distprob.runs.groups.run import run_groups

    frame, save = finished(partial(run_groups, grid, by, place.saving(output)))
    notices = group_notices(frame)
    risks = grid.axes["epsilon"]
    epsilon = risks[0] if len(risks) == 1 else None
    result = {"format": JSON_FORMAT, "by": by, "epsilon": epsilon, "warnings": notices}
    if output.json:
        result["groups"] = frame.to_dicts()
    present(
        output,
        plain_values(result),
        notices=notices,
        save=save,
        show=lambda: terminal.show_groups(frame, epsilon, saved=output.out is not None),
        figure=lambda figures: figures.of_groups(frame),
    )
