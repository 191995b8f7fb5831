"""Formulas to offer for a bend: common shapes, and the model with a term more."""

import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from distprob.errors import InputError
from distprob.models.curves.formula import Formula
from distprob.models.descent import Objective
from distprob.models.rows import Rows
from distprob.support.arrays import TINY, Floats, no_limits

# The names in braces are replaced: x by the column, and the others by names that are still free.
_SHAPES = (
    "{a}*exp(-{x}/{tau}) + {c}",
    "{a}*{x}^{p}",
    "{a}*{x}^{p} + {c}",
    "{a} + {b}*log({x})",
    "{a}*{x}/({k} + {x}) + {c}",
    "{a}/(1 + exp(-({x} - {middle})/{width})) + {c}",
    "{a}*erf(({x} - {middle})/{width}) + {c}",
    "{a}/(1 + ({half}/{x})^{hill}) + {c}",
    "{a}*exp(-(({x} - {centre})/{width})^2) + {c}",
    "{a}*sin(2*pi*{f}*{x} + {phase}) + {c}",
)
_TERMS = (
    "{c}",
    "{b}*{x}",
    "{q}*{x}^2",
    "{c} + {b}*{x}",
    "{q}*{x}^2 + {r}*{x}^3",
    "{a}*exp(-{x}/{tau})",
    "{a}*exp(-(({x} - {centre})/{width})^2)",
    "{a}*sin(2*pi*{f}*{x} + {phase})",
)
_MOST_PARAMETERS = 12  # of a model that is extended: the search would take too long with more
_ROWS_PER_PARAMETER = 2
_USUAL = (
    0.9  # the quantile of the residuals' sizes that, times the next number, they are clipped to
)
_CLIPPED = 2.5


@dataclass(frozen=True)
class Suggestion:
    """A formula, its fit, and its BIC, in which less is better."""

    model: Formula
    x: Floats
    score: float


def common_shapes(left: str, column: str, taken: set[str]) -> Iterator[Formula]:
    """Formulas in one column. Their parameters have none of the `taken` names."""
    for shape in _SHAPES:
        yield from _parsed(f"{left} = {_filled(shape, column, taken)}", (column,), {}, {})


def extensions(model: Formula, column: str, taken: set[str]) -> Iterator[Formula]:
    if len(model.terms) > _MOST_PARAMETERS:
        return
    taken = taken | {name.name for name in model.tree.names}
    for term in _TERMS:
        text = f"{model.text.strip()} + {_filled(term, column, taken)}"
        yield from _parsed(text, model.columns, model.levels, model.fixed)


def fitted(models: Iterator[Formula], rows: Rows, weights: Floats) -> list[Suggestion]:
    """Those that can be fitted to the rows, with the best first."""
    from distprob.models.curves.fits import find_fits  # a linear model seldom needs the search

    suggestions = []
    for model in models:
        n = len(model.terms)
        if len(rows.y) < _ROWS_PER_PARAMETER * n:
            continue
        objective = Objective(model, rows, weights, list(range(n)), no_limits(n))
        fits = find_fits(objective, np.full(n, np.nan), allow_spikes=False)
        if fits is not None:
            sizes = np.abs(objective.residuals(fits.start[None])[0])
            squares = np.sum(np.minimum(sizes, _CLIPPED * np.quantile(sizes, _USUAL)) ** 2)
            score = len(sizes) * math.log(squares + TINY) + 2 * n * math.log(len(sizes))
            suggestions.append(Suggestion(model, fits.start, score))
    return sorted(suggestions, key=lambda suggestion: suggestion.score)


def _parsed(
    text: str, columns: tuple[str, ...], levels: dict[str, list[str]], fixed: dict[str, float]
) -> list[Formula]:
    """Nothing, if a column has a name that no formula can hold."""
    try:
        return [Formula.of(text, columns, levels, fixed)]
    except InputError:
        return []


def _filled(template: str, column: str, taken: set[str]) -> str:
    names = {"x": quoted(column)}
    for stem in set(re.findall(r"\{(\w+)\}", template)) - {"x"}:
        spellings = itertools.chain([stem], (f"{stem}{number}" for number in itertools.count(2)))
        names[stem] = next(spelling for spelling in spellings if spelling not in taken)
    return template.format(**names)


def quoted(name: str) -> str:
    """A column's name as a formula spells it."""
    return name if name.isidentifier() and name not in ("pi", "and", "or", "not") else f"`{name}`"
