"""The command `distprob study`, which compares the estimators on random problems."""

from functools import partial
from typing import Annotated

from distprob.cli.common import check_outputs, finished, present
from distprob.cli.flags import METHOD, Epsilon, OutputFlags, PlaceFlags, Seed, flag, with_flags
from distprob.support import defaults

EXAMPLE = "--trials 1000 --seed 1 --out runs/study"  # the arguments of the example in the help
_PANEL = "Random instances"  # the heading of the study's own flags in the help


@with_flags
def command(
    *,
    trials: Annotated[int, flag(_PANEL, "How many instances.", "N")] = defaults.TRIALS,
    m: Annotated[int, flag(_PANEL, "Measurements in each.", "N", "--m")] = defaults.STUDY_ROWS,
    n: Annotated[int, flag(_PANEL, "Parameters in each.", "N", "--n")] = defaults.STUDY_PARAMETERS,
    bound: Annotated[float, flag(_PANEL, "The noise's bound.", "B")] = defaults.STUDY_BOUND,
    epsilon: Epsilon = defaults.EPSILON,
    tolerance: Annotated[
        float, flag(METHOD, "Each radius's relative standard error.", "TOL")
    ] = defaults.STUDY_TOLERANCE,
    seed: Seed = None,
    place: PlaceFlags,
    output: OutputFlags,
) -> None:
    """The paper's comparison of estimators on random instances. With --out, it resumes."""
    from distprob.report import terminal
    from distprob.runs.study import study

    check_outputs(output)
    run = partial(
        study,
        trials,
        m=m,
        n=n,
        bound=bound,
        epsilon=epsilon,
        tolerance=tolerance,
        seed=seed,
        workers=place.workers,
        address=place.address,
        threads=place.threads,
        out=output.out,
        overwrite=output.overwrite,
    )
    result, save = finished(run)
    present(
        output,
        result.to_dict(),
        notices=(),
        save=save,
        show=lambda: terminal.show_study(result),
        figure=lambda figures: figures.of_study(result),
    )
