"""Turns every failure into a message and an exit status, and into JSON where that was asked."""

import json
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import typer
from typer.core import TyperGroup

from distprob import progress
from distprob.errors import DistprobError, InputError, printable

if TYPE_CHECKING:
    from typer._click import Context

_SIGNALLED = 128  # plus the signal's number, is the shell's status for a killed process


class ReportingGroup(TyperGroup):
    """Catches what a command raises, its parsing of flags included."""

    def invoke(self, ctx: "Context") -> object:
        as_json = "--json" in ctx.args
        token = progress.always_announce.set(True)
        try:
            with _terminate_as_interrupt():
                return super().invoke(ctx)
        except (typer.Exit, typer.Abort, BrokenPipeError):
            raise
        except typer.TyperException as error:
            if not as_json:
                raise
            failure: DistprobError = InputError(getattr(error, "format_message", error.__str__)())
        except DistprobError as error:
            failure = error
        except MemoryError:
            failure = InputError("The memory ran out. Use fewer rows, terms or components.")
        except Exception as error:
            if os.environ.get("DISTPROB_DEBUG"):
                raise
            failure = DistprobError(
                f"distprob itself failed: {error!r}. Please report it, with the output of a run "
                "under DISTPROB_DEBUG=1."
            )
            failure.code, failure.status = "internal", 1
        finally:
            progress.always_announce.reset(token)
        if as_json:
            print(json.dumps({"error": failure.to_dict()}))
        print(f"Error: {printable(str(failure))}", file=sys.stderr)
        raise typer.Exit(failure.status)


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
