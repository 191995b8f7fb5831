"""The options are listed once, and Python, the command line and sweeps all follow that list."""

import inspect
from dataclasses import fields

import pytest
from typer.main import get_command

import distprob as dp
from distprob.building.model_options import AXES, OPTIONS
from distprob.cli import app
from distprob.runs.settings import RUN_KEYS
from distprob.search.job import Options


def test_every_option_is_a_keyword_a_flag_and_a_setting():
    assert list(inspect.signature(dp.build_problem).parameters) == ["data", *OPTIONS]
    assert set(OPTIONS) < set(inspect.signature(dp.sweep).parameters)
    flags = {flag.name for flag in get_command(app).commands["estimate"].params}
    assert set(OPTIONS) - flags == {"basis", "constraints", "limits"}
    assert "limit" in flags


def test_a_sweep_takes_every_option_of_a_run():
    assert (*RUN_KEYS, "workers", "address") == tuple(field.name for field in fields(Options))


def test_the_axes_keep_the_order_that_saved_sweeps_are_numbered_by():
    released = "intercept degree na nb nk output_error response horizon readings"
    released += " bound sigma noise_norm outliers step"
    assert [axis for axis in AXES if axis in released.split()] == released.split()


def test_a_wrong_keyword_is_a_type_error():
    with pytest.raises(TypeError, match=r"build_problem.*unexpected keyword .*'traget'"):
        dp.build_problem({"x": [1, 2], "y": [1, 2]}, traget="y")
