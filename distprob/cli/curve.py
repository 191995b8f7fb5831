"""distprob curve"""

from dataclasses import asdict
from typing import Annotated

from distprob.cli.common import check_folder, check_outputs, present, problem_from
from distprob.cli.flags import (
    OUTPUT,
    WANTED,
    MethodFlags,
    ModelFlags,
    OutputFlags,
    PlaceFlags,
    flag,
    with_flags,
)
from distprob.support import defaults

EXAMPLE = "data.csv --target y --bound 0.5 --plot curve.png"


@with_flags
def command(
    *,
    model: ModelFlags,
    points: Annotated[
        int, flag(WANTED, "How many radii, up to the worst case.", "N")
    ] = defaults.POINTS,
    epsilon: Annotated[
        float | None, flag(WANTED, "Also give the radius at this risk.", "RISK")
    ] = None,
    how: MethodFlags,
    place: PlaceFlags,
    output: OutputFlags,
    log_risk: Annotated[
        bool, flag(OUTPUT, "Draw the risk on a logarithmic axis.", None, "--log-risk")
    ] = False,
) -> None:
    """The least risk at each radius, with its standard error and its centre."""
    from distprob.api import checked_grid
    from distprob.report import terminal
    from distprob.runs.folder import open_folder
    from distprob.runs.saved import save_answer
    from distprob.solving.analysis import Analysis
    from distprob.solving.answer import radius_at, trace
    from distprob.solving.options import checked_options, checked_threads
    from distprob.support.threads import working

    risk = {} if epsilon is None else {"epsilon": epsilon}
    given = {**risk, **asdict(how), **place.on_ray}
    checked_options(**given)  # before a long file is read
    grid = checked_grid(points, None)
    check_outputs(output)
    check_folder(output, "curve")
    with working(threads := checked_threads(place.threads)):
        problem = problem_from(model)
    options = checked_options(problem, **given)
    with open_folder(output.out, "curve", output.overwrite) as folder:
        with working(threads):
            analysis = Analysis(problem)
            traced = trace(analysis, options, *grid)
            result = traced.to_dict(epsilon, epsilon and radius_at(analysis, options))
        settings = {**asdict(model), "points": points, "epsilon": epsilon, **how.as_run(options)}
        present(
            output,
            result,
            traced.warnings,
            lambda: save_answer(folder, problem, settings, traced.frame, result),
            lambda: terminal.show_curve(problem, traced.frame, result),
            lambda figures: figures.of_curve(traced.frame, result, log_risk),
        )
