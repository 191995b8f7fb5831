"""A problem with its posterior, and what several runs on it have in common."""

from functools import cached_property

from distprob.errors import MethodError
from distprob.methods.catalogue import METHODS, Code
from distprob.problem import Problem, checked_problem
from distprob.results.notice import Notice
from distprob.search.job import Job, Options
from distprob.targets.function import Function, OfDraws
from distprob.targets.quantity import Quantity

_CONFLICT = 5.0  # standard errors, which chance does not reach
_MOST_ROUNDOFF = 0.01  # of the set's thickness: five times the default tolerance


class Analysis:
    """Nothing here depends on a run's seed, so the points of a sweep share it."""

    def __init__(self, problem: Problem, function: OfDraws | None = None) -> None:
        self.problem = checked_problem(problem)
        self.posterior = problem.noise.posterior(problem.equations)
        self.target, self.labels = problem.wanted, problem.labels
        if function is not None:
            self.target = Function.of(function, self.posterior.frame.fit[: problem.own])
            self.labels = None
        self._quantities: dict[tuple[float, str], Quantity] = {}

    def quantity(self, norm: float, scale: str) -> Quantity:
        if (norm, scale) not in self._quantities:
            self._quantities[norm, scale] = self.target.quantity(
                self.posterior, norm, scale == "auto"
            )
        return self._quantities[norm, scale]

    def start(self, options: Options) -> tuple[Job, Code]:
        """The job and the method to run it. What cannot be done is refused before any sampling."""
        method, bounded = METHODS[options.method], self.posterior.geometry.region.bounded
        if not self.target.linear and (options.interpolatory or not method.any_target):
            raise MethodError(
                "z is not linear in x here. Use method spsa or scenario, without interpolatory."
            )
        if options.interpolatory and not bounded and len(self.problem.constraints[1]):
            raise MethodError(
                "interpolatory needs a consistency set, and so a known bound. "
                "State the bound, or leave interpolatory out."
            )
        if method.checks:
            method.code.check(self.posterior, len(self.problem.names), options)
        return Job(self.quantity(options.norm, options.scale), options), method.code

    @cached_property
    def notices(self) -> tuple[Notice, ...]:
        """The warnings that hold whatever is asked of these data."""
        if (distance := self.posterior.limits_distance) > _CONFLICT:  # it spoils the residuals too
            message = (
                f"The limits and the data conflict: without them the fit lies about {distance:.0f} "
                "standard errors outside. Check the limits and their units, and the model's terms."
            )
            notices = [Notice("limits", message)]
        else:
            notices = self.posterior.objections()
        notices += [Notice(*note) for note in self.problem.source.notes]
        if (roundoff := self.posterior.geometry.roundoff) > _MOST_ROUNDOFF:
            message = (
                f"Floating-point error is about {roundoff:.0%} of the set's thickness, so the "
                "answer may be off by as much. Subtract a constant from large columns."
            )
            notices.append(Notice("precision", message))
        return tuple(notices)
