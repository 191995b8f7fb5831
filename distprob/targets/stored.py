"""The targets that saved runs can name."""

from collections.abc import Callable
from dataclasses import fields
from typing import cast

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


def settings_of(target: Target) -> JsonObject:
    """All but its names and its matrix."""
    names = [field.name for field in fields(cast(Linear, target))][2:]
    return {"class": type(target).__name__.lower()} | {
        name: getattr(target, name) for name in names
    }


def target_from(names: tuple[str, ...], matrix: Floats, settings: JsonObject) -> Target:
    rest = dict(settings)
    return _TARGETS[rest.pop("class")](names, matrix, **rest)
