import json
import os
import subprocess
import sys

import pytest

from tests.documents import ROOT


@pytest.mark.slow
def test_pictures_leave_the_users_process_as_they_found_it():
    # Without MPLBACKEND no backend is chosen yet, so that choosing one would show as a change.
    env = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    command = [sys.executable, "-m", "tests.report.snapshots"]
    run = subprocess.run(command, cwd=ROOT, env=env, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert json.loads(run.stdout) == {}
