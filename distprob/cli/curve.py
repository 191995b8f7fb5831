"""distprob curve"""

from dataclasses import asdict
from typing import Annotated

from distprob.building.model_options import WANTED
from distprob.cli.common import check_folder, check_outputs, present
from distprob.cli.flags import OUTPUT, MethodFlags, OutputFlags, PlaceFlags, flag, with_flags
from distprob.cli.model_flags import ModelFlags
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
    from distprob.report import terminal
    from distprob.runs.folder import open_folder
    from distprob.runs.saving import save_answer
    from distprob.solving.analysis import Analysis
    from distprob.solving.options import checked_grid, checked_options, checked_threads
    from distprob.solving.violation_curve import radius_at, trace
    from distprob.support.threads import working

    # Whatever can be refused is refused before a long file is read.
    given = {**asdict(how), **place.on_ray}
    if epsilon is not None:
        given["epsilon"] = epsilon
    checked_options(**given)
    points, radii = checked_grid(points, None)
    check_outputs(output)
    check_folder(output, "curve")
    threads = checked_threads(place.threads)

    with working(threads):
        problem = model.problem()
    options = checked_options(problem, **given)
    with open_folder(output.out, "curve", output.overwrite) as folder:
        with working(threads):
            analysis = Analysis(problem)
            traced = trace(analysis, options, points, radii)
            radius = None if epsilon is None else radius_at(analysis, options)
        settings = {**model.settings, "points": points, "epsilon": epsilon, **how.as_run(options)}
        as_json = traced.to_dict(epsilon, radius)
        present(
            output,
            as_json,
            traced.warnings,
            save=lambda: save_answer(folder, problem, settings, traced.frame, as_json),
            show=lambda: terminal.show_curve(problem, traced.frame, as_json),
            figure=lambda figures: figures.of_curve(traced.frame, as_json, log_risk),
        )
