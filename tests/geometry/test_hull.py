import numpy as np
import pytest
import scipy.spatial

from distprob.geometry.hull import as_polytope, shadow
from distprob.geometry.norm_ball import NormBall
from distprob.geometry.polytope import Polytope


def diamond(copies):
    """The unit l1 ball of the plane, with each of its two rows repeated that many times."""
    design = np.tile(np.eye(2), (copies, 1)) / copies
    return NormBall(design, np.zeros(2 * copies), 1.0, Polytope(np.zeros((0, 2)), np.zeros(0)))


@pytest.fixture
def failing_qhull(monkeypatch):
    def fail(*_, **__):
        raise scipy.spatial.QhullError("QH6154")

    monkeypatch.setattr(scipy.spatial, "ConvexHull", fail)


def test_without_qhull_a_shadow_is_incomplete(failing_qhull):
    points, complete = shadow(diamond(1), np.eye(2))
    assert not complete
    np.testing.assert_allclose(np.abs(points).sum(axis=1), 1)


def test_without_qhull_facets_come_from_linear_programs_or_not_at_all(failing_qhull):
    assert len(as_polytope(diamond(1)).h) == 4
    assert as_polytope(diamond(10)) is None
