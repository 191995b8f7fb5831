"""Progress of long work, on a terminal or in Jupyter. Elsewhere it shows nothing."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from html import escape

Update = Callable[[float, float], None]
_Draw = Callable[[str, float | None, str], None]  # the label, the share done if known, the times

_QUIET_SECONDS = 0.7  # work shorter than this never shows a bar
_REDRAW_SECONDS = 0.2  # looks alive, and costs the work next to nothing
always_announce: ContextVar[bool] = ContextVar("always_announce", default=False)


@dataclass(eq=False)
class _Task:
    label: str
    began: float = field(default_factory=time.monotonic)
    share: float | None = None
    ends: float = 0.0  # at the pace so far

    def update(self, done: float, total: float) -> None:
        if done > 0 and total > 0:
            self.ends = self.began + (time.monotonic() - self.began) * total / done
            self.share = min(done / total, 1.0)

    def times(self) -> str:
        now = time.monotonic()
        left = f", about {_span(self.ends - now)} left" if self.ends > now else ""
        return f"{_span(now - self.began)}{left}"


_shown: ContextVar[list[_Task] | None] = ContextVar("shown", default=None)


@contextmanager
def stages(label: str = "Preparing") -> Iterator[None]:
    """One line for some work. It shows the task that is under way, and between tasks this label.

    A thread draws it, so it stays alive through a long call that cannot report.
    """
    if _shown.get() is not None or not _watched():
        yield
        return
    tasks, over = [_Task(label)], threading.Event()

    def show() -> None:
        if not over.wait(_QUIET_SECONDS):
            with (_notebook if _in_jupyter() else _terminal)() as draw:
                while not over.is_set():
                    now = tasks[:2][-1]
                    draw(now.label, now.share, now.times())
                    over.wait(_REDRAW_SECONDS)

    token, thread = _shown.set(tasks), threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield
    finally:
        _shown.reset(token)
        over.set()
        thread.join()


@contextmanager
def task(label: str) -> Iterator[Update]:
    """Yield `update(done, total)`. Of nested tasks, only the outermost is shown."""
    with stages(label):
        if (tasks := _shown.get()) is None:
            yield lambda done, total: None
            return
        tasks.append(own := _Task(label))
        try:
            yield own.update
        finally:
            tasks.remove(own)


def announce(message: str, *, routine: bool = False) -> None:
    """Explain a pause that has no measurable progress. A routine one is not worth a log's line."""
    if _watched() or (always_announce.get() and not routine):
        print(message, file=sys.stderr, flush=True)


def _in_jupyter() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def _watched() -> bool:
    if os.environ.get("DISTPROB_PROGRESS") == "0":
        return False
    return _in_jupyter() or (sys.stderr is not None and sys.stderr.isatty())


def _span(seconds: float) -> str:
    minutes = round(seconds / 60)
    if minutes < 2:
        return f"{max(1, round(seconds))} s"
    return f"{minutes} min" if minutes < 120 else f"{minutes / 60:.1f} h"


@contextmanager
def _terminal() -> Iterator[_Draw]:
    from rich.console import Console
    from rich.live import Live
    from rich.progress_bar import ProgressBar
    from rich.table import Table
    from rich.text import Text

    def draw(label: str, share: float | None, times: str) -> None:
        line = Table.grid(padding=(0, 1))
        bar = ProgressBar(None if share is None else 1, share or 0, width=20)
        line.add_row(Text(label), bar, Text(times))
        live.update(line, refresh=True)

    # Rich is not left to judge, since standard error is muted while Ray starts.
    console = Console(stderr=True, force_terminal=True, force_interactive=True)
    with Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False) as live:
        yield draw


@contextmanager
def _notebook() -> Iterator[_Draw]:
    from IPython.display import HTML, display

    def draw(label: str, share: float | None, times: str) -> None:
        value = "" if share is None else f' value="{share:.3f}"'
        handle.update(HTML(f"{escape(label)} <progress{value}></progress> {times}"))

    handle = display(HTML(""), display_id=True)
    try:
        yield draw
    finally:
        handle.update(HTML(""))
