"""Checks that a result given to a picture belongs to the problem given with it."""

from distprob.errors import InputError
from distprob.problem import Problem, checked_problem
from distprob.results.estimate import Estimate

_OTHER_PROBLEM = "The result must be what estimate returned for this problem."


def require_same_components(problem: Problem, result: object) -> None:
    """Refuse anything but an Estimate of the components of z that the problem asks for."""
    if not isinstance(result, Estimate) or result.names != checked_problem(problem).names:
        raise InputError(_OTHER_PROBLEM)


def require_same_rows(problem: Problem, result: object) -> None:
    """Refuse anything but an Estimate from as many rows as the problem has, whatever its z."""
    if not isinstance(result, Estimate) or result.rows != len(checked_problem(problem).y):
        raise InputError(_OTHER_PROBLEM)
