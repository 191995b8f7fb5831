"""distprob study"""

from dataclasses import asdict
from typing import Annotated

from distprob.cli.common import check_outputs, finished, present
from distprob.cli.flags import METHOD, Epsilon, OutputFlags, PlaceFlags, Seed, flag, with_flags
from distprob.support import defaults

EXAMPLE = "--trials 1000 --seed 1 --out runs/study"
_PANEL = "Random instances"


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
    result, save = finished(lambda: study(
        trials, m=m, n=n, bound=bound, epsilon=epsilon, tolerance=tolerance, seed=seed,
        out=output.out, overwrite=output.overwrite, **asdict(place),
    ))  # fmt: skip
    present(
        output,
        result.to_dict(),
        (),
        save,
        lambda: terminal.show_study(result),
        lambda figures: figures.of_study(result),
    )
