"""Pictures in the plane of two components of z: the consistency set, and the function phi.

Throughout, `pair` holds the indices of the horizontal and the vertical component. A `Quantity`
gives z in working units, in which it is centred and has a size of about 1.
"""

from __future__ import annotations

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
from distprob.report.picture_checks import require_same_components
from distprob.results.estimate import Estimate
from distprob.results.formatting import percent
from distprob.results.parts import Ellipsoid
from distprob.sampling.compiled import rows_of
from distprob.solving.analysis import Analysis
from distprob.support.arrays import Floats, between, lp_norm, norm_order
from distprob.support.names import position
from distprob.targets.quantity import Quantity

_DOT_STRIDE = 3  # one pilot draw in this many becomes a dot
_DOT_QUANTILES = (0.002, 0.998)  # the range of the dots that are drawn, where there is no outline
_OUTLINE_ACCURACY = 2e-3  # as a share of the set's size: less than a pixel
_OUTLINE_SECONDS = 5  # after which the outline is drawn as far as it is known
_CIRCLE_POINTS = 361  # one for each degree, with the first repeated to close the line
_GRID_POINTS = 41  # centres along each axis of the surface
_SURFACE_TILES = 512  # tiles of draws behind the surface, times the number of components of z
_FEWEST_TILES = 16  # however many components there are


def consistency_set(
    problem: Problem,
    *results: Estimate,
    components: Sequence[str | int] = (1, 2),
    ax: Axes | None = None,
) -> Axes:
    """Draw the consistency set's projection on two components of z.

    The dots are draws from the posterior, which show where the probability lies. Noise without a
    known bound gives no consistency set, and then there are only the dots.

    Args:
        problem: A problem whose z has at least two components.
        *results: What `estimate` returned for that problem. The first result adds its ball, the
            worst-case box and the three estimates. Any result of the sdp method adds its ellipse.
        components: The horizontal and the vertical component, by name or by position from 1.
        ax: The Matplotlib axes to draw on. Default: those of a new figure.

    Returns:
        The axes that were drawn on.

    Example:
        >>> import distprob as dp
        >>> problem = dp.build_problem(
        ...     "examples/fir.csv", target="y", inputs="u", nb=2, nk=0, bound=0.5
        ... )
        >>> ax = dp.plot.consistency_set(problem, dp.estimate(problem, seed=1))
        >>> ax.get_xlabel(), ax.get_ylabel()
        ('u[k]', 'u[k-1]')
    """
    pair = _checked_pair(problem, components)
    quantity = _unscaled_quantity(problem)
    for result in results:
        require_same_components(problem, result)
    ax = style.axes(ax)

    dots = quantity.in_user_units(quantity.pilot_rows[::_DOT_STRIDE])[:, pair]
    outline = _outline(quantity, pair)
    if outline is None:
        dots = _without_tails(dots)
    else:
        ax.fill(*outline.T, facecolor="0.92", edgecolor="0.45", label="consistency set")
    ax.plot(*dots.T, ".", color="0.55", markersize=1.5, alpha=0.6)

    if results:
        _draw_regions(ax, results[0], pair)
        _draw_estimates(ax, results[0], pair)
    for result in results:
        if result.ellipsoid is not None:
            _draw_ellipse(ax, result.ellipsoid, pair)

    _label_axes(ax, problem, pair)
    ax.autoscale_view()
    style.legend(ax)
    return ax


def _outline(quantity: Quantity, pair: list[int]) -> Floats | None:
    """Return the projection's corners in order, shaped (corners, 2), in the user's units.

    It is None if there is no consistency set, or if both components are constant.
    """
    body = quantity.posterior.region.consistency_set
    operator = quantity.matrix[pair]
    if body is None or not operator.any():
        return None
    points, _ = shadow(body, operator, accuracy=_OUTLINE_ACCURACY, seconds=_OUTLINE_SECONDS)
    corners = points @ operator.T
    from_middle = corners - corners.mean(axis=0)
    angles = np.arctan2(from_middle[:, 1], from_middle[:, 0])
    return quantity.offset[pair] + quantity.unit * corners[np.argsort(angles)]


def _without_tails(dots: Floats) -> Floats:
    """Drop the outermost dots, since heavy tails would shrink everything else to a point."""
    low, high = np.quantile(dots, _DOT_QUANTILES, axis=0)
    within = (dots >= low) & (dots <= high)
    return dots[within.all(axis=1)]


def _draw_regions(ax: Axes, result: Estimate, pair: list[int]) -> None:
    """Draw the worst-case box, if there is one, and the ball at the result's risk."""
    worst = result.worst_case
    if worst is not None:
        corner = tuple(worst.lower[pair])
        width, height = (worst.upper - worst.lower)[pair]
        box = Rectangle(
            corner,
            width,
            height,
            fill=False,
            color=style.RED,
            linestyle="--",
            label="worst-case box",
        )
        ax.add_patch(box)

    ball = result.center[pair] + result.radius * result.scale[pair] * _unit_circle(result.norm)
    shape = "box" if math.isinf(result.norm) else "ball"
    ax.plot(*ball.T, color=style.BLUE, label=f"{percent(1 - result.epsilon)} {shape}")


def _draw_estimates(ax: Axes, result: Estimate, pair: list[int]) -> None:
    """Mark the probabilistic, the worst-case and the least-squares estimate."""
    ax.plot(*result.center[pair], "*", color=style.BLUE, markersize=12, label="probabilistic")
    if result.worst_case is not None:
        x, y = result.worst_case.center[pair]
        ax.plot(x, y, "+", color=style.RED, markersize=11, markeredgewidth=2, label="worst case")
    x, y = result.least_squares[pair]
    ax.plot(
        x, y, "o", color=style.GREEN, fillstyle="none", markeredgewidth=1.5, label="least squares"
    )


def _draw_ellipse(ax: Axes, ellipsoid: Ellipsoid, pair: list[int]) -> None:
    """Draw the ellipsoid's projection, whose principal axes come from an SVD."""
    # A column of zeros makes sure of two singular values, even if the ellipsoid is a segment.
    padded = np.pad(ellipsoid.axes[pair], ((0, 0), (0, 1)))
    directions, lengths, _ = np.linalg.svd(padded, full_matrices=False)
    ellipse = ellipsoid.center[pair] + _unit_circle(2) @ (directions * lengths).T
    ax.plot(*ellipse.T, color=style.ORANGE, label="SDP ellipse")


def _unit_circle(order: float) -> Floats:
    """Return a closed line of points whose norm of this order is 1, shaped (points, 2)."""
    angles = np.linspace(0, 2 * np.pi, _CIRCLE_POINTS)
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    return points / lp_norm(points, order)[:, None]


def surface(
    problem: Problem,
    radius: float,
    *,
    components: Sequence[str | int] = (1, 2),
    norm: float | str = math.inf,
    ax: Axes | None = None,
) -> Axes:
    """Draw `phi(z, radius)` as a share of the set's volume, over two components of the centre z.

    That share is the probability that the ball of this radius about z holds the true value. It is
    estimated from draws of the posterior. The other components of the centre stay at their mean.

    Args:
        problem: A problem whose z has at least two components.
        radius: The radius of the ball, in the units of z.
        components: The horizontal and the vertical component, by name or by position from 1.
        norm: The p of the ball's lp norm: a number from 1 up, or "inf".
        ax: The Matplotlib axes to draw on. Flat axes get contours and a colour bar, and 3-D axes
            get the surface. Default: the flat axes of a new figure.

    Returns:
        The axes that were drawn on.

    Example:
        >>> import distprob as dp
        >>> problem = dp.build_problem(
        ...     "examples/fir.csv", target="y", inputs="u", nb=2, nk=0, bound=0.5
        ... )
        >>> ax = dp.plot.surface(problem, radius=0.01)
        >>> ax.get_xlabel(), ax.get_ylabel()
        ('u[k]', 'u[k-1]')
    """
    pair = _checked_pair(problem, components)
    quantity = _unscaled_quantity(problem)
    order = norm_order(norm, "norm")
    working_radius = between(radius, "radius", 0, math.inf) / quantity.unit

    tiles = max(_FEWEST_TILES, _SURFACE_TILES // len(problem.names))
    projection = quantity.projection(clamp=False)
    draws = rows_of(projection.of(quantity.posterior.long_pilot[:tiles]))
    mean = draws.mean(axis=0)
    draws -= mean

    # The centres reach a radius and two standard deviations from the mean, on each side.
    reach = working_radius + 2 * quantity.spread[pair]
    offsets = np.linspace(-1, 1, _GRID_POINTS) * reach[:, None]
    shares = _shares_inside(draws, pair, offsets, radius=working_radius, order=order)
    x, y = quantity.offset[pair, None] + quantity.unit * (mean[pair, None] + offsets)

    label = f"φ(z, {radius:.3g}) / volume"
    if ax is not None and ax.name == "3d":
        _draw_in_three_dimensions(ax, x, y, shares, label)
    else:
        ax = style.axes(ax)
        contours = ax.contourf(x, y, shares, levels=10, cmap="Blues")
        ax.figure.colorbar(contours, ax=ax, label=label)
    _label_axes(ax, problem, pair)
    return ax


def _shares_inside(
    draws: Floats, pair: list[int], centers: Floats, *, radius: float, order: float
) -> Floats:
    """Return the share of the draws in the ball about each point of a grid, shaped (y, x).

    `draws` is shaped (draws, components). The two rows of `centers` are the grid's x and y, and
    its other components are 0. Let a be a draw's distance from a centre along x, and b the norm of
    its distance along all other components, both in radii. With p the norm's order, the draw is
    inside if b <= 1 and a <= (1 - b^p)^(1/p). So one b serves a whole row of the grid.
    """
    x_index, y_index = pair
    x_centers, y_centers = centers
    hidden_components = np.delete(draws, pair, axis=1)
    hidden_norm = np.zeros(len(draws))
    if hidden_components.size:
        hidden_norm = lp_norm(hidden_components, order)
    del hidden_components  # It is almost as large as the draws.

    a = np.abs(draws[:, x_index] - x_centers[:, None]) / radius
    shares = np.empty((len(y_centers), len(x_centers)))
    for row, y_center in enumerate(y_centers):
        b = lp_norm(np.column_stack([draws[:, y_index] - y_center, hidden_norm]), order) / radius
        largest_a: Floats | float = 1.0
        if not math.isinf(order):
            largest_a = (1 - np.minimum(b, 1) ** order) ** (1 / order)
        inside = (b <= 1) & (a <= largest_a)
        shares[row] = inside.mean(axis=1)
    return shares


def _draw_in_three_dimensions(ax: Any, x: Floats, y: Floats, shares: Floats, label: str) -> None:
    """Draw the surface on Matplotlib's 3-D axes, for which it ships no type annotations."""
    ax.plot_surface(*np.meshgrid(x, y), shares, cmap="Blues", edgecolor="0.4", linewidth=0.1)
    ax.set_zlabel(label)
    for axis in (ax.xaxis, ax.yaxis, ax.zaxis):
        axis.labelpad = 10
    ax.set_box_aspect(None, zoom=0.88)


def _checked_pair(problem: Problem, components: Sequence[str | int]) -> list[int]:
    """Return the indices of the two components that the user named."""
    if len(checked_problem(problem).names) < 2:
        raise InputError("This picture needs two components of z. For one, use plot.intervals.")
    pair = [position(name, problem.names, "component") for name in components]
    if len(pair) != 2 or pair[0] == pair[1]:
        raise InputError("components must be two different names, or positions from 1.")
    return pair


def _unscaled_quantity(problem: Problem) -> Quantity:
    """Return z with one working unit for all its components, so that shapes are kept."""
    return Analysis(problem).quantity(math.inf, "none")


def _label_axes(ax: Axes, problem: Problem, pair: list[int]) -> None:
    x_index, y_index = pair
    ax.set_xlabel(style.component_label(problem, problem.names[x_index]))
    ax.set_ylabel(style.component_label(problem, problem.names[y_index]))
    ax.locator_params(nbins=3 if ax.name == "3d" else 5)
