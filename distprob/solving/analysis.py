"""A problem with its posterior, and what several runs on it have in common."""

from copy import copy
from functools import cached_property

from distprob.errors import MethodError
from distprob.methods.catalogue import METHODS, Code
from distprob.models.curves.curve import Curve
from distprob.problem import Problem, checked_problem, posterior_of
from distprob.results.notice import Notice
from distprob.search.job import Job, Options
from distprob.solving.notices import notices_of
from distprob.support.arrays import Floats
from distprob.targets.curved import Combinations
from distprob.targets.function import Function, FunctionOfDraws
from distprob.targets.linear import Linear
from distprob.targets.quantity import Quantity
from distprob.targets.target import Target


class Analysis:
    """Nothing here depends on a run's seed, so the points of a sweep share it.

    With a `function`, z is that function of x, in place of what the problem asks for.
    """

    def __init__(self, problem: Problem, function: FunctionOfDraws | None = None) -> None:
        self.problem = checked_problem(problem)
        self.posterior = posterior_of(problem)
        self.target = problem.wanted
        self.labels = problem.labels
        chart = self.posterior.chart
        # An output-error model keeps its plane's exact sets, and its speed where it is flat.
        has_set = self.posterior.geometry.region.is_consistency_set
        if isinstance(self.target, Linear) and chart and not (has_set or chart.is_flat):
            self.target = Combinations(self.target.names, self.target.matrix, self.target.kind)
        if function is not None:
            coefficients = self.posterior.least_squares[: len(problem.equations.model.coefficients)]
            self.target = Function.of(function, coefficients)
            self.labels = None
        self._quantities: dict[tuple[float, str], Quantity] = {}

    def quantity(self, norm: float, scale: str) -> Quantity:
        """z in working units. It is kept, because its worst case is dear to compute."""
        key = (norm, scale)
        if key not in self._quantities:
            self._quantities[key] = self.target.quantity(self.posterior, norm, scale == "auto")
        return self._quantities[key]

    def about(self, target: Target) -> "Analysis":
        """The same, for another z with the same names."""
        other = copy(self)
        other.target = target
        other._quantities = {}
        return other

    def start(self, options: Options) -> tuple[Job, Code]:
        """The job and the method to run it. What cannot be done is refused before any sampling."""
        method = METHODS[options.method]
        was_linear = isinstance(self.target, Combinations) and self.problem.wanted.linear
        if was_linear and options.interpolatory:
            return self.about(self.problem.wanted).start(options)
        if not self.target.linear and (options.interpolatory or not method.takes_any_target):
            raise MethodError(
                "z is not linear in x here. Use method spsa or scenario, without interpolatory."
            )
        _, constraint_ends = self.problem.constraints
        has_consistency_set = self.posterior.geometry.region.possible_set is not None
        if options.interpolatory and len(constraint_ends) and not has_consistency_set:
            raise MethodError(
                "interpolatory needs a consistency set, and so a known bound. "
                "State the bound, or leave interpolatory out."
            )
        if method.has_check:
            method.code.check(self.posterior, len(self.problem.names), options)
        return Job(self.quantity(options.norm, options.scale), options), method.code

    @property
    def best_fit(self) -> Floats | None:
        """Under a curve, z at the middle of the posterior."""
        equations = self.posterior.equations
        if equations.tangent is None or not isinstance(equations.model, Curve):
            return None
        return self.target.at(equations.tangent.point)

    @cached_property
    def notices(self) -> tuple[Notice, ...]:
        """The warnings that hold whatever is asked of these data."""
        return notices_of(self.problem, self.posterior)
