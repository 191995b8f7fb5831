"""Choosing the orders that the user left as "auto". Every candidate is fitted to the same rows."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from distprob.errors import InputError, JsonObject
from distprob.models.dynamics.order_scores import LeastSquaresScore, Score, SimulationScore
from distprob.models.dynamics.spikes import despiked
from distprob.models.dynamics.system import System
from distprob.models.rows import Rows
from distprob.models.structure import GivenOrders, ModelOrders, Structure
from distprob.models.terms import Term
from distprob.results.findings import Orders

# The search reaches one step farther for every so many rows of the record, up to a cap.
_ROWS_PER_ORDER = 20
_ROWS_PER_DELAY = 10
_ROWS_PER_DEGREE = 3
_MOST_ORDER = 6
_MOST_DELAY = 30
_MOST_DEGREE = 10
_MOST_SIMULATED_ORDER = 4  # of na and nb in an output-error model, where each fit is dear
_PASSES = 3  # over all the orders in turn
_REPORTED = 8  # of the best candidates

Candidate = ModelOrders[int]
Ranges = ModelOrders[range]
Scores = dict[Candidate, float]


def choose_orders(
    structure: Structure,
    given: GivenOrders,
    *,
    record_length: int,
    rows_of: Callable[[list[Term]], Rows],
    output_error: bool,
) -> tuple[Candidate, Orders]:
    """The orders with the least penalised deviance of those visited, and a report of the best few.

    Args:
        structure: The model's columns.
        given: The user's orders, with None for each that is to be chosen.
        record_length: The rows in the longest record, which limits the search.
        rows_of: Makes the rows to fit, with a column for each of some terms.
        output_error: Judge candidates by their simulated output.
    """
    ranges = _ranges(given, record_length, len(structure.regressors))
    all_terms = structure.terms(_spanning(ranges))
    rows = rows_of(all_terms)
    if output_error:
        # ARX fits are quick and find the delays, but they spend orders on the sensor's noise.
        without_spikes = despiked(rows, System.of(all_terms).outputs)
        arx_scores = _search(structure, ranges, LeastSquaresScore(all_terms, without_spikes))
        narrower = _for_simulation(ranges, _best(arx_scores))
        scores = _search(structure, narrower, SimulationScore(all_terms, rows))
    else:
        scores = _search(structure, ranges, LeastSquaresScore(all_terms, rows))

    fitted = [candidate for candidate, score in scores.items() if math.isfinite(score)]
    if not fitted:
        raise InputError("There are too few rows to choose orders from. Give them as numbers.")
    ranked = sorted(fitted, key=scores.__getitem__)
    return ranked[0], _report(ranked, scores, given)


def _ranges(given: GivenOrders, length: int, regressors: int) -> Ranges:
    """The values to try for each order. One that the user gave has only that value."""
    most_order = _clipped(length // _ROWS_PER_ORDER, _MOST_ORDER)
    most_delay = _clipped(length // _ROWS_PER_DELAY, _MOST_DELAY)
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


def _spanning(ranges: Ranges) -> Candidate:
    """The orders of one model that has every term of every candidate.

    Each input's lags run from the least nk to the greatest nk + nb - 1.
    """
    pairs = zip(ranges.nb, ranges.nk, strict=True)
    return ModelOrders(
        na=ranges.na[-1],
        nb=tuple(nk[-1] + nb[-1] - nk[0] for nb, nk in pairs),
        nk=tuple(nk[0] for nk in ranges.nk),
        degree=ranges.degree[-1],
    )


def _for_simulation(ranges: Ranges, arx: Candidate) -> Ranges:
    """Only low orders, and only delays within one step of the best ARX model's."""
    delays = []
    for allowed, best in zip(ranges.nk, arx.nk, strict=True):
        delays.append(range(max(best - 1, allowed[0]), min(best + 1, allowed[-1]) + 1))
    return ModelOrders(
        na=ranges.na[
            : _MOST_SIMULATED_ORDER + 1
        ],  # from 0; a given order is its range's only value
        nb=tuple(nb[:_MOST_SIMULATED_ORDER] for nb in ranges.nb),
        nk=tuple(delays),
        degree=ranges.degree,
    )


def _search(structure: Structure, ranges: Ranges, score: Score) -> Scores:
    """The scores of the candidates that a coordinate search visits.

    All combinations would be too many with several inputs. So each move varies a few orders, and
    holds the others at the best values so far.
    """
    moves: list[Callable[[Candidate, Ranges], Iterator[Candidate]]] = [
        partial(_vary_input, index) for index in range(len(structure.inputs))
    ]
    if not moves:
        moves.append(_vary_na)
    moves.append(_vary_degree)

    best = ModelOrders(
        na=ranges.na[0],
        nb=tuple(nb[0] for nb in ranges.nb),
        nk=tuple(nk[0] for nk in ranges.nk),
        degree=ranges.degree[0],
    )
    scores: Scores = {}
    for _ in range(_PASSES):
        for move in moves:
            for candidate in move(best, ranges):
                if candidate not in scores:
                    scores[candidate] = score(structure.terms(candidate))
            best = _best(scores)
    return scores


def _vary_input(index: int, base: Candidate, ranges: Ranges) -> Iterator[Candidate]:
    """Every combination of na with one input's nb and nk."""
    for na, nb, nk in itertools.product(ranges.na, ranges.nb[index], ranges.nk[index]):
        yield replace(
            base,
            na=na,
            nb=(*base.nb[:index], nb, *base.nb[index + 1 :]),
            nk=(*base.nk[:index], nk, *base.nk[index + 1 :]),
        )


def _vary_na(base: Candidate, ranges: Ranges) -> Iterator[Candidate]:
    return (replace(base, na=na) for na in ranges.na)


def _vary_degree(base: Candidate, ranges: Ranges) -> Iterator[Candidate]:
    return (replace(base, degree=degree) for degree in ranges.degree)


def _best(scores: Scores) -> Candidate:
    return min(scores, key=scores.__getitem__)


def _report(ranked: list[Candidate], scores: Scores, given: GivenOrders) -> Orders:
    """The best candidates, each with the orders that were chosen and its distance from the best."""
    is_auto = {
        "na": given.na is None,
        "nb": None in given.nb,
        "nk": None in given.nk,
        "degree": given.degree is None,
    }
    best = ranked[0]
    candidates = []
    for candidate in ranked[:_REPORTED]:
        entry = {name: value for name, value in _as_flags(candidate).items() if is_auto[name]}
        entry["score"] = round(scores[candidate] - scores[best], 2)
        candidates.append(entry)
    return Orders(**_as_flags(best), candidates=candidates)


def _as_flags(orders: Candidate) -> JsonObject:
    """The orders as their flags take them."""
    return {
        "na": orders.na,
        "nb": _one_or_list(orders.nb),
        "nk": _one_or_list(orders.nk),
        "degree": orders.degree,
    }


def _one_or_list(values: tuple[int, ...]) -> int | list[int] | None:
    """None without inputs, a number for one input, and a list for several."""
    if not values:
        return None
    if len(values) == 1:
        return values[0]
    return list(values)
