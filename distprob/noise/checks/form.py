"""Do the residuals follow a column, the fit or time? Then the model lacks a term."""

import math
from dataclasses import replace

import numpy as np

from distprob.models.curves.curve import Curve
from distprob.models.equations import Equations
from distprob.models.robust import INLIER
from distprob.noise.checks.misfits import Misfits, find_misfits
from distprob.noise.checks.missing_terms import CurveRows, FittedRows
from distprob.noise.checks.remedies import advice_on, refit, tells_time
from distprob.results.notice import Notice
from distprob.support.arrays import Floats, least_squares_fit

_SWEPT = 0.8  # the correlation of a column with the row number, from which it is a sweep
_MOST_ROWS = 5000  # evenly spaced ones, which are ample to find a misfit that matters
_AS_GOOD = 0.9  # of the best misfit: an earlier, plainer explanation that reaches this is preferred
_MOST_OF_WANDER = 0.5  # a bend must explain so much of a wander to be named beside it
_MOST_LAGS = 6  # of the past that a bend in a dynamic model is tested against
_MOST_PAST_COLUMNS = 200  # which bounds the time that takes
_ROWS_PER_PAST_COLUMN = 5  # a short record is tested against fewer lags
_LACKS_TERM = "The model lacks a term"
_SHARED_ERROR = Notice(
    "noise_model",
    "The residuals contradict the stated noise: rows with equal regressors miss the fit together. "
    "They share an error, or the model lacks a term, and the intervals are likely too narrow. "
    "Leave out the noise flags, and the noise is learnt from the data.",
)


def check_form(
    equations: Equations,
    design: Floats,
    residual: Floats,
    floor: float = 0.0,
    weights: Floats | None = None,
) -> list[Notice]:
    """Warn of the term that best explains the residuals, if any explains enough of them.

    Args:
        equations: The source of the candidate terms and of their names.
        design: The model's columns, in any basis, shaped (m, n).
        residual: Shaped (m,), with any outliers clipped, and already multiplied by `weights`.
        floor: The deviation of noise that was taken out of the residuals. It still counts when a
            misfit's share of their variance is judged.
        weights: One over each row's relative spread, if that changes.
    """
    rows, misfits = _tested(equations, design, residual, floor, weights)
    return _form_notices(equations, rows, misfits)


def has_misfit(
    equations: Equations, design: Floats, residual: Floats, floor: float, weights: Floats | None
) -> bool:
    """Whether `check_form` would warn. Its advice, which is far dearer, is not worked out."""
    return bool(_tested(equations, design, residual, floor, weights)[1].convincing.any())


def check_form_of_independent_rows(
    equations: Equations, design: Floats, residual: Floats
) -> list[Notice]:
    """`check_form` for a law under which replicates share no error.

    A misfit that such an error could explain is no proof of a missing term, but it still
    contradicts that law.
    """
    rows, misfits = _tested(equations, design, residual, 0.0, None)
    if misfits.beyond_noise.any() and not misfits.convincing.any():
        return [_SHARED_ERROR]
    return _form_notices(equations, rows, misfits)


def check_bend(equations: Equations, design: Floats, residual: Floats) -> list[Notice]:
    """`check_form` for residuals that are known to wander slowly along the rows.

    Too few of them are independent to prove any term. But where the rows are sorted by a
    regressor, and not known to be in order of time, the wander may be a bend with that regressor.
    """
    unordered = replace(equations, records=np.arange(len(residual)))
    rows, misfits = _tested(unordered, design, residual, 0.0, None)
    if tells_time(rows, equations.source) or not misfits.convincing.any():
        return []
    regressor = misfits.terms[_best_explanation(rows, misfits)].regressor
    if regressor is None or not rows.is_sorted_by(regressor):
        return []
    if misfits.shares[misfits.convincing].max() < _MOST_OF_WANDER:
        return []
    verdict = "Either the model lacks a term, or the noise wanders slowly along the rows"
    return _form_notices(unordered, rows, misfits, verdict)


def _stride(equations: Equations) -> int:
    return math.ceil(len(equations.y) / _MOST_ROWS)


def _tested(
    equations: Equations, design: Floats, residual: Floats, floor: float, weights: Floats | None
) -> tuple[FittedRows, Misfits]:
    """Evenly spaced rows, and what the candidates explain of their residuals."""
    m = len(residual)
    chosen = slice(None, None, _stride(equations))
    lines = equations.source.line_of_row
    if lines is None:
        lines = np.arange(m)
    if weights is None:
        weights = np.ones(m)
    rows = FittedRows(
        A=equations.A[chosen],
        y=equations.y[chosen],
        weights=weights[chosen],
        lines=lines[chosen].astype(float),
        terms=equations.terms,
        in_order=bool(equations.follows.any()) and not _order_tells_of_errors(equations),
        dynamic=equations.times is not None,
    )
    if isinstance(equations.model, Curve):
        fitted = equations.fitted(_first_fit(equations))
        curve = CurveRows(equations.model.columns, equations.settings, equations.readings, fitted)
        rows = replace(rows, curve=curve.part(chosen))
    past = None
    if rows.dynamic and rows.in_order:
        past = _past(equations, design, residual, weights, chosen)
    return rows, find_misfits(rows, design[chosen], residual[chosen], floor=floor, past=past)


def _order_tells_of_errors(equations: Equations) -> bool:
    """In a sweep of a column that is read with an error, a row's place gives its true value away.

    The row number then explains some of the residuals, though nothing drifts.
    """
    if equations.tangent is None or equations.tangent.inflation == 1:
        return False
    places = np.arange(len(equations.y))
    columns = (column for column in equations.settings.T if np.ptp(column))
    return any(abs(np.corrcoef(places, column)[0, 1]) > _SWEPT for column in columns)


def _first_fit(equations: Equations) -> Floats:
    if equations.tangent is None:
        return least_squares_fit(equations.A, equations.y)
    return equations.tangent.point


def _past(
    equations: Equations, design: Floats, residual: Floats, weights: Floats, chosen: slice
) -> Floats:
    """For the chosen rows, the residuals and regressors of those before; 0 where there are none."""
    m, n = design.shape
    most_columns = min(len(residual[chosen]) // _ROWS_PER_PAST_COLUMN, _MOST_PAST_COLUMNS)
    lags = min(max(most_columns // (n + 1), 1), _MOST_LAGS)
    blocks = []
    for lag in range(1, lags + 1):
        earlier, exists = equations.earlier(lag, m)
        rows = earlier[chosen]
        block = np.column_stack([residual[rows], design[rows] * weights[rows, None]])
        blocks.append(block[:, :most_columns] * exists[chosen, None])
    return np.column_stack(blocks)


def _form_notices(
    equations: Equations, rows: FittedRows, misfits: Misfits, verdict: str = _LACKS_TERM
) -> list[Notice]:
    if not misfits.convincing.any():
        return []
    best = _best_explanation(rows, misfits)
    if misfits.terms[best].kind == "drift" and not tells_time(rows, equations.source):
        best = _as_bend(rows, misfits, best)
    advice = advice_on(misfits.terms[best], rows, equations, _stride(equations))
    message = (
        f"The residuals {advice.seen}, which accounts for {misfits.shares[best]:.0%} of their "
        f"variance. {verdict}, so the truth may lie far outside the intervals. {advice.remedy}"
    )
    return [Notice("model_form", message)]


def _best_explanation(rows: FittedRows, misfits: Misfits) -> int:
    """The index of the plainest candidate among the best, unless a smoother one fits better.

    A strong curve leaves smooth remainders, which keep a bend from being significant. Its ends
    also pass for outliers, and taming those makes a step. So a jump or a drift must beat the
    smoother candidates on the readings themselves.
    """
    shares = misfits.shares
    convincing = misfits.convincing
    plainest = int(np.argmax(convincing & (shares >= _AS_GOOD * shares[convincing].max())))
    smoother_kinds = {"jump": ("bend", "drift"), "drift": ("bend",)}
    rivals = []
    for kind in smoother_kinds.get(misfits.terms[plainest].kind, ()):
        of_kind = [index for index, term in enumerate(misfits.terms) if term.kind == kind]
        if kind == "bend" and rows.dynamic:  # in a loop, a bend can fit well and yet be none
            of_kind = [index for index in of_kind if convincing[index]]
        if of_kind:
            rivals.append(max(of_kind, key=lambda index: shares[index]))
    if not rivals:
        return plainest
    return _best_refitted(rows, misfits, [*rivals, plainest])


def _as_bend(rows: FittedRows, misfits: Misfits, drift: int) -> int:
    """In rows that are sorted by a regressor, a drift along them is a bend with that regressor."""
    bends = []
    for index, term in enumerate(misfits.terms):
        if term.regressor is not None and rows.is_sorted_by(term.regressor):
            bends.append(index)
    return max(bends, key=lambda index: misfits.shares[index], default=drift)


def _best_refitted(rows: FittedRows, misfits: Misfits, indices: list[int]) -> int:
    """The one with the least BIC after a robust fit: `sum(clipped residual^2) + columns log m`.

    Residuals are in units of the best fit's deviation. A jump's place counts as a column too.
    """
    terms = [misfits.terms[index] for index in indices]
    fits = [refit(rows, term.columns) for term in terms]
    scale = min(fit.scale for fit in fits)
    scores = []
    for term, fit in zip(terms, fits, strict=True):
        clipped = fit.residual.clip(-INLIER * scale, INLIER * scale) / scale
        columns = term.columns.shape[1] + (term.kind == "jump")
        scores.append(clipped @ clipped + columns * math.log(len(clipped)))
    return indices[int(np.argmin(scores))]
