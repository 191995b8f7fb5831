"""What the commands do alike: check their outputs early, and then save, draw and print."""

import json
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, TypeVar

from distprob.cli.failures import exit_with, failure_of, print_or_divert
from distprob.cli.flags import OutputFlags
from distprob.errors import DistprobError, InputError, JsonObject, NotSavedError, listing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from distprob.results.notice import Notice

Result = TypeVar("Result")
_PICTURE_SUFFIXES = (".png", ".svg", ".pdf")


def check_folder(output: OutputFlags, kind: str) -> None:
    """Refuse a bad --out before the data are read, without making the folder."""
    if output.out is None:
        return
    from distprob.runs.atomic import check_writable, writing
    from distprob.runs.folder import open_folder

    path = output.out.expanduser()
    with writing(path):
        if not path.exists():
            nearest_existing = next(parent for parent in path.parents if parent.exists())
            check_writable(nearest_existing, path)
            return
    with open_folder(path, kind, output.overwrite):
        pass  # opening it makes the checks


def check_outputs(output: OutputFlags) -> None:
    """Refuse a bad --plot before the work."""
    if output.plot is None:
        return
    from distprob.runs.atomic import check_new_file

    if output.plot.suffix.lower() not in _PICTURE_SUFFIXES:
        raise InputError(f"--plot needs a name that ends in one of {listing(_PICTURE_SUFFIXES)}.")
    check_new_file(output.plot, output.overwrite, output.out)


def finished(work: Callable[[], Result]) -> tuple[Result, Callable[[], None]]:
    """Run work that saves itself, and return its result and a `save` step for `present`.

    If only the saving failed, that step raises the failure, so the result is still printed.
    """
    try:
        return work(), lambda: None
    except NotSavedError as error:
        failure = error

    def fail() -> None:
        raise failure

    return failure.result, fail


def present(
    output: OutputFlags,
    result: JsonObject,
    notices: Iterable["Notice"],
    save: Callable[[], None],
    show: Callable[[], None],
    figure: Callable[[ModuleType], "Figure"],
) -> None:
    """Save and draw; print the answer whatever became of that; and put the warnings last.

    Args:
        output: The flags.
        result: What --json prints.
        notices: The warnings.
        save: Writes --out.
        show: Prints the answer for people.
        figure: Makes the figure. It is given `report.figures`, which is imported only for --plot.
    """
    from distprob.report import terminal

    failures: list[DistprobError] = []
    try:
        for step in (save, partial(_draw, output.plot, figure)):
            try:
                step()
            except Exception as error:
                failures.append(failure_of(error))
    finally:  # Ctrl-C while saving does not lose the answer either
        if output.json:
            show = partial(_print_json, result, failures)
        failures += print_or_divert(show)
        terminal.show_warnings(notices)
    if failures:
        exit_with(*failures)


def _print_json(result: JsonObject, failures: list[DistprobError]) -> None:
    if failures:
        result = result | {"error": failures[0].to_dict()}
    print(json.dumps(result, allow_nan=False))


def _draw(path: Path | None, figure: Callable[[ModuleType], "Figure"]) -> None:
    if path is None:
        return
    from distprob.report import figures
    from distprob.runs.atomic import write_file

    file_format = path.suffix[1:].lower()
    write_file(path, figures.rendered(figure(figures), file_format))
