"""Do the residuals look like the noise that was stated?

Residuals at a fitted centre are too small to test. Residuals at a draw from the posterior have
exactly the law of the true noise, for any m and n, because the posterior is equivariant. So the
tests below need no correction for fitting. Their levels add up to 1%.
"""

import math
from abc import abstractmethod

import numpy as np

from distprob.noise.checks.form import check_form
from distprob.noise.checks.residuals import Finding, objection, uniformity, whiteness
from distprob.noise.posterior import Posterior
from distprob.results.notice import Notice
from distprob.support.arrays import Floats

FALSE_ALARMS = 0.01
# The tests' parts of that. Short records reject whiteness twice as often as they should.
_SIZE, _SIGN, _SLACK, _WHITE = (part * FALSE_ALARMS for part in (0.42, 0.18, 0.03, 0.2))
_LEAST_SPARE_ROWS = 5
_MOST_ROWS = 100_000  # of a longer record, these stand for all
_DRAWS = 5  # with few rows the draw matters, so the verdict is that of the median draw
_MANY_ROWS, _MOST_DRAWN = 1000, 20_000  # for each parameter, or in all: then one draw serves


class Stated(Posterior):
    """A posterior under a law that the user vouched for, and that is therefore tested."""

    @abstractmethod
    def diagnose(self, values: Floats, levels: Floats) -> Finding:
        """What is wrong with residuals of another shape. `levels` are `distribution` at them."""

    def slack(self) -> tuple[float, Finding] | None:
        """For a bound: the chance of needing this little of it, and the finding."""
        return None

    def objections(self) -> list[Notice]:
        m, n = self.equations.A.shape
        if m - n < _LEAST_SPARE_ROWS:
            return []
        draws = _DRAWS if m < min(_MANY_ROWS * n, _MOST_DRAWN) else 1
        drawn = [self.residuals(chain) for chain in range(draws)]
        levels = [self.distribution(each[:: math.ceil(m / _MOST_ROWS)]) for each in drawn]
        size = np.median([uniformity(np.abs(2 * each - 1)) for each in levels])
        sign = np.median([uniformity(each) for each in levels])
        findings = []
        if size < _SIZE or sign < _SIGN:
            findings.append(self.diagnose(drawn[0], levels[0]))
        elif (slack := self.slack()) and slack[0] < _SLACK:
            findings.append(slack[1])
        tests = [whiteness(each[:_MOST_ROWS], self.equations) for each in drawn]
        chance, correlated = sorted(tests, key=lambda test: test[0])[draws // 2]
        if chance < _WHITE:
            findings.append(correlated)
        return check_form(self.equations, self.frame.design, self.frame.residual) + objection(
            findings
        )
