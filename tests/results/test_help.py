"""help() describes every field of the records that users are given."""

import inspect
import re
from dataclasses import fields

import pytest

import distprob as dp
from distprob.results.dynamics import Dynamics
from distprob.results.findings import LearntNoise, Orders, Outlier, Validation
from distprob.results.notice import Notice
from distprob.results.parts import Ellipsoid, Intervals, NoiseScale, Volume
from distprob.runs.saved import SavedRun
from distprob.runs.study import Study

RECORDS = [
    dp.Estimate,
    dp.WorstCase,
    Dynamics,
    Ellipsoid,
    Intervals,
    LearntNoise,
    NoiseScale,
    Notice,
    Orders,
    Outlier,
    SavedRun,
    Study,
    Validation,
    Volume,
]


@pytest.mark.parametrize("record", RECORDS)
def test_every_field_is_described(record):
    attributes = inspect.getdoc(record).partition("Attributes:\n")[2].partition("Example:")[0]
    described = set(re.findall(r"(?m)^    (\w+): ", attributes))
    assert described - {"format"} == {field.name for field in fields(record)}


@pytest.mark.parametrize("record", RECORDS)
def test_signatures_do_not_spell_out_numpys_types(record):
    assert "numpy" not in str(inspect.signature(record))
