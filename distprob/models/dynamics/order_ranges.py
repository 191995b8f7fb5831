"""Which values are tried for each order that the user left as "auto"."""

from collections.abc import Sequence
from dataclasses import replace

from distprob.models.structure import GivenOrders, ModelOrders, Structure
from distprob.models.terms import Term, lagged_terms

# The search reaches one step farther for every so many rows of the record, up to a cap.
_ROWS_PER_ORDER = 20
_ROWS_PER_DELAY = 10
_ROWS_PER_DEGREE = 3
_MOST_ORDER = 6
_MOST_SHORT_DELAY = 30  # every delay up to this is tried, and longer ones only where they show
_MOST_DEGREE = 10
_MOST_SIMULATED_ORDER = 4  # of na and nb in an output-error model, where each fit is dear
# The lag at which an input explains most is at or after its delay, so more are tried before it.
_DELAYS_BEFORE = 8
_DELAYS_AFTER = 3

Candidate = ModelOrders[int]
Ranges = ModelOrders[Sequence[int]]


def first_ranges(given: GivenOrders, length: int, regressors: int) -> Ranges:
    """The values to try in a record of this length. An order that was given has only that value."""
    most_order = _clipped(length // _ROWS_PER_ORDER, _MOST_ORDER)
    most_delay = _clipped(length // _ROWS_PER_DELAY, _MOST_SHORT_DELAY)
    most_degree = _clipped(length // _ROWS_PER_DEGREE // max(regressors, 1), _MOST_DEGREE)

    def to_try(order: int | None, least: int, most: int) -> range:
        if order is None:
            return range(least, most + 1)
        return range(order, order + 1)

    return ModelOrders(
        na=to_try(given.na, 0, most_order),
        nb=tuple(to_try(nb, 1, most_order) for nb in given.nb),
        nk=tuple(to_try(nk, 0, most_delay) for nk in given.nk),
        degree=to_try(given.degree, 1, most_degree),
    )


def _clipped(value: int, most: int) -> int:
    return min(max(value, 1), most)


def with_delays_near(ranges: Ranges, lags: Sequence[int | None], longest: int) -> Ranges:
    """The ranges with the delays about each input's lag, if it has one, up to `longest`."""
    delays = []
    for tried, lag in zip(ranges.nk, lags, strict=True):
        near = range(0)
        if lag is not None:
            near = range(max(lag - _DELAYS_BEFORE, 0), min(lag + _DELAYS_AFTER, longest) + 1)
        delays.append(sorted({*tried, *near}))
    return replace(ranges, nk=tuple(delays))


def for_simulation(ranges: Ranges, arx: Candidate) -> Ranges:
    """Only low orders, and only delays within one step of the best ARX model's."""
    return ModelOrders(
        na=ranges.na[: _MOST_SIMULATED_ORDER + 1],  # from 0, unless it was given
        nb=tuple(nb[:_MOST_SIMULATED_ORDER] for nb in ranges.nb),
        nk=tuple(
            [delay for delay in delays if abs(delay - best) <= 1]
            for delays, best in zip(ranges.nk, arx.nk, strict=True)
        ),
        degree=ranges.degree,
    )


def terms_without_inputs(structure: Structure, na: int, degree: int) -> list[Term]:
    """The past outputs and the static terms."""
    none = (0,) * len(structure.inputs)
    return structure.terms(ModelOrders(na=na, nb=none, nk=none, degree=degree))


def all_terms(structure: Structure, ranges: Ranges) -> list[Term]:
    """Every term of every candidate."""
    terms = terms_without_inputs(structure, ranges.na[-1], ranges.degree[-1])
    for column, nb, delays in zip(structure.inputs, ranges.nb, ranges.nk, strict=True):
        lags = {delay + later for delay in delays for later in range(nb[-1])}
        terms += lagged_terms(column, sorted(lags), "input")
    return terms
