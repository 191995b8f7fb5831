"""The targets that saved runs can name. Each is a dataclass, and is saved by its fields."""

from collections.abc import Callable
from dataclasses import fields, is_dataclass

from distprob.errors import JsonObject
from distprob.models.model import Model
from distprob.support.arrays import Floats
from distprob.targets.curve_inversion import CurveInversion
from distprob.targets.curved import Combinations, CurveOutputs
from distprob.targets.derived import Derived
from distprob.targets.frequency import Frequency
from distprob.targets.inversion import Inversion
from distprob.targets.linear import Linear
from distprob.targets.simulation import Simulation
from distprob.targets.target import Target

_WITH_MODEL = (CurveOutputs, CurveInversion)
_TARGETS: dict[str, Callable[..., Target]] = {
    kind.__name__.lower(): kind
    for kind in (Linear, Simulation, Frequency, Inversion, Derived, Combinations, *_WITH_MODEL)
}
_SAVED_APART = ("names", "matrix", "model")


def settings_of(target: Target) -> JsonObject:
    """The target's class and its fields, but for its names, its matrix and its model.

    A field that is None is left out, so adding one changes neither a saved run nor a digest.
    """
    assert is_dataclass(target)
    settings: JsonObject = {"class": type(target).__name__.lower()}
    for field in fields(target):
        value = getattr(target, field.name)
        if field.name not in _SAVED_APART and value is not None:
            settings[field.name] = value
    return settings


def target_from(
    names: tuple[str, ...], matrix: Floats, settings: JsonObject, model: Model | None = None
) -> Target:
    """The inverse of `settings_of`. Some targets need the model."""
    arguments = dict(settings)
    make = _TARGETS[arguments.pop("class")]
    if make in _WITH_MODEL:
        arguments["model"] = model
    return make(names, matrix, **arguments)
