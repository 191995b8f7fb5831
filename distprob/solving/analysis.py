"""A problem with its posterior, and what several runs on it have in common."""

from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from distprob.errors import MethodError, listing
from distprob.methods.catalogue import METHODS, Code
from distprob.models.curves.aliases import alias_notices
from distprob.models.curves.curve import Curve
from distprob.models.surface.profiles import profile_notices
from distprob.models.surface.rivals import rival_notices
from distprob.models.surface.weak_terms import weak_term_notices
from distprob.problem import Problem, checked_problem, posterior_of
from distprob.results.notice import Notice
from distprob.search.job import Job, Options
from distprob.support.arrays import Floats
from distprob.targets.curved import Combinations
from distprob.targets.function import Function, FunctionOfDraws
from distprob.targets.linear import Linear
from distprob.targets.quantity import Quantity
from distprob.targets.target import Target

_RESTING = 1e-6  # standard errors: a fit so near to a limit rests on it
_CONFLICT = 5.0  # standard errors between the limits and the fit, which chance does not reach
_MOST_ROUNDOFF = 0.01  # of the set's thickness: five times the default tolerance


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
        notes = self.problem.equations.source.notes
        return (*self._objections(), *self._about_surface(), *notes, *self._imprecision())

    def _about_surface(self) -> list[Notice]:
        chart = self.posterior.chart
        tangent = self.posterior.tangent
        if chart is None or tangent is None:
            return []
        carrier = replace(chart.carrier, tangent=tangent)  # on all the rows
        notices = weak_term_notices(carrier)
        if len(tangent.others) and not notices:
            notices = rival_notices(carrier, self.posterior.pilot_parameters)
        model = tangent.objective.model
        if isinstance(model, Curve) and not model.linear:
            notices += alias_notices(model, tangent.objective.rows.A, tangent.point)
            too_narrow = profile_notices(chart.carrier, self.posterior.pilot_parameters)
            if too_narrow:
                return [*notices, *too_narrow]
        if chart.is_rough or not tangent.settled:
            notices.append(model.too_curved)
        return notices

    def _objections(self) -> list[Notice]:
        """Limits that exclude the fit spoil the residuals too, so only they are then reported."""
        distance = self.posterior.limits_distance
        if distance > _CONFLICT:
            message = (
                f"The limits and the data conflict: without them the fit lies about {distance:.0f} "
                "standard errors outside. Check the limits and their units, and the model's terms."
            )
            return [Notice("limits", message)]
        objections = self.posterior.objections()
        held = self._held_by_limits()
        if held and any(notice.code == "model_form" for notice in objections):
            message = (
                f"The limits and the data conflict: the best fit rests on the limit of "
                f"{listing(held)}, and misses the data. Check the limits and their units."
            )
            return [Notice("limits", message)]
        return objections

    def _held_by_limits(self) -> list[str]:
        """A curve's plane cannot tell how far beyond a limit the fit would go."""
        tangent = self.posterior.equations.tangent
        chart = self.posterior.chart
        if chart is None or tangent is None or tangent.least_squares is None:
            return []
        gaps = np.abs(tangent.least_squares - tangent.objective.box).min(axis=0)
        is_held = gaps <= _RESTING * chart.carrier.standard_errors
        return [name for name, held in zip(self.problem.parameters, is_held, strict=True) if held]

    def _imprecision(self) -> list[Notice]:
        roundoff = self.posterior.geometry.roundoff
        if roundoff > _MOST_ROUNDOFF:
            message = (
                f"Floating-point error is about {roundoff:.0%} of the set's thickness, so the "
                "answer may be off by as much. Subtract a constant from large columns."
            )
            return [Notice("precision", message)]
        return []
