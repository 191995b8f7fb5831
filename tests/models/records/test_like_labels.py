"""A slip in a group's label makes a group of its own, which the user is told of."""

import pytest

import distprob as dp

MODELS = [{"target": "y", "regressors": "x,cup"}, {"model": "y = a[cup] + b*x"}]


def messages(label, model):
    cups = ["glass", "glass", label, "steel", "steel", "steel"]
    table = {"cup": cups, "x": [1.0, 2, 3, 1, 2, 3], "y": [1.0, 2.1, 2.9, 2, 3.1, 4.2]}
    return [note.message for note in dp.build_problem(table, sigma=1, **model).source.notes]


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("label", ["Glass", "glass.", "\N{FULLWIDTH LATIN SMALL LETTER G}lass"])
def test_like_labels_are_warned_of(label, model):
    (message,) = messages(label, model)
    assert f"'glass', {label!r} are separate groups" in message


def test_other_labels_are_not():
    assert messages("glass 2", MODELS[0]) == []
