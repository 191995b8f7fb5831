"""A sweep's TOML file."""

import tomllib
from pathlib import Path

from distprob.building.model_options import OPTIONS
from distprob.errors import InputError, JsonObject
from distprob.files.reader import Contents, read_bytes
from distprob.files.table import ReadOptions
from distprob.files.text.encoding import decode
from distprob.runs.settings import FILE_KEYS, RUN_KEYS, check_keys

_KEYS = ("data", "by", *(key for key, option in OPTIONS.items() if option.has_flag), *RUN_KEYS)


def read_spec(path: Path) -> tuple[object, JsonObject]:
    """The data and the settings. Keys may be spelt with hyphens, as flags are."""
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
    for key in FILE_KEYS:
        if key in settings:
            settings[key] = _opened(settings[key], path.parent)
    data = settings.pop("data")
    return data, settings


def _opened(value: object, folder: Path) -> object:
    """Files are found relative to the spec's folder, but keep the short names that it gave them."""
    if isinstance(value, list):
        return [_opened(item, folder) for item in value]
    if isinstance(value, str):
        return Contents(value, read_bytes(folder / Path(value).expanduser()))
    return value
