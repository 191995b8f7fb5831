"""From the user's formula or function to a model, and to the columns that make its rows."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from distprob.building.formula_names import near_miss_notices, require_column, require_known
from distprob.building.model_options import OPTIONS, OneModel
from distprob.building.named_values import as_number, named_numbers, named_values
from distprob.errors import InputError, listing
from distprob.formulas.evaluation import evaluate
from distprob.formulas.parsing import parse_formula
from distprob.formulas.tree import Comparison, Name, Node
from distprob.models.curves.curve import Curve
from distprob.models.curves.formula import Formula
from distprob.models.curves.function import Function
from distprob.models.records.groups import Grouping, holds_text, is_by_file
from distprob.models.records.record import Record
from distprob.models.structure import Structure
from distprob.models.terms import BasisFunction, Term
from distprob.results.notice import Notice
from distprob.support import sizes
from distprob.support.arrays import Floats

# These build a model from terms, which a formula does instead.
_OF_TERMS = (
    "regressors",
    "intercept",
    "degree",
    "inputs",
    "na",
    "nb",
    "nk",
    "output_error",
    "basis",
)
_OF_CURVES = ("start", "fix", "error")


@dataclass(frozen=True)
class CurveChoice:
    """A model that the user wrote out.

    Attributes:
        model: Its rows are made by the terms of `structure`.
        structure: The columns that it reads, and then the level of each grouping.
        hint: An x with the user's start values, and NaN for the rest.
        errors: By column, its standard deviation, or the name of the column that holds that.
        notes: Warnings about its names.
    """

    model: Curve
    structure: Structure
    hint: Floats
    errors: dict[str, float | str]
    notes: list[Notice] = field(default_factory=list)


def check_model_options(options: OneModel) -> None:
    """Refuse options that contradict each other, before any file is read."""
    model = options["model"]
    given = [name for name, option in OPTIONS.items() if _is_given(options, name, option.default)]
    if model is None:
        if options["target"] is None:
            raise InputError(
                "Say what to fit: the measured column with --target, or a formula with --model."
            )
        for name in _OF_CURVES:
            if name in given:
                raise InputError(f'{name} needs a formula. Give one, as in --model "y = a + b*x".')
        return
    if not (isinstance(model, str) or callable(model)):
        raise InputError(f"model must be a formula as text, or a function, not {model!r}.")
    of_terms = [name for name in _OF_TERMS if name in given]
    if of_terms:
        raise InputError(
            f"The model says what is fitted, so {listing(of_terms)} cannot. Drop that."
        )
    if callable(model) and options["target"] is None:
        raise InputError("A function as the model needs target, the column that it should match.")


def _is_given(options: OneModel, name: str, default: object) -> bool:
    value = options.get(name)
    return value is not None and not (isinstance(value, int | str) and value == default)


def names_in(model: object) -> list[str]:
    """All that a model names, which helps the reader to find the header."""
    if isinstance(model, str):
        names = [name for side in parse_formula(model) for name in side.names]
        return [name.index or name.name for name in names]
    return list(_arguments(model)) if callable(model) else []


def choose_curve(records: Sequence[Record], target: str, options: OneModel) -> CurveChoice:
    model = options["model"]
    fixed = named_numbers(options["fix"], "fix", "c=0")
    start = named_numbers(options["start"], "start", "tau=3")
    curve: Curve
    if isinstance(model, str):
        declared = [*fixed, *start, *(options["limits"] or ())]
        curve, levels, notes = _formula(model, records, target, fixed, declared)
    else:
        assert model is not None
        curve, levels, notes = _function(model, records[0], target, fixed, start), {}, []
    if not curve.terms:
        raise InputError(
            "The model has no parameter to fit: each of its names is a column or is fixed. A "
            "parameter's name must differ from every column's."
        )
    sizes.check("Parameters", len(curve.terms), sizes.PARAMETERS, "Use fewer groups.")
    if not (curve.columns or levels):  # a row needs a term
        levels = {"1": _ones}
    structure = Structure(target, False, [], list(curve.columns), levels)
    errors = _errors(options["error"], curve, records[0])
    return CurveChoice(curve, structure, _hint(curve, start, fixed), errors, notes)


def _ones(record: object) -> ArrayLike:
    return 1.0


def _formula(
    text: str, records: Sequence[Record], target: str, fixed: dict[str, float], declared: list[str]
) -> tuple[Formula, dict[str, BasisFunction], list[Notice]]:
    """The model, the terms that give its rows' levels, and any warnings."""
    first = records[0]
    columns = list(first)
    left, right = parse_formula(text)
    data = [name for name in right.names if name.name in columns]
    symbols = [name for name in right.names if name not in data]
    _check_names(data, symbols, left, first)
    texts = [name.name for name in data if holds_text(first, name.name)]
    _check_text(right, texts)
    numbers = tuple(name.name for name in data if name.name not in texts)

    indices = [name.index for name in symbols if name.index is not None]
    groupings = [
        Grouping.of(name, records, [target, *numbers]) for name in dict.fromkeys(indices + texts)
    ]
    model = Formula.of(text, numbers, {each.name: each.levels for each in groupings}, fixed)
    members = [member for name in symbols for member in (name.name, *model.members(name))]
    require_known(fixed, list(dict.fromkeys(members)), "fix")

    used = {target, *numbers, *texts, *indices, *(name.name for name in left.names)}
    unused = [column for column in columns if column not in used]
    notes = near_miss_notices(
        symbols, unused, reads_a_column=bool(data or indices), declared=declared
    )
    levels: dict[str, BasisFunction] = {
        f"{each.name}, as one of {listing(each.levels)},": each for each in groupings
    }
    return model, levels, notes


def _check_names(data: list[Name], symbols: list[Name], left: Node, record: Record) -> None:
    for name in data:
        if name.index is not None:
            raise name.place.error(f"{name.name} is a column, so it has no groups. Rename it here.")
        if name in left.names and isinstance(left, Name):
            raise name.place.error(f"{name} is what is measured, so it cannot explain itself.")
    indices: dict[str, str | None] = {}
    for name in symbols:
        if indices.setdefault(name.name, name.index) != name.index:
            raise name.place.error(f"{name.name} stands for two things. Give each its own name.")
        if name.index is not None and not is_by_file(record, name.index):
            grouping = replace(name, name=name.index, index=None)
            require_column(grouping, list(record), "only a column or the word file tells groups")


def _check_text(tree: Node, texts: list[str]) -> None:
    """Text can only be compared for equality, with quoted text."""
    evaluate(tree, lambda name: "" if name.name in texts else 1.0)
    for node in tree.walk():
        columns = [each for each in node.operands if isinstance(each, Name) and each.name in texts]
        is_plain = isinstance(node, Comparison) and node.operators in (("==",), ("!=",))
        if columns and not (is_plain and len(columns) == 1):
            raise node.place.error('in a model, text can only be compared as in run == "A".')


def _arguments(function: Callable[..., object]) -> dict[str, inspect.Parameter]:
    try:
        arguments = inspect.signature(function).parameters
    except (TypeError, ValueError):
        raise InputError(
            "The model's function has no signature. Wrap it in one that has."
        ) from None
    by_name = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
    return {name: argument for name, argument in arguments.items() if argument.kind in by_name}


def _function(
    function: Callable[..., ArrayLike],
    record: Record,
    target: str,
    fixed: dict[str, float],
    start: dict[str, float],
) -> Function:
    """A numeric default is a start value, as in lmfit. An argument with another keeps it."""
    arguments = _arguments(function)
    columns = tuple(name for name in arguments if name in list(record))
    if target in columns:
        raise InputError(f"{target} is what is measured, so it cannot be the function's argument.")
    parameters = []
    for name, argument in arguments.items():
        is_number = as_number(argument.default) is not None and not isinstance(
            argument.default, bool | str
        )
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


def _hint(model: Curve, start: dict[str, float], fixed: dict[str, float]) -> Floats:
    """A start for `a` serves all of `a[A]`, `a[B]`."""
    stems = [name.partition("[")[0] for name in model.parameters]
    require_known(start, list(dict.fromkeys([*stems, *model.parameters, *fixed])), "start")
    pairs = zip(model.parameters, stems, strict=True)
    return np.array([start.get(name, start.get(stem, np.nan)) for name, stem in pairs])


def _errors(given: object, model: Curve, record: Record) -> dict[str, float | str]:
    errors: dict[str, float | str] = {}
    for name, value in named_values(given, "error", "x=0.1").items():
        if name not in model.columns:
            raise InputError(
                f"error names {name!r}, which the right side does not read. Choose from: "
                f"{listing(model.columns)}. The error of y is given by --sigma."
            )
        number = as_number(value)
        if number is None and not isinstance(value, str):
            raise InputError(f"The error of {name} must be a number or a column, not {value!r}.")
        if number is not None and number < 0:
            raise InputError(
                f"The error of {name} is a standard deviation, so cannot be {number:g}."
            )
        table = record.table
        errors[name] = table.name_of(table.find(str(value))) if number is None else number
    return errors
