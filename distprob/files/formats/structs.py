"""MATLAB's and Octave's arrays of structs, as structs of arrays."""

from collections.abc import Mapping

import numpy as np


def struct_array(fields: Mapping[str, object]) -> dict[str, object]:
    """Return a struct array's variables, given each field's list of values.

    A field that is one number in every element becomes a vector. Any other gives `x_1`, `x_2` and
    so on, one for each element.
    """
    variables: dict[str, object] = {}
    for name, values in fields.items():
        if not isinstance(values, list):
            variables[name] = values
        elif len(values) == 1:
            variables[name] = values[0]
        elif any(map(_is_one_number, values)) and all(_size(value) <= 1 for value in values):
            numbers = [np.ravel(each)[0] if _is_one_number(each) else np.nan for each in values]
            variables[name] = np.array(numbers)
        else:
            variables |= {f"{name}_{number}": value for number, value in enumerate(values, 1)}
    return variables


def with_struct_arrays(value: object) -> object:
    """Return a variable as SciPy loads it, with each list of structs turned into one struct."""
    if isinstance(value, Mapping):
        return {name: with_struct_arrays(field) for name, field in value.items()}
    if not (isinstance(value, list) and value and all(isinstance(each, Mapping) for each in value)):
        return value
    elements = [{name: with_struct_arrays(field) for name, field in e.items()} for e in value]
    return struct_array({name: [each.get(name) for each in elements] for name in elements[0]})


def _is_one_number(value: object) -> bool:
    is_number = isinstance(value, int | float | complex | np.number | np.ndarray)
    return is_number and _size(value) == 1 and np.asarray(value).dtype.kind in "biufc"


def _size(value: object) -> int:
    return value.size if isinstance(value, np.ndarray) else 1
