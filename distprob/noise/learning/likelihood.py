"""The compiled log density of learnt noise: its prior, and the likelihood of every row.

A row's residual is divided by its spread, whitened by the autoregression, and given the density
of shape.py. So with lags, rounding and outliers act on the innovation and not on the reading, which
is an approximation.

A `Lanes` value holds one float32 for each of WIDTH chains, and `lane` is the first of those chains.
"""

import math
from typing import NamedTuple

import numpy as np

from distprob.kernels.compiling import inline, kernel
from distprob.noise.learning.coordinates import ABSENT, Coordinates
from distprob.noise.learning.correlation import MOST_LAGS
from distprob.noise.learning.quadratic import quadratic_at
from distprob.noise.learning.shape import FARTHEST, OUTLIER_SCALE, Core
from distprob.sampling.elementary import LOG_2, exp, log
from distprob.sampling.simd import (
    WIDTH,
    Lanes,
    absolute,
    exponent,
    fma,
    load,
    mantissa,
    maximum,
    minimum,
    root,
    splat,
    store,
)
from distprob.support.arrays import Floats, Singles

# Both priors that bear on an edge favour soft ones by this power, so that a short record is not
# mistaken for a sharp one.
_TILT = 0.7
_PRIOR_CLEAN_ROWS = 9.0  # the share's prior is Beta(1/2, 1 + this)
_STEEP = 1e20  # times a value, this makes a step at 0
_LEAST_DENSITY = 1e-30  # keeps a product of densities from reaching 0

# The rows of the scratch array. Each of the first three begins a block with one row for each lag.
_PARTIAL = 0  # the partial autocorrelation k
_UNPREDICTED = MOST_LAGS  # sqrt(1 - k^2)
_BACKWARD = 2 * MOST_LAGS  # the backward prediction error at the previous row
_SUMMAND = 3 * MOST_LAGS  # a term on its way to float64
_SCRATCH_ROWS = _SUMMAND + 1


class _Point(NamedTuple):
    """The noise's coordinates but the slopes and lags, learnt or fixed, and the outliers' share."""

    root_deviation: Lanes
    softness: Lanes
    fourth_root_of_share: Lanes
    share: Lanes
    nearness: Lanes


class _Law(NamedTuple):
    """The parts of a row's density that are the same for every row."""

    edge: Lanes
    steepness: Lanes  # 1 over the width, or over a Gaussian core's deviation
    overlap: Lanes  # exp(-2 edge / width), which is small where the two edges are far apart
    height: Lanes  # the core's share of the rows, times its normalising constant
    wild_height: Lanes  # the same for the outliers
    wild_square: Lanes  # the square of the outliers' scale


class Terms(NamedTuple):
    """All that the log density depends on, beside q. `Mixture` describes each field."""

    coordinates: tuple
    core: tuple
    design: Floats
    residual: Floats
    features: Singles
    history: np.ndarray
    censored: np.ndarray
    strata: Floats
    stratum_rows: float
    quadratic: tuple


@kernel
def log_density(q: Singles, fields: tuple, out: Floats) -> None:
    """Write `log prior + core.power * log likelihood + quadratic` of each column of q into `out`.

    q is shaped (dimension, chains), where chains is a multiple of WIDTH. `fields` are those of a
    `Terms`. They come as plain tuples, since numba takes a microsecond longer to match each named
    one, which is a large part of a short record's time.
    """
    terms = Terms(*fields)
    coordinates = Coordinates(*terms.coordinates)
    core = Core(*terms.core)
    rows = (terms.residual, terms.design.shape[1], core.power)
    strata = (terms.strata, 0, core.power * terms.stratum_rows)  # which have no regressors
    scratch = np.zeros((_SCRATCH_ROWS, WIDTH), dtype=np.float32)
    out[:] = 0.0
    for lane in range(0, len(out), WIDTH):
        point = _read_point(q, coordinates, core, lane)
        _store_lags(q, coordinates, lane, scratch)
        log_prior = _log_prior(point, coordinates, core, scratch)
        _add(log_prior + quadratic_at(q, terms.quadratic, lane), 1.0, lane, scratch, out)

        law = _law_at(point, core)
        for residual, columns, power in (rows, strata):
            product, twos = _likelihood(q, terms, residual, columns, law, point, lane, scratch)
            _add(twos, power * LOG_2, lane, scratch, out)
            _add(log(product), power, lane, scratch, out)


@inline
def _add(values: Lanes, factor: float, lane: int, scratch: Singles, out: Floats) -> None:
    """Add a multiple of the values in float64, as a long record's sum is too large for float32."""
    store(scratch, _SUMMAND * WIDTH, values)
    for k in range(WIDTH):
        out[lane + k] += factor * scratch[_SUMMAND, k]


@inline
def _likelihood(
    q: Singles,
    terms: Terms,
    residual: Floats,
    columns: int,
    law: _Law,
    point: _Point,
    lane: int,
    scratch: Singles,
) -> tuple[Lanes, Lanes]:
    """The likelihood as `product * 2 ** twos`. So no row needs a log, and nothing underflows."""
    coordinates = Coordinates(*terms.coordinates)
    core = Core(*terms.core)
    censored = terms.censored
    product = splat(1.0)
    twos = splat(0.0)
    for row in range(len(residual)):
        error = splat(residual[row])
        for column in range(columns):
            error = fma(splat(-terms.design[row, column]), _read(q, column, lane), error)
        cell = splat(core.cell)
        narrowing = splat(1.0)
        if coordinates.slopes:
            # The features have mean 0, so these factors multiply to 1 and need no Jacobian.
            narrowing = _narrowing(q, coordinates, terms.features, row, lane)
            error = error * narrowing
            cell = cell * narrowing
        innovation, jacobian = _whiten(error, coordinates.lags, terms.history, row, scratch)
        if len(censored) and censored[row]:
            # A probability has no Jacobian, so this row's factor is taken out of that product.
            beyond = splat(censored[row]) * innovation
            density = _tail(beyond, law, point.share) / narrowing
        else:
            density = _row_density(innovation, cell, law, core, coordinates.slopes > 0)
        product = product * fma(density, jacobian, splat(_LEAST_DENSITY))
        twos = twos + exponent(product)
        product = mantissa(product)
    return product, twos


@inline
def _read(table: Singles, row: int, lane: int) -> Lanes:
    """One row of a table that has a column for each chain."""
    return load(table, row * table.shape[1] + lane)


@inline
def _learnt_or_fixed(q: Singles, place: int, lane: int, fixed: float) -> Lanes:
    if place == ABSENT:
        return splat(fixed)
    return _read(q, place, lane)


@inline
def _read_point(q: Singles, coordinates: Coordinates, core: Core, lane: int) -> _Point:
    fourth_root_of_share = _read(q, coordinates.share, lane)
    return _Point(
        root_deviation=_learnt_or_fixed(q, coordinates.root_deviation, lane, core.root_deviation),
        softness=_learnt_or_fixed(q, coordinates.softness, lane, core.softness),
        fourth_root_of_share=fourth_root_of_share,
        share=fourth_root_of_share
        * fourth_root_of_share
        * fourth_root_of_share
        * fourth_root_of_share,
        nearness=_read(q, coordinates.nearness, lane),
    )


@inline
def _store_lags(q: Singles, coordinates: Coordinates, lane: int, scratch: Singles) -> None:
    """Turn each lag's coordinate into its partial autocorrelation, by tanh, and store it."""
    one = splat(1.0)
    two = splat(2.0)
    for lag in range(coordinates.lags):
        partial = one - two / (one + exp(two * _read(q, coordinates.first_lag + lag, lane)))
        store(scratch, (_PARTIAL + lag) * WIDTH, partial)
        store(scratch, (_UNPREDICTED + lag) * WIDTH, root(one - partial * partial))


@inline
def _log_prior(point: _Point, coordinates: Coordinates, core: Core, scratch: Singles) -> Lanes:
    """The log prior of the noise's coordinates, with the Jacobians of their transformations.

    Within the ranges that the guesses set, the priors are independent:

        log deviation    (1 + cell / (2 deviation)) ** -_TILT, which is flat without rounding
        log sharpness    (1 + sharpness / 3) ** -_TILT
        share            Beta(1/2, 1 + _PRIOR_CLEAN_ROWS)
        nearness ** 2, each slope and each partial autocorrelation are flat

    If the deviation is far below the cell, the cell is itself a sharp edge. So the first gives that
    case the penalty that the second gives any other sharp edge.
    """
    one = splat(1.0)
    total = splat(0.0)
    if coordinates.root_deviation != ABSENT:
        deviation = point.root_deviation * point.root_deviation
        total = splat(-_TILT) * log(one + splat(core.cell / 2) / deviation)
        total = total - log(point.root_deviation)
    if coordinates.softness != ABSENT:
        softness = point.softness
        total = total + splat(2 * _TILT - 1) * log(softness) - log(one - softness * softness)
    # One log serves two terms: the share's `share ** -0.5` with its Jacobian, and the nearness's.
    total = total + log(point.fourth_root_of_share * point.nearness)
    total = total + splat(_PRIOR_CLEAN_ROWS) * log(one - point.share)
    for lag in range(coordinates.lags):
        partial = load(scratch, (_PARTIAL + lag) * WIDTH)
        total = total + log(one - partial * partial)
    return total


@inline
def _law_at(point: _Point, core: Core) -> _Law:
    """The counterpart of `Shape.at`, with the constants that `_row_density` needs."""
    one = splat(1.0)
    deviation = point.root_deviation * point.root_deviation
    sharpness = splat(3.0) / (point.softness * point.softness) - splat(3.0)
    width = deviation * root(splat(3.0) / fma(sharpness, sharpness, splat(math.pi**2)))
    edge = sharpness * width
    steepness = one / root(fma(width, width, splat(core.least_width**2)))
    decay = exp(splat(0.0) - edge * steepness)
    overlap = decay * decay

    core_share = one - point.share
    if core.gaussian:
        height = core_share / (splat(math.sqrt(2 * math.pi)) * deviation)
        steepness = one / deviation
    elif core.cell > 0:
        height = core_share / (splat(4 * core.cell) * edge * steepness)
    else:
        height = core_share * (one - overlap) / (edge + edge)

    nearness = point.nearness
    farness = splat(OUTLIER_SCALE) / (nearness * nearness * nearness * nearness)
    wild_square = farness * farness * fma(deviation, deviation, splat(core.cell**2 / 3))
    wild_height = point.share * root(wild_square) * splat(1 / math.pi)
    return _Law(edge, steepness, overlap, height, wild_height, wild_square)


@inline
def _narrowing(
    q: Singles, coordinates: Coordinates, features: Singles, row: int, lane: int
) -> Lanes:
    """One over this row's relative spread."""
    total = splat(0.0)
    for index in range(coordinates.slopes):
        slope = _read(q, coordinates.first_slope + index, lane)
        total = fma(slope, splat(-features[row, index]), total)
    return exp(total)


@inline
def _whiten(
    error: Lanes, lags: int, history: np.ndarray, row: int, scratch: Singles
) -> tuple[Lanes, Lanes]:
    """One row's innovation, and its derivative by the error. Rows must come in their order.

    This is one step of the lattice filter of `correlation.innovations`.
    """
    forward = error
    backward = error
    jacobian = splat(1.0)
    for lag in range(lags):
        earlier = load(scratch, (_BACKWARD + lag) * WIDTH)
        partial = load(scratch, (_PARTIAL + lag) * WIDTH)
        store(scratch, (_BACKWARD + lag) * WIDTH, backward)
        if lag < history[row]:
            backward = earlier - partial * forward
            forward = forward - partial * earlier
        else:  # a record's first rows have less to be predicted from, and are scaled down instead
            unpredicted = load(scratch, (_UNPREDICTED + lag) * WIDTH)
            forward = forward * unpredicted
            jacobian = jacobian * unpredicted
    return forward, jacobian


@inline
def _row_density(innovation: Lanes, cell: Lanes, law: _Law, core: Core, narrowed: bool) -> Lanes:
    """The density of the core and the outliers together.

    `cell` is half this row's step. It differs from `core.cell` if the row was `narrowed`.
    """
    distance = minimum(absolute(innovation), splat(FARTHEST))
    steepness = law.steepness
    if core.gaussian:
        ordinary = exp(splat(-0.5) * (distance * steepness) * (distance * steepness))
    elif core.cell > 0:
        ordinary = _rounded_core(distance * steepness, law.edge * steepness, cell * steepness)
        if narrowed:  # the height was normalised for the common cell
            ordinary = ordinary * splat(core.cell) / cell
    else:
        # This is shape.py's ratio of hyperbolic functions, with one exponential for each row.
        rise = exp((distance - law.edge) * steepness)
        ordinary = rise / ((splat(1.0) + rise) * (rise + law.overlap))
    wild = law.wild_height / fma(distance, distance, law.wild_square)
    return fma(law.height, ordinary, wild)


@inline
def _rounded_core(a: Lanes, b: Lanes, h: Lanes) -> Lanes:
    """`4 b h` times the density at a >= 0 of the core plus rounding, all in units of the width.

    With b the edge, h half the step and S(z) = log(1 + exp(z)), that is

        S(b + h - a) - S(|b - h| - a) - S(-|b - h| - a) + S(-b - h - a).

    Each S(z) is taken as max(z, 0) + log(1 + exp(-|z|)), which cannot overflow. The maxima add up
    to the trapezoid of two uniform laws, and the logs to the blur of its corners.
    """
    zero = splat(0.0)
    one = splat(1.0)
    to_foot = b + h - a
    shoulder = absolute(b - h)
    plateau = splat(2.0) * minimum(b, h)
    trapezoid = minimum(maximum(to_foot, zero), plateau)

    far_shoulder = exp(zero - shoulder - a)
    feet = (one + exp(zero - absolute(to_foot))) * fma(far_shoulder, exp(zero - plateau), one)
    shoulders = (one + exp(zero - absolute(shoulder - a))) * (one + far_shoulder)
    return maximum(trapezoid + log(feet / shoulders), zero)


@inline
def _tail(value: Lanes, law: _Law, share: Lanes) -> Lanes:
    """The probability that the noise exceeds this value, which is a censored row's likelihood.

    With S as above and all in units of the width, the core's tail at a >= 0 is
    `(S(b - a) - S(-b - a)) / (2 b)`. Cauchy's, at u scales, is `atan(1 / u) / pi`, for which
    `pi / (4 u + sqrt(34 u^2 + 4 pi^2))` is within half a percent.
    """
    zero = splat(0.0)
    one = splat(1.0)
    distance = minimum(absolute(value), splat(FARTHEST))
    a = distance * law.steepness
    b = law.edge * law.steepness
    corners = (one + exp(zero - absolute(b - a))) / (one + exp(zero - b - a))
    ordinary = maximum(maximum(b - a, zero) + log(corners), zero) / (b + b)
    u = distance / root(law.wild_square)
    wild = splat(math.pi) / fma(splat(4.0), u, root(fma(splat(34.0) * u, u, splat(4 * math.pi**2))))
    far_tail = fma(share, wild - ordinary, ordinary)
    # Below 0 it is 1 minus that. `below` is 1 there and 0 above, and either serves at 0 itself.
    below = minimum(maximum(value * splat(-_STEEP), zero), one)
    return fma(below, one - far_tail - far_tail, far_tail)
