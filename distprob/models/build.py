"""From a log and a description of the model to a Problem."""

import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from distprob import sizes
from distprob.arrays import whole
from distprob.equations import Term
from distprob.errors import InputError, listing
from distprob.files.matrices import read_operator
from distprob.files.reader import load_table, read_options
from distprob.files.table import ReadOptions, Table
from distprob.indexes import as_columns
from distprob.models.calendar import Calendar
from distprob.models.clock import Clock, find_clock
from distprob.models.noise_flags import law_of, size_column_of
from distprob.models.prediction import prediction_rows
from distprob.models.stacking import stack
from distprob.models.terms import Basis, Record, excluded_rows, lagged, powers
from distprob.models.timeline import timeline
from distprob.names import plain
from distprob.noise.table import chosen_law
from distprob.problem import Limits, Problem

Names = str | int | Sequence[str | int]
Orders = int | Sequence[int]
_MOST_PIECES = 4  # a column's name may hold up to three commas
_MOST_DIGITS = 20  # longer text is no order, and is slow to convert


def build_problem(
    data: object,
    *,
    target: str | int,
    regressors: Names | None = None,
    intercept: bool = False,
    degree: int = 1,
    inputs: Names | None = None,
    na: int = 0,
    nb: Orders | None = None,
    nk: Orders | None = None,
    basis: Basis | None = None,
    time: str | int | None = None,
    bound: float | str | None = None,
    noise_norm: float | str | None = None,
    weight: object = None,
    sigma: float | str | None = None,
    covariance: object = None,
    noise_mean: float | None = None,
    outliers: bool = False,
    step: float | None = None,
    limits: Limits | None = None,
    constraints: tuple[ArrayLike, ArrayLike] | None = None,
    operator: ArrayLike | os.PathLike[str] | None = None,
    keep: Names | None = None,
    predict: object = None,
    exclude_rows: str | Sequence[int | str] | None = None,
    skip_rows: int = 0,
    sheet: str | int | None = None,
    missing: str | float | Sequence[str | float] = (),
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    date_order: str | None = None,
) -> Problem:
    """A Problem from a file or a data frame, or from a list of them as separate records.

    The model is `y[k] = c + sum a_i y[k-i] + sum b_j u[k-nk-j] + regressors + basis + noise`.
    The arguments are the command line's flags, which docs/models.md describes. Without `bound`,
    `sigma` or `covariance` the noise is learnt. The first two take a number, a column's name or
    "unknown". `basis` maps a name to a function of the columns, such
    as `{"decay": lambda c: np.exp(-c["t"])}`.
    """
    given = {
        "bound": bound, "noise_norm": noise_norm, "weight": weight, "sigma": sigma,
        "covariance": covariance, "noise_mean": noise_mean, "step": step,
        "outliers": None if outliers is False else outliers,
    }  # fmt: skip
    flags: dict[str, object] = {flag: value for flag, value in given.items() if value is not None}
    chosen_law(flags)
    size_column = size_column_of(flags)
    if sum(choice is not None for choice in (operator, keep, predict)) > 1:
        raise InputError("operator, keep and predict each say what to estimate. Give only one.")
    named = [target, size_column, *_listed(regressors), *_listed(inputs)]
    calendar = Calendar(date_order)
    options = read_options(
        skip_rows=skip_rows, sheet=sheet, missing=missing, delimiter=delimiter, decimal=decimal,
        encoding=encoding, wanted=tuple(str(name) for name in named if name is not None),
    )  # fmt: skip
    tables = _tables(data, options)
    table = tables[0]
    output = _column_names(table, [target])[0]
    size_column = size_column and _column_names(table, [size_column])[0]
    terms = [Term("intercept")] if _flag(intercept) else []
    terms += _dynamic_terms(output, _column_names(table, inputs), na, nb, nk)
    dynamic = len(terms) > intercept
    notes: list[tuple[str, str]] = []
    if regressors is None and not dynamic and not basis:
        columns = _other_columns(table, output, size_column, notes)
    else:
        columns = _column_names(table, regressors)
    terms += _static_terms(output, columns, degree, basis)
    _check_terms(terms, table)

    # A measured or an input column is no clock, whatever its name.
    signals = [output, *_column_names(table, inputs)]
    lags = any(term.lag for term in terms)
    timelines = [timeline(t, find_clock(t, time, date_order, signals), lags) for t in tables]
    excluded = excluded_rows(exclude_rows, [each.table for each in timelines])
    records = [Record(each, calendar, rows) for each, rows in zip(timelines, excluded, strict=True)]

    def clock_of(new: Table) -> Clock | None:
        """New rows need not have the time column."""
        with suppress(InputError):
            return find_clock(new, time, date_order, signals)
        return None

    fitted = stack(records, terms, output, size_column)
    parameters, names = [term.name for term in terms], None
    if predict is not None:
        operator, names = prediction_rows(
            predict, terms, records[0], output, options, clock_of, notes
        )
    elif operator is not None:
        operator, names = read_operator(operator, parameters)
    problem = Problem(
        fitted.A,
        fitted.y,
        law_of(flags, fitted),
        operator,
        keep=None if keep is None else _split(keep, parameters),
        parameters=parameters,
        names=names,
        limits=limits,
        constraints=constraints,
        times=fitted.steps if dynamic else None,
    )
    problem.terms, problem.records = (
        tuple(Term(t.name, t.name) if t.function else t for t in terms),
        fitted.records,
    )
    problem.wanted = replace(problem.wanted, predicts=predict is not None)
    problem.source = replace(fitted.source, notes=(*fitted.source.notes, *notes))
    return problem


def _tables(data: object, options: ReadOptions) -> list[Table]:
    sources = list(data) if isinstance(data, list | tuple) else [data]
    if not sources:
        raise InputError("No data were given. Name at least one file or data frame.")
    labels = ["the data"] if len(sources) == 1 else [f"record {i + 1}" for i in range(len(sources))]
    return [
        load_table(as_columns(source), options, label)
        for source, label in zip(sources, labels, strict=True)
    ]


def _flag(value: object) -> bool:
    if value not in (True, False):
        raise InputError(f"intercept must be true or false, not {value!r}.")
    return bool(value)


def _listed(names: object) -> list[object]:
    if isinstance(names, str):
        return [name for name in names.split(",") if name.strip()]
    return (
        []
        if names is None
        else list(cast(Iterable[object], names))
        if np.iterable(names)
        else [names]
    )


def _split(names: Names, known: Sequence[str]) -> list[str]:
    """Names from a list, or from text with commas. A name may itself hold a comma."""
    pieces = [str(name) for name in _listed(names)]
    spellings, found = {plain(name) for name in known}, []
    while isinstance(names, str) and pieces:
        runs = range(min(len(pieces), _MOST_PIECES), 1, -1)
        count = next((n for n in runs if plain(",".join(pieces[:n])) in spellings), 1)
        found.append(",".join(pieces[:count]))
        del pieces[:count]
    return found + pieces


def _column_names(table: Table, names: Names | None) -> list[str]:
    given = [] if names is None else _split(names, [column.name for column in table.columns])
    return [table.name_of(table.find(name)) for name in given]


def _other_columns(
    table: Table, target: str, size_column: str | None, notes: list[tuple[str, str]]
) -> list[str]:
    """Every numeric column that nothing else names."""
    length, names = len(table.find(target).values), []
    for column in table.columns:
        name = table.name_of(column)
        if name in (target, size_column):
            continue
        if column.logical:
            notes.append(
                (
                    "file",
                    f"{table.label}: column {name} holds True and False, "
                    "so it is a regressor only if --regressors names it.",
                )
            )
        elif column.numeric and len(column.values) == length:
            names.append(name)
        elif not column.bad or np.isfinite(column.values).any():
            reason = "has another length" if column.numeric else "is empty"
            reason = "holds text" if column.bad else reason
            notes.append(
                ("file", f"{table.label}: column {name} {reason}, so it is not a regressor.")
            )
    return names


def _dynamic_terms(
    target: str, inputs: list[str], na: object, nb: object, nk: object
) -> list[Term]:
    if not inputs and (nb is not None or nk is not None):
        raise InputError("nb and nk are the orders and delays of inputs. Name those with --inputs.")
    if target in inputs:
        raise InputError(
            f"The target {target} cannot be an input too. Its own lags are set by --na."
        )
    terms = lagged(target, range(1, whole(na, "na", 0, sizes.PARAMETERS) + 1))
    orders = _per_input(nb, "nb", len(inputs), 1, sizes.PARAMETERS)
    delays = _per_input(nk, "nk", len(inputs), 0, sizes.LAG)
    sizes.check("Parameters", len(terms) + sum(orders), sizes.PARAMETERS, "Lower the orders.")
    for name, order, delay in zip(inputs, orders, delays, strict=True):
        terms += lagged(name, range(delay, delay + order))
    return terms


def _per_input(given: object, name: str, inputs: int, least: int, most: int) -> list[int]:
    values = [1] if given is None else _listed(given)
    values = [
        int(v) if isinstance(v, str) and v.strip().isdecimal() and len(v) < _MOST_DIGITS else v
        for v in values
    ]
    if len(values) not in (1, inputs):
        raise InputError(f"{name} needs one number, or one for each of the {inputs} input(s).")
    return [whole(value, name, least, most) for value in values] * (
        inputs if len(values) == 1 else 1
    )


def _static_terms(
    target: str, columns: list[str], degree: object, basis: Basis | None
) -> list[Term]:
    degree = whole(degree, "degree", 1, sizes.DEGREE)
    if target in columns:
        raise InputError(
            f"The target {target} cannot be a regressor too. Leave it out of that list."
        )
    if degree > 1 and not columns:
        raise InputError("degree raises the regressors to powers, but there are none. Name some.")
    if basis is not None and not (hasattr(basis, "items") and all(map(callable, basis.values()))):
        raise InputError("basis must map each term's name to a function of the columns.")
    terms = [term for column in columns for term in powers(column, degree)]
    return terms + [Term(str(name), function=function) for name, function in (basis or {}).items()]


def _check_terms(terms: list[Term], table: Table) -> None:
    if not terms:
        raise InputError(
            f"The model has no terms: {table.label} has no other numeric column. "
            "Add --intercept, --regressors, --inputs or --na."
        )
    sizes.check("Parameters", len(terms), sizes.PARAMETERS, "List the --regressors you need.")
    names = [term.name for term in terms]
    if twice := sorted({name for name in names if names.count(name) > 1}):
        raise InputError(f"The model has the term {listing(twice)} twice. Name each only once.")
