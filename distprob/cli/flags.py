"""The flags, in the groups that commands share."""

import inspect
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from distprob.building.model_options import WANTED
from distprob.support import defaults

if TYPE_CHECKING:
    from distprob.runs.resumable import Place
    from distprob.search.job import Options

# The headings of the help, beside those of the model's options.
METHOD = "Method and accuracy"
PLACE = "Where it runs"
OUTPUT = "Output"


def flag(heading: str, text: str, metavar: str | None = None, *names: str) -> Any:
    """Typer's description of a flag. A switch gives its name, or it would get a --no- twin."""
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel=heading)


class FlagGroup:
    """Flags that a command takes as one argument. They are the parameters of its constructor."""


Epsilon = Annotated[float, flag(WANTED, "The accepted risk, between 0 and 1.", "RISK")]
By = Annotated[
    str | None,
    flag(WANTED, "A separate fit for each value of this column, or for each file.", "COL|file"),
]
Verbose = Annotated[
    bool, flag(OUTPUT, "Add the joint ball, the seed and the sampling error.", None, "--verbose")
]
Seed = Annotated[
    int | None, flag(METHOD, "Fixes the result. Omitted, one is drawn: see --verbose.", "N")
]


@dataclass(frozen=True, kw_only=True)
class MethodFlags(FlagGroup):
    """The options that estimate and curve share."""

    norm: Annotated[
        str, flag(WANTED, "The norm of the error in z: inf, or a number from 1.", "P")
    ] = str(defaults.NORM)
    scale: Annotated[
        str | None,
        flag(
            WANTED,
            "auto gives each component a width in its own units. Default: auto for learnt noise.",
            "none|auto",
        ),
    ] = None
    method: Annotated[str, flag(METHOD, "spsa, exact, cylinder, sdp or scenario.", "NAME")] = (
        defaults.METHOD
    )
    interpolatory: Annotated[
        bool, flag(METHOD, "Keep the centre consistent with the data.", None, "--interpolatory")
    ] = False
    confidence: Annotated[
        float | None,
        flag(METHOD, f"Of the scenario method's guarantee. Default {defaults.CONFIDENCE}.", "C"),
    ] = None
    tolerance: Annotated[
        float | None,
        flag(
            METHOD,
            "The standard error to reach: relative on a radius, absolute on a curve's risks. "
            f"Default {defaults.LEARNT_TOLERANCE}, or {defaults.TOLERANCE} for stated noise.",
            "TOL",
        ),
    ] = None
    samples: Annotated[int | None, flag(METHOD, "Draw this many samples instead.", "N")] = None
    seed: Seed = None

    def as_run(self, options: "Options") -> dict[str, object]:
        """The flags, with the defaults that the law chose."""
        return asdict(self) | {"scale": options.scale, "tolerance": options.tolerance}


@dataclass(frozen=True, kw_only=True)
class PlaceFlags(FlagGroup):
    """Where the work runs."""

    workers: Annotated[
        int | None,
        flag(PLACE, "0 for this process, or N Ray workers. Default: Ray where it pays.", "N"),
    ] = None
    address: Annotated[
        str | None, flag(PLACE, "A Ray cluster to join: auto or HOST:PORT.", "ADDR")
    ] = None
    threads: Annotated[
        int | None, flag(PLACE, "The most cores to use without --workers. Default: all.", "N")
    ] = None

    @property
    def on_ray(self) -> dict[str, object]:
        """Those flags that are options of the run itself."""
        return {"workers": self.workers, "address": self.address}

    def saving(self, output: "OutputFlags") -> "Place":
        """These flags and where to save, for a run that saves as it goes."""
        from distprob.runs.resumable import Place

        return Place(**asdict(self), out=output.out, overwrite=output.overwrite)


@dataclass(frozen=True, kw_only=True)
class OutputFlags(FlagGroup):
    """What is printed, saved and drawn."""

    json: Annotated[
        bool, flag(OUTPUT, "Print one JSON object and nothing else.", None, "--json")
    ] = False
    out: Annotated[
        Path | None,
        flag(OUTPUT, "Save in this folder; or, with --by, in a .csv or .parquet file.", "DIR"),
    ] = None
    plot: Annotated[Path | None, flag(OUTPUT, "Draw a picture: .png, .svg or .pdf.", "FILE")] = None
    overwrite: Annotated[
        bool,
        flag(
            OUTPUT, "Replace what --out or --plot would otherwise refuse to.", None, "--overwrite"
        ),
    ] = False


def with_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Let a command take each FlagGroup as one argument, while Typer sees the single flags."""
    groups = {}  # by argument: its class, and the names of its flags
    flat = []
    for name, parameter in inspect.signature(command).parameters.items():
        members = [parameter]
        group = parameter.annotation
        if isinstance(group, type) and issubclass(group, FlagGroup):
            members = list(inspect.signature(group).parameters.values())
            groups[name] = (group, [member.name for member in members])
        flat += [member.replace(kind=inspect.Parameter.KEYWORD_ONLY) for member in members]

    @wraps(command)
    def gathered(**values: object) -> None:
        for name, (group, flags) in groups.items():
            values[name] = group(**{flag: values.pop(flag) for flag in flags})
        command(**values)

    gathered.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    gathered.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return gathered
