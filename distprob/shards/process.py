"""Changes to this process's global state that last for one `with` block."""

import os
import signal
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress

_STDERR = 2  # the file descriptor of standard error


@contextmanager
def replaced(owner: object, name: str, value: object) -> Iterator[None]:
    """Give an attribute another value."""
    before = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, before)


@contextmanager
def environment(changes: Mapping[str, str | None]) -> Iterator[None]:
    """Set environment variables, or unset those given as None.

    Afterwards the whole environment is as before, whatever Ray set meanwhile.
    """
    saved = dict(os.environ)
    try:
        _set_variables(changes)
        yield
    finally:
        names = {*os.environ, *saved}
        _set_variables({name: saved.get(name) for name in names})


def _set_variables(changes: Mapping[str, str | None]) -> None:
    for name, value in changes.items():
        if value is None:
            os.environ.pop(name, None)
        elif os.environ.get(name) != value:
            os.environ[name] = value


@contextmanager
def uninterrupted(doing: str) -> Iterator[None]:
    """Hold back Ctrl-C until the block ends, since it would orphan half-started processes.

    The hooks that Ray sets meanwhile for SIGTERM and for uncaught exceptions are undone. `doing`
    completes the sentence "Stopping as soon as Ray has ...". Only the main thread gets signals.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    pressed = False
    message = f"Stopping as soon as Ray has {doing}, in a few seconds.\n"
    stderr = os.dup(_STDERR)  # The original may be muted by the time of the signal.

    def hold(*_: object) -> None:
        nonlocal pressed
        if not pressed:
            with suppress(OSError):
                os.write(stderr, message.encode())
        pressed = True

    exception_hook = sys.excepthook
    on_terminate = signal.getsignal(signal.SIGTERM)
    on_interrupt = signal.signal(signal.SIGINT, hold)
    try:
        yield
    finally:
        sys.excepthook = exception_hook
        signal.signal(signal.SIGTERM, on_terminate or signal.SIG_DFL)
        signal.signal(signal.SIGINT, on_interrupt or signal.SIG_DFL)
        os.close(stderr)
        if pressed:
            signal.raise_signal(signal.SIGINT)


@contextmanager
def muted_stderr() -> Iterator[None]:
    """Discard standard error, even that of compiled code. New processes stay muted for good."""
    saved = os.dup(_STDERR)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), _STDERR)
        yield
    finally:
        os.dup2(saved, _STDERR)
        os.close(saved)
