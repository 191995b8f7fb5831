"""The options that describe a model, listed once.

`build_problem` takes them as keywords, the command line makes its flags from them, and a sweep its
keys. The command line reads this file to show its help, so it must not import NumPy.
"""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import (
    TYPE_CHECKING,
    Annotated,
    Any,
    Generic,
    Never,
    Protocol,
    TypeAlias,
    TypedDict,
    TypeVar,
)


class Frame(Protocol):
    """A Polars or pandas data frame."""

    @property
    def columns(self) -> Any: ...


class HasArray(Protocol):
    """A NumPy array, or a series."""

    def __array__(self) -> Any: ...


if TYPE_CHECKING:
    from numpy.typing import ArrayLike
else:
    ArrayLike = Any  # the same to a type checker, without importing NumPy


File: TypeAlias = str | os.PathLike[str]
Data: TypeAlias = File | Frame | Mapping[str, ArrayLike] | HasArray
Columns: TypeAlias = str | int | Sequence[str | int]  # by name, or by position from 1
Basis: TypeAlias = Mapping[str, Callable[[Mapping[str, Any]], ArrayLike]]
Value = TypeVar("Value")
Named: TypeAlias = Mapping[str, Value] | str | Sequence[str]  # or text such as "a=1, b=2"

# An option whose type includes `Many` can be an axis of a sweep, where it takes a list of values.
# A sweep orders its points by its axes in the order below, and resumes by it, so keep that order.
# The types are read as text at the end of this file, so keep their quotes and this exact spelling.
Many = TypeVar("Many")
_AXIS = " | Many"

# The headings of the help.
MODEL = "Model"
NOISE = "Noise (learnt from the data, unless you state it)"
WANTED = "What to estimate"
FILES = "Reading files"


@dataclass(frozen=True)
class Option:
    """What an option is beside its Python type.

    Attributes:
        heading: Where the help lists its flag. Without one, the option is only for Python.
        metavar: What the help calls the flag's value.
        help: The flag's line in the help.
        default: Its value when it is left out.
        flag_type: What the flag's text is converted to. `list` makes the flag repeatable.
        file: The value may name a file, which a sweep must read for its workers.
    """

    heading: str = ""
    metavar: str | None = None
    help: str = ""
    default: object = None
    flag_type: type = str
    file: bool = False

    @property
    def has_flag(self) -> bool:
        return bool(self.heading)


def _switch(heading: str, help: str) -> Option:
    return Option(heading, None, help, default=False, flag_type=bool)


class ModelOptions(TypedDict, Generic[Many], total=False):
    """The keywords of `build_problem`, whose docstring describes them."""

    model: Annotated[
        "str | Callable[..., ArrayLike] | Many | None",
        Option(MODEL, "FORMULA", "Such as 'volts = a*exp(-t/tau) + c', in place of --target."),
    ]
    start: Annotated[
        "Named[float] | None",
        Option(
            MODEL, "NAME=VALUE", "A hint for a formula's parameter. Repeatable.", flag_type=list
        ),
    ]
    fix: Annotated[
        "Named[float] | None",
        Option(MODEL, "NAME=VALUE", "A known value in a formula. Repeatable.", flag_type=list),
    ]
    target: Annotated[
        "str | int | None",
        Option(MODEL, "COL", "The measured y: a column's name, or its position from 1."),
    ]
    regressors: Annotated[
        "Columns | None",
        Option(
            MODEL,
            "A,B",
            "Columns of A. Default: every other numeric column, or none with --inputs or --na.",
        ),
    ]
    intercept: Annotated["bool | Many", _switch(MODEL, "Add a constant term.")]
    degree: Annotated[
        "int | str | Many",
        Option(MODEL, "D|auto", "Use powers 1 to D of each regressor.", default=1),
    ]
    inputs: Annotated[
        "Columns | None", Option(MODEL, "U,V", "Input columns of a FIR or ARX model.")
    ]
    na: Annotated["int | str | Many", Option(MODEL, "N|auto", "How many past outputs.", default=0)]
    nb: Annotated[
        "int | str | Sequence[int | str] | Many | None",
        Option(MODEL, "N,N|auto", "How many terms of each input. Default 1."),
    ]
    nk: Annotated[
        "int | str | Sequence[int | str] | Many | None",
        Option(MODEL, "N,N|auto", "The delay of each input. Default 1."),
    ]
    output_error: Annotated[
        "bool | Many", _switch(MODEL, "The noise is on the sensor, outside the recursion.")
    ]
    basis: Annotated["Basis | None", Option()]
    time: Annotated[
        "str | int | None",
        Option(MODEL, "COL|none", "The time column, or none. Default: detected."),
    ]
    limits: Annotated[
        "Mapping[str, Sequence[float | None]] | None",
        Option(
            MODEL,
            "NAME=LOW:HIGH",
            "Prior range of a parameter; an end may be empty. Repeatable.",
            flag_type=list,
        ),
    ]
    constraints: Annotated["tuple[ArrayLike, ArrayLike] | None", Option()]
    where: Annotated[
        "str | Many | None",
        Option(MODEL, "CONDITION", """Use only such rows, as in 'run == "B" and t > 1'."""),
    ]
    exclude_rows: Annotated[
        "str | int | Sequence[str | int] | None",
        Option(MODEL, "LINES", "Lines to leave out, such as 3,7-9 or run2.csv:5.", flag_type=list),
    ]
    validate: Annotated[
        "float | Data | Sequence[Data] | None",
        Option(
            MODEL,
            "FILE|SHARE",
            "Score the model on other data, or on the last share of these.",
            file=True,
        ),
    ]

    keep: Annotated["Columns | None", Option(WANTED, "A,B", "Only these parameters. Default: all.")]
    derive: Annotated[
        "str | Sequence[str] | None",
        Option(WANTED, "NAME=EXPR", "A function of the parameters. Repeatable.", flag_type=list),
    ]
    operator: Annotated[
        "File | ArrayLike | None", Option(WANTED, "FILE", "The matrix S in z = S x.", file=True)
    ]
    predict: Annotated[
        "Data | None",
        Option(WANTED, "FILE", "The noise-free output at these new rows.", file=True),
    ]
    simulate: Annotated[
        "Data | None",
        Option(WANTED, "FILE", "The noise-free output for these inputs, from rest.", file=True),
    ]
    response: Annotated[
        "str | Many | None", Option(WANTED, "KIND", "The step, impulse or frequency response.")
    ]
    horizon: Annotated[
        "int | Many | None",
        Option(
            WANTED,
            "N",
            "Its steps or frequencies. Default: until it settles, or 50.",
            flag_type=int,
        ),
    ]
    readings: Annotated[
        "bool | Many", _switch(WANTED, "Make the band hold future readings, noise and all.")
    ]
    invert: Annotated[
        "float | Sequence[float] | Data | None",
        Option(
            WANTED, "FILE", "The regressor's value behind each of these new readings.", file=True
        ),
    ]
    pool: Annotated[
        "str | int | None",
        Option(
            WANTED, "COL|none", "Its column that labels replicates. Default: sample, id or such."
        ),
    ]

    bound: Annotated[
        "float | str | ArrayLike | Many | None",
        Option(NOISE, "B", "Uniform noise within a number, a column, or 'unknown'."),
    ]
    sigma: Annotated[
        "float | str | ArrayLike | Many | None",
        Option(NOISE, "S", "Gaussian noise: a number, a column, or 'unknown'."),
    ]
    noise_norm: Annotated[
        "float | str | Many | None",
        Option(NOISE, "P", "The norm that is bounded. Default inf: row by row."),
    ]
    weight: Annotated[
        "File | ArrayLike | None",
        Option(NOISE, "FILE", "The matrix W of a weighted l2 bound.", file=True),
    ]
    covariance: Annotated[
        "File | ArrayLike | None",
        Option(NOISE, "FILE", "Gaussian noise with this covariance.", file=True),
    ]
    noise_mean: Annotated[
        "float | ArrayLike | None",
        Option(NOISE, "MEAN", "The mean of Gaussian noise. Default 0.", flag_type=float),
    ]
    outliers: Annotated[
        "bool | Many", _switch(NOISE, "The stated bound or sigma fails in some rows.")
    ]
    step: Annotated[
        "float | Many | None",
        Option(
            NOISE,
            "Q",
            "The step that y was rounded to; 0 if none. Default: detected.",
            flag_type=float,
        ),
    ]
    range: Annotated[
        "str | Sequence[float | None] | None",
        Option(NOISE, "LOW:HIGH", "Readings at or past an end are censored. An end may be empty."),
    ]
    batch: Annotated[
        "str | int | None", Option(NOISE, "COL", "Rows with the same value in it share an error.")
    ]
    spread: Annotated[
        "str | int | None",
        Option(NOISE, "COL|EXPR", "The learnt noise is proportional to this, such as sqrt(x)."),
    ]
    error: Annotated[
        "Named[float | str] | None",
        Option(
            NOISE,
            "COL=SIGMA",
            "A formula's column has an error too: a number or a column. Repeatable.",
            flag_type=list,
        ),
    ]

    skip_rows: Annotated[
        "int", Option(FILES, "N", "Lines to skip at the top.", default=0, flag_type=int)
    ]
    sheet: Annotated[
        "str | int | None", Option(FILES, "SHEET", "The workbook's sheet, by name or position.")
    ]
    missing: Annotated[
        "str | float | Sequence[str | float]",
        Option(
            FILES, "VALUE", "A value that means missing. Repeatable.", default=(), flag_type=list
        ),
    ]
    delimiter: Annotated[
        "str | None", Option(FILES, "CHAR", "One character, tab or space. Default: detected.")
    ]
    decimal: Annotated[
        "str | None", Option(FILES, "MARK", "The decimal mark, . or , Default: detected.")
    ]
    encoding: Annotated["str | None", Option(FILES, "NAME", "Such as cp1251. Default: detected.")]
    date_order: Annotated[
        "str | None",
        Option(FILES, "dmy|mdy|ymd", "Of day, month and year, where dates leave it open."),
    ]


OneModel: TypeAlias = ModelOptions[Never]  # the same, with no option given as a list of values

_HINTS = ModelOptions.__annotations__
OPTIONS: dict[str, Option] = {name: hint.__metadata__[0] for name, hint in _HINTS.items()}
# The text of each quoted type.
_TYPE_TEXTS = {name: hint.__origin__.__forward_arg__ for name, hint in _HINTS.items()}
AXES = tuple(name for name, text in _TYPE_TEXTS.items() if _AXIS in text)


def type_text(name: str) -> str:
    """The type of one value of an option, as `help()` shows it."""
    return _TYPE_TEXTS[name].replace(_AXIS, "")
