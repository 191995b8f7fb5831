"""Changes to this process's global state that last for one `with` block."""

import ctypes
import os
import signal
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress

_STDERR = 2  # the file descriptor of standard error
_SIGACTION_BYTES = 512  # room for C's struct sigaction, which takes 152 on Linux and 16 on macOS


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
    try:
        with _handler_restored(signal.SIGINT), _handler_restored(signal.SIGTERM):
            signal.signal(signal.SIGINT, hold)
            yield
    finally:
        sys.excepthook = exception_hook
        os.close(stderr)
        if pressed:
            signal.raise_signal(signal.SIGINT)


@contextmanager
def _handler_restored(number: signal.Signals) -> Iterator[None]:
    """Put a signal's handler back afterwards, both as Python knows it and as the system does.

    Compiled code can put a handler in front of Python's, as Polars does to let Ctrl-C stop a query.
    The `signal` module cannot see such a handler, and restoring only its own would remove it.
    """
    python_handler = signal.getsignal(number)
    system_action = ctypes.create_string_buffer(_SIGACTION_BYTES)
    saved = os.name == "posix" and ctypes.CDLL(None).sigaction(number, None, system_action) == 0
    try:
        yield
    finally:
        signal.signal(number, python_handler or signal.SIG_DFL)
        if saved:
            ctypes.CDLL(None).sigaction(number, system_action, None)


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
