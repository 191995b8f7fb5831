"""The first stage of building: read the tables, and settle which column plays which part."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

from distprob.building.curve_choice import CurveChoice, choose_curve, names_in, with_model_spelt_out
from distprob.building.far_formulas import shift_formula_columns
from distprob.building.far_zeros import count_from_first_rows
from distprob.building.left_side import LeftSide
from distprob.building.model_options import OneModel
from distprob.errors import InputError
from distprob.files.reader import load_table, read_options
from distprob.files.table import ReadOptions, Table
from distprob.formulas.tree import Node
from distprob.models.curves.formula import Formula
from distprob.models.records.chosen_rows import parsed_condition, rows_where
from distprob.models.records.clock import Clock, find_clock
from distprob.models.records.columns import columns_named, default_regressors, refuse_other_rates
from distprob.models.records.date_regressors import Calendar
from distprob.models.records.doubtful_levels import doubts_of_levels
from distprob.models.records.excluded import excluded_rows
from distprob.models.records.groups import Grouping, Indicator, holds_text
from distprob.models.records.like_labels import like_label_notes
from distprob.models.records.record import Record
from distprob.models.records.spreads import spread_name
from distprob.models.records.stacking import NoiseColumns
from distprob.models.records.timeline import timeline_of
from distprob.models.structure import GivenOrders, ModelOrders, Structure, checked_order, has_lags
from distprob.models.terms import BasisFunction
from distprob.results.notice import Notice
from distprob.support import sizes
from distprob.support.indexes import as_columns
from distprob.support.lists import listed


@dataclass(frozen=True)
class RecordMaker:
    """Puts tables in time order. Later files go through it too, so that all are read alike.

    Attributes:
        calendar: Turns dates into seconds.
        time: The option of that name.
        target: The column that holds y.
        not_clocks: The target and the inputs, which are no clocks whatever they are called.
        has_lags: Whether the order of the rows matters to the model.
        condition: What `where` asks of a row.
        left_side: That of a formula.
    """

    calendar: Calendar
    time: str | int | None
    target: str
    not_clocks: Sequence[str]
    has_lags: bool
    condition: Node | None = None
    left_side: LeftSide | None = None

    def clock(self, table: Table) -> Clock | None:
        return find_clock(table, self.time, self.calendar.order, self.not_clocks)

    def records(self, tables: Sequence[Table], exclude_rows: object = None) -> list[Record]:
        timelines = [timeline_of(table, self.clock(table), self.has_lags) for table in tables]
        excluded = excluded_rows(exclude_rows, [timeline.table for timeline in timelines])
        pairs = zip(timelines, excluded, strict=True)
        as_written = replace(self.calendar, zeros={})  # a condition is about the file's own values
        records = [Record(timeline, as_written, rows) for timeline, rows in pairs]
        if self.left_side is None or self.left_side.is_column:
            records = [replace(record, censorable=self.target) for record in records]
        if self.condition is not None:
            records = rows_where(records, self.condition)
        if self.left_side is not None:
            records = [self.left_side.added_to(record) for record in records]
        return [replace(record, calendar=self.calendar) for record in records]


@dataclass(frozen=True)
class Tables:
    """The user's data, read but not yet made into a model's rows.

    Attributes:
        records: One for each table.
        structure: The part that each column plays.
        orders: As they were given, with None for "auto".
        noise_columns: The columns that describe each row's noise.
        read_options: How the files were read.
        record_maker: How the tables were put in time order.
        notes: Warnings of columns that were left out.
        curve: The model, if it is a formula or a function.
    """

    records: list[Record]
    structure: Structure
    orders: GivenOrders
    noise_columns: NoiseColumns
    read_options: ReadOptions
    record_maker: RecordMaker
    notes: list[Notice]
    curve: CurveChoice | None = None

    @property
    def is_dynamic(self) -> bool:
        """Whether the model has inputs or past outputs."""
        return bool(self.structure.inputs) or self.orders.na != 0

    def other_records(self, data: object) -> list[Record]:
        """Further data of the same system, read in the same way."""
        return self.record_maker.records(load_tables(data, self.read_options))


def read_tables(data: object, options: OneModel, size_column: str | None) -> Tables:
    """The first table decides how names are spelt, and which regressors are the default."""
    calendar = Calendar(options["date_order"])
    reading = reading_options(options, size_column)
    tables = load_tables(data, reading)
    table = tables[0]

    options = with_model_spelt_out(options, table)
    model = options["model"]
    left_side = LeftSide.of(model, table) if isinstance(model, str) else None
    target = _target(table, options["target"], left_side)
    noise_columns = NoiseColumns(
        size=_column_named(table, size_column),
        batch=_column_named(table, options["batch"]),
        spread=spread_name(table, options["spread"]),
    )
    if noise_columns.batch == target:
        raise InputError(f"The target {target} cannot tell the batches too. Name another column.")
    regressors: list[str] = []
    notes = [] if left_side is None else left_side.notices(noise_columns.size)
    if model is None:
        regressors, notes = _regressors(table, options, target, noise_columns)
    structure = Structure(
        target=target,
        intercept=bool(options["intercept"]),
        inputs=columns_named(table, options["inputs"]),
        regressors=regressors,
        basis={} if options["basis"] is None else options["basis"],
    )
    orders = structure.checked_orders(
        na=options["na"], nb=options["nb"], nk=options["nk"], degree=options["degree"]
    )
    maker = RecordMaker(
        calendar=calendar,
        time=options["time"],
        target=target,
        not_clocks=[target, *structure.inputs],
        has_lags=has_lags(orders),
        condition=parsed_condition(options["where"]),
        left_side=left_side,
    )
    records = maker.records(tables, options["exclude_rows"])
    curve = None if model is None else choose_curve(records, target, options)
    refuse = not _limits_may_decide(options)
    if curve is None:
        structure, doubts = _with_groups(structure, records, _learns_size(options))
        notes += doubts
        notes += count_from_first_rows(records[0], structure, orders, refuse=refuse)
    else:
        structure = curve.structure
        notes += curve.notes
        if isinstance(curve.model, Formula):
            terms = structure.terms(cast(ModelOrders[int], orders))
            notes += shift_formula_columns(records, curve.model, terms, target, refuse=refuse)
        noise_columns = replace(noise_columns, errors=curve.errors)
    notes = [*notes, *like_label_notes(table.label, structure.basis.values())]
    return Tables(
        records=records,
        structure=structure,
        orders=orders,
        noise_columns=noise_columns,
        read_options=reading,
        record_maker=maker,
        notes=notes,
        curve=curve,
    )


def _limits_may_decide(options: OneModel) -> bool:
    """Under a stated bound, limits can pin down parameters that the data cannot tell apart."""
    has_limits = options["limits"] is not None or options["constraints"] is not None
    return has_limits and options["bound"] is not None


def _target(table: Table, given: str | int | None, left_side: LeftSide | None) -> str:
    if left_side is None:
        return columns_named(table, [given])[0]
    if given is not None and columns_named(table, [given]) != [left_side.name]:
        raise InputError(
            f"The formula is about {left_side.name}, and not {given}. Drop the target."
        )
    return left_side.name


def _with_groups(
    structure: Structure, records: list[Record], learns_size: bool
) -> tuple[Structure, list[Notice]]:
    """A regressor that holds text gives a term for each of its values.

    Beside an intercept or another such regressor, the first value is the one that the others are
    measured from.
    """
    texts = [name for name in structure.regressors if holds_text(records[0], name)]
    numbers = [name for name in structure.regressors if name not in texts]
    indicators: dict[str, BasisFunction] = {}
    further_terms = len(numbers) + int(learns_size)  # the noise's size needs a row too
    notes = []
    for name in texts:
        grouping = Grouping.of(name, records, [structure.target, *numbers])
        notes += doubts_of_levels(grouping, records, structure.target, further_terms)
        first = 1 if structure.intercept or name != texts[0] else 0
        for level in range(first, len(grouping.levels)):
            indicators[f"{name}[{grouping.levels[level]}]"] = Indicator(grouping, level)
    return replace(structure, regressors=numbers, basis={**indicators, **structure.basis}), notes


def _learns_size(options: OneModel) -> bool:
    stated = (options["bound"], options["sigma"], options["covariance"])
    return all(size is None or str(size) == "unknown" for size in stated)


def _column_named(table: Table, name: str | int | None) -> str | None:
    """The table's own spelling of a column that need not be given."""
    if name is None:
        return None
    return table.name_of(table.find(name))


def reading_options(options: OneModel, size_column: str | None) -> ReadOptions:
    """The columns that the user names help the reader to find the header."""
    named = [options["target"], size_column, options["batch"], *names_in(options["model"])]
    named += [*map(str, listed(options["regressors"])), *map(str, listed(options["inputs"]))]
    return read_options(
        skip_rows=options["skip_rows"],
        sheet=options["sheet"],
        missing=options["missing"],
        delimiter=options["delimiter"],
        decimal=options["decimal"],
        encoding=options["encoding"],
        wanted=tuple(str(name) for name in named if name is not None),
    )


def load_tables(data: object, options: ReadOptions) -> list[Table]:
    sources = list(data) if isinstance(data, list | tuple) else [data]
    if not sources:
        raise InputError("No data were given. Name at least one file or data frame.")
    tables = []
    for number, source in enumerate(sources, start=1):
        label = "the data" if len(sources) == 1 else f"record {number}"  # a file keeps its path
        tables.append(load_table(as_columns(source), options, label))
    return tables


def _regressors(
    table: Table, options: OneModel, target: str, noise_columns: NoiseColumns
) -> tuple[list[str], list[Notice]]:
    """The named regressors; or, if the model would have no other terms, every numeric column."""
    has_past_outputs = checked_order(options["na"], "na", 0, sizes.PARAMETERS) != 0
    has_other_terms = listed(options["inputs"]) or has_past_outputs or options["basis"]
    if options["regressors"] is not None or has_other_terms:
        return columns_named(table, options["regressors"]), []

    taken = [noise_columns.size, noise_columns.batch]
    regressors, notes = default_regressors(table, target, taken)
    if not regressors and not options["intercept"]:
        refuse_other_rates(table, target)
    # The spread may be a regressor, or a column of error bars. Alone, it is taken for the first.
    spread = noise_columns.spread
    if spread in regressors and len(regressors) > 1:
        regressors.remove(spread)
        message = (
            f"column {spread} is the spread, so it is a regressor only if --regressors names it."
        )
        notes.append(Notice("file", f"{table.label}: {message}"))
    return regressors, notes
