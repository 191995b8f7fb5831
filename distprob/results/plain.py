"""Results as plain Python values, for JSON."""

import math
from dataclasses import Field, fields, is_dataclass
from typing import Any

import numpy as np

JSON_FORMAT = 1  # the version of the JSON output's layout
# The metadata of a field that is left out while it is None, so that older runs read back unchanged.
OPTIONAL_KEY = {"optional_key": True}


def plain_values(value: object) -> Any:
    """Convert a value, and all that it contains, to what strict JSON can hold.

    A dataclass becomes a dict of its public fields. Arrays and tuples become lists. NaN becomes
    None, and the infinities become "inf" and "-inf".
    """
    if is_dataclass(value):
        public = [field.name for field in fields(value) if _is_written(value, field)]
        return {name: plain_values(getattr(value, name)) for name in public}
    if isinstance(value, np.ndarray | np.generic):
        return plain_values(value.tolist())
    if isinstance(value, dict):
        return {key: plain_values(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_values(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        if math.isnan(value):
            return None
        return str(value)
    return value


def _is_written(record: object, field: Field[Any]) -> bool:
    if field.name.startswith("_"):
        return False
    return field.metadata != OPTIONAL_KEY or getattr(record, field.name) is not None
