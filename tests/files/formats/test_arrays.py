"""NumPy's files."""

import numpy as np
import pytest

import distprob as dp


def test_vectors_of_different_lengths_are_not_paired(tmp_path):
    np.savez(tmp_path / "a.npz", u=np.arange(5), y=[10.0, 20.5, 30.0])
    with pytest.raises(dp.InputError, match="u has 5 values but y has 3"):
        dp.build_problem(tmp_path / "a.npz", target="y", inputs="u", bound=1)


def test_pickles_are_never_loaded(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{}, 1], dtype=object))
    with pytest.raises(dp.InputError, match="allow_pickle"):
        dp.read_table(tmp_path / "a.npy")
