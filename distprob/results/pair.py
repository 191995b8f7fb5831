"""What `curve_fit` returns."""

import numpy as np

from distprob.results.estimate import Estimate
from distprob.results.estimate_table import shown_estimates
from distprob.support.arrays import Floats

_TAIL = 0.005  # the share of the draws on each side that a covariance may have to go without


class Pair(Estimate):
    """An Estimate that also unpacks as SciPy's `popt, pcov`."""

    def __getitem__(self, index: int) -> Floats:
        covariance = self._trimmed_covariance() if self.covariance is None else self.covariance
        return (shown_estimates(self)[0], covariance)[index]

    def _trimmed_covariance(self) -> Floats:
        """That of the draws without their far tails. It is infinite where an end is open."""
        is_closed = np.isfinite(shown_estimates(self)).all(axis=0)
        if self._draws is None or tuple(self._draws) != self.names:
            return np.full((len(self.names), len(self.names)), np.inf)
        draws = np.array([each.ravel() for each in self._draws.values()])
        low, high = np.quantile(draws, [_TAIL, 1 - _TAIL], axis=1, keepdims=True)
        return np.where(np.outer(is_closed, is_closed), np.cov(draws.clip(low, high)), np.inf)
