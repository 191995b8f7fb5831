"""The commands that repeat a saved run. Every value in them is quoted as text."""

import inspect
import shlex
from contextlib import suppress

import tomli_w

from distprob.api import violation_curve
from distprob.building.build import build_problem
from distprob.errors import JsonObject
from distprob.results.plain import plain_values
from distprob.runs.grid import as_list
from distprob.runs.grid_record import GIVEN_IN_PYTHON
from distprob.runs.saved import SavedRun

_WIDTH = 80  # of a terminal
_CONTINUED = "   "  # what a further line of a command starts with


def recipe(run: SavedRun) -> str:
    """A command line; for a sweep, its spec and then the command."""
    settings: JsonObject = run.settings | {"seed": run.seed}
    if run.kind in ("sweep", "groups"):
        return _sweep_recipe(settings)
    files = [_not_like_a_flag(file) for file in settings.pop("data", [])]
    lines = [shlex.join(["distprob", run.kind, *files])]
    for flag in _flags(settings):
        if len(lines[-1]) + len(flag) > _WIDTH:
            lines.append(_CONTINUED)
        lines[-1] += f" {flag}"
    return " \\\n".join(lines)


def _not_like_a_flag(file: str) -> str:
    if file.startswith("-") and file != "-":
        return f"./{file}"
    return file


def _flags(settings: JsonObject) -> list[str]:
    """A flag for each setting that is not at its default. A list repeats its flag."""
    defaults = _defaults()
    flags = []
    for key, value in settings.items():
        if value is None or value is False or value == defaults.get(key):
            continue
        name = "--" + key.replace("_", "-")
        for item in as_list(value):
            if item is True:
                flags.append(name)
            else:
                flags.append(f"{name}={shlex.quote(str(item))}")
    return flags


def _defaults() -> JsonObject:
    """What goes without saying. The risk and the tolerance are always stated."""
    defaults = {}
    for function in (build_problem, violation_curve):
        for name, parameter in inspect.signature(function).parameters.items():
            if parameter.default is not parameter.empty and name != "tolerance":
                defaults[name] = plain_values(parameter.default)
    return defaults


def _sweep_recipe(settings: JsonObject) -> str:
    """A TOML spec where one can say it all, and otherwise a call in Python."""
    if "data" in settings and GIVEN_IN_PYTHON not in settings.values():
        data = settings["data"]
        if isinstance(data, list):  # the files of several records were saved as "a.csv + b.csv"
            data = [name.split(" + ") if " + " in name else name for name in data]
        with suppress(TypeError):  # TOML has no None
            spec = tomli_w.dumps(settings | {"data": data})
            return f"# sweep.toml\n{spec}\n# distprob sweep sweep.toml"
    keywords = ", ".join(f"{key}={value!r}" for key, value in settings.items() if key != "data")
    return f"# Made in Python, from data not saved here.\ndp.sweep(data, {keywords})"
