"""From a log and a description of the model to a Problem."""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from distprob.building.calibration import inverse_target
from distprob.building.noise_flags import law_of, size_column_of
from distprob.building.prediction import NewRows
from distprob.building.response import response_target
from distprob.errors import InputError, listing
from distprob.files.matrices import read_operator
from distprob.files.reader import load_table, read_options
from distprob.files.table import ReadOptions, Table
from distprob.models.dynamics.orders import choose_orders
from distprob.models.dynamics.output_error import initial_terms, linearise, sensor_noise_advice
from distprob.models.dynamics.system import System
from distprob.models.records.calendar import Calendar
from distprob.models.records.clock import Clock, find_clock
from distprob.models.records.columns import Names, column_names, listed, other_columns, split
from distprob.models.records.record import Basis, Record, excluded_rows
from distprob.models.records.stacking import Stack, other_periods, stack
from distprob.models.records.timeline import timeline
from distprob.models.robust import robust_fit
from distprob.models.rows import Rows
from distprob.models.structure import Structure, check_terms
from distprob.models.terms import Term
from distprob.noise.choice import chosen_law
from distprob.problem import Limits, Problem, with_equations
from distprob.support.arrays import TINY, Floats, between
from distprob.support.indexes import as_columns
from distprob.targets.linear import Linear
from distprob.targets.simulation import simulated

Orders = int | str | Sequence[int | str]
_ROUGH_ROWS = 20_000  # which a rough fit reads


def build_problem(
    data: object,
    *,
    target: str | int,
    regressors: Names | None = None,
    intercept: bool = False,
    degree: int | str = 1,
    inputs: Names | None = None,
    na: int | str = 0,
    nb: Orders | None = None,
    nk: Orders | None = None,
    output_error: bool = False,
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
    simulate: object = None,
    readings: bool = False,
    response: str | None = None,
    horizon: int | None = None,
    invert: object = None,
    validate: object = None,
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
    The arguments are the command line's flags, which docs/reference.md lists. Without `bound`,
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
    asked = {
        "operator": operator,
        "keep": keep,
        "predict": predict,
        "simulate": simulate,
        "response": response,
        "invert": invert,
    }
    _check_asked(asked, horizon, intercept=intercept, readings=readings, output_error=output_error)
    named = [target, size_column, *listed(regressors), *listed(inputs)]
    calendar, notes = Calendar(date_order), list[tuple[str, str]]()
    options = read_options(
        skip_rows=skip_rows, sheet=sheet, missing=missing, delimiter=delimiter, decimal=decimal,
        encoding=encoding, wanted=tuple(str(name) for name in named if name is not None),
    )  # fmt: skip
    table, *_ = tables = _tables(data, options)
    output = column_names(table, [target])[0]
    size_column = size_column and column_names(table, [size_column])[0]
    dynamic = bool(listed(inputs)) or str(na).strip() not in ("0", "0.0")
    if regressors is None and not dynamic and not basis:
        columns = other_columns(table, output, size_column, notes)
    else:
        columns = column_names(table, regressors)
    structure = Structure(
        output,
        bool(intercept),
        column_names(table, inputs),
        columns,
        {} if basis is None else basis,
    )
    choice = structure.choice(na, nb, nk, degree)
    lagged = None in choice[:-1] or any(
        term.lag for term in structure.terms(tuple(each or 0 for each in choice))
    )
    # A measured or an input column is no clock, whatever its name.
    clock = partial(find_clock, time=time, order=date_order, taken=[output, *structure.inputs])

    def records_of(tables: list[Table], excluded: object = None) -> list[Record]:
        lines = [timeline(each, clock(each), lagged) for each in tables]
        rows = excluded_rows(excluded, [each.table for each in lines])
        return [Record(each, calendar, own) for each, own in zip(lines, rows, strict=True)]

    def clock_of(new: Table) -> Clock | None:
        """New rows need not have the time column."""
        with suppress(InputError):
            return clock(new)
        return None

    def equations(terms: list[Term], records: list[Record]) -> Stack:
        sensor = bool(output_error and System.of(terms).outputs)
        return stack(records, terms, output, size_column, sensor)

    records, share, chosen = records_of(tables, exclude_rows), _share(validate), None
    orders = tuple(each or 0 for each in choice)
    if None in choice:
        longest = max(int(each.ages(len(each[output])).max()) + 1 for each in records)
        held = [replace(each, held=True) for each in records]  # or a step test loses its step
        orders, chosen = choose_orders(
            structure, choice, round(longest * (1 - share)),
            lambda terms: _split_off(equations(terms, held), share)[0].as_rows(),
            bool(output_error),
        )  # fmt: skip
    check_terms(terms := structure.terms(orders), table.label)
    system = System.of(terms)
    sensor = bool(output_error and system.outputs)  # without past outputs it is the same model
    fitted, held_out = _split_off(equations(terms, records), share)
    unbroken = fitted.as_rows() if system.outputs else None
    fitted = fitted.part(~np.isnan(fitted.y)) if sensor else fitted
    if validate is not None and not share:
        others = records_of(_tables(validate, options))
        other = stack(others, terms, output, None, sensor)
        notes += other_periods([records[0], others[0]], lagged)
        held_out = other.as_rows()
        notes += [note for note in other.source.notes if note not in fitted.source.notes]
    law = law_of(flags, fitted)
    every = terms + (initial_terms(system, unbroken) if sensor and unbroken else [])
    own, extra = [term.name for term in terms], ((0, 0), (0, len(every) - len(terms)))
    S, names = read_operator(operator, own) if operator is not None else (None, None)
    A = np.nan_to_num(fitted.A) if sensor else fitted.A  # until it is linearised
    # Built on the model's own parameters, which is what the arguments speak of.
    problem = Problem(
        A, fitted.y, law, S, keep=None if keep is None else split(keep, own), parameters=own,
        names=names, limits=limits, constraints=constraints,
        times=fitted.steps if dynamic else None,
    )  # fmt: skip
    problem.terms = tuple(Term(term.name, term.name) if term.function else term for term in every)
    problem.records, problem.source = fitted.records, fitted.source
    problem.orders, problem.held_out = chosen, held_out
    if sensor and unbroken:
        problem.parameters, problem.readings = tuple(term.name for term in every), problem.y
        problem.wanted = Linear(problem.names, np.pad(problem.operator, extra))
        problem.constraints = np.pad(problem.constraints[0], extra), problem.constraints[1]
        problem, doubts = linearise(system, unbroken, partial(with_equations, problem))
        notes += doubts
    elif unbroken:
        notes += sensor_noise_advice(terms, unbroken)

    new = NewRows(terms, records[0], output, options, clock_of, notes)
    if predict is not None or simulate is not None:
        rows, labels = (
            new.to_simulate(simulate) if predict is None else new.to_predict(predict, sensor)
        )
        problem.wanted = simulated(labels, rows, "outputs", every, bool(readings))
    elif response is not None:
        unit = fitted.source.period_unit
        problem.wanted = response_target(
            response, horizon, every, _rough_fit(problem), problem.period, unit
        )
    elif invert is not None:
        problem.wanted = inverse_target(invert, new, _rough_fit(problem), records, fitted.steps)
    problem.labels = tuple(new.labels) or None
    problem.source = replace(fitted.source, notes=(*fitted.source.notes, *notes))
    return problem


def _check_asked(asked: dict[str, object], horizon: object, **switches: object) -> None:
    if len(given := [name for name, value in asked.items() if value is not None]) > 1:
        raise InputError(f"{listing(given)} each say what to estimate. Give only one.")
    for name, value in switches.items():
        if value not in (True, False):
            raise InputError(f"{name} must be true or false, not {value!r}.")
    if switches["readings"] and not {"predict", "simulate"} & set(given):
        raise InputError("readings widens the band of --predict or --simulate. Give one of those.")
    if horizon is not None and "response" not in given:
        raise InputError("horizon is the length of a --response. Give one, or drop it.")


def _share(validate: object) -> float:
    """Of the rows to hold out; 0 if `validate` is other data, or nothing."""
    if isinstance(validate, str):
        with suppress(ValueError):
            validate = float(validate)
    return between(validate, "validate", 0, 1) if isinstance(validate, Real) else 0.0


def _split_off(whole: Stack, share: float) -> tuple[Stack, Rows | None]:
    if not share:
        return whole, None
    early = whole.steps < round(whole.rows * (1 - share))
    if (read := early[~np.isnan(whole.y)]).all() or not read.any():
        lack = "hold out. Raise it" if read.any() else "fit. Lower it"
        raise InputError(f"validate {share:g} leaves no rows to {lack}.")
    return whole.part(early), whole.part(~early).as_rows()


def _rough_fit(problem: Problem) -> Floats:
    rows = slice(None, None, len(problem.y) // _ROUGH_ROWS + 1)
    A = problem.A[rows]
    return robust_fit(A, problem.y[rows], np.diag(1 / np.maximum(np.abs(A).max(axis=0), TINY))).x


def _tables(data: object, options: ReadOptions) -> list[Table]:
    sources = list(data) if isinstance(data, list | tuple) else [data]
    if not sources:
        raise InputError("No data were given. Name at least one file or data frame.")
    labels = ["the data"] if len(sources) == 1 else [f"record {i + 1}" for i in range(len(sources))]
    return [
        load_table(as_columns(source), options, label)
        for source, label in zip(sources, labels, strict=True)
    ]
