"""Results as plain Python values, for JSON."""

import math
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

JSON_FORMAT = 1


def plain_values(value: object) -> Any:
    """Dataclasses and arrays as values that strict JSON can hold. Infinity becomes 'inf'."""
    if is_dataclass(value):
        names = (field.name for field in fields(value) if not field.name.startswith("_"))
        return {name: plain_values(getattr(value, name)) for name in names}
    if isinstance(value, np.ndarray | np.generic):
        return plain_values(value.tolist())
    if isinstance(value, dict):
        return {key: plain_values(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_values(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value
