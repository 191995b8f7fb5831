"""Polars and pandas frames, and mappings of columns."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import distprob as dp
from distprob.files.reader import load_table
from distprob.files.table import ReadOptions


@pytest.mark.parametrize("make", [pl.DataFrame, pd.DataFrame, dict])
def test_frames_with_gaps(make):
    problem = dp.build_problem(make({"u": [1, None, 3], "y": [4.0, 5.0, 6.0]}), target="y", bound=1)
    assert problem.y.tolist() == [4, 6]


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_overloads_in_frames(dtype):
    frame = {"y": np.array([1, 9.9e37, -9.9e37, 9.91e37, 9e37], dtype)}
    assert np.isnan(load_table(frame, ReadOptions()).find("y").values).tolist() == [0, 1, 1, 1, 0]


@pytest.mark.parametrize("make", [pl.DataFrame, pd.DataFrame, dict])
def test_dates_in_frames_are_iso_text(make):
    when = np.array(["2024-03-01T12:00", "NaT"], "M8[ms]")
    span = np.array([90_500, 0], "m8[ms]")
    table = load_table(make({"when": when, "span": span}), ReadOptions())
    assert [text[:19] for text in table.find("when").bad.values()] == ["2024-03-01T12:00:00"]
    assert table.find("span").bad == {0: "00:01:30.500000", 1: "00:00:00"}
