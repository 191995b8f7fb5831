"""A formula that the user can paste, found by fitting a few and testing what each leaves."""

import shlex
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from distprob.formulas.parsing import left_text
from distprob.models.curves.formula import Formula
from distprob.models.curves.suggestions import common_shapes, extensions, fitted, quoted
from distprob.models.equations import Equations
from distprob.models.rows import Rows
from distprob.noise.checks.missing_terms import CurveRows, FittedRows, Regressor

_MOST_ROWS = 1000  # that formulas are fitted to
_MOST_TESTED = 3  # of the best of them


def formula_remedy(
    rows: FittedRows,
    equations: Equations,
    regressor: Regressor | None,
    is_mended: Callable[[FittedRows], bool],
) -> str | None:
    """The best formula whose residuals pass, quoted for a shell. None if there is none."""
    regressors = rows.regressors
    if regressor is None and regressors:
        regressor = regressors[0]
    if regressor is None or rows.dynamic or equations.source.line_of_row is None:
        return None
    if rows.curve is None and (
        len(regressors) > 1 or regressor.name not in equations.source.columns
    ):
        return None
    if len(rows.y) > _MOST_ROWS:
        rows = rows.part(np.random.default_rng(0).random(len(rows.y)) < _MOST_ROWS / len(rows.y))

    formula = _best_that_passes(rows, equations, regressor, is_mended)
    if formula is None and np.ptp(rows.weights) > 0:
        # Weights that were learnt under the wrong model mute the rows that it misses most.
        evenly = replace(rows, weights=np.ones(len(rows.y)))
        formula = _best_that_passes(evenly, equations, regressor, is_mended)
    return formula


def _best_that_passes(
    rows: FittedRows,
    equations: Equations,
    regressor: Regressor,
    is_mended: Callable[[FittedRows], bool],
) -> str | None:
    inputs = rows.values_of(regressor)[:, None] if rows.curve is None else rows.curve.inputs
    readings = rows.y if rows.curve is None else rows.curve.readings
    table = replace(Rows.unread(inputs), y=readings)
    for suggestion in fitted(_formulas(equations, regressor), table, rows.weights)[:_MOST_TESTED]:
        model = suggestion.model
        if _is_the_same(model, equations.model):  # it fits where the user's limits do not allow
            continue
        values = model.values(suggestion.x[None], table)[0]
        jacobian = model.jacobian(suggestion.x, table)
        curve = CurveRows(model.columns, inputs, readings, values)
        on_plane = replace(rows, A=jacobian, y=readings - values, terms=model.terms, curve=curve)
        if is_mended(on_plane):
            return shlex.quote(model.text)
    return None


def _is_the_same(formula: Formula, model: object) -> bool:
    return isinstance(model, Formula) and formula.tree == model.tree


def _formulas(equations: Equations, regressor: Regressor) -> Iterator[Formula]:
    model = equations.model
    source = equations.source
    taken = {*source.all_columns, *source.columns}
    if isinstance(model, Formula):
        yield from extensions(model, regressor.name, taken)
        if len(model.columns) == 1 and not model.levels:
            yield from common_shapes(left_text(model.text), regressor.name, taken)
    elif model.linear:
        yield from common_shapes(quoted(source.target), regressor.name, taken)
