"""The commands that repeat a saved run. Every value in them is quoted as text."""

import json
import shlex
from typing import Any

from distprob.runs.saved import SavedRun

_WIDTH = 80
_DEFAULTS = {
    "degree": 1, "na": 0, "skip_rows": 0, "norm": "inf", "scale": "none",
    "method": "spsa", "points": 40,
}  # fmt: skip


def recipe(run: SavedRun) -> str:
    """A command line; for a sweep, its spec and then the command."""
    settings = run.settings | {"seed": run.seed}
    if run.kind == "sweep":
        if "data" not in settings or "given in Python" in settings.values():
            keywords = ", ".join(
                f"{key}={value!r}" for key, value in settings.items() if key != "data"
            )
            return f"# Made in Python, from data not saved here.\ndp.sweep(data, {keywords})"
        lines = [f"{key} = {_toml(_as_given(key, value))}" for key, value in settings.items()]
        return "\n".join(["# sweep.toml", *lines, "", "# distprob sweep sweep.toml"])
    files = [
        f"./{file}" if file.startswith("-") and file != "-" else file
        for file in settings.pop("data", [])
    ]
    lines = [shlex.join(["distprob", run.kind, *files])]
    for key, value in settings.items():
        if value is None or value is False or value == _DEFAULTS.get(key):
            continue
        flag = "--" + key.replace("_", "-")
        for item in value if isinstance(value, list) else [value]:
            text = flag if item is True else f"{flag}={shlex.quote(str(item))}"
            if len(lines[-1]) + len(text) > _WIDTH:
                lines.append("   ")
            lines[-1] += f" {text}"
    return " \\\n".join(lines)


def _as_given(key: str, value: Any) -> Any:
    if key == "data" and isinstance(value, list):
        return [name.split(" + ") if " + " in name else name for name in value]
    return value


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return (
            "{"
            + ", ".join(f"{json.dumps(key)} = {_toml(item)}" for key, item in value.items())
            + "}"
        )
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False)
