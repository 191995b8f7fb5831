"""The command `distprob sweep`, which estimates at every point of a grid of settings."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from distprob.cli.common import check_outputs, finished, present
from distprob.cli.flags import OutputFlags, PlaceFlags, with_flags
from distprob.cli.groups import present_groups

EXAMPLE = "examples/sweep.toml --out runs/sweep"  # the arguments of the example in the help


@with_flags
def command(
    *,
    spec: Annotated[
        Path,
        typer.Argument(
            help="The settings; a list is an axis.", metavar="SPEC.toml", show_default=False
        ),
    ],
    place: PlaceFlags,
    output: OutputFlags,
) -> None:
    """A grid of estimates, one row each. With --out, run it again to resume."""
    from distprob.report import terminal
    from distprob.results.plain import JSON_FORMAT, plain_values
    from distprob.runs.grid import Grid
    from distprob.runs.spec import read_spec
    from distprob.runs.sweep import run_sweep, sweep_notices

    check_outputs(output)
    data, settings = read_spec(spec)
    by = settings.pop("by", None)
    if by is not None:
        present_groups(Grid.of(None, settings).with_data(data), by, place, output)
        return
    frame, save = finished(partial(run_sweep, data, settings, place.saving(output)))
    notices = sweep_notices(frame)
    result = plain_values({"format": JSON_FORMAT, "points": frame.to_dicts(), "warnings": notices})
    present(
        output,
        result,
        notices=notices,
        save=save,
        show=lambda: terminal.show_sweep(frame),
        figure=lambda figures: figures.of_sweep(frame),
    )
