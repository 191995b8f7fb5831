"""The command line. Each command imports what it needs only when it runs."""

import atexit
import gc
import sys
from typing import Annotated

import typer

from distprob._version import __version__
from distprob.cli import curve, estimate, report, study, sweep
from distprob.cli.failures import ReportingGroup, lost_output
from distprob.cli.help import PlainCommand

_BETWEEN_COLLECTIONS = 500_000  # new objects

app = typer.Typer(
    cls=ReportingGroup,
    help="The smallest ball that holds z = S x except with a chosen risk, "
    "from measurements y = A x + noise.",
    epilog="Example: distprob estimate data.csv --target y --intercept",
    add_completion=False,
    no_args_is_help=True,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _module in (estimate, curve, sweep, study, report):
    _name = _module.__name__.rpartition(".")[2]
    _example = f"Example: distprob {_name} {_module.EXAMPLE}"
    app.command(_name, cls=PlainCommand, epilog=_example)(_module.command)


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
    pass


def main() -> None:
    """Run the application. Names that the terminal cannot show are escaped, not fatal."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    # Importing numba and SciPy makes a mass of lasting objects. Searching them for garbage, as
    # they load and again at exit, would take a quarter of a small run.
    gc.set_threshold(_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    try:
        try:
            app()
        finally:
            print(end="", flush=True)
    except OSError as error:  # in printing the help or the version
        failure = lost_output(error)
        if not isinstance(error, BrokenPipeError):
            print(f"Error: {failure}", file=sys.stderr)
        sys.exit(failure.status)
