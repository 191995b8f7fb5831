"""Changes to this process's global state that last for one block."""

import os
import signal
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress


@contextmanager
def replaced(owner: object, name: str, value: object) -> Iterator[None]:
    """Another value for an attribute."""
    before = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, before)


@contextmanager
def environment(changes: Mapping[str, str | None]) -> Iterator[None]:
    """Change variables for a while. Afterwards all is as before, whatever Ray set meanwhile."""
    saved = dict(os.environ)
    try:
        _apply(changes)
        yield
    finally:
        _apply({name: saved.get(name) for name in {*os.environ, *saved}})


def _apply(changes: Mapping[str, str | None]) -> None:
    for name, value in changes.items():
        if value is None:
            os.environ.pop(name, None)
        elif os.environ.get(name) != value:
            os.environ[name] = value


@contextmanager
def uninterrupted(doing: str) -> Iterator[None]:
    """Hold back Ctrl-C, which would orphan half-started processes; and undo Ray's global hooks."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    pressed: list[bool] = []
    stderr = os.dup(2)  # it may be muted by the time of the signal

    def hold(*_: object) -> None:
        if not pressed:
            with suppress(OSError):
                os.write(
                    stderr, f"Stopping as soon as Ray has {doing}, in a few seconds.\n".encode()
                )
        pressed.append(True)

    hook, terminate = sys.excepthook, signal.getsignal(signal.SIGTERM)
    interrupt = signal.signal(signal.SIGINT, hold)
    try:
        yield
    finally:
        sys.excepthook = hook
        signal.signal(signal.SIGTERM, terminate or signal.SIG_DFL)
        signal.signal(signal.SIGINT, interrupt or signal.SIG_DFL)
        os.close(stderr)
        if pressed:
            signal.raise_signal(signal.SIGINT)


@contextmanager
def muted_stderr() -> Iterator[None]:
    """Discard what compiled code writes to standard error, as do processes started meanwhile."""
    saved = os.dup(2)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
