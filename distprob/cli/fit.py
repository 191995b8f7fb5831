"""distprob fit: `estimate` of a formula, with only the usual flags in its help."""

import inspect
from collections.abc import Callable
from copy import copy
from typing import Annotated, Any, get_args

import typer

from distprob.cli import estimate

EXAMPLE = 'decay.csv "volts = a*exp(-t/tau) + c" --plot decay.png'

_SHOWN = (
    *("start", "fix", "limit", "where", "validate"),
    *("derive", "predict", "readings", "invert", "epsilon", "by"),
    *("sigma", "bound", "error", "seed", "json", "out", "plot", "overwrite", "verbose"),
)
# These build a model from terms, or ask about a dynamic one.
_LEFT_OUT = (
    *("model", "target", "regressors", "intercept", "degree", "inputs", "na", "nb", "nk"),
    *("output_error", "simulate", "response", "horizon"),
)
_FORMULA = typer.Argument(
    help="Names that are columns are data, and the others are parameters. A parameter with a "
    "column in square brackets after it has a value for each of that column's values.",
    metavar="FORMULA",
    show_default=False,
)
_OF_ESTIMATE = inspect.signature(estimate.command).parameters


def _with_estimates_flags(function: Callable[..., None]) -> Callable[..., None]:
    data, *flags = (each for name, each in _OF_ESTIMATE.items() if name not in _LEFT_OUT)
    formula = data.replace(name="formula", annotation=Annotated[str, _FORMULA])
    parameters = [
        data,
        formula,
        *(flag if flag.name in _SHOWN else _hidden(flag) for flag in flags),
    ]
    function.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    function.__annotations__ = {each.name: each.annotation for each in parameters}
    return function


def _hidden(flag: inspect.Parameter) -> inspect.Parameter:
    value_type, description = get_args(flag.annotation)
    description = copy(description)
    description.hidden = True
    return flag.replace(annotation=Annotated[value_type, description])


@_with_estimates_flags
def command(*, formula: str, **values: Any) -> None:
    """Fit a formula, with no starting values.

    The noise is learnt from the data. The flags of estimate for noise, files and accuracy work too.
    """
    defaults = {name: _OF_ESTIMATE[name].default for name in _LEFT_OUT}
    estimate.command(**(values | defaults | {"model": formula}))
