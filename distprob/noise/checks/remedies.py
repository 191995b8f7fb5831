"""The words for a missing term. A flag's value is found by trying it on the data."""

import shlex
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from distprob.models.equations import Equations
from distprob.models.robust import INLIER, RobustFit, robust_fit
from distprob.models.source import Source
from distprob.models.terms import Term
from distprob.noise.checks.formula_advice import formula_remedy
from distprob.noise.checks.misfits import FALSE_ALARMS, LEAST_SPARE_ROWS, find_misfits
from distprob.noise.checks.missing_terms import FittedRows, MissingTerm, Regressor
from distprob.support.arrays import Floats, Ints, column_sizes

_MOST_DEGREE = 10  # that is advised
_PLAIN_DEGREES = ("2", "--intercept")  # where advice ends so, no formula would be plainer
_MOST_CONDITION = 1e9  # of the scaled columns: beyond it, powers are all but dependent
# A trial's residuals are not quite those of the run that follows the advice, so it is stricter.
_TRIAL_FALSE_ALARMS = 4 * FALSE_ALARMS
_MOST_OF_IT = 0.7  # of the variance: a trial that leaves such a bend fails, significant or not
_ROUNDOFF = 1e-12  # of the largest reading: a floor under the scale of a fit that is exact
_FEW_OUTLIERS = 0.1  # of the rows: so many are explained by learnt noise, even in a run
_SHORT_PART = 0.25  # of the rows: a part this short is more likely a fault than a second regime
_WIDER_CUTS = (1.5, 2, 3, 5)  # times the rows up to a jump: a transient outlasts its steepest part


class Advice(NamedTuple):
    seen: str  # completes the sentence "The residuals ..."
    remedy: str


def advice_on(term: MissingTerm, rows: FittedRows, equations: Equations, stride: int) -> Advice:
    """What to say of this term. `rows` are those of the equations, `stride` apart."""
    if rows.curve is not None and term.kind != "jump":
        return _about_curve(term, rows, equations)
    if term.kind == "offset":
        return Advice("are off centre", _offset_remedy(rows, equations.source))
    if term.kind == "drift":
        return _about_drift(rows, equations.source)
    if term.kind == "jump":
        advice = _about_jump(term, rows, equations, stride)
        formula = formula_remedy(rows, equations, None, _is_mended) if rows.curve else None
        if formula is None:
            return advice
        return advice._replace(remedy=f"{advice.remedy} If it is real, try the formula {formula}.")
    if term.regressor is None:
        remedy = f"Transform {equations.source.target}, or add products of the columns."
        return Advice("bend with the fitted value", remedy)
    remedy = _bend_remedy(term.regressor, rows, equations)
    return Advice(f"bend with {term.regressor.name}", remedy)


def refit(rows: FittedRows, further: Floats | None = None) -> RobustFit:
    """A robust fit of the weighted readings, with any further columns."""
    A = rows.A if further is None else np.column_stack([rows.A, further])
    A = A * rows.weights[:, None]
    y = rows.y * rows.weights
    return robust_fit(A, y, np.diag(1 / column_sizes(A)), _ROUNDOFF * np.abs(y).max())


def tells_time(rows: FittedRows, source: Source) -> bool:
    """Whether the order of the rows is known to be that of time."""
    return bool(source.clock or source.period or rows.dynamic)


def _has_flags(source: Source) -> bool:
    """A problem that was made from arrays has no options to change."""
    return source.line_of_row is not None


def _about_curve(term: MissingTerm, rows: FittedRows, equations: Equations) -> Advice:
    subject = "the fitted value" if term.regressor is None else term.regressor.name
    advice = Advice(f"bend with {subject}", "Add a term to the model, or fit a narrower range.")
    if term.kind == "offset":
        advice = Advice("are off centre", "Add a constant to the model.")
    elif term.kind == "drift":
        advice = _about_drift(rows, equations.source)
    formula = formula_remedy(rows, equations, term.regressor, _is_mended)
    return advice if formula is None else advice._replace(remedy=f"Try the formula {formula}.")


def _is_mended(rows: FittedRows) -> bool:
    return _can_be_tested(rows) and not _remaining_kinds(rows)


def _offset_remedy(rows: FittedRows, source: Source) -> str:
    if not _has_flags(source):
        return "Add a column of ones to A."
    flags = _degree_flags(_with_intercept(rows), source) or []
    return f"Add {' '.join(['--intercept', *flags])}."


def _bend_remedy(regressor: Regressor, rows: FittedRows, equations: Equations) -> str:
    source = equations.source
    name = regressor.name
    if not regressor.static:
        return f"Use a range of {name} in which the system is linear, or add a term in it."
    flags = None
    if regressor in _raisable(rows, source):
        flags = _degree_flags(rows, source, higher=True)
        if not flags and not rows.has_constant:
            flags = _degree_flags(_with_intercept(rows), source)
            if flags is not None:
                flags.insert(0, "--intercept")
    formula = None
    if not flags or flags[-1] not in _PLAIN_DEGREES:
        formula = formula_remedy(rows, equations, regressor, _is_mended)
    if flags:
        otherwise = f"add a term in {name}" if formula is None else f"distprob fit with {formula}"
        return f"Try {' '.join(flags)}, or {otherwise}."
    if formula is not None:
        return f"Try distprob fit with {formula}."
    return f"Add a column that is a function of {name}, or transform {source.target}."


def _about_drift(rows: FittedRows, source: Source) -> Advice:
    if not tells_time(rows, source):
        remedy = (
            "If something changed as the rows were measured, add a column that records it, or "
            "one that numbers them."
        )
        return Advice("drift along the rows", remedy)

    names = [regressor.name for regressor in _raisable(rows, source)]
    has_terms = rows.curve is None and len(source.files) == 1
    if source.clock and source.clock not in names and has_terms:
        # Lines stand in for the clock, which is not at hand. They too skip the rows left out.
        extended = _with_intercept(rows).with_term(Term(source.clock, source.clock), rows.lines)
        flags = _degree_flags(extended, source)
        if flags is not None:
            flags = ["--regressors", shlex.quote(",".join([*names, source.clock])), *flags]
            if not rows.has_constant:
                flags.append("--intercept")
            return Advice("drift with time", f"Try {' '.join(flags)}, or fit a shorter stretch.")
    return Advice("drift with time", "Add a column for what changed, or fit a shorter stretch.")


def _with_intercept(rows: FittedRows) -> FittedRows:
    if rows.has_constant:
        return rows
    return rows.with_term(Term("intercept"), np.ones(len(rows.y)))


def _raisable(rows: FittedRows, source: Source) -> list[Regressor]:
    """The regressors that --degree acts on. A basis function is not among the data's columns."""
    if not _has_flags(source) or rows.curve is not None:
        return []
    columns = (*source.columns, source.clock)
    return [each for each in rows.regressors if each.static and each.name in columns]


def _degree_flags(rows: FittedRows, source: Source, *, higher: bool = False) -> list[str] | None:
    """The least --degree that leaves no bend: empty if the rows need none, and None if none does.

    A jump or a drift that remains is another fault, with its own advice. But in rows that are
    sorted by a regressor it may be more of the bend, so there a degree that ends it is preferred.
    With `higher`, the present degree is known to fail.
    """
    raisable = _raisable(rows, source)
    present = max((regressor.degree for regressor in raisable), default=1)
    is_sorted = any(rows.is_sorted_by(regressor) for regressor in raisable)
    second_best = None
    for degree, raised in _raised(rows, source, present):
        if higher and degree == present:
            continue
        kinds = _remaining_kinds(raised)
        if "bend" in kinds:
            continue
        flags = ["--degree", str(degree)] if degree > present else []
        if not kinds or not is_sorted:
            return flags
        passes_for_a_bend = "drift" in kinds and not tells_time(rows, source)
        if second_best is None and not passes_for_a_bend:
            second_best = flags
    return second_best


def _raised(rows: FittedRows, source: Source, present: int) -> Iterator[tuple[int, FittedRows]]:
    """The rows under each degree from the present one, for as long as they can be tested."""
    for degree in range(present, _MOST_DEGREE + 1):
        for regressor in _raisable(rows, source):
            values = rows.A[:, regressor.place]
            for power in range(regressor.degree + 1, degree + 1):
                column = (values / np.abs(values).max()) ** power
                rows = rows.with_term(Term(regressor.name, regressor.name, power=power), column)
        if not _can_be_tested(rows):
            return
        yield degree, rows


def _can_be_tested(rows: FittedRows) -> bool:
    m, n = rows.A.shape
    if m - n < LEAST_SPARE_ROWS:
        return False
    return bool(np.linalg.cond(rows.A / column_sizes(rows.A)) < _MOST_CONDITION)


def _remaining_kinds(rows: FittedRows) -> set[str]:
    """The kinds of misfit that a fit to these rows leaves, with its outliers or without them."""
    fit = refit(rows)
    if np.abs(fit.residual).max() <= fit.least_scale:
        return set()
    standardised = fit.residual / fit.scale
    tamed = standardised.clip(-INLIER, INLIER)
    if np.mean(~fit.ordinary) <= _FEW_OUTLIERS:
        tamed[~fit.ordinary] = 0.0
    kinds: set[str] = set()
    for residual in (standardised, tamed):
        misfits = find_misfits(rows, rows.A, residual, false_alarms=_TRIAL_FALSE_ALARMS)
        is_bend = np.array([term.kind == "bend" for term in misfits.terms], dtype=bool)
        dominant = is_bend & misfits.beyond_replicates & (misfits.shares > _MOST_OF_IT)
        remaining = np.flatnonzero(misfits.convincing | dominant)
        kinds.update(misfits.terms[index].kind for index in remaining)
    return kinds


def _about_jump(term: MissingTerm, rows: FittedRows, equations: Equations, stride: int) -> Advice:
    source = equations.source
    m = len(equations.y)
    first = _place_of_jump(term, rows, equations, stride)
    seen = f"jump near {source.describe([first])}"
    is_early = 2 * first < m
    shorter = min(first, m - first)

    def end_rows(count: int) -> Ints:
        return np.arange(count) if is_early else np.arange(m - count, m)

    def mends(count: int) -> bool:
        kept = rows.part(~np.isin(np.arange(0, m, stride), end_rows(count)))
        return _is_mended(kept)

    counts = [shorter, *(round(shorter * factor) for factor in _WIDER_CUTS)]
    count = next((count for count in counts if 2 * count <= m and mends(count)), shorter)
    without = _leaving_out(end_rows(count), source)
    if shorter < _SHORT_PART * m:
        side = "before" if is_early else "from there on"
        return Advice(seen, f"If the rows {side} are faulty, {without}.")
    remedy = (
        "Add a column that is 0 before the jump and 1 after, or fit the two parts apart: "
        f"for the longer one, {without}."
    )
    return Advice(seen, remedy)


def _place_of_jump(term: MissingTerm, rows: FittedRows, equations: Equations, stride: int) -> int:
    """The first row after the jump: the place that gives the least sum of clipped squares."""
    fit = refit(rows, term.columns)
    weights = np.repeat(rows.weights, stride)[: len(equations.y)]
    before = equations.y - equations.A @ fit.x[:-1]
    after = before - fit.x[-1]
    reach = INLIER * fit.scale
    squares = ((np.array([before, after]) * weights).clip(-reach, reach) / reach) ** 2
    return 1 + int(np.cumsum(squares[0] - squares[1])[:-1].argmin())


def _leaving_out(rows: Ints, source: Source) -> str:
    """The words for leaving out these consecutive rows."""
    if source.line_of_row is None or source.file_of_row is None:
        return f"leave out rows {rows[0]} to {rows[-1]}"
    items = []
    for file in np.unique(source.file_of_row[rows]):
        lines = source.line_of_row[rows[source.file_of_row[rows] == file]]
        item = f"{lines.min()}-{lines.max()}"
        if len(source.files) > 1:
            item = f"{source.files[file]}:{item}"
        items.append(item)
    return f"add --exclude-rows {shlex.quote(','.join(items))}"
