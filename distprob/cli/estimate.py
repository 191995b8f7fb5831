"""distprob estimate"""

from dataclasses import asdict

from distprob.cli.common import check_folder, check_outputs, present
from distprob.cli.flags import (
    By,
    Epsilon,
    MethodFlags,
    OutputFlags,
    PlaceFlags,
    Verbose,
    with_flags,
)
from distprob.cli.groups import present_groups
from distprob.cli.model_flags import ModelFlags
from distprob.support import defaults

EXAMPLE = "data.csv --target y --intercept --plot fit.png"


@with_flags
def command(
    *,
    model: ModelFlags,
    epsilon: Epsilon = defaults.EPSILON,
    by: By = None,
    how: MethodFlags,
    place: PlaceFlags,
    output: OutputFlags,
    verbose: Verbose = False,
) -> None:
    """Fit a regression or a dynamic system, and give each estimate with its interval."""
    from distprob.report import terminal
    from distprob.runs.folder import open_folder
    from distprob.runs.saving import save_answer
    from distprob.solving.analysis import Analysis
    from distprob.solving.answer import answer
    from distprob.solving.options import checked_options, checked_threads
    from distprob.support.threads import working

    # Whatever can be refused is refused before a long file is read.
    given = {"epsilon": epsilon, **asdict(how), **place.on_ray}
    checked_options(**given)
    check_outputs(output)
    if by is not None:
        from distprob.runs.grid import Grid

        settings = {**model.arguments(), "epsilon": epsilon, **asdict(how)}
        present_groups(Grid.of_one(settings.pop("data"), settings), by, place, output)
        return
    check_folder(output, "estimate")
    threads = checked_threads(place.threads)

    with working(threads):
        problem = model.problem()
    options = checked_options(problem, **given)
    with open_folder(output.out, "estimate", output.overwrite) as folder:
        with working(threads):
            result = answer(Analysis(problem), options)
        settings = {**model.settings, "epsilon": epsilon, **how.as_run(options)}
        as_json = result.to_dict()
        present(
            output,
            as_json,
            result.warnings,
            save=lambda: save_answer(folder, problem, settings, result.to_polars(), as_json),
            show=lambda: terminal.show_estimate(problem, result, verbose=verbose),
            figure=lambda figures: figures.of_estimate(problem, result),
        )
