"""Show the progress of long work on a terminal or in Jupyter. Elsewhere no bar is shown."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from html import escape

# Work reports its progress by calling one of these with the amount done and the total.
Update = Callable[[float, float], None]
# Redraws the line, given its label, the share done if that is known, and the times as text.
_Draw = Callable[[str, float | None, str], None]

_QUIET_SECONDS = 0.7  # work shorter than this never shows a bar
_REDRAW_SECONDS = 0.2  # often enough to look alive, and costs the work next to nothing
_BAR_COLUMNS = 20  # the width of the bar on a terminal

# The command line sets this, so that announcements also reach a standard error that is a log.
always_announce: ContextVar[bool] = ContextVar("always_announce", default=False)


@dataclass(eq=False)
class _Task:
    """A piece of work under way. Times are those of `time.monotonic`."""

    label: str
    start_time: float = field(default_factory=time.monotonic)
    share_done: float | None = None
    expected_end: float = 0.0

    def update(self, done: float, total: float) -> None:
        """Record the progress, and when the work will end at its pace so far."""
        if done > 0 and total > 0:
            elapsed = time.monotonic() - self.start_time
            self.expected_end = self.start_time + elapsed * total / done
            self.share_done = min(done / total, 1.0)

    def times(self) -> str:
        """Write the time spent and, if it is known, the time that remains."""
        now = time.monotonic()
        spent = duration_text(now - self.start_time)
        if self.expected_end > now:
            return f"{spent}, about {duration_text(self.expected_end - now)} left"
        return spent


# While a line is shown: the entry that `stages` made, and then the open tasks, outermost first.
_open_tasks: ContextVar[list[_Task] | None] = ContextVar("open_tasks", default=None)


@contextmanager
def stages(label: str = "Preparing") -> Iterator[None]:
    """Show one line of progress for the work inside the block.

    The line shows the `task` that is under way, and `label` between tasks. A thread draws it, so
    it stays alive through a long call that cannot report. A nested call does nothing.
    """
    if _open_tasks.get() is not None or not _watched():
        yield
        return

    tasks = [_Task(label)]
    finished = threading.Event()
    token = _open_tasks.set(tasks)
    drawer = threading.Thread(target=_draw_until, args=(finished, tasks), daemon=True)
    drawer.start()
    try:
        yield
    finally:
        _open_tasks.reset(token)
        finished.set()
        drawer.join()


@contextmanager
def task(label: str) -> Iterator[Update]:
    """Show a bar for the work inside the block, and yield its `update(done, total)`.

    Of nested tasks, only the outermost is shown.
    """
    with stages(label):
        tasks = _open_tasks.get()
        if tasks is None:
            yield lambda done, total: None
            return

        this_task = _Task(label)
        tasks.append(this_task)
        try:
            yield this_task.update
        finally:
            tasks.remove(this_task)


def announce(message: str, *, routine: bool = False) -> None:
    """Print a message on standard error, such as why there is a pause with no progress to show.

    It is printed if someone is watching. With `always_announce` it is also printed to a log,
    unless it is `routine`.
    """
    worth_logging = always_announce.get() and not routine
    if _watched() or worth_logging:
        print(message, file=sys.stderr, flush=True)


def _draw_until(finished: threading.Event, tasks: list[_Task]) -> None:
    """Keep redrawing the line until the work has finished. This runs in a thread of its own."""
    if finished.wait(_QUIET_SECONDS):
        return
    screen = _notebook if _in_jupyter() else _terminal
    with screen() as draw:
        while not finished.is_set():
            # The outermost task if one is open, and else the entry of `stages`. The slice is a
            # copy, so the working thread cannot close the task between a check and its use.
            shown = tasks[:2][-1]
            draw(shown.label, shown.share_done, shown.times())
            finished.wait(_REDRAW_SECONDS)


def _in_jupyter() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def _watched() -> bool:
    """Return whether a person would see progress, and has not turned it off."""
    if os.environ.get("DISTPROB_PROGRESS") == "0":
        return False
    return _in_jupyter() or (sys.stderr is not None and sys.stderr.isatty())


def duration_text(seconds: float) -> str:
    minutes = round(seconds / 60)
    if minutes < 2:
        return f"{max(1, round(seconds))} s"
    if minutes < 120:
        return f"{minutes} min"
    return f"{minutes / 60:.1f} h"


@contextmanager
def _terminal() -> Iterator[_Draw]:
    """Yield a function that draws the line on standard error, and erase the line afterwards."""
    from rich.console import Console
    from rich.live import Live
    from rich.progress_bar import ProgressBar
    from rich.table import Table
    from rich.text import Text

    def draw(label: str, share: float | None, times: str) -> None:
        if share is None:  # A bar without a total pulses.
            bar = ProgressBar(total=None, completed=0, width=_BAR_COLUMNS)
        else:
            bar = ProgressBar(total=1, completed=share, width=_BAR_COLUMNS)
        line = Table.grid(padding=(0, 1))
        line.add_row(Text(label), bar, Text(times))
        live.update(line, refresh=True)

    # Rich would not detect the terminal while Ray starts, since standard error is muted then.
    console = Console(stderr=True, force_terminal=True, force_interactive=True)
    with Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False) as live:
        yield draw


@contextmanager
def _notebook() -> Iterator[_Draw]:
    """Yield a function that draws the line in a Jupyter cell, and erase the line afterwards."""
    from IPython.display import HTML, display

    def draw(label: str, share: float | None, times: str) -> None:
        bar = "<progress></progress>"
        if share is not None:
            bar = f'<progress value="{share:.3f}"></progress>'
        handle.update(HTML(f"{escape(label)} {bar} {times}"))

    handle = display(HTML(""), display_id=True)
    try:
        yield draw
    finally:
        handle.update(HTML(""))
