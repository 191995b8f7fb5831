"""Text that is probably no grouping does not become levels without a word."""

import numpy as np
import pytest

import distprob as dp


def build(labels, **options):
    data = {"when": labels, "y": np.cos(np.arange(len(labels)))}
    return dp.build_problem(data, target="y", regressors="when", intercept=True, **options)


@pytest.mark.parametrize(
    "form", ["12/{}", "{}.12.", "{} AM", "Okt-2{}", "{} févr. 2024", "2024-W0{}"]
)
def test_unread_dates_are_named(form):
    labels = [form.format(number) for number in range(1, 6)]
    (note,) = build(labels * 3).source.notes
    assert "looks like dates" in note.message
    assert "5 in 15 rows" in note.message
    with pytest.raises(dp.InputError, match="write them as 2024-12-30"):
        build(labels)


def test_a_label_for_each_row_is_named():
    labels = list("ABCDEFGHIJ")
    assert "hardly repeats" in build([*labels, "A"]).source.notes[0].message
    assert "hardly repeats" in build(labels, sigma=1).source.notes[0].message
    with pytest.raises(dp.InputError, match="Leave it out of --regressors"):
        build(labels)


@pytest.mark.parametrize(
    "labels", [["A", "B", "C"], ["18-24", "25-34", "35-44"], ["Q1", "Q2", "Q3"]]
)
def test_ordinary_groups_pass(labels):
    assert not build(labels * 2).source.notes
