"""distprob sweep"""

from pathlib import Path
from typing import Annotated

import typer

from distprob.cli.common import check_outputs, finished, present
from distprob.cli.flags import OutputFlags, PlaceFlags, with_flags

EXAMPLE = "examples/sweep.toml --out runs/sweep"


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
    from distprob.runs.spec import read_spec
    from distprob.runs.sweep import run_sweep, sweep_notices

    check_outputs(output)
    where = place.workers, place.address, place.threads
    frame, save = finished(
        lambda: run_sweep(*read_spec(spec), *where, output.out, output.overwrite)
    )
    notices = sweep_notices(frame)
    present(
        output,
        plain_values({"format": JSON_FORMAT, "points": frame.to_dicts(), "warnings": notices}),
        notices,
        save,
        lambda: terminal.show_sweep(frame),
        lambda figures: figures.of_sweep(frame),
    )
