"""What the commands do alike: build the problem, check outputs early, print and draw."""

import json
import math
from collections.abc import Callable, Iterable
from dataclasses import asdict
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, TypeVar

from distprob.cli.failures import failure_of, printed, report
from distprob.cli.flags import ModelFlags, OutputFlags
from distprob.errors import DistprobError, InputError, JsonObject, NotSavedError, listing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from distprob.problem import Problem
    from distprob.results.notice import Notice

Result = TypeVar("Result")
_PICTURES = (".png", ".svg", ".pdf")


def problem_from(model: ModelFlags) -> "Problem":
    from distprob.building.build import build_problem

    arguments = asdict(model)
    return build_problem(limits=_limits(arguments.pop("limit") or []), **arguments)


def check_new_file(path: Path, overwrite: bool, made: Path | None = None) -> None:
    """Refuse, before the work, a file that could not be written after it. `made` will exist."""
    from distprob.runs.atomic import check_writable, writing

    with writing(path):
        coming = made is not None and made.resolve().is_relative_to(path.parent.resolve())
        if path.is_dir() or not (path.parent.is_dir() or coming):
            raise InputError(f"Cannot write {path}: it must be a file in a folder that exists.")
        if path.exists() and not overwrite:
            raise InputError(f"{path} exists. Choose another name, delete it, or pass --overwrite.")
    if path.parent.is_dir():
        check_writable(path.parent, path)


def check_folder(output: OutputFlags, kind: str) -> None:
    """Refuse --out before the data are read, without making it."""
    if output.out is not None:
        from distprob.runs.atomic import check_writable, writing
        from distprob.runs.folder import open_folder

        with writing(path := output.out.expanduser()):
            if not path.exists():
                check_writable(next(each for each in path.parents if each.exists()), path)
                return
        with open_folder(path, kind, output.overwrite):
            pass


def check_outputs(output: OutputFlags) -> None:
    if output.plot is not None:
        if output.plot.suffix.lower() not in _PICTURES:
            raise InputError(f"--plot needs a name that ends in one of {listing(_PICTURES)}.")
        check_new_file(output.plot, output.overwrite, output.out)


def finished(work: Callable[[], Result]) -> tuple[Result, Callable[[], None]]:
    """The result of work that saves itself, and the `save` for `present`: its failure, if any."""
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

    `figure` is given the module of composed figures, which is imported only for --plot.
    """
    from distprob.report import terminal

    failures: list[DistprobError] = []
    try:
        for step in (save, lambda: _draw(output.plot, figure)):
            try:
                step()
            except Exception as error:
                failures.append(failure_of(error))
    finally:
        whole = result | ({"error": failures[0].to_dict()} if failures else {})
        as_json = lambda: print(json.dumps(whole, allow_nan=False))  # noqa: E731
        failures += printed(as_json if output.json else show)
        terminal.show_warnings(notices)
    if failures:
        report(*failures)


def _draw(path: Path | None, figure: Callable[[ModuleType], "Figure"]) -> None:
    if path is not None:
        from distprob.report import figures
        from distprob.runs.atomic import write_file

        write_file(path, figures.rendered(figure(figures), path.suffix[1:].lower()))


def _limits(texts: list[str]) -> dict[str, tuple[float, float]]:
    limits: dict[str, tuple[float, float]] = {}
    for text in texts:
        name, _, span = text.rpartition("=")
        try:
            low, high = span.split(":")
            ends = float(low.strip() or -math.inf), float(high.strip() or math.inf)
            if not name or any(map(math.isnan, ends)):
                raise ValueError
        except ValueError:
            raise InputError(
                f"--limit takes NAME=LOW:HIGH, such as gain=0:, not {text!r}."
            ) from None
        before = limits.get(name, ends)
        limits[name] = max(before[0], ends[0]), min(before[1], ends[1])
    return limits
