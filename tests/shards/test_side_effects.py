"""Ray runs inside the caller's process, which must be left as it was found."""

import json
import os
import subprocess
import sys

import pytest

from tests.documents import ROOT

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def changes():
    env = dict(os.environ)
    env.pop("RAY_ENABLE_UV_RUN_RUNTIME_ENV", None)
    command = [sys.executable, "-m", "tests.shards.caller"]
    run = subprocess.run(command, cwd=ROOT, env=env, capture_output=True, text=True, timeout=400)
    assert run.returncode == 0, run.stderr[-3000:]
    return json.loads(run.stdout)


def test_an_estimate_on_workers_leaves_the_process_as_it_was(changes):
    assert changes["first_use"] == []


def test_a_session_on_another_thread_keeps_the_callers_handlers_and_logging(changes):
    assert changes["session_on_a_thread"] == []


def test_what_the_caller_sets_inside_a_session_outlasts_it(changes):
    assert changes["choices_inside_a_session"] == []
