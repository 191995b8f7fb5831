"""The flags that describe a model. They are made from the options of `build_problem`."""

import inspect
import math
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any

import typer

from distprob.building.model_options import OPTIONS, Option
from distprob.cli.flags import FlagGroup, flag
from distprob.errors import InputError, JsonObject
from distprob.support.signatures import keyword

if TYPE_CHECKING:
    from distprob.problem import Problem

_DATA = typer.Argument(
    help="Data files, each a record of one system; - is standard input.",
    metavar="DATA...",
    show_default=False,
)
_FLAG_NAMES = {"limits": "limit"}  # each use of the flag gives one


def _as_flag(name: str, option: Option) -> inspect.Parameter:
    """The option as the annotated parameter that Typer makes a flag of."""
    name = _FLAG_NAMES.get(name, name)
    value_type: Any = option.flag_type
    default = option.default
    spellings = []
    if value_type is bool:
        spellings.append("--" + name.replace("_", "-"))
    elif value_type is list:
        value_type = list[str]
        default = None
    elif value_type is str and isinstance(default, int):  # an order, which may also be "auto"
        default = str(default)
    if default is None:
        value_type = value_type | None
    description = flag(option.heading, option.help, option.metavar, *spellings)
    return keyword(name, Annotated[value_type, description], default)


class ModelFlags(FlagGroup):
    """`settings` holds the data and each flag's value, as a run saves them."""

    __signature__ = inspect.Signature(
        [
            keyword("data", Annotated[list[str], _DATA], inspect.Parameter.empty),
            *(_as_flag(name, option) for name, option in OPTIONS.items() if option.has_flag),
        ]
    )

    def __init__(self, **values: Any) -> None:
        self.settings: JsonObject = values
        for name in ("degree", "na"):  # so that they are saved as numbers
            with suppress(ValueError):
                values[name] = int(values[name])

    def problem(self) -> "Problem":
        from distprob.building.build import build_problem

        return build_problem(**self.arguments())

    def arguments(self) -> JsonObject:
        """Those of `build_problem`."""
        arguments = dict(self.settings)
        arguments["limits"] = _limits(arguments.pop("limit") or [])
        return arguments


def _limits(texts: list[str]) -> dict[str, tuple[float, float]]:
    """Limits by name. Several on one parameter all hold."""
    limits: dict[str, tuple[float, float]] = {}
    for text in texts:
        name, low, high = _limit(text)
        earlier_low, earlier_high = limits.get(name, (low, high))
        limits[name] = (max(earlier_low, low), min(earlier_high, high))
    return limits


def _limit(text: str) -> tuple[str, float, float]:
    """The parts of NAME=LOW:HIGH. An empty end is infinite."""
    name, _, ends = text.rpartition("=")
    with suppress(ValueError):
        low_text, high_text = ends.split(":")
        low = float(low_text.strip() or -math.inf)
        high = float(high_text.strip() or math.inf)
        if name and not math.isnan(low) and not math.isnan(high):
            return name, low, high
    raise InputError(f"--limit takes NAME=LOW:HIGH, such as gain=0:, not {text!r}.")
