"""Colours and labels that all pictures share."""

from matplotlib.axes import Axes

from distprob.errors import printable
from distprob.problem import Problem

# Okabe and Ito's palette, which stays distinct under colour blindness.
BLUE, ORANGE, GREEN = "#0072B2", "#E69F00", "#009E73"
RED, PURPLE, GREY = "#D55E00", "#CC79A7", "#555555"
SERIES = (BLUE, ORANGE, GREEN, RED, PURPLE, "#56B4E9", GREY)
ESTIMATORS = {"least_squares": GREEN, "worst_case": RED, "probabilistic": BLUE, "mean": PURPLE}
_LONGEST = 48  # characters of a label that fit along an axis


def axes(ax: Axes | None) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def text(words: object) -> str:
    """A name as plain text: Matplotlib would take dollars for maths, and hide a leading _."""
    shown = printable(str(words))
    shown = shown if len(shown) <= _LONGEST else shown[: _LONGEST - 1] + "…"
    return (" " if shown.startswith("_") else "") + shown.replace("$", r"\$")


def column_label(problem: Problem, column: str) -> str:
    unit = dict(problem.source.units).get(column)
    return text(f"{column} [{unit}]" if unit else column)


def component_label(problem: Problem, name: str) -> str:
    """A component of z, with its unit where that follows from the file's units."""
    units, target = dict(problem.source.units), problem.source.target
    unit = units.get(target)
    if unit and name != "intercept" and not name.startswith(f"{target} at line "):
        column, _, power = name.partition("[k")[0].partition("^")
        per = units.get(column) if column != target else None
        per = f"({per})" if per and "/" in per else per
        unit = per and f"{unit}/{per}{power and '^' + power}"
    return text(f"{name} [{unit}]" if unit else name)


def legend(ax: Axes, columns: int = 3) -> None:
    """Above the axes, where it covers nothing."""
    ax.legend(
        loc="lower center", bbox_to_anchor=(0.5, 1.01), ncols=columns, frameon=False,
        fontsize="small", columnspacing=1.2,
    )  # fmt: skip
