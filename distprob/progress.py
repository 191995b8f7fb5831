"""Progress of long work, on a terminal or in Jupyter. Elsewhere it shows nothing."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from html import escape

Update = Callable[[float, float], None]

_QUIET_SECONDS = 0.7  # work shorter than this never shows a bar
_REDRAW_SECONDS = 0.1  # looks smooth, and costs the work next to nothing
_busy: ContextVar[bool] = ContextVar("busy", default=False)
always_announce: ContextVar[bool] = ContextVar("always_announce", default=False)


@contextmanager
def task(label: str) -> Iterator[Update]:
    """Yield `update(done, total)`. Of nested tasks, only the outermost is shown."""
    if _busy.get() or not _watched():
        yield lambda done, total: None
        return
    due = time.monotonic() + _QUIET_SECONDS
    draw: Update | None = None

    def update(done: float, total: float) -> None:
        nonlocal due, draw
        if time.monotonic() >= due:
            due = time.monotonic() + _REDRAW_SECONDS
            draw = draw or stack.enter_context((_notebook if _in_jupyter() else _terminal)(label))
            draw(done, total)

    with ExitStack() as stack:
        stack.callback(_busy.reset, _busy.set(True))
        yield update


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


@contextmanager
def _terminal(label: str) -> Iterator[Update]:
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        row = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(row, completed=done, total=total)


@contextmanager
def _notebook(label: str) -> Iterator[Update]:
    from IPython.display import HTML, display

    handle = display(HTML(""), display_id=True)
    try:
        yield lambda done, total: handle.update(
            HTML(f'{escape(label)} <progress value="{done}" max="{total}"></progress>')
        )
    finally:
        handle.update(HTML(""))
