import queue
from contextlib import contextmanager

import pytest

from distprob.support import progress


@pytest.fixture
def shown(monkeypatch):
    """Waits for a line that passes a test."""
    lines = queue.Queue()

    @contextmanager
    def screen():
        yield lambda *line: lines.put(line)

    monkeypatch.setattr(progress, "_watched", lambda: True)
    monkeypatch.setattr(progress, "_terminal", screen)
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(progress, "_REDRAW_SECONDS", 0.01)
    return lambda test: any(test(*lines.get(timeout=30)) for _ in range(500))


def test_work_that_cannot_report_still_shows_and_a_task_gives_its_time_left(shown):
    with progress.stages():
        assert shown(lambda label, share, times: (label, share) == ("Preparing", None))
        with progress.task("Outer") as update, progress.task("Inner") as inner:
            assert shown(lambda label, share, times: (label, share) == ("Outer", None))
            inner(1, 2)
            update(1, 1000)
            assert shown(lambda label, share, times: share == 0.001 and "left" in times)
        assert shown(lambda label, share, times: label == "Preparing")


@pytest.mark.parametrize(
    ("seconds", "text"), [(0.1, "1 s"), (80, "80 s"), (600, "10 min"), (9e3, "2.5 h")]
)
def test_times_are_rounded_for_reading(seconds, text):
    assert progress.duration_text(seconds) == text
