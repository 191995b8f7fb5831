"""A screened walk has the exact density's law, whatever the cheap one's is."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pytest
from scipy import stats

from distprob.geometry.polytope import Polytope
from distprob.sampling.compiled import CHAINS, singles
from distprob.sampling.screened import Screened
from distprob.sampling.walkers import Density, Walkers, _walk_in_python
from distprob.support.threads import working


@dataclass(frozen=True)
class Bell:
    mean: float
    deviation: float

    def __call__(self, q):
        return -(((q.astype(float) - self.mean) / self.deviation) ** 2).sum(axis=0) / 2

    @property
    def walk(self):
        return partial(_walk_in_python, self)


def walked(cheap, looks):
    """On a standard Gaussian in two dimensions, with the first coordinate under 1."""
    limit = Polytope(np.array([[1.0, 0.0]]), np.array([1.0]))
    body = Density(Screened(Bell(0, 1), cheap, run=4), np.eye(2, 3), limit, work=10**6)
    walkers = Walkers(body, singles(np.zeros((2, CHAINS))), np.random.SeedSequence(0))
    return walkers.walk(looks, 1, 1.0)


@pytest.mark.parametrize("cheap", [Bell(0, 1), Bell(0.6, 1.3), Bell(-0.2, 0.85)])
def test_the_draws_have_the_exact_law(cheap):
    points = walked(cheap, 1020).points[20:]
    for values, law in zip(
        points.swapaxes(0, 1), [stats.truncnorm(-9, 1), stats.norm()], strict=True
    ):
        for level in (0.05, 0.5, 0.95):
            shares = (values < law.ppf(level)).mean(axis=0)  # of each chain
            assert abs(shares.mean() - level) < 4 * stats.sem(shares)


def test_the_log_densities_are_the_exact_ones():
    stretch = walked(Bell(0.6, 1.3), 10)
    expected = sum(Bell(0, 1)(look) for look in stretch.points)
    assert stretch.log_density_sums == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("looks", range(1, 6))
def test_threads_change_nothing(looks):
    with working(1):
        one = walked(Bell(0.6, 1.3), looks)
    with working(2):
        two = walked(Bell(0.6, 1.3), looks)
    assert np.array_equal(one.points, two.points)
    assert one.accepted == two.accepted > 0
