"""A curved model is linearised when it is solved, and not when it is built."""

import pickle

import numpy as np
import pytest

import distprob as dp
from distprob.problem import description_of
from tests.documents import ROOT

HEATER = {"target": "temperature", "inputs": "power", "intercept": True, "na": 2, "nk": 3}


def heater(**options):
    return dp.build_problem(ROOT / "examples/heater.csv", output_error=True, **HEATER, **options)


@pytest.mark.parametrize("options", [{}, {"response": "step"}, {"validate": 0.3, "bound": 0.6}])
def test_building_asks_for_no_posterior(options, monkeypatch):
    for law in (dp.Adaptive, dp.Uniform):
        monkeypatch.setattr(law, "posterior", lambda *_: pytest.fail("It sampled."))
    problem = heater(**options)
    assert problem.parameters[problem.own :] == ("first state 1", "first state 2")
    assert problem.period == 2
    assert len(problem.readings) == len(problem.times)


def test_the_plane_touches_the_model_at_the_middle_of_the_posterior():
    problem = heater(sigma="unknown")
    draws = dp.sample(problem, 4096, seed=0).reshape(-1, len(problem.parameters))
    x = np.median(draws, axis=0)
    on_plane = problem.y - problem.A @ x
    rows = description_of(problem).measurements.rows
    on_model = problem.readings - problem.equations.model.values(x[None], rows)[0]
    assert np.abs(on_plane - on_model).max() < 0.01 * on_model.std()


def test_a_problem_gives_the_same_answer_whether_it_is_pickled_before_or_after_use():
    problem = heater(sigma="unknown", response="frequency", horizon=3)
    before = pickle.dumps(problem)
    expected = dp.estimate(problem, seed=0, tolerance=0.05).to_dict()
    for pickled in (before, pickle.dumps(problem)):
        assert dp.estimate(pickle.loads(pickled), seed=0, tolerance=0.05).to_dict() == expected
