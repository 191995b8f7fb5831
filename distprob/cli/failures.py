"""Turns every failure into a message and an exit status, and into JSON where that was asked."""

import errno
import json
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import TYPE_CHECKING, NoReturn

import typer
from typer.core import TyperGroup

from distprob.cli.help import without_types
from distprob.errors import DistprobError, InputError, printable
from distprob.support import progress
from distprob.support.machine import cramped

if TYPE_CHECKING:
    from typer._click import Context
    from typer._click.core import Parameter

_FULL = "the disk is full. Make room, or write elsewhere."
_SIGNALLED = 128  # plus the signal's number, is the shell's status for a killed process


class ReportingGroup(TyperGroup):
    """Catches what a command raises, its parsing of flags included."""

    def get_params(self, ctx: "Context") -> "list[Parameter]":
        return without_types(super().get_params(ctx))

    def invoke(self, ctx: "Context") -> object:
        as_json = "--json" in ctx.args
        token = progress.always_announce.set(True)
        if caution := cramped():
            progress.announce(f"{caution} Without that, this run may stall or abort.")
        try:
            with _terminate_as_interrupt():
                return super().invoke(ctx)
        except (typer.Exit, typer.Abort, BrokenPipeError):
            raise
        except typer.TyperException as error:
            if not as_json:
                raise
            failure: DistprobError = InputError(getattr(error, "format_message", error.__str__)())
        except Exception as error:
            failure = failure_of(error)
        finally:
            progress.always_announce.reset(token)
        if as_json:
            printed(lambda: print(json.dumps({"error": failure.to_dict()})))
        report(failure)


def failure_of(error: Exception) -> DistprobError:
    if isinstance(error, DistprobError):
        return error
    if isinstance(error, MemoryError):
        return InputError("The memory ran out. Use fewer rows, terms or components.")
    if os.environ.get("DISTPROB_DEBUG"):
        raise error
    if caution := cramped():
        return InputError(f"{caution} That is the likely cause of: {error!r}.")
    if isinstance(error, OSError) and error.errno == errno.ENOSPC:
        return InputError(f"Cannot write {error.filename or 'the output'}: {_FULL}")
    failure = DistprobError(
        f"distprob itself failed: {error!r}. Please report it, with the output of a run "
        "under DISTPROB_DEBUG=1."
    )
    failure.code, failure.status = "internal", 1
    return failure


def report(*failures: DistprobError) -> NoReturn:
    """Say what failed, and end with the first one's status."""
    for failure in failures:
        print(f"Error: {printable(str(failure))}", file=sys.stderr)
    raise typer.Exit(failures[0].status)


def printed(show: Callable[[], None]) -> list[DistprobError]:
    """Print to standard output or, with the failure returned, to standard error."""
    try:
        show()
        print(end="", flush=True)
    except BrokenPipeError as error:  # the reader has seen enough, but warnings may follow
        lost_output(error)
    except OSError as error:
        failure = lost_output(error)
        with redirect_stdout(sys.stderr):
            show()
        return [failure]
    return []


def lost_output(error: OSError) -> InputError:
    """Standard output is given up, or Python would fail on it again as it exits."""
    with suppress(OSError, ValueError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), sys.stdout.fileno())
    return InputError(f"Cannot write to standard output: {error.strerror}. Send it elsewhere.")


@contextmanager
def _terminate_as_interrupt() -> Iterator[None]:
    """SIGTERM and SIGHUP unwind as Ctrl-C does: finished rows are saved, and Ray is stopped."""
    main = threading.current_thread() is threading.main_thread()
    numbers = [
        getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if main and hasattr(signal, name)
    ]
    numbers = [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]  # nohup
    for number in numbers:
        signal.signal(number, lambda number, _: sys.exit(_SIGNALLED + number))
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)
