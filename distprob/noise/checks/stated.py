"""Do the residuals look like the noise that was stated?

Residuals at a fitted centre are too small to test. Residuals at a draw from the posterior have
exactly the law of the true noise, for any m and n, because the posterior is equivariant. So the
tests below need no correction for fitting. Their levels add up to 1%.
"""

import math
from abc import abstractmethod

import numpy as np

from distprob.noise.checks.form import check_form_of_independent_rows
from distprob.noise.checks.residuals import Finding, Outcome, objection, uniformity, whiteness
from distprob.noise.posterior import Posterior
from distprob.results.notice import Notice
from distprob.support.arrays import Floats

FALSE_ALARMS = 0.01  # the chance of objecting to a law that is true
_SIZE_LEVEL = 0.42 * FALSE_ALARMS  # of the test of the residuals' sizes
_SIGNED_LEVEL = 0.18 * FALSE_ALARMS  # of the test of their signed values
_SLACK_LEVEL = 0.03 * FALSE_ALARMS  # of the test for too generous a bound
_WHITENESS_LEVEL = 0.2 * FALSE_ALARMS  # in short records this test rejects twice as often

LEAST_SPARE_ROWS = 5  # with fewer, nothing is tested
_MOST_ROWS = 100_000  # of a longer record, this many stand for all
_DRAWS = 5  # with few rows the draw matters, so the median p-value of this many decides
_MANY_ROWS_PER_PARAMETER = 1000  # from this many on, one draw serves
_MANY_ROWS = 20_000  # as it does from this many in all


class Stated(Posterior):
    """A posterior under a law that the user vouched for, and that is therefore tested."""

    @abstractmethod
    def diagnose(self, values: Floats, levels: Floats) -> Finding:
        """Say what is wrong with residuals that failed the test of their distribution.

        `levels` are `distribution` at those residuals, or at evenly spaced ones of a long record.
        """

    def slack(self) -> Outcome | None:
        """The test of whether the residuals need too little of a stated bound, if there is one."""
        return None

    def misfit(self) -> Floats:
        """The residuals of any one fit, in which a missing term would show."""
        return self.frame.residual

    def objections(self) -> list[Notice]:
        m, n = self.equations.A.shape
        if m - n < LEAST_SPARE_ROWS:
            return []
        many_rows = m >= min(_MANY_ROWS_PER_PARAMETER * n, _MANY_ROWS)
        draws = 1 if many_rows else _DRAWS
        drawn_residuals = [self.residuals(chain) for chain in range(draws)]

        findings = self._test_distribution(drawn_residuals) + self._test_whiteness(drawn_residuals)
        missing_terms = check_form_of_independent_rows(
            self.equations, self.frame.design, self.misfit()
        )
        return missing_terms + objection(findings)

    def _test_distribution(self, drawn_residuals: list[Floats]) -> list[Finding]:
        """Under the law, the distribution function at the residuals is uniform."""
        stride = math.ceil(len(self.equations.y) / _MOST_ROWS)
        drawn_levels = [self.distribution(values[::stride]) for values in drawn_residuals]
        size_p_value = np.median([uniformity(np.abs(2 * levels - 1)) for levels in drawn_levels])
        signed_p_value = np.median([uniformity(levels) for levels in drawn_levels])
        if size_p_value < _SIZE_LEVEL or signed_p_value < _SIGNED_LEVEL:
            return [self.diagnose(drawn_residuals[0], drawn_levels[0])]

        slack = self.slack()
        if slack is not None and slack.p_value < _SLACK_LEVEL:
            return [slack.finding]
        return []

    def _test_whiteness(self, drawn_residuals: list[Floats]) -> list[Finding]:
        outcomes = [whiteness(values[:_MOST_ROWS], self.equations) for values in drawn_residuals]
        outcomes.sort(key=lambda outcome: outcome.p_value)
        median = outcomes[len(outcomes) // 2]
        if median.p_value < _WHITENESS_LEVEL:
            return [median.finding]
        return []
