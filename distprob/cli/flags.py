"""The flags, in the groups that commands share."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, fields, is_dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.models import OptionInfo

from distprob.support import defaults

if TYPE_CHECKING:
    from distprob.search.job import Options


def flag(panel: str, text: str, metavar: str | None = None, *names: str) -> OptionInfo:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel=panel)


MODEL, NOISE, WANTED = (
    "Model",
    "Noise (learnt from the data, unless you state it)",
    "What to estimate",
)
METHOD, PLACE, OUTPUT, FILES = "Method and accuracy", "Where it runs", "Output", "Reading files"

Epsilon = Annotated[float, flag(WANTED, "The accepted risk, between 0 and 1.", "RISK")]
Seed = Annotated[
    int | None, flag(METHOD, "Fixes the result. Omitted, one is drawn and reported.", "N")
]


@dataclass(frozen=True, kw_only=True)
class ModelFlags:
    """The arguments of build_problem."""

    data: Annotated[
        list[str],
        typer.Argument(
            help="Data files, each a record of one system; - is standard input.",
            metavar="DATA...",
            show_default=False,
        ),
    ]
    target: Annotated[
        str, flag(MODEL, "The measured y: a column's name, or its position from 1.", "COL")
    ]
    regressors: Annotated[
        str | None,
        flag(
            MODEL,
            "Columns of A. Default: every other numeric column, or none with --inputs or --na.",
            "A,B",
        ),
    ] = None
    intercept: Annotated[bool, flag(MODEL, "Add a constant term.", None, "--intercept")] = False
    degree: Annotated[str, flag(MODEL, "Use powers 1 to D of each regressor.", "D|auto")] = "1"
    inputs: Annotated[str | None, flag(MODEL, "Input columns of a FIR or ARX model.", "U,V")] = None
    na: Annotated[str, flag(MODEL, "How many past outputs.", "N|auto")] = "0"
    nb: Annotated[
        str | None, flag(MODEL, "How many terms of each input. Default 1.", "N,N|auto")
    ] = None
    nk: Annotated[str | None, flag(MODEL, "The delay of each input. Default 1.", "N,N|auto")] = None
    output_error: Annotated[
        bool,
        flag(MODEL, "The noise is on the sensor, outside the recursion.", None, "--output-error"),
    ] = False
    time: Annotated[
        str | None, flag(MODEL, "The time column, or none. Default: detected.", "COL|none")
    ] = None
    limit: Annotated[
        list[str] | None,
        flag(
            MODEL, "Prior range of a parameter; an end may be empty. Repeatable.", "NAME=LOW:HIGH"
        ),
    ] = None
    exclude_rows: Annotated[
        list[str] | None, flag(MODEL, "Lines to leave out, such as 3,7-9 or run2.csv:5.", "LINES")
    ] = None
    step: Annotated[
        float | None,
        flag(NOISE, "The step that y was rounded to; 0 if none. Default: detected.", "Q"),
    ] = None
    bound: Annotated[
        str | None, flag(NOISE, "Uniform noise within a number, a column, or 'unknown'.", "B")
    ] = None
    noise_norm: Annotated[
        str | None, flag(NOISE, "The norm that is bounded. Default inf: row by row.", "P")
    ] = None
    weight: Annotated[str | None, flag(NOISE, "The matrix W of a weighted l2 bound.", "FILE")] = (
        None
    )
    sigma: Annotated[
        str | None, flag(NOISE, "Gaussian noise: a number, a column, or 'unknown'.", "S")
    ] = None
    covariance: Annotated[
        str | None, flag(NOISE, "Gaussian noise with this covariance.", "FILE")
    ] = None
    noise_mean: Annotated[
        float | None, flag(NOISE, "The mean of Gaussian noise. Default 0.", "MEAN")
    ] = None
    outliers: Annotated[
        bool, flag(NOISE, "The stated bound or sigma fails in some rows.", None, "--outliers")
    ] = False
    keep: Annotated[str | None, flag(WANTED, "Only these parameters. Default: all.", "A,B")] = None
    operator: Annotated[str | None, flag(WANTED, "The matrix S in z = S x.", "FILE")] = None
    predict: Annotated[
        str | None, flag(WANTED, "The noise-free output at these new rows.", "FILE")
    ] = None
    simulate: Annotated[
        str | None, flag(WANTED, "The noise-free output for these inputs, from rest.", "FILE")
    ] = None
    readings: Annotated[
        bool, flag(WANTED, "Make the band hold future readings, noise and all.", None, "--readings")
    ] = False
    response: Annotated[
        str | None, flag(WANTED, "The step, impulse or frequency response.", "KIND")
    ] = None
    horizon: Annotated[
        int | None, flag(WANTED, "Its steps or frequencies. Default: until it settles, or 50.", "N")
    ] = None
    invert: Annotated[
        str | None, flag(WANTED, "The regressor's value behind each of these new readings.", "FILE")
    ] = None
    validate: Annotated[
        str | None,
        flag(MODEL, "Score the model on other data, or on the last share of these.", "FILE|SHARE"),
    ] = None
    skip_rows: Annotated[int, flag(FILES, "Lines to skip at the top.", "N")] = 0
    sheet: Annotated[
        str | None, flag(FILES, "The workbook's sheet, by name or position.", "SHEET")
    ] = None
    missing: Annotated[
        list[str] | None, flag(FILES, "A value that means missing. Repeatable.", "VALUE")
    ] = None
    delimiter: Annotated[
        str | None, flag(FILES, "One character, tab or space. Default: detected.", "CHAR")
    ] = None
    decimal: Annotated[
        str | None, flag(FILES, "The decimal mark, . or , Default: detected.", "MARK")
    ] = None
    encoding: Annotated[str | None, flag(FILES, "Such as cp1251. Default: detected.", "NAME")] = (
        None
    )
    date_order: Annotated[
        str | None, flag(FILES, "Of day, month and year, where dates leave it open.", "dmy|mdy|ymd")
    ] = None

    def __post_init__(self) -> None:
        for name in ("degree", "na"):  # so that they are saved as numbers
            with suppress(ValueError):
                object.__setattr__(self, name, int(getattr(self, name)))


@dataclass(frozen=True, kw_only=True)
class MethodFlags:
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
class PlaceFlags:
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
        return {"workers": self.workers, "address": self.address}


@dataclass(frozen=True, kw_only=True)
class OutputFlags:
    json: Annotated[
        bool, flag(OUTPUT, "Print one JSON object and nothing else.", None, "--json")
    ] = False
    out: Annotated[Path | None, flag(OUTPUT, "Save tables and settings in this folder.", "DIR")] = (
        None
    )
    plot: Annotated[Path | None, flag(OUTPUT, "Draw a picture: .png, .svg or .pdf.", "FILE")] = None
    overwrite: Annotated[
        bool,
        flag(
            OUTPUT, "Replace what --out or --plot would otherwise refuse to.", None, "--overwrite"
        ),
    ] = False


def with_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer each field of a dataclass argument as a flag of its own."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {n: p.annotation for n, p in own.items() if is_dataclass(p.annotation)}
    flat = [
        parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name in own
        for parameter in (
            inspect.signature(groups[name]).parameters.values() if name in groups else [own[name]]
        )
    ]

    @wraps(command)
    def gathered(**values: object) -> None:
        for name, group in groups.items():
            members = {field.name: values.pop(field.name) for field in fields(group)}
            values[name] = group(**members)
        command(**values)

    gathered.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    gathered.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return gathered
