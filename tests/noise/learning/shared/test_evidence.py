"""The evidence for shared error, against dense linear algebra."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from distprob.noise.learning.shared import evidence, sources
from tests.noise.tables import wander


def restricted_likelihood(table, covariance):
    design, residual = table[:, :-1], table[:, -1]
    weights = np.linalg.inv(covariance)
    normal = design.T @ weights @ design
    residual = residual - design @ np.linalg.solve(normal, design.T @ weights @ residual)
    determinants = np.linalg.slogdet(covariance)[1] + np.linalg.slogdet(normal)[1]
    spare = len(design) - design.shape[1]
    return -(determinants + spare * np.log(residual @ weights @ residual)) / 2


@given(st.lists(st.integers(2, 6), min_size=4, max_size=9), st.floats(0.01, 100))
def test_the_bayes_factor_of_groups_is_that_of_a_random_effect(sizes, ratio):
    rng = np.random.default_rng(0)
    labels = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))
    m = len(labels)
    table = np.column_stack([np.ones(m), rng.standard_normal((m, 2))])
    sharing = sources.in_groups("day", labels, table)
    ((factor,),), _ = evidence._log_factors(table.T @ table, m, sharing, np.array([[ratio]]))
    covariance = np.eye(m) + ratio * (labels[:, None] == labels)
    expected = restricted_likelihood(table, covariance) - restricted_likelihood(table, np.eye(m))
    assert factor == pytest.approx(expected, abs=1e-6)


def test_cosines_nearly_diagonalise_a_wander():
    rng = np.random.default_rng(0)
    m = 400
    noise = rng.standard_normal(m) + wander(rng, m, 0.9)
    table = np.column_stack([np.ones(m), np.linspace(-1, 1, m), noise])
    sharing = sources.in_time(table)
    span = sharing.spans[3]
    ratios = np.ones((len(sharing.spans), 1))
    (factor,) = evidence._log_factors(table.T @ table, m, sharing, ratios)[0][3]
    distances = np.abs(np.subtract.outer(np.arange(m), np.arange(m)))
    covariance = np.eye(m) + ((span - 1) / (span + 1)) ** distances
    expected = restricted_likelihood(table, covariance) - restricted_likelihood(table, np.eye(m))
    assert expected > 20 and factor == pytest.approx(expected, rel=0.05)


def test_offsets_that_the_model_can_absorb_are_not_weighed():
    labels = np.repeat([0, 1], 5)
    table = np.column_stack([np.ones(10), labels, np.random.default_rng(0).standard_normal(10)])
    assert sources.in_groups("day", labels, table) is None
