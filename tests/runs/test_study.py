import numpy as np
import pytest

import distprob as dp
from distprob.runs import study


@pytest.mark.slow
def test_the_papers_comparison():
    result = dp.study(400, seed=0, workers=0)
    assert result.coverage == pytest.approx(0.9, abs=3.3 * result.coverage_stderr)
    assert result.truth.tolist() == [-2, 6, 12]
    ours = result.frame["probabilistic_error"].to_numpy()
    for rival, ratio in (("least_squares", 0.36), ("worst_case", 0.93)):
        gap = ours - ratio * result.frame[f"{rival}_error"].to_numpy()
        assert abs(gap.mean()) < 3.3 * gap.std() / np.sqrt(len(gap))


@pytest.mark.parametrize(("m", "n"), [(1, 1), (2, 2), (20, 7)])
def test_sizes_are_adjustable(cli, m, n):
    result = cli("study", "--trials", 3, "--m", m, "--n", n, "--bound", 0.1, "--json").json
    assert result["trials"] == 3 and len(result["truth"]) == min(n, 3)
    assert set(result["mean_error"]) == set(result["error_variance"]) == set(study.ESTIMATORS)


def test_an_interrupted_study_resumes_with_its_drawn_seed(tmp_path, monkeypatch):
    run, done = study._Trial.__call__, []

    def interrupted(self, number):
        done.append(number)
        if len(done) == 4:
            raise KeyboardInterrupt
        return run(self, number)

    monkeypatch.setattr(study._Trial, "__call__", interrupted)
    with pytest.raises(KeyboardInterrupt):
        dp.study(6, out=tmp_path)
    assert dp.load(tmp_path).result.trials == 3
    resumed = dp.study(6, out=tmp_path)
    assert done == [0, 1, 2, 3, 3, 4, 5]
    assert (
        resumed.to_dict()
        == dp.study(6, seed=resumed.seed).to_dict()
        == dp.load(tmp_path).result.to_dict()
    )
