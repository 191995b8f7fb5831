"""A Python function's arguments, read against the columns of a table."""

import inspect
from collections.abc import Callable

from numpy.typing import ArrayLike

from distprob.building.formula_names import require_known
from distprob.building.named_values import as_number
from distprob.errors import InputError, listing
from distprob.models.curves.function import Function
from distprob.models.records.record import Record
from distprob.models.terms import Term


def arguments_of(function: Callable[..., object]) -> dict[str, inspect.Parameter]:
    try:
        arguments = inspect.signature(function).parameters
    except (TypeError, ValueError):
        raise InputError(
            "The model's function has no signature. Wrap it in one that has."
        ) from None
    by_name = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
    return {name: argument for name, argument in arguments.items() if argument.kind in by_name}


def function_model(
    function: Callable[..., ArrayLike],
    record: Record,
    target: str,
    fixed: dict[str, float],
    start: dict[str, float],
) -> Function:
    """A numeric default is a start value, as in lmfit. An argument with another keeps it."""
    arguments = arguments_of(function)
    columns = tuple(name for name in arguments if name in list(record))
    if target in columns:
        raise InputError(f"{target} is what is measured, so it cannot be the function's argument.")
    parameters = []
    for name, argument in arguments.items():
        is_switch = isinstance(argument.default, bool | str)
        is_number = not is_switch and as_number(argument.default) is not None
        if name not in columns and (is_number or argument.default is argument.empty):
            parameters.append(name)
            if is_number and name not in fixed:
                start.setdefault(name, float(argument.default))
    require_known(fixed, parameters, "fix")
    if not columns:
        raise InputError(
            f"None of the function's arguments, {listing(arguments) or 'of which it has none'}, is "
            f"named like a column. The columns are: {listing(record)}."
        )
    terms = tuple(Term(name) for name in parameters if name not in fixed)
    return Function(terms, columns, function, fixed)
