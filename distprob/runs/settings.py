"""The settings that a sweep takes: those of `build_problem`, and those of `estimate`."""

import difflib
import inspect
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

from distprob.building.model_options import AXES, NOISE, OPTIONS, HasArray, ModelOptions, type_text
from distprob.errors import InputError, listing
from distprob.support.signatures import keyword

Axis: TypeAlias = Sequence[Any] | HasArray  # the values that a setting takes in turn


class SweepSettings(ModelOptions[Axis], total=False):
    """The keywords of `sweep`. Each of those below can be an axis, and they are in that order."""

    epsilon: "float | Axis | None"
    norm: "float | str | Axis | None"
    scale: "str | Axis | None"
    method: "str | Axis | None"
    interpolatory: "bool | Axis | None"
    confidence: "float | Axis | None"
    tolerance: "float | Axis | None"
    samples: "int | Axis | None"
    seed: "int | Axis | None"


MODEL_KEYS = tuple(OPTIONS)
RUN_KEYS = tuple(key for key in SweepSettings.__annotations__ if key not in OPTIONS)
MODEL_AXES = ("data", *AXES)
# Only these can vary for a Problem that is already built.
NOISE_AXES = tuple(key for key in AXES if OPTIONS[key].heading == NOISE)
FILE_KEYS = ("data", *(key for key, option in OPTIONS.items() if option.file))


def shown_keywords() -> list[inspect.Parameter]:
    """The settings as `help(sweep)` shows them. None stands for each one's usual default."""
    keywords = []
    for key in MODEL_KEYS:
        many = " | Axis" if key in AXES else ""
        keywords.append(keyword(key, type_text(key) + many, default=None))
    for key in RUN_KEYS:
        text = SweepSettings.__annotations__[key].__forward_arg__  # the quoted type
        keywords.append(keyword(key, text, default=None))
    return keywords


def check_keys(given: Iterable[str], known: tuple[str, ...]) -> None:
    """Refuse a key that means nothing, and suggest the one that may be meant."""
    for key in given:
        if key in known:
            continue
        close = difflib.get_close_matches(key, known, 1)
        hint = f"The keys are: {listing(known, len(known))}."
        if close:
            hint = f"Did you mean {close[0]!r}?"
        raise InputError(f"A sweep has no setting {key!r}. {hint}")
