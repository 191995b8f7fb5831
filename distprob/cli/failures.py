"""Turns every failure into a message and an exit status, and into JSON where that was asked."""

import errno
import json
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from types import FrameType
from typing import Any, NoReturn

import typer

from distprob.cli.help import typer_class, without_types
from distprob.errors import DistprobError, InputError, printable
from distprob.support import progress
from distprob.support.machine import cramped

_KILLED_STATUS = 128  # plus the signal's number, this is the shell's status for a killed process
_TyperGroup: Any = typer_class("TyperGroup")


class ReportingGroup(_TyperGroup):
    """The group of all commands. It reports what they raise, even while they parse their flags.

    Both methods are private to Typer, so they pass on whatever arguments they get.
    """

    def get_params(self, *args: Any, **kwargs: Any) -> Any:
        return without_types(super().get_params(*args, **kwargs))

    def invoke(self, ctx: Any, *args: Any, **kwargs: Any) -> Any:
        # The command's flags are not parsed yet, and parsing them may be what fails.
        unparsed_words = getattr(ctx, "args", sys.argv)
        as_json = "--json" in unparsed_words
        with _announcements_on():
            _warn_of_memory_limit()
            try:
                with _termination_as_exit():
                    return super().invoke(ctx, *args, **kwargs)
            except (typer.Exit, typer.Abort, BrokenPipeError):
                raise
            except typer.TyperException as error:
                if not as_json:
                    raise  # Typer shows a mistake in the flags itself, with the usage.
                failure: DistprobError = InputError(_usage_message(error))
            except Exception as error:
                failure = failure_of(error)
        if as_json:
            print_or_divert(lambda: print(json.dumps({"error": failure.to_dict()})))
        exit_with(failure)


def _usage_message(error: Exception) -> str:
    """Return Typer's full message for a mistake in the flags, which names the flag."""
    if hasattr(error, "format_message"):
        return error.format_message()
    return str(error)


def _warn_of_memory_limit() -> None:
    caution = cramped()
    if caution:
        progress.announce(f"{caution} Without that, this run may stall or abort.")


def failure_of(error: Exception) -> DistprobError:
    """Return the error to report for any exception.

    If DISTPROB_DEBUG is set, an unforeseen exception is raised again, to show its traceback.
    """
    if isinstance(error, DistprobError):
        return error
    if isinstance(error, MemoryError):
        return InputError("The memory ran out. Use fewer rows, terms or components.")
    if os.environ.get("DISTPROB_DEBUG"):
        raise error

    caution = cramped()
    if caution:
        return InputError(f"{caution} That is the likely cause of: {error!r}.")
    if isinstance(error, OSError) and error.errno == errno.ENOSPC:
        name = error.filename or "the output"
        return InputError(f"Cannot write {name}: the disk is full. Make room, or write elsewhere.")

    failure = DistprobError(
        f"distprob itself failed: {error!r}. Please report it, with the output of a run "
        "under DISTPROB_DEBUG=1."
    )
    failure.code = "internal"
    failure.status = 1
    return failure


def exit_with(*failures: DistprobError) -> NoReturn:
    """Print each failure to standard error, and end the command with the first one's status."""
    for failure in failures:
        print_failure(failure)
    raise typer.Exit(failures[0].status)


def print_failure(failure: DistprobError) -> None:
    print(f"Error: {printable(str(failure))}", file=sys.stderr)


def print_or_divert(show: Callable[[], None]) -> list[DistprobError]:
    """Call `show`, which prints, and return the failure to print as a list of none or one.

    If standard output cannot be written, the text goes to standard error, so that it is not lost.
    """
    try:
        show()
        print(end="", flush=True)
    except BrokenPipeError as error:
        # The reader has seen enough. That is no failure, and warnings may still follow.
        abandon_stdout(error)
    except OSError as error:
        failure = abandon_stdout(error)
        with redirect_stdout(sys.stderr):
            show()
        return [failure]
    return []


def abandon_stdout(error: OSError) -> InputError:
    """Point standard output at the null device after this error, and return the failure to report.

    Otherwise Python would fail again as it exits, when it flushes what is left in the buffer.
    """
    with suppress(OSError, ValueError), open(os.devnull, "wb") as null_device:
        os.dup2(null_device.fileno(), sys.stdout.fileno())
    return InputError(f"Cannot write to standard output: {error.strerror}. Send it elsewhere.")


@contextmanager
def _announcements_on() -> Iterator[None]:
    """Have pauses explained on standard error, even if that is a log and not a terminal."""
    token = progress.always_announce.set(True)
    try:
        yield
    finally:
        progress.always_announce.reset(token)


@contextmanager
def _termination_as_exit() -> Iterator[None]:
    """Make SIGTERM and SIGHUP unwind as Ctrl-C does, so that rows are saved and Ray is stopped."""
    numbers = _unhandled_termination_signals()
    for number in numbers:
        signal.signal(number, _exit_on_signal)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)


def _unhandled_termination_signals() -> list[signal.Signals]:
    """Return those of SIGTERM and SIGHUP that exist here and still have their default action.

    One that is handled or ignored already, as SIGHUP is under nohup, must stay so.
    """
    if threading.current_thread() is not threading.main_thread():
        return []  # Only the main thread may set a handler.
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    return [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]


def _exit_on_signal(number: int, frame: FrameType | None) -> NoReturn:
    sys.exit(_KILLED_STATUS + number)
