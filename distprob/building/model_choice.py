"""The second stage of building: the model, the rows that it is fitted to, and those held out."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from numbers import Real
from typing import cast

import numpy as np

from distprob.building.model_options import OneModel
from distprob.building.tables import Tables
from distprob.errors import InputError
from distprob.models.dynamics.orders import choose_orders
from distprob.models.dynamics.output_error import OutputError
from distprob.models.dynamics.sensor_noise import sensor_noise_advice
from distprob.models.dynamics.system import System
from distprob.models.linear import LinearModel
from distprob.models.model import Model
from distprob.models.records.notes import period_notes
from distprob.models.records.record import Record
from distprob.models.records.stacking import NoiseColumns, Stack, stack_records
from distprob.models.rows import Rows
from distprob.models.structure import ModelOrders, check_terms, has_auto
from distprob.models.terms import Term
from distprob.results.findings import Orders
from distprob.results.notice import Notice
from distprob.support.arrays import between


@dataclass(frozen=True)
class ChosenModel:
    """A model and its rows.

    Attributes:
        model: It holds no function of the user's, so it can be pickled and saved.
        terms: The terms that make its rows from a table, with those functions.
        rows: All the rows that the model runs through.
        stack: Those of them that have readings, with their places in the files.
        held_out: The rows to score the model on.
        orders: What "auto" chose.
        notes: Warnings about the held-out data, and advice on the kind of model.
    """

    model: Model
    terms: list[Term]
    rows: Rows
    stack: Stack
    held_out: Rows | None
    orders: Orders | None
    notes: list[Notice]


def choose_model(tables: Tables, options: OneModel) -> ChosenModel:
    """Settle the orders, stack the rows, and set aside those that are for validation."""
    share = _held_out_share(options["validate"])
    orders, report = _settled_orders(tables, share, options["output_error"])
    terms = tables.structure.terms(orders)
    check_terms(terms, tables.records[0].table.label)
    output_error = _is_output_error(terms, options["output_error"])

    whole = _stack(tables, tables.records, terms, output_error)
    stack, held_out = _split_off(whole, share)
    notes: list[Notice] = []
    if options["validate"] is not None and not share:
        held_out, notes = _other_rows(tables, options["validate"], terms, output_error, stack)

    rows = stack.as_rows()
    model: Model
    if output_error:
        model = OutputError.for_rows(_without_functions(terms), rows)
        stack = stack.part(rows.has_reading)
    else:
        model = LinearModel(_without_functions(terms))
        notes += sensor_noise_advice(terms, rows)
    return ChosenModel(model, terms, rows, stack, held_out, report, notes)


def _held_out_share(validate: object) -> float:
    """The share of the rows to hold out. It is 0 if `validate` is other data, or None."""
    if isinstance(validate, str):
        with suppress(ValueError):
            validate = float(validate)
    if isinstance(validate, Real):
        return between(validate, "validate", 0, 1)
    return 0.0


def _settled_orders(
    tables: Tables, share: float, output_error: bool
) -> tuple[ModelOrders[int], Orders | None]:
    """The orders as numbers; and a report, if any were chosen. The held-out rows have no say."""
    if not has_auto(tables.orders):
        return cast(ModelOrders[int], tables.orders), None
    target = tables.structure.target
    longest = max(int(record.ages(len(record[target])).max()) + 1 for record in tables.records)
    # All candidates lose the rows that the longest lag needs. In a step test those hold the step,
    # unless the input's opening value is extended backwards.
    records = [replace(record, steady_before=True) for record in tables.records]

    def rows_of(terms: list[Term]) -> Rows:
        whole = _stack(tables, records, terms, _is_output_error(terms, output_error))
        stack, _ = _split_off(whole, share)
        return stack.as_rows()

    return choose_orders(
        tables.structure,
        tables.orders,
        record_length=round(longest * (1 - share)),
        rows_of=rows_of,
        output_error=bool(output_error),
    )


def _is_output_error(terms: Sequence[Term], asked_for: bool) -> bool:
    """Without past outputs there is no recursion, and the model is linear wherever the noise is."""
    return bool(asked_for and System.of(terms).outputs)


def _stack(tables: Tables, records: list[Record], terms: list[Term], output_error: bool) -> Stack:
    return stack_records(
        records,
        terms,
        tables.structure.target,
        noise_columns=tables.noise_columns,
        output_error=output_error,
    )


def _split_off(whole: Stack, share: float) -> tuple[Stack, Rows | None]:
    """The rows to fit, and the last share of all rows to hold out."""
    if not share:
        return whole, None
    is_early = whole.steps < round(whole.total_rows * (1 - share))
    reading_is_early = is_early[~np.isnan(whole.y)]
    if not reading_is_early.any():
        raise InputError(f"validate {share:g} leaves no rows to fit. Lower it.")
    if reading_is_early.all():
        raise InputError(f"validate {share:g} leaves no rows to hold out. Raise it.")
    return whole.part(is_early), whole.part(~is_early).as_rows()


def _other_rows(
    tables: Tables, data: object, terms: list[Term], output_error: bool, fitted: Stack
) -> tuple[Rows, list[Notice]]:
    """The rows of separate validation data, and the warnings that are new with them."""
    records = tables.other_records(data)
    stack = stack_records(
        records,
        terms,
        tables.structure.target,
        noise_columns=NoiseColumns(),
        output_error=output_error,
    )
    notes = []
    if tables.record_maker.has_lags:
        notes += period_notes([tables.records[0], records[0]])
    notes += [note for note in stack.source.notes if note not in fitted.source.notes]
    return stack.as_rows(), notes


def _without_functions(terms: Sequence[Term]) -> tuple[Term, ...]:
    """Once a basis function has made its column of A, it counts as a column of that name."""
    return tuple(Term(term.name, column=term.name) if term.function else term for term in terms)
