import itertools
import json
import os
import sys

os.environ["DISTPROB_WAIT"] = "300"  # several Ray instances share the machine during the tests
os.environ["MPLBACKEND"] = "Agg"
# At the default of 15, workers starve beside other tests. Ray spells the name this way.
os.environ["RAY_worker_niceness"] = "0"  # noqa: SIM112
os.environ["RAY_USAGE_STATS_REPORT_URL"] = "http://127.0.0.1:9"

import pytest
from hypothesis import settings
from typer.testing import CliRunner

from distprob.cli import app

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def repeatable_seeds(monkeypatch):
    """An omitted seed differs from call to call, but not from one run of the tests to the next."""
    seeds = itertools.count(1000)
    monkeypatch.setattr("secrets.randbits", lambda bits: next(seeds))


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture
def cli():
    """Run the command line in this process. With --json, the result has the object as `.json`."""

    def run(*words, status=0, stdin=None):
        result = CliRunner().invoke(app, [str(word) for word in words], input=stdin)
        assert result.exit_code == status, result.output
        if "--json" in words:
            result.json = json.loads(result.stdout, parse_constant=pytest.fail)
        return result

    return run


@pytest.fixture
def write(tmp_path):
    def write(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write
