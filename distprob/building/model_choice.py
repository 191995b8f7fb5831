"""The second stage of building: the model, the rows that it is fitted to, and those held out."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from numbers import Real
from typing import cast

import numpy as np

from distprob.building.held_out import check_held_out
from distprob.building.model_options import OneModel
from distprob.building.tables import Tables
from distprob.errors import InputError
from distprob.models.curves.function import Function
from distprob.models.dynamics.delays import DelayedInput, likely_delays, needs_opening
from distprob.models.dynamics.order_ranges import Candidate
from distprob.models.dynamics.order_scores import has_independent_columns
from distprob.models.dynamics.orders import OrderChoice, choose_orders
from distprob.models.dynamics.output_error import OutputError
from distprob.models.dynamics.runners_up import widened
from distprob.models.dynamics.sensor_noise import sensor_noise_advice
from distprob.models.dynamics.spikes import despiked
from distprob.models.dynamics.system import System
from distprob.models.linear import LinearModel
from distprob.models.model import Model
from distprob.models.records.notes import period_notes
from distprob.models.records.record import Record
from distprob.models.records.stacking import NoiseColumns, Stack, stack_records
from distprob.models.rows import Rows, row_fingerprints
from distprob.models.structure import check_terms, has_auto
from distprob.models.terms import Term, lagged_terms, longest_lag
from distprob.results.findings import Orders
from distprob.results.notice import Notice
from distprob.support.arrays import Floats, between, column_sizes

_SCREENED_ROWS = 10_000  # delays are screened on the first so many rows, and up to half as far
# A wider model is given up if it adds more lags than this to an input, keeps less than this share
# of the winner's rows, or has no more than this many rows for each parameter.
_MOST_ADDED_LAGS = 12
_ROWS_KEPT = 2 / 3
_ROWS_PER_PARAMETER = 2


@dataclass(frozen=True)
class ChosenModel:
    """A model and its rows.

    Attributes:
        model: It holds none of the terms' functions, so it can be pickled and saved.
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


def search_orders(tables: Tables, options: OneModel) -> OrderChoice | None:
    """The orders that the data favour; None if all were given. The held-out rows have no say."""
    if not has_auto(tables.orders):
        return None
    evidence = _Evidence(tables, options)
    return choose_orders(
        tables.structure, tables.orders, evidence, output_error=bool(options["output_error"])
    )


def wider_orders(tables: Tables, options: OneModel, choice: OrderChoice) -> Candidate:
    """Orders that contain the winner's, and as many runners-up as the rows can determine."""

    def rows_at(orders: Candidate) -> Rows:
        return _fitted_stack(
            tables, tables.records, tables.structure.terms(orders), options
        ).as_rows()

    least_rows = _ROWS_KEPT * len(rows_at(choice.winner).y)

    def can_fit(orders: Candidate) -> bool:
        pairs = zip(orders.nb, choice.winner.nb, strict=True)
        if any(nb > chosen + _MOST_ADDED_LAGS for nb, chosen in pairs):
            return False
        try:
            rows = rows_at(orders)
        except InputError:  # the longer lags leave no row
            return False
        A = rows.A[np.isfinite(rows.A).all(axis=1)]
        has_rows = len(rows.y) >= least_rows and len(A) > _ROWS_PER_PARAMETER * A.shape[1]
        # A curve through the mean of every setting would hide what its replicates share.
        has_settings = len(np.unique(row_fingerprints(A, column_sizes(A)))) > A.shape[1]
        return has_rows and has_settings and has_independent_columns(A)

    # In an ARX model only the noise determines a common factor, and it may be far less than stated.
    sizes = (options["bound"], options["sigma"], options["covariance"])
    is_stated = any(size is not None and str(size) != "unknown" for size in sizes)
    may_cancel = bool(options["output_error"]) or is_stated
    return widened(choice.winner, choice.runners_up, can_fit=can_fit, may_cancel=may_cancel)


def choose_model(
    tables: Tables, options: OneModel, choice: OrderChoice | None, wider: Candidate | None = None
) -> ChosenModel:
    """Stack the rows, and set aside those that are for validation.

    The orders are the `wider` ones if there are any, or else the winner's, or else those given.
    """
    share = _held_out_share(options["validate"])
    chosen = choice.winner if choice else cast(Candidate, tables.orders)
    orders = wider or chosen
    terms = tables.structure.terms(orders)
    check_terms(terms, tables.records[0].table.label)
    output_error = _is_output_error(terms, options["output_error"])

    # A function may read other rows than its own, so it too runs through those without a reading.
    is_function = tables.curve is not None and isinstance(tables.curve.model, Function)
    whole = _stack(tables, tables.records, terms, output_error or is_function)
    stack, held_out = _split_off(whole, share)
    notes: list[Notice] = []
    if options["validate"] is not None and not share:
        held_out, notes = _other_rows(tables, options["validate"], terms, output_error, stack)

    rows = stack.as_rows()
    model: Model
    if tables.curve is not None:
        curve = tables.curve.model
        if isinstance(curve, Function):
            curve = curve.probed(rows, tables.curve.hint)
            stack = stack.part(rows.has_reading)
            rows = stack.as_rows() if curve.is_row_wise else rows
        if share:
            check_held_out(curve, rows, share)
        model = curve
    elif output_error:
        model = OutputError.for_rows(_without_functions(terms), rows)
        stack = stack.part(rows.has_reading)
    else:
        model = LinearModel(_without_functions(terms))
        notes += _advice_on_noise(tables.structure.terms(chosen), terms, rows)
    report = None
    if choice is not None:
        report = choice.report(orders)
        notes += choice.notes(orders)
    return ChosenModel(model, terms, rows, stack, held_out, report, notes)


def _advice_on_noise(chosen_terms: list[Term], terms: list[Term], rows: Rows) -> list[Notice]:
    """The chosen terms are judged alone, since further ones would hide noise on the sensor."""
    if chosen_terms != terms:
        places = [terms.index(term) for term in chosen_terms]
        rows = replace(rows, A=rows.A[:, places])
    return sensor_noise_advice(chosen_terms, rows)


def _held_out_share(validate: object) -> float:
    """The share of the rows to hold out. It is 0 if `validate` is other data, or None."""
    if isinstance(validate, str):
        with suppress(ValueError):
            validate = float(validate)
    if isinstance(validate, Real):
        return between(validate, "validate", 0, 1)
    return 0.0


class _Evidence:
    """The rows that orders are chosen from; see `Evidence`."""

    def __init__(self, tables: Tables, options: OneModel) -> None:
        self._tables = tables
        self._options = options
        target = tables.structure.target
        self._ages = np.concatenate([record.ages(len(record[target])) for record in tables.records])
        share = _held_out_share(options["validate"])
        self.length = round((int(self._ages.max()) + 1) * (1 - share))
        self.longest_delay = min(self.length, _SCREENED_ROWS) // 2

    def rows(self, terms: list[Term]) -> Rows:
        records = self._tables.records
        history = longest_lag(terms)
        if any(needs_opening(values, self._ages, history) for values in self._input_values()):
            records = [replace(record, steady_before=True) for record in records]
        return _fitted_stack(self._tables, records, terms, self._options).as_rows()

    def _input_values(self) -> list[Floats]:
        """Each input in all rows of all tables."""
        records = self._tables.records
        columns = self._tables.structure.inputs
        return [np.concatenate([record[column] for record in records]) for column in columns]

    def likely_delays(self, terms: list[Term]) -> list[int | None]:
        columns = self._tables.structure.inputs
        # A stack needs a term. The inputs' present values cost no rows, and are dropped again.
        present = [term for column in columns for term in lagged_terms(column, [0], "input")]
        stack = _fitted_stack(self._tables, self._tables.records, [*terms, *present], self._options)
        rows = stack.as_rows().first(_SCREENED_ROWS)
        rows = despiked(replace(rows, A=rows.A[:, : len(terms)]), System.of(terms).outputs)
        steps = stack.steps[:_SCREENED_ROWS]
        inputs = [DelayedInput(values, self._ages, steps) for values in self._input_values()]
        return likely_delays(rows, inputs, self.longest_delay)


def _fitted_stack(
    tables: Tables, records: list[Record], terms: list[Term], options: OneModel
) -> Stack:
    """The rows that these terms leave, without those held out."""
    whole = _stack(tables, records, terms, _is_output_error(terms, options["output_error"]))
    stack, _ = _split_off(whole, _held_out_share(options["validate"]))
    return stack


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
