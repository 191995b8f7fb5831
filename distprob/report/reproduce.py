"""The commands that repeat a saved run. Every value in them is quoted as text."""

import inspect
import shlex
from contextlib import suppress

import tomli_w

from distprob.api import violation_curve
from distprob.building.build import build_problem
from distprob.errors import JsonObject
from distprob.results.plain import plain_values
from distprob.runs.saved import SavedRun

_WIDTH = 80  # of a terminal


def recipe(run: SavedRun) -> str:
    """A command line; for a sweep, its spec and then the command."""
    settings: JsonObject = run.settings | {"seed": run.seed}
    if run.kind == "sweep":
        return _sweep_recipe(settings)
    files = [
        f"./{file}" if file.startswith("-") and file != "-" else file
        for file in settings.pop("data", [])
    ]
    unsaid = _defaults()
    lines = [shlex.join(["distprob", run.kind, *files])]
    for key, value in settings.items():
        if value is None or value is False or value == unsaid.get(key):
            continue
        flag = "--" + key.replace("_", "-")
        for item in value if isinstance(value, list) else [value]:
            text = flag if item is True else f"{flag}={shlex.quote(str(item))}"
            if len(lines[-1]) + len(text) > _WIDTH:
                lines.append("   ")
            lines[-1] += f" {text}"
    return " \\\n".join(lines)


def _defaults() -> JsonObject:
    """What goes without saying. The risk and the tolerance are always stated."""
    return {
        name: plain_values(parameter.default)
        for function in (build_problem, violation_curve)
        for name, parameter in inspect.signature(function).parameters.items()
        if parameter.default is not parameter.empty and name != "tolerance"
    }


def _sweep_recipe(settings: JsonObject) -> str:
    if "data" in settings and "given in Python" not in settings.values():
        data = settings["data"]
        if isinstance(data, list):
            data = [name.split(" + ") if " + " in name else name for name in data]
        with suppress(TypeError):  # TOML has no None, so only Python can say it
            spec = tomli_w.dumps(settings | {"data": data})
            return f"# sweep.toml\n{spec}\n# distprob sweep sweep.toml"
    keywords = ", ".join(f"{key}={value!r}" for key, value in settings.items() if key != "data")
    return f"# Made in Python, from data not saved here.\ndp.sweep(data, {keywords})"
