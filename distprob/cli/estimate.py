"""distprob estimate"""

from dataclasses import asdict

from distprob.cli.common import check_folder, check_outputs, present, problem_from
from distprob.cli.flags import Epsilon, MethodFlags, ModelFlags, OutputFlags, PlaceFlags, with_flags
from distprob.support import defaults

EXAMPLE = "data.csv --target y --intercept --plot fit.png"


@with_flags
def command(
    *,
    model: ModelFlags,
    epsilon: Epsilon = defaults.EPSILON,
    how: MethodFlags,
    place: PlaceFlags,
    output: OutputFlags,
) -> None:
    """The centre and radius at one risk, beside the worst-case and least-squares answers."""
    from distprob.report import terminal
    from distprob.runs.folder import open_folder
    from distprob.runs.saved import save_answer
    from distprob.solving.analysis import Analysis
    from distprob.solving.answer import answer
    from distprob.solving.options import checked_options, checked_threads
    from distprob.support.threads import working

    given = {"epsilon": epsilon, **asdict(how), **place.on_ray}
    checked_options(**given)  # before a long file is read
    check_outputs(output)
    check_folder(output, "estimate")
    with working(threads := checked_threads(place.threads)):
        problem = problem_from(model)
    options = checked_options(problem, **given)
    with open_folder(output.out, "estimate", output.overwrite) as folder:
        with working(threads):
            result = answer(Analysis(problem), options)
        settings = {**asdict(model), "epsilon": epsilon, **how.as_run(options)}
        present(
            output,
            whole := result.to_dict(),
            result.warnings,
            lambda: save_answer(folder, problem, settings, result.to_polars(), whole),
            lambda: terminal.show_estimate(problem, result),
            lambda figures: figures.of_estimate(problem, result),
        )
