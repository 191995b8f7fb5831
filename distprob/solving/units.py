"""The unit of each component of z, where it follows from those of the file's columns."""

import re
from collections import Counter
from fractions import Fraction

from distprob.formulas.dimensions import Powers, parameter_units
from distprob.formulas.parsing import parse_formula
from distprob.formulas.tree import Name
from distprob.models.curves.formula import Formula
from distprob.problem import Problem, description_of

_IN_NAME = re.compile(r".+?\s*[(\[](?P<unit>[^()\[\]]{1,12})[)\]]")  # as in "time (s)"
_COMPOUND = re.compile(r"[/^ *·]")


def column_unit(problem: Problem, column: str) -> str:
    """From the file's row of units, or else from the end of the column's name; "" if neither."""
    stated = dict(problem.source.units).get(column)
    in_name = _IN_NAME.fullmatch(column)
    if not stated and in_name and not _is_transformed(problem, column):
        return in_name["unit"]
    return stated or ""


def _is_transformed(problem: Problem, column: str) -> bool:
    """Whether the name is that of a formula's left side, such as log(y), and of no column."""
    model = description_of(problem).measurements.model
    if not isinstance(model, Formula) or column != problem.source.target:
        return False
    return not isinstance(parse_formula(model.text)[0], Name)


def component_units(problem: Problem) -> dict[str, str]:
    """By the component's name. Those that have no unit, or an unknown one, are left out."""
    of_target = column_unit(problem, problem.source.target)
    if problem.wanted.kind == "outputs":
        return dict.fromkeys(problem.names if of_target else (), of_target)
    model = description_of(problem).measurements.model
    if problem.wanted.kind == "inverse":
        of_unknown = _of_only_regressor(problem)
        return dict.fromkeys(problem.names if of_unknown else (), of_unknown)
    if isinstance(model, Formula):
        columns = {name: column_unit(problem, name) for name in (*model.columns, *model.levels)}
        by_symbol = parameter_units(model.tree, of_target, columns)
        powers = {
            member: by_symbol.get(symbol.name, {})
            for symbol in model.symbols
            for member in model.members(symbol)
        }
    else:
        powers = _of_terms(problem, of_target)
    units = {name: _written(powers.get(name, {})) for name in problem.names}
    return {name: unit for name, unit in units.items() if unit}


def _of_only_regressor(problem: Problem) -> str:
    """The unit of a calibration's unknowns. It is "" if the curve has several regressors."""
    model = description_of(problem).measurements.model
    if isinstance(model, Formula):
        columns = set(model.columns)
    else:
        columns = {term.column or "" for term in problem.terms if term.name != "intercept"}
    return column_unit(problem, columns.pop()) if len(columns) == 1 else ""


def _of_terms(problem: Problem, of_target: str) -> dict[str, Powers]:
    """A coefficient has the target's unit over its term's, such as V/°C^2."""
    powers = {}
    for term in problem.terms if of_target else ():
        counts = Counter({of_target: 1})
        of_column = column_unit(problem, term.column or "")
        counts[of_column] -= term.power
        if of_column or term.name == "intercept":
            powers[term.name] = {unit: Fraction(count) for unit, count in counts.items() if unit}
    return powers


def _written(powers: Powers) -> str:
    above = [_raised(unit, power) for unit, power in powers.items() if power > 0]
    below = [
        _raised(f"({unit})" if _COMPOUND.search(unit) else unit, -power)
        for unit, power in powers.items()
        if power < 0
    ]
    if not above and not below:
        return ""
    return "/".join([" ".join(above) or "1", *below])


def _raised(unit: str, power: Fraction) -> str:
    if power == 1:
        return unit
    if _COMPOUND.search(unit) and not unit.startswith("("):
        unit = f"({unit})"
    return f"{unit}^{float(power):g}"
