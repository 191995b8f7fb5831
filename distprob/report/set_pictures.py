"""Pictures of the consistency set."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from distprob.errors import InputError
from distprob.geometry.hull import shadow
from distprob.problem import Problem, checked_problem
from distprob.report import style
from distprob.results.display import percent
from distprob.results.estimate import Estimate
from distprob.sampling.compiled import rows_of
from distprob.solving.analysis import Analysis
from distprob.support.arrays import Floats, between, lp_norm, norm_order
from distprob.support.names import position
from distprob.targets.quantity import Quantity

Components = Sequence[str | int]
_GRID = 41  # centres along each axis of the surface
_OUTLINE = 2e-3  # of the set's size: under a pixel
_SHOWN = 0.002, 0.998  # the quantiles of the dots that are drawn, where tails are unbounded


def consistency_set(
    problem: Problem, *results: Estimate, components: Components = (1, 2), ax: Axes | None = None
) -> Axes:
    """The set's projection on two components of z, given by name or by position from 1.

    The first result adds its ball, the worst-case box and the three estimates. Any result of the
    sdp method adds its ellipse. The dots are samples, which show where the probability lies.
    """
    quantity, pair = _prepare(problem, components)
    ax = style.axes(ax)
    dots = quantity.in_user_units(quantity.pilot_rows[::3])[:, pair]
    if (body := quantity.posterior.region.consistency_set) is not None and quantity.matrix[
        pair
    ].any():
        corners = (
            shadow(body, quantity.matrix[pair], accuracy=_OUTLINE, seconds=5)[0]
            @ quantity.matrix[pair].T
        )
        middle = corners - corners.mean(axis=0)
        corners = corners[np.argsort(np.arctan2(middle[:, 1], middle[:, 0]))]
        outline = quantity.offset[pair] + quantity.unit * corners
        ax.fill(*outline.T, facecolor="0.92", edgecolor="0.45", label="consistency set")
    else:  # heavy tails would shrink everything else to a point
        low, high = np.quantile(dots, _SHOWN, axis=0)
        dots = dots[((dots >= low) & (dots <= high)).all(axis=1)]
    ax.plot(*dots.T, ".", color="0.55", markersize=1.5, alpha=0.6)
    for index, result in enumerate(results):
        check_result(problem, result)
        if index == 0:
            _draw_result(ax, result, pair)
        if result.ellipsoid is not None:
            U, strength, _ = np.linalg.svd(
                np.pad(result.ellipsoid.axes[pair], ((0, 0), (0, 1))), full_matrices=False
            )
            ellipse = result.ellipsoid.center[pair] + _circle(2) @ (U * strength).T
            ax.plot(*ellipse.T, color=style.ORANGE, label="SDP ellipse")
    _label(ax, problem, pair)
    ax.autoscale_view()
    if ax.get_legend_handles_labels()[0]:
        style.legend(ax)
    return ax


def surface(
    problem: Problem,
    radius: float,
    *,
    components: Components = (1, 2),
    norm: float | str = math.inf,
    ax: Axes | None = None,
) -> Axes:
    """`phi(z, radius)` as a share of the set's volume, over two components of the centre z.

    The other components stay at their mean. Flat axes get contours, and 3-D axes the surface.
    """
    quantity, pair = _prepare(problem, components)
    order, size = norm_order(norm, "norm"), between(radius, "radius", 0, math.inf) / quantity.unit
    projection = quantity.projection(interpolatory=True)
    z = rows_of(projection.of(quantity.posterior.long_pilot[: max(16, 512 // len(problem.names))]))
    z -= (mean := z.mean(axis=0))
    rest = np.delete(z, pair, axis=1)
    rest = lp_norm(rest, order) if rest.size else np.zeros(len(z))
    steps = [np.linspace(-1, 1, _GRID) * (size + 2 * quantity.spread[j]) for j in pair]
    across = np.abs(z[:, pair[0]] - steps[0][:, None]) / size
    share = np.empty((_GRID, _GRID))
    for row, step in enumerate(steps[1]):
        others = lp_norm(np.column_stack([z[:, pair[1]] - step, rest]), order) / size
        room = 1.0 if math.isinf(order) else (1 - np.minimum(others, 1) ** order) ** (1 / order)
        share[row] = (across <= np.where(others <= 1, room, -1)).mean(axis=1)
    x, y = (
        quantity.offset[j] + quantity.unit * (mean[j] + step)
        for j, step in zip(pair, steps, strict=True)
    )
    name = f"φ(z, {radius:.3g}) / volume"
    if ax is not None and ax.name == "3d":
        solid: Any = ax
        solid.plot_surface(*np.meshgrid(x, y), share, cmap="Blues", edgecolor="0.4", linewidth=0.1)
        solid.set_zlabel(name)
        solid.xaxis.labelpad = solid.yaxis.labelpad = solid.zaxis.labelpad = 10
        solid.set_box_aspect(None, zoom=0.88)
    else:
        ax = style.axes(ax)
        ax.figure.colorbar(ax.contourf(x, y, share, levels=10, cmap="Blues"), ax=ax, label=name)
    _label(ax, problem, pair)
    return ax


def check_result(problem: Problem, result: object) -> None:
    if not isinstance(result, Estimate) or result.names != checked_problem(problem).names:
        raise InputError("The result must be what estimate returned for this problem.")


def _prepare(problem: Problem, components: Components) -> tuple[Quantity, list[int]]:
    if len(checked_problem(problem).names) < 2:
        raise InputError("This picture needs two components of z. For one, use plot.intervals.")
    pair = [position(name, problem.names, "component") for name in components]
    if len(pair) != 2 or pair[0] == pair[1]:
        raise InputError("components must be two different names, or positions from 1.")
    return Analysis(problem).quantity(math.inf, "none"), pair


def _draw_result(ax: Axes, result: Estimate, pair: list[int]) -> None:
    if worst := result.worst_case:
        corner, sides = worst.lower[pair], (worst.upper - worst.lower)[pair]
        box = Rectangle(
            tuple(corner),
            *sides,
            fill=False,
            color=style.RED,
            linestyle="--",
            label="worst-case box",
        )
        ax.add_patch(box)
    ball = result.center[pair] + result.radius * result.scale[pair] * _circle(result.norm)
    shape = "box" if math.isinf(result.norm) else "ball"
    ax.plot(*ball.T, color=style.BLUE, label=f"{percent(1 - result.epsilon)} {shape}")
    ax.plot(*result.center[pair], "*", color=style.BLUE, markersize=12, label="probabilistic")
    if worst:
        ax.plot(
            *worst.center[pair],
            "+",
            color=style.RED,
            markersize=11,
            markeredgewidth=2,
            label="worst case",
        )
    ax.plot(
        *result.least_squares[pair],
        "o",
        color=style.GREEN,
        fillstyle="none",
        markeredgewidth=1.5,
        label="least squares",
    )


def _circle(order: float) -> Floats:
    angles = np.linspace(0, 2 * np.pi, 361)
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    return points / lp_norm(points, order)[:, None]


def _label(ax: Axes, problem: Problem, pair: list[int]) -> None:
    ax.set_xlabel(style.component_label(problem, problem.names[pair[0]]))
    ax.set_ylabel(style.component_label(problem, problem.names[pair[1]]))
    ax.locator_params(nbins=3 if ax.name == "3d" else 5)
