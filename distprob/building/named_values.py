"""Options that give a value for each of some names, such as `--fix c=0`."""

import math
from collections.abc import Mapping

from distprob.errors import InputError


def named_values(given: object, option: str, example: str) -> dict[str, object]:
    """From a mapping, or from text such as "a=1, b=2", or from a list of such texts."""
    if given is None:
        return {}
    if isinstance(given, Mapping):
        return {str(name): value for name, value in given.items()}
    values: dict[str, object] = {}
    for item in given if isinstance(given, list | tuple) else [given]:
        pieces = str(item).split(",") if str(item).count("=") > 1 else [str(item)]
        for piece in pieces:
            name, sign, value = piece.rpartition("=")
            if not (name.strip() and sign and value.strip()):
                raise InputError(f"{option} takes NAME=VALUE, such as {example}, not {item!r}.")
            values[name.strip().strip("`")] = value.strip()
    return values


def named_numbers(given: object, option: str, example: str) -> dict[str, float]:
    numbers = {}
    for name, value in named_values(given, option, example).items():
        number = as_number(value)
        if number is None:
            raise InputError(f"{option} needs a finite number for {name}, not {value!r}.")
        numbers[name] = number
    return numbers


def as_number(value: object) -> float | None:
    """None for anything but one finite number, or text that is one."""
    try:
        number = float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        return None
    return number if math.isfinite(number) else None
