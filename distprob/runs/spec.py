"""A sweep's TOML file."""

import tomllib
from pathlib import Path

from distprob.errors import InputError, JsonObject
from distprob.files.reader import Contents, read_bytes
from distprob.files.table import ReadOptions
from distprob.files.text.encoding import decode
from distprob.runs.grid import FILE_KEYS, MODEL_KEYS, RUN_KEYS, check_keys

_PYTHON_ONLY = ("basis", "constraints")
_KEYS = (*(key for key in MODEL_KEYS if key not in _PYTHON_ONLY), *RUN_KEYS)


def read_spec(path: Path) -> tuple[object, JsonObject]:
    """The data and the settings. Files are relative to the spec, and keep their short names."""
    try:
        spec = tomllib.loads(decode(read_bytes(path), str(path), ReadOptions()))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Put text in quotation marks."
        ) from None
    settings = {key.replace("-", "_"): value for key, value in spec.items()}
    for key, value in settings.items():
        if isinstance(value, dict) and key not in _KEYS:
            raise InputError(f"{path} has a table [{key}]. Write every setting at the top level.")
    check_keys(settings, _KEYS)
    if "data" not in settings:
        raise InputError(f'{path} names no data. Add a line such as: data = "measurements.csv"')

    def opened(value: object) -> object:
        if isinstance(value, list):
            return [opened(item) for item in value]
        if isinstance(value, str):
            return Contents(value, read_bytes(path.parent / Path(value).expanduser()))
        return value

    settings |= {key: opened(settings[key]) for key in FILE_KEYS if key in settings}
    return settings.pop("data"), settings
