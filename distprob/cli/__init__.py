"""The command line. Each command imports what it needs only when it runs."""

import atexit
import gc
import sys
from typing import Annotated

import typer

from distprob._version import __version__
from distprob.cli import curve, estimate, fit, report, study, sweep
from distprob.cli.failures import ReportingGroup, abandon_stdout, print_failure
from distprob.cli.help import PlainCommand, if_supported
from distprob.errors import DistprobError

_OBJECTS_BETWEEN_COLLECTIONS = 500_000  # new objects after which Python looks for garbage
_COMMANDS = {  # each module has the function `command`, and an `EXAMPLE` of its arguments
    "fit": fit,
    "estimate": estimate,
    "curve": curve,
    "sweep": sweep,
    "study": study,
    "report": report,
}

app = typer.Typer(
    cls=if_supported(ReportingGroup),
    help="Fit a formula, a regression or a dynamic system to a table, and get confidence "
    "intervals. The noise is learnt from the data, unless you state it.",
    epilog='Example: distprob fit data.csv "y = a*exp(-x/tau) + c"',
    add_completion=False,
    no_args_is_help=True,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _name, _module in _COMMANDS.items():
    _example = f"Example: distprob {_name} {_module.EXAMPLE}"
    _register = app.command(_name, cls=if_supported(PlainCommand), epilog=_example)
    _register(_module.command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"distprob {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    """Declare the options that come before a command's name."""


def main() -> None:
    """Run the command line as a program, which owns its process."""
    _set_up_process()
    try:
        _run_and_flush()
    except DistprobError as error:  # This gets here only if Typer did not use ReportingGroup.
        print_failure(error)
        sys.exit(error.status)
    except OSError as error:  # Commands report their own, so this one is from --help or --version.
        failure = abandon_stdout(error)
        if not isinstance(error, BrokenPipeError):
            print_failure(failure)
        sys.exit(failure.status)


def _set_up_process() -> None:
    # A name that the terminal's encoding cannot show is escaped, and does not end the run.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")

    # Importing numba and SciPy makes a mass of lasting objects. Searching them for garbage, as
    # they load and again at exit, would take a quarter of a small run.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)


def _run_and_flush() -> None:
    """Run the application, and flush its output while a failure to write can still be reported."""
    try:
        app()
    finally:
        print(end="", flush=True)  # Unlike sys.stdout.flush, this allows sys.stdout to be None.
