"""Choosing the orders that the user left as "auto". Every candidate is fitted to the same rows."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol

from distprob.errors import InputError, JsonObject
from distprob.models.dynamics.order_ranges import (
    Candidate,
    Ranges,
    all_terms,
    first_ranges,
    for_simulation,
    terms_without_inputs,
    with_delays_near,
)
from distprob.models.dynamics.order_scores import LeastSquaresScore, Score, SimulationScore
from distprob.models.dynamics.runners_up import close_rivals, higher_degrees, longer_lags
from distprob.models.dynamics.spikes import despiked
from distprob.models.dynamics.system import System
from distprob.models.rows import Rows
from distprob.models.structure import GivenOrders, ModelOrders, Structure
from distprob.models.terms import Term
from distprob.results.findings import Orders, orders_text
from distprob.results.notice import Notice
from distprob.support.arrays import Floats

_PASSES = 3  # over all the orders in turn
_MOST_EXTENSIONS = 4  # times that more delays are tried because the best was the last of a run
_REPORTED = 8  # of the best candidates
_DOUBTFUL = 3.0  # a rival this near to the best score is warned of, if the ball leaves it out

Scores = dict[Candidate, float]


class Evidence(Protocol):
    """The data that orders are chosen from.

    Attributes:
        length: The rows in the longest record, which limits the search.
        longest_delay: The longest delay that the records can show.
    """

    length: int
    longest_delay: int

    def rows(self, terms: list[Term]) -> Rows:
        """The rows to fit, with a column for each term."""

    def likely_delays(self, terms: list[Term]) -> list[int | None]:
        """For each input, the lag at which it adds most to these terms, if one stands out."""


@dataclass(frozen=True)
class OrderChoice:
    """What a search found.

    Attributes:
        given: The user's orders, with None for each that was to be chosen.
        winner: The orders with the least penalised deviance.
        runners_up: Other orders that the data do not rule out, the likeliest first.
        scores: The score of each candidate that could be fitted.
        at_cap: The names of the winner's orders that are the highest tried.
    """

    given: GivenOrders
    winner: Candidate
    runners_up: list[Candidate]
    scores: Scores
    at_cap: list[str]

    def report(self, fitted: Candidate) -> Orders:
        """The best candidates, for a ball that is made with the `fitted` orders."""
        ranked = sorted(self.scores, key=self.scores.__getitem__)
        candidates = []
        for candidate in ranked[:_REPORTED]:
            distance = self.scores[candidate] - self.scores[self.winner]
            candidates.append({**self._chosen_flags(candidate), "score": round(distance, 2)})
        allowed_for = None if fitted == self.winner else self._chosen_flags(fitted)
        return Orders(**_as_flags(self.winner), candidates=candidates, allowed_for=allowed_for)

    def notes(self, fitted: Candidate) -> list[Notice]:
        """Warnings of orders at their caps, and of a close rival that `fitted` does not contain."""
        notes = []
        if self.at_cap:
            flags = _as_flags(self.winner)
            capped = orders_text({name: flags[name] for name in self.at_cap})
            message = (
                f"auto chose {capped}, and tries nothing higher on these data. The truth may need "
                "more, and then lie outside the intervals. Give higher orders as numbers, and "
                "compare them with --validate."
            )
            notes.append(Notice("orders", message))

        rivals = close_rivals(self.scores, _DOUBTFUL)
        left_out = [rival for rival in rivals if fitted.joined(rival) != fitted]
        if left_out:
            both = self._chosen_flags(fitted.joined(left_out[0]))
            message = (
                f"The data can hardly tell {orders_text(self._chosen_flags(self.winner))} from "
                f"{orders_text(self._chosen_flags(left_out[0]))}, which these intervals do not "
                f"allow for. To allow for both, give {_command_line(both)}."
            )
            notes.append(Notice("orders", message))
        return notes

    def _chosen_flags(self, orders: Candidate) -> JsonObject:
        """Those of the orders that the user left to be chosen, or that differ from the winner's."""
        is_auto = {
            "na": self.given.na is None,
            "nb": None in self.given.nb or orders.nb != self.winner.nb,
            "nk": None in self.given.nk,
            "degree": self.given.degree is None,
        }
        return {name: value for name, value in _as_flags(orders).items() if is_auto[name]}


@dataclass(frozen=True)
class _Comparison:
    """The candidates that were visited within some ranges, and what scored them."""

    ranges: Ranges
    score: Score
    scores: Scores


def choose_orders(
    structure: Structure, given: GivenOrders, evidence: Evidence, *, output_error: bool
) -> OrderChoice:
    """The best orders of those visited. With `output_error`, the simulated output is judged."""
    comparison = _compare_over_delays(structure, given, evidence, output_error)
    if output_error:
        # ARX fits are quick and find the delays, but they spend orders on the sensor's noise.
        comparison = _compare_simulations(structure, comparison, evidence)

    scores = {each: score for each, score in comparison.scores.items() if math.isfinite(score)}
    if not scores:
        raise InputError("There are too few rows to choose orders from. Give them as numbers.")
    winner = _best(scores)
    at_cap = _at_cap(winner, given, comparison.ranges)
    return OrderChoice(given, winner, _runners_up(structure, comparison), scores, at_cap)


def _compare_over_delays(
    structure: Structure, given: GivenOrders, evidence: Evidence, output_error: bool
) -> _Comparison:
    """Compare linear fits at all short delays, and at the long ones that a screen points to."""

    def compare(ranges: Ranges) -> _Comparison:
        terms = all_terms(structure, ranges)
        rows = evidence.rows(terms)
        if output_error:
            rows = despiked(rows, System.of(terms).outputs)
        score = LeastSquaresScore(terms, rows)
        return _Comparison(ranges, score, _search(structure, ranges, score, {}))

    short = first_ranges(given, evidence.length, len(structure.regressors))
    comparison = compare(short)
    if None not in given.nk:
        return comparison

    degree = _best(comparison.scores).degree
    lags = evidence.likely_delays(terms_without_inputs(structure, short.na[-1], degree))
    lags = [lag if nk is None else None for lag, nk in zip(lags, given.nk, strict=True)]
    short_comparison = comparison
    for _ in range(_MOST_EXTENSIONS):
        tried = comparison.ranges
        ranges = with_delays_near(tried, lags, evidence.longest_delay)
        if _count_delays(ranges) > _count_delays(tried):
            comparison = compare(ranges)
        lags = _delays_at_ends(_best(comparison.scores), given, comparison.ranges)

    # Long lags cost every candidate rows, which a winner with short delays need not lose.
    best = _best(comparison.scores)
    is_short = not any(_delays_at_ends(best, given, short))
    if is_short or not math.isfinite(comparison.scores[best]):
        return short_comparison
    return comparison


def _count_delays(ranges: Ranges) -> int:
    return sum(len(delays) for delays in ranges.nk)


def _delays_at_ends(best: Candidate, given: GivenOrders, ranges: Ranges) -> list[int | None]:
    """For each input, its chosen delay if one next to that was not tried, and otherwise None."""
    ends = []
    for nk, given_nk, tried in zip(best.nk, given.nk, ranges.nk, strict=True):
        is_inside = nk + 1 in tried and max(nk - 1, 0) in tried
        ends.append(None if is_inside or given_nk is not None else nk)
    return ends


def _compare_simulations(structure: Structure, arx: _Comparison, evidence: Evidence) -> _Comparison:
    """Compare output-error fits near the best ARX model's delays, and follow any that is better."""
    terms = all_terms(structure, arx.ranges)
    score = SimulationScore(terms, evidence.rows(terms))
    best = _best(arx.scores)
    scores: Scores = {}
    for _ in range(_MOST_EXTENSIONS):
        ranges = for_simulation(arx.ranges, best)
        scores = _search(structure, ranges, score, scores)
        if _best(scores).nk == best.nk:
            break
        best = _best(scores)
    return _Comparison(replace(ranges, nk=arx.ranges.nk), score, scores)


def _runners_up(structure: Structure, comparison: _Comparison) -> list[Candidate]:
    """The close rivals, then the winner's neighbours that the data do not rule out."""
    rivals = close_rivals(comparison.scores)

    def residuals_of(candidate: Candidate) -> Floats:
        return comparison.score.residuals(structure.terms(candidate))

    neighbours = [
        *longer_lags(rivals[0], comparison.ranges),
        *higher_degrees(rivals, comparison.ranges, residuals_of),
    ]
    neighbours.sort(key=lambda each: comparison.scores.get(each, math.inf))
    return [*rivals[1:], *neighbours]


def _at_cap(winner: Candidate, given: GivenOrders, ranges: Ranges) -> list[str]:
    """The names of the orders that were chosen, and came out as the highest that was tried."""
    orders: dict[str, Iterable[tuple[int | None, int, Sequence[int]]]] = {
        "na": [(given.na, winner.na, ranges.na)],
        "nb": zip(given.nb, winner.nb, ranges.nb, strict=True),
        "nk": zip(given.nk, winner.nk, ranges.nk, strict=True),
        "degree": [(given.degree, winner.degree, ranges.degree)],
    }
    return [
        name
        for name, values in orders.items()
        if any(asked is None and value + 1 not in tried for asked, value, tried in values)
    ]


def _search(structure: Structure, ranges: Ranges, score: Score, known: Scores) -> Scores:
    """The `known` scores, with those of the candidates that a coordinate search visits.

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
    if known:
        best = _best(known)
    scores = dict(known)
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
        yield replace(base, na=na).with_input(index, nb, nk)


def _vary_na(base: Candidate, ranges: Ranges) -> Iterator[Candidate]:
    return (replace(base, na=na) for na in ranges.na)


def _vary_degree(base: Candidate, ranges: Ranges) -> Iterator[Candidate]:
    return (replace(base, degree=degree) for degree in ranges.degree)


def _best(scores: Scores) -> Candidate:
    return min(scores, key=scores.__getitem__)


def _command_line(flags: JsonObject) -> str:
    """Write orders as "--na 2 --nb 1,3"."""
    words = []
    for name, value in flags.items():
        values = value if isinstance(value, list) else [value]
        words.append(f"--{name} {','.join(map(str, values))}")
    return " ".join(words)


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
