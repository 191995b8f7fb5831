"""Colours, labels and legends that all pictures share."""

from matplotlib.axes import Axes

from distprob.errors import printable
from distprob.problem import Problem
from distprob.solving.units import component_units

# Okabe and Ito's palette, which stays distinct under colour blindness, and a neutral grey.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
RED = "#D55E00"
PURPLE = "#CC79A7"
SKY_BLUE = "#56B4E9"
GREY = "#555555"

SERIES = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY_BLUE, GREY)  # colours of successive lines
DASHES = ("-", "--", ":", "-.")  # styles of successive lines
FAINT = 0.25  # the opacity of bands and grids, which lie behind the lines
_LONGEST_LABEL = 48  # characters that fit along an axis


def axes(ax: Axes | None) -> Axes:
    """Return the given axes, or those of a new pyplot figure, without top and right borders.

    Call it only after the arguments are checked, or a refusal would leave an empty figure open.
    """
    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(layout="constrained")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def text(name: object) -> str:
    """Return a name from the user's data as a label that Matplotlib shows literally."""
    label = printable(str(name))
    if len(label) > _LONGEST_LABEL:
        label = label[: _LONGEST_LABEL - 1] + "…"
    if label.startswith("_"):
        label = " " + label  # A legend leaves out labels that start with an underscore.
    return label.replace("$", r"\$")  # Dollar signs would start a formula.


def column_label(problem: Problem, column: str) -> str:
    """Return the label of a column of the data, with its unit if the file gave one."""
    units = dict(problem.source.units)
    return _with_unit(column, units.get(column))


def in_target_unit(problem: Problem, name: str) -> str:
    """Return the label of a quantity that has the unit of y, such as a residual."""
    units = dict(problem.source.units)
    return _with_unit(name, units.get(problem.source.target))


def component_label(problem: Problem, name: str) -> str:
    """Return the label of a component of z, with its unit if that follows from the file's."""
    return _with_unit(name, component_units(problem).get(name))


def _with_unit(name: str, unit: str | None) -> str:
    if unit:
        return text(f"{name} [{unit}]")
    return text(name)


def legend(ax: Axes, columns: int = 3) -> None:
    """Put the legend above the axes, where it covers nothing. Without labels there is none."""
    handles, _ = ax.get_legend_handles_labels()
    if not handles:
        return
    ax.legend(
        loc="lower center",
        bbox_to_anchor=(0.5, 1.01),
        ncols=columns,
        frameon=False,
        fontsize="small",
        columnspacing=1.2,
    )
