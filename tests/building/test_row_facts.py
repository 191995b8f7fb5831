"""Batches, spreads and censoring go with their rows: into parts, tangents and saved runs."""

from dataclasses import replace

import numpy as np
import pytest

import distprob as dp
from distprob.problem import description_of, problem_of, with_noise
from distprob.runs.stored_problem import problem_digest, problem_tables, stored_problem

TABLE = {
    "x": [1.0, 2, 3, 4, 5, 6],
    "day": ["b", "a", None, "b", "7", "7.0"],
    "size": [1.0, 2, 1, 2, 1, 3],
    "y": [1.1, 2.0, 3.2, 3.9, 5.1, 6.0],
}


def built(data=TABLE, **options):
    return dp.build_problem(data, target="y", **options)


def test_batches_are_text_or_numbers_and_span_tables():
    problem = built([TABLE, TABLE], batch="day", regressors="x")
    assert problem.equations.batches.tolist() == [0, 1, 0, 2, 2] * 2
    assert problem.source.batch_name == "day"
    assert "line 3 removed 1 equation" in problem.source.notes[0].message


def test_which_columns_are_default_regressors():
    numbers = {name: TABLE[name] for name in ("x", "size", "y")}
    assert built(numbers, batch="size").parameters == ("x",)
    assert built(numbers, spread="size").parameters == ("x",)
    assert built(numbers, batch="size", spread="x").parameters == ("x",)


@pytest.mark.parametrize("option", [{"batch": "day"}, {"spread": "size"}])
def test_a_stated_law_is_refused(option):
    with pytest.raises(dp.InputError, match="describes learnt noise"):
        built(sigma=1, **option)
    with pytest.raises(dp.InputError, match="describes learnt noise"):
        with_noise(built(regressors="x", **option), dp.Uniform(1))


def test_a_spread_is_positive():
    with pytest.raises(dp.InputError, match=r"line 2, spread size: 0 must be .* floor"):
        built(TABLE | {"size": [1, 0, 1, 1, 1, 1]}, spread="size", regressors="x")


def test_a_part_cuts_everything_alike():
    equations = built(batch="day", spread="size").equations
    equations = replace(equations, censored=np.array([0, 1, 0, 0, -1], dtype=np.int8))
    part = equations.part(np.array([1, 4]))
    assert part.y.tolist() == [2.0, 6.0]
    assert part.censored.tolist() == [1, -1]
    assert part.batches.tolist() == [1, 2]
    assert part.spread.tolist() == [2, 3]
    assert part.source.numbers([0, 1]) == [2, 6]
    assert equations.part(equations.censored == 0).censored is None


def test_they_are_saved_and_change_the_digest():
    problem = built(batch="day", spread="size")
    loaded = stored_problem(*problem_tables(problem))
    assert loaded.equations.batches.tolist() == problem.equations.batches.tolist()
    assert (loaded.source.batch_name, loaded.source.spread_name) == ("day", "size")
    assert problem_digest(loaded) == problem_digest(problem)
    for field in ("batches", "spread"):
        without = replace(problem.equations, **{field: None})
        other = problem_of(replace(description_of(problem), measurements=without))
        assert problem_digest(other) != problem_digest(problem)


def test_a_spread_may_be_an_expression():
    problem = built(spread="0.02 + 0.03*abs(X)", regressors="x")
    assert problem.equations.spread == pytest.approx(0.02 + 0.03 * np.arange(1, 7))
    assert problem.source.spread_name == "0.02 + 0.03*abs(X)"
    days = TABLE | {"day": ["b", "a", None, "b", "c", "c"]}
    assert built(days, spread="1 + (day == 'b')").equations.spread.tolist() == [2, 1, 2, 1, 1]


@pytest.mark.parametrize(
    ("spread", "message"),
    [
        ("sqrt(x - 2)", "line 1, spread sqrt.* is not finite"),
        ("1/abs(x - 2)", "line 2, spread .* is not finite"),
        ("sqrt(z)", "neither a column.*'z'"),
        ("sqrt(x", "neither a column.*is missing"),
        ([1, 2], "Put other values in a column"),
    ],
)
def test_a_spread_that_cannot_be_used(spread, message):
    with pytest.raises(dp.InputError, match=message):
        built(spread=spread, regressors="x")
