"""Every parameter reaches ArviZ, whatever it is called."""

import sys
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr

import distprob as dp


def posterior_of(names):
    """The draws for parameters with these names, whose true values are 0, 1, 2, ..."""
    rng = np.random.default_rng(0)
    A = rng.standard_normal((40, len(names)))
    y = A @ np.arange(len(names)) + rng.normal(0, 0.01, 40)
    problem = dp.Problem(A, y, dp.Gaussian(0.01), parameters=names)
    return dp.estimate(problem, norm=2, tolerance=0.05, seed=0).to_arviz()["posterior"]


def assert_in_order(posterior, names):
    assert set(posterior.data_vars) == set(names)
    means = [float(posterior[name].mean()) for name in names]
    assert means == pytest.approx(range(len(names)), abs=0.05)


@pytest.fixture
def arviz_1(monkeypatch):
    """ArviZ 1 needs Python 3.12. This stand-in builds a real DataTree, as its from_dict does."""

    def dataset(draws):
        variables = {name: (("chain", "draw"), values) for name, values in draws.items()}
        return xr.Dataset(variables)

    def from_dict(groups):
        return xr.DataTree.from_dict({name: dataset(draws) for name, draws in groups.items()})

    stand_in = SimpleNamespace(__version__="1.0.0", from_dict=from_dict)
    monkeypatch.setitem(sys.modules, "arviz", stand_in)


def test_parameters_named_as_the_dimensions_arrive():
    posterior = posterior_of(["draw", "chain", "draw_", "a.b"])
    assert_in_order(posterior, ["draw__", "chain_", "draw_", "a.b"])


def test_a_slash_stays_where_arviz_allows_it():
    import arviz

    if not arviz.__version__.startswith("0."):
        pytest.skip("only ArviZ 0 allows a slash")
    assert_in_order(posterior_of(["speed (m/s)", "x"]), ["speed (m/s)", "x"])


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["speed (m/s)", "draw", "a.b"], ["speed (m_s)", "draw_", "a.b"]),
        (["a/b_c", "a_b/c", "a_b_c"], ["a_b_c_", "a_b_c__", "a_b_c"]),
        (["draw", "draw/"], ["draw_", "draw__"]),
        (["", ".", ".."], ["_", "._", ".._"]),
    ],
)
def test_names_that_a_data_tree_reads_as_paths_are_respelt(arviz_1, names, expected):
    assert_in_order(posterior_of(names), expected)
