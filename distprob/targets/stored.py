"""The targets that saved runs can name. Each is a dataclass, and is saved by its fields."""

from collections.abc import Callable
from dataclasses import fields, is_dataclass

from distprob.errors import JsonObject
from distprob.support.arrays import Floats
from distprob.targets.frequency import Frequency
from distprob.targets.inversion import Inversion
from distprob.targets.linear import Linear
from distprob.targets.simulation import Simulation
from distprob.targets.target import Target

_TARGETS: dict[str, Callable[..., Target]] = {
    kind.__name__.lower(): kind for kind in (Linear, Simulation, Frequency, Inversion)
}
_SAVED_APART = ("names", "matrix")


def settings_of(target: Target) -> JsonObject:
    """The target's class and its fields, but for its names and its matrix.

    A field that is None is left out, so adding one changes neither a saved run nor a digest.
    """
    assert is_dataclass(target)
    settings: JsonObject = {"class": type(target).__name__.lower()}
    for field in fields(target):
        value = getattr(target, field.name)
        if field.name not in _SAVED_APART and value is not None:
            settings[field.name] = value
    return settings


def target_from(names: tuple[str, ...], matrix: Floats, settings: JsonObject) -> Target:
    """The inverse of `settings_of`."""
    arguments = dict(settings)
    make = _TARGETS[arguments.pop("class")]
    return make(names, matrix, **arguments)
