"""From the user's formula or function to a model, and to the columns that make its rows."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from distprob.building.formula_choice import formula_model
from distprob.building.formula_names import require_known
from distprob.building.function_choice import arguments_of, function_model
from distprob.building.model_options import OPTIONS, OneModel
from distprob.building.named_values import as_number, named_numbers, named_values
from distprob.building.short_names import with_full_names
from distprob.errors import InputError, listing
from distprob.files.table import Table
from distprob.formulas.parsing import parse_formula
from distprob.models.curves.curve import Curve
from distprob.models.records.record import Record
from distprob.models.structure import Structure
from distprob.models.terms import BasisFunction
from distprob.results.notice import Notice
from distprob.support import sizes
from distprob.support.arrays import Floats
from distprob.support.names import without_unit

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
    return list(arguments_of(model)) if callable(model) else []


def with_model_spelt_out(options: OneModel, table: Table) -> OneModel:
    """The options, with a formula's columns named as the table has them."""
    model = options["model"]
    if not isinstance(model, str):
        return options
    columns = [table.name_of(column) for column in table.columns]
    return {**options, "model": with_full_names(model, columns, _declared(options))}


def _declared(options: OneModel) -> list[str]:
    """The names that are parameters because they have a value, a start or a limit."""
    fixed = named_numbers(options["fix"], "fix", "c=0")
    start = named_numbers(options["start"], "start", "tau=3")
    return [*fixed, *start, *(options["limits"] or ())]


def choose_curve(records: Sequence[Record], target: str, options: OneModel) -> CurveChoice:
    model = options["model"]
    fixed = named_numbers(options["fix"], "fix", "c=0")
    start = named_numbers(options["start"], "start", "tau=3")
    curve: Curve
    levels: dict[str, BasisFunction] = {}
    notes: list[Notice] = []
    if isinstance(model, str):
        curve, levels, notes = formula_model(model, records, target, fixed, _declared(options))
    else:
        assert model is not None
        curve = function_model(model, records[0], target, fixed, start)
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


def _hint(model: Curve, start: dict[str, float], fixed: dict[str, float]) -> Floats:
    """A start for `a` serves all of `a[A]`, `a[B]`."""
    stems = [name.partition("[")[0] for name in model.parameters]
    require_known(start, list(dict.fromkeys([*stems, *model.parameters, *fixed])), "start")
    pairs = zip(model.parameters, stems, strict=True)
    return np.array([start.get(name, start.get(stem, np.nan)) for name, stem in pairs])


def _errors(given: object, model: Curve, record: Record) -> dict[str, float | str]:
    errors: dict[str, float | str] = {}
    full_names = {without_unit(column): column for column in model.columns}
    for typed, value in named_values(given, "error", "x=0.1").items():
        name = typed if typed in model.columns else full_names.get(typed, typed)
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
