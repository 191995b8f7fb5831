"""From a log and a description of the model to a Problem."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from distprob import sizes
from distprob.arrays import whole
from distprob.errors import InputError, listing
from distprob.files.matrices import read_matrix, read_operator
from distprob.files.reader import load_table, read_options
from distprob.files.table import Column, Table
from distprob.models.prediction import prediction_rows
from distprob.models.stacking import Equations, equations
from distprob.models.terms import Basis, Record, Term, excluded_rows, lagged, powers
from distprob.names import plain
from distprob.noise import Gaussian, Noise, Uniform
from distprob.problem import Limits, Problem

Names = str | int | Sequence[str | int]
Orders = int | Sequence[int]
_UNKNOWN = "unknown"


def build_problem(
    data: Any,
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
    bound: float | str | None = None,
    noise_norm: float | str | None = None,
    weight: Any = None,
    sigma: float | str | None = None,
    covariance: Any = None,
    noise_mean: float | None = None,
    limits: Limits | None = None,
    constraints: tuple[ArrayLike, ArrayLike] | None = None,
    operator: Any = None,
    keep: Names | None = None,
    predict: Any = None,
    exclude_rows: str | Sequence[int | str] | None = None,
    skip_rows: int = 0,
    sheet: str | int | None = None,
    missing: str | float | Sequence[str | float] = (),
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Problem:
    """A Problem from a file or a data frame, or from a list of them as separate records.

    The model is `y[k] = c + sum a_i y[k-i] + sum b_j u[k-nk-j] + regressors + basis + noise`.
    The arguments are the command line's flags, which docs/models.md describes. `bound` and
    `sigma` take a number, a column's name or "unknown". `basis` maps a name to a function of the
    columns, such as `{"decay": lambda c: np.exp(-c["t"])}`.
    """
    size = _noise_size(bound, sigma, covariance, noise_norm, weight, noise_mean)
    size_column = size if isinstance(size, str) else None
    if sum(choice is not None for choice in (operator, keep, predict)) > 1:
        raise InputError("operator, keep and predict each say what to estimate. Give only one.")
    named = [target, size_column, *_listed(regressors), *_listed(inputs)]
    options = read_options(
        skip_rows=skip_rows, sheet=sheet, missing=missing, delimiter=delimiter, decimal=decimal,
        encoding=encoding, wanted=tuple(str(name) for name in named if name is not None),
    )  # fmt: skip
    tables = _tables(data, options)
    records = [
        Record(*pair) for pair in zip(tables, excluded_rows(exclude_rows, tables), strict=True)
    ]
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

    fitted = equations(records, terms, output, size_column)
    parameters, names = [term.name for term in terms], None
    if predict is not None:
        operator, names = prediction_rows(predict, terms, records[0], output, options, notes)
    elif operator is not None:
        operator, names = read_operator(operator, parameters)
    size = fitted.noise_size if size_column else size
    problem = Problem(
        fitted.A,
        fitted.y,
        _noise(size, bound is not None, noise_norm, weight, covariance, noise_mean, fitted),
        operator,
        keep=None if keep is None else _split(keep, parameters),
        parameters=parameters,
        names=names,
        limits=limits,
        constraints=constraints,
        times=fitted.times if dynamic else None,
    )
    problem._source = replace(fitted.source, notes=(*fitted.source.notes, *notes))
    return problem


def _tables(data: Any, options: Any) -> list[Table]:
    sources = list(data) if isinstance(data, list | tuple) else [data]
    if not sources:
        raise InputError("No data were given. Name at least one file or data frame.")
    labels = ["the data"] if len(sources) == 1 else [f"record {i + 1}" for i in range(len(sources))]
    return [
        load_table(source, options, label) for source, label in zip(sources, labels, strict=True)
    ]


def _flag(value: Any) -> bool:
    if value not in (True, False):
        raise InputError(f"intercept must be true or false, not {value!r}.")
    return bool(value)


def _listed(names: Any) -> list[Any]:
    if isinstance(names, str):
        return [name for name in names.split(",") if name.strip()]
    return [] if names is None else list(names) if np.iterable(names) else [names]


def _split(names: Names, known: Sequence[str]) -> list[str]:
    """Names from a list, or from text with commas. A name may itself hold a comma."""
    pieces = [str(name) for name in _listed(names)]
    spellings, found = {plain(name) for name in known}, []
    while isinstance(names, str) and pieces:
        runs = range(min(len(pieces), 4), 1, -1)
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
        if column.numeric and len(column.values) == length:
            names.append(name)
        elif not column.bad or np.isfinite(column.values).any() or _is_logical(column):
            reason = (
                "holds text"
                if column.bad
                else "has another length"
                if column.numeric
                else "is empty"
            )
            notes.append(
                ("file", f"{table.label}: column {name} {reason}, so it is not a regressor.")
            )
    return names


def _is_logical(column: Column) -> bool:
    return all(text.lower() in ("true", "false") for text in column.bad.values())


def _dynamic_terms(target: str, inputs: list[str], na: Any, nb: Any, nk: Any) -> list[Term]:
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


def _per_input(given: Any, name: str, inputs: int, least: int, most: int) -> list[int]:
    values = [1] if given is None else _listed(given)
    values = [
        int(v) if isinstance(v, str) and v.strip().isdecimal() and len(v) < 20 else v
        for v in values
    ]
    if len(values) not in (1, inputs):
        raise InputError(f"{name} needs one number, or one for each of the {inputs} input(s).")
    return [whole(value, name, least, most) for value in values] * (
        inputs if len(values) == 1 else 1
    )


def _static_terms(target: str, columns: list[str], degree: Any, basis: Basis | None) -> list[Term]:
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


def _noise_size(
    bound: Any, sigma: Any, covariance: Any, noise_norm: Any, weight: Any, noise_mean: Any
) -> Any:
    """A number, a column's name, or None for unknown."""
    if sum(choice is not None for choice in (bound, sigma, covariance)) != 1:
        raise InputError(
            "Choose one noise model: --bound for bounded noise, or --sigma or --covariance for "
            "Gaussian noise. If you do not know its size, use --bound unknown or --sigma unknown."
        )
    if bound is None and (noise_norm is not None or weight is not None):
        raise InputError("noise_norm and weight describe bounded noise. Use them with --bound.")
    if bound is not None and noise_mean is not None:
        raise InputError(
            "noise_mean describes Gaussian noise. Use it with --sigma or --covariance."
        )
    size = sigma if bound is None else bound
    if not isinstance(size, str):
        return size
    try:
        return None if plain(size) == _UNKNOWN else float(size)
    except ValueError:
        return size


def _noise(
    size: Any, bounded: bool, norm: Any, weight: Any, covariance: Any, mean: Any, fitted: Equations
) -> Noise:
    if bounded:
        return Uniform(size, norm=norm, weight=read_matrix(weight))
    mean = 0.0 if mean is None else mean
    if covariance is None:
        return Gaussian(size, mean=mean)
    matrix = Gaussian(covariance=read_matrix(covariance)).covariance
    assert matrix is not None
    if len(matrix) == fitted.rows:  # written for every row of the file: keep the equations' part
        matrix = matrix[np.ix_(*[fitted.kept] * matrix.ndim)]
    return Gaussian(covariance=matrix, mean=mean)
